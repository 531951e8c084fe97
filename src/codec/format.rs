//! The compressed formats and their block geometry.

use std::{fmt, str::FromStr};

use crate::basics::{Error, Result};

/// A compressed texture format. It prints and parses as on the command line: `pvrtc4`, `astc6x6`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// PVRTC1 at 4 bits a pixel.
    Pvrtc4,
    /// PVRTC1 at 2 bits a pixel.
    Pvrtc2,
    /// BC7 (BPTC), 8 bits a pixel.
    #[default]
    Bc7,
    /// Low dynamic range ASTC, 16 bytes a block.
    Astc(AstcBlock),
    /// BC1 (DXT1), 4 bits a pixel. A texel whose alpha is under 128 becomes transparent black.
    Bc1,
    /// BC3 (DXT5), 8 bits a pixel: BC1's colour, and alpha.
    Bc3,
    /// BC4 (RGTC1), 4 bits a pixel: red alone, always linear.
    Bc4,
    /// BC5 (RGTC2), 8 bits a pixel: red and green, always linear.
    Bc5,
    /// ETC2 RGB, 4 bits a pixel. Alpha is not stored.
    Etc2,
    /// ETC2 with one bit of alpha, 4 bits a pixel. A texel whose alpha is under 128 becomes
    /// transparent black.
    Etc2a1,
    /// ETC2 RGBA, 8 bits a pixel.
    Etc2a,
    /// EAC R11, 4 bits a pixel: red alone, always linear.
    EacR,
    /// EAC RG11, 8 bits a pixel: red and green, always linear.
    EacRg,
    /// UASTC LDR 4x4, 8 bits a pixel. No GPU samples it: a loader transcodes it to what the device has.
    Uastc,
    /// BC6H, 8 bits a pixel: RGB half floats with no sign. Negative values become 0.
    Bc6h,
    /// BC6H with a sign, which costs a bit of precision.
    Bc6hSigned,
    /// Uncompressed, 32 bits a pixel: RGB with a shared exponent. Negative values become 0.
    Rgb9e5,
    /// Uncompressed, 64 bits a pixel: RGBA half floats.
    Rgba16f,
}

/// The formats whose blocks are made of 8-byte parts.
const DIRECT: [Format; 9] = {
    use Format::*;
    [Bc1, Bc3, Bc4, Bc5, Etc2, Etc2a1, Etc2a, EacR, EacRg]
};

/// One of the fourteen two-dimensional ASTC block sizes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AstcBlock(u8);

/// In the order that Vulkan, OpenGL and PVR all number them.
const ASTC_BLOCKS: [(u32, u32); 14] = [
    (4, 4),
    (5, 4),
    (5, 5),
    (6, 5),
    (6, 6),
    (8, 5),
    (8, 6),
    (8, 8),
    (10, 5),
    (10, 6),
    (10, 8),
    (10, 10),
    (12, 10),
    (12, 12),
];

impl AstcBlock {
    /// The block of this many texels, if ASTC has one.
    pub fn new(width: u32, height: u32) -> Option<Self> {
        let index = ASTC_BLOCKS.iter().position(|&b| b == (width, height))?;
        Some(Self(index as u8))
    }

    /// The place in the order that Vulkan, OpenGL and PVR share: 0 for 4x4, 13 for 12x12.
    pub(crate) fn index(self) -> u32 {
        self.0.into()
    }
}

impl Format {
    /// Every format of eight-bit texels. [`Self::hdr`] has the others.
    pub fn all() -> impl Iterator<Item = Self> {
        let astc = (0..ASTC_BLOCKS.len() as u8).map(|i| Self::Astc(AstcBlock(i)));
        [Self::Pvrtc4, Self::Pvrtc2, Self::Bc7]
            .into_iter()
            .chain(astc)
            .chain(DIRECT)
            .chain([Self::Uastc])
    }

    /// Every format of half floats.
    pub fn hdr() -> impl Iterator<Item = Self> {
        [Self::Bc6h, Self::Bc6hSigned, Self::Rgb9e5, Self::Rgba16f].into_iter()
    }

    pub(crate) fn every() -> impl Iterator<Item = Self> {
        Self::all().chain(Self::hdr())
    }

    /// Whether it holds half floats.
    pub fn is_hdr(self) -> bool {
        Self::hdr().any(|format| format == self)
    }

    /// Whether its blocks are single texels, so that every preset is the same.
    pub(crate) fn is_uncompressed(self) -> bool {
        self.block_size() == (1, 1)
    }

    /// The eight-bit formats that presets are tuned for, which between them run all their kernels.
    pub(crate) fn tuned() -> impl Iterator<Item = Self> {
        let astc = [4, 6, 8]
            .into_iter()
            .filter_map(|side| AstcBlock::new(side, side));
        [Self::Pvrtc4, Self::Pvrtc2, Self::Bc7]
            .into_iter()
            .chain(astc.map(Self::Astc))
            .chain(DIRECT)
            .chain([Self::Uastc])
    }

