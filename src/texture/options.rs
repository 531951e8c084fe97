//! What the caller asks of preparation.

use std::str::FromStr;

use crate::basics::names::named;
use crate::basics::{Error, Limits, Result};
use crate::texture::{ColorSpace, Edges, Swizzle};

/// How to turn a [`Source`](crate::Source) into levels. The default changes nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PrepareOptions {
    /// What the values mean. `None` keeps what the source records, which is sRGB for an image file.
    pub color_space: Option<ColorSpace>,
    /// Rearranges the channels, before anything else.
    pub swizzle: Swizzle,
    /// Then inverts green, which turns a DirectX normal map into an OpenGL one, and back.
    pub flip_green: bool,
    /// Makes mip levels down to 1x1, below any that the source brings.
    pub mips: bool,
    /// The filter for mips and resizing.
    pub filter: Filter,
    /// What filters see beyond the edge. Cube faces are always clamped.
    pub edges: Edges,
    /// What alpha means, and what to do about it.
    pub alpha: AlphaMode,
    /// The least alpha that passes the renderer's test, for [`AlphaMode::Cutout`]. The default is 128.
    pub alpha_cutoff: u8,
    /// Treats RGB as a unit vector: linear, and renormalised after filtering. If blue is 0
    /// throughout, as from a two-channel file, Z is rebuilt from X and Y.
    pub normal_map: bool,
    /// Which channels hold a normal map's vector.
    pub normal_channels: NormalChannels,
    /// Stores the bottom row first, as OpenGL expects.
    pub flip_y: bool,
    /// A new size, applied before `fit`.
    pub resize: Option<Resize>,
    /// How to reach sides that are powers of two, as PVRTC needs, or whole blocks.
    pub fit: Fit,
    /// The format's [`block_size`](crate::Format::block_size), for [`Fit::Blocks`]. The default is 4x4.
    pub block_size: (u32, u32),
    /// Makes `fit` reach a square too, as PVRTC needs on iOS.
    pub square: bool,
    /// Bounds on the size that results.
    pub limits: Limits,
}

impl Default for PrepareOptions {
    fn default() -> Self {
        Self {
            color_space: None,
            swizzle: Swizzle::default(),
            flip_green: false,
            mips: false,
            filter: Filter::default(),
            edges: Edges::default(),
            alpha: AlphaMode::default(),
            alpha_cutoff: 128,
            normal_map: false,
            normal_channels: NormalChannels::default(),
            flip_y: false,
            resize: None,
            fit: Fit::default(),
            block_size: (4, 4),
            square: false,
            limits: Limits::default(),
        }
    }
}

impl PrepareOptions {
    /// Refuses options that contradict each other, whatever the source.
    pub(crate) fn check(&self) -> Result<()> {
        let fault = if self.normal_map && self.color_space == Some(ColorSpace::Srgb) {
            "a normal map is linear, not sRGB"
        } else if self.normal_map && self.alpha == AlphaMode::Premultiply {
            "premultiplying would bend a normal map's vectors; keep its alpha as it is"
        } else if !self.normal_map && self.normal_channels != NormalChannels::Xyz {
            "only a normal map has a Z to rebuild"
        } else if self.square && self.fit == Fit::None {
            "a square needs a way to reach it: fit by padding or by scaling"
        } else if ![self.block_size.0, self.block_size.1]
            .iter()
            .all(|side| (1..=12).contains(side))
        {
            "a block's sides are from 1 to 12 texels"
        } else if self.alpha_cutoff == 0 {
            "an alpha cutoff of 0 passes every texel; choose one from 1 to 255"
        } else {
            return Ok(());
        };
        Err(Error::InvalidArgument(fault.into()))
    }
}