    /// The width and height of a block, in texels.
    pub fn block_size(self) -> (u32, u32) {
        match self {
            Self::Pvrtc2 => (8, 4),
            Self::Rgb9e5 | Self::Rgba16f => (1, 1),
            Self::Astc(block) => ASTC_BLOCKS[block.index() as usize],
            _ => (4, 4),
        }
    }

    /// The bytes in one block.
    pub fn block_bytes(self) -> usize {
        match self {
            Self::Pvrtc4 | Self::Pvrtc2 | Self::Bc1 | Self::Bc4 => 8,
            Self::Etc2 | Self::Etc2a1 | Self::EacR => 8,
            Self::Bc3 | Self::Bc5 | Self::Bc7 | Self::Etc2a | Self::EacRg => 16,
            Self::Astc(_) | Self::Uastc | Self::Bc6h | Self::Bc6hSigned => 16,
            Self::Rgb9e5 => 4,
            Self::Rgba16f => 8,
        }
    }

    /// How many of red, green, blue and alpha it stores. With fewer than three it is always linear.
    pub(crate) fn channels(self) -> usize {
        match self {
            Self::Bc4 | Self::EacR => 1,
            Self::Bc5 | Self::EacRg => 2,
            Self::Etc2 | Self::Bc6h | Self::Bc6hSigned | Self::Rgb9e5 => 3,
            _ => 4,
        }
    }

    /// Whether it stores more than one bit of alpha.
    pub(crate) fn has_soft_alpha(self) -> bool {
        self.channels() == 4 && !matches!(self, Self::Bc1 | Self::Etc2a1)
    }

    /// The columns and rows of blocks that hold an image. PVRTC stores at least two of each.
    pub fn blocks(self, width: u32, height: u32) -> (u32, u32) {
        let (block_width, block_height) = self.block_size();
        let least = if self.is_pvrtc() { 2 } else { 1 };
        (
            width.div_ceil(block_width).max(least),
            height.div_ceil(block_height).max(least),
        )
    }

    /// The bytes that hold an image, or `u64::MAX` if that overflows.
    pub fn encoded_len(self, width: u32, height: u32) -> u64 {
        let (columns, rows) = self.blocks(width, height);
        (u64::from(columns) * u64::from(rows)).saturating_mul(self.block_bytes() as u64)
    }

    pub(crate) fn is_pvrtc(self) -> bool {
        matches!(self, Self::Pvrtc4 | Self::Pvrtc2)
    }

    /// Refuses a size that the format cannot hold, naming the nearest that it can.
    pub(crate) fn check_size(self, width: u32, height: u32) -> Result<()> {
        if width == 0 || height == 0 {
            return Err(Error::InvalidArgument(format!(
                "a {width}x{height} image has no pixels"
            )));
        }
        if self.is_pvrtc() && !(width.is_power_of_two() && height.is_power_of_two()) {
            return Err(Error::Unsupported(format!(
                "PVRTC needs sides that are powers of two, not {width}x{height}; \
                 the nearest size it holds is {}x{}",
                nearest_power_of_two(width),
                nearest_power_of_two(height)
            )));
        }
        Ok(())
    }
}

/// Ties go up, as enlarging loses nothing.
pub(crate) fn nearest_power_of_two(side: u32) -> u64 {
    let side = u64::from(side);
    let above = side.next_power_of_two();
    if above - side <= side - above / 2 {
        above
    } else {
        above / 2
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pvrtc4 => f.pad("pvrtc4"),
            Self::Pvrtc2 => f.pad("pvrtc2"),
            Self::Bc7 => f.pad("bc7"),
            Self::Uastc => f.pad("uastc"),
            Self::Bc6h => f.pad("bc6h"),
            Self::Bc6hSigned => f.pad("bc6h-signed"),
            Self::Rgb9e5 => f.pad("rgb9e5"),
            Self::Rgba16f => f.pad("rgba16f"),
            Self::Bc1 => f.pad("bc1"),
            Self::Bc3 => f.pad("bc3"),
            Self::Bc4 => f.pad("bc4"),
            Self::Bc5 => f.pad("bc5"),
            Self::Etc2 => f.pad("etc2"),
            Self::Etc2a1 => f.pad("etc2a1"),
            Self::Etc2a => f.pad("etc2a"),
            Self::EacR => f.pad("eacr"),
            Self::EacRg => f.pad("eacrg"),
            Self::Astc(_) => {
                let (width, height) = self.block_size();
                f.pad(&format!("astc{width}x{height}"))
            }
        }
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        crate::basics::names::parse_name("format", name, Self::every())
    }
}