/// Where a shader finds a normal. In all but the first it takes X and Y alone and rebuilds Z, so
/// every vector is given unit length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NormalChannels {
    /// X, Y and Z in red, green and blue.
    #[default]
    Xyz,
    /// X in red and Y in green, which suits two-channel formats. Blue is 255.
    Rg,
    /// X in red, green and blue, and Y in alpha, which suits ASTC.
    Ra,
    /// X in alpha and Y in green, which suits BC3.
    Ag,
}

named!(
    NormalChannels,
    "channels",
    Xyz = "xyz",
    Rg = "rg",
    Ra = "ra",
    Ag = "ag"
);

/// A resampling filter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Filter {
    /// The mean of the area covered, as a GPU makes mips.
    Box,
    /// A triangle twice as wide: less shimmer than a box, and no ringing.
    #[default]
    Tent,
    /// Catmull-Rom: the sharpest, with slight ringing.
    Cubic,
}

named!(
    Filter,
    "filter",
    Box = "box",
    Tent = "tent",
    Cubic = "cubic"
);

/// What alpha means, and what to do about it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AlphaMode {
    /// Opacity, left as it is. Filters weight colour by it, in this mode and the next three.
    #[default]
    Keep,
    /// Spreads visible colour under clear texels, so that a GPU's filtering shows no fringe.
    Bleed,
    /// Multiplies colour by alpha, in linear light.
    Premultiply,
    /// For alpha testing: bleeds, and keeps the share of texels that pass the same in every level.
    Cutout,
    /// A fourth channel of data, such as roughness, that says nothing about the other three.
    Data,
}

named!(
    AlphaMode,
    "alpha mode",
    Keep = "keep",
    Bleed = "bleed",
    Premultiply = "premultiply",
    Cutout = "cutout",
    Data = "data"
);

/// How to reach sides that are powers of two, or whole blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fit {
    /// Leaves the size as it is.
    #[default]
    None,
    /// Pads up to the next power of two, and records the picture's own size.
    Pad,
    /// Resamples to the nearest power of two, so texture coordinates stay valid.
    Scale,
    /// Resamples up to whole blocks, which WebGL, WebGPU and Direct3D require. Texture coordinates
    /// stay valid.
    Blocks,
}

named!(
    Fit,
    "fit",
    None = "none",
    Pad = "pad",
    Scale = "scale",
    Blocks = "blocks"
);

/// A new size. It parses from `512x256`, `512x`, `x256` and `512`, in the order of the variants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Resize {
    /// This width and height.
    Exact(u32, u32),
    /// This width, in proportion.
    Width(u32),
    /// This height, in proportion.
    Height(u32),
    /// Shrinks in proportion until neither side is longer. A smaller image stays as it is.
    Within(u32),
}

impl Resize {
    pub(super) fn apply(self, (width, height): (u32, u32)) -> (u32, u32) {
        let scaled = |side: u32, new: u32, old: u32| {
            let rounded = (u64::from(side) * u64::from(new) + u64::from(old / 2)) / u64::from(old);
            rounded.clamp(1, u32::MAX.into()) as u32
        };
        match self {
            Self::Exact(width, height) => (width, height),
            Self::Width(new) => (new, scaled(height, new, width)),
            Self::Height(new) => (scaled(width, new, height), new),
            Self::Within(most) if width >= height => {
                Self::Width(most.min(width)).apply((width, height))
            }
            Self::Within(most) => Self::Height(most.min(height)).apply((width, height)),
        }
    }
}

impl FromStr for Resize {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let side = |digits: &str| match digits.parse() {
            Ok(side @ 1..) => Ok(side),
            _ => Err(Error::InvalidArgument(format!(
                "{text:?} is not a size; write 512x256, 512x or x256, or 512 for the longest side"
            ))),
        };
        Ok(match text.split_once(['x', 'X']) {
            None => Self::Within(side(text)?),
            Some((width, "")) => Self::Width(side(width)?),
            Some(("", height)) => Self::Height(side(height)?),
            Some((width, height)) => Self::Exact(side(width)?, side(height)?),
        })
    }
}
