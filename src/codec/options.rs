//! What the caller asks of an encoder.

use super::Format;
use crate::basics::names::named;
use crate::basics::{Error, Result};
use crate::texture::{ColorSpace, Edges, NormalChannels};

/// What each channel's squared error counts for with perceptual weights: Rec. 601's luma in
/// tenths, and alpha as a middling colour.
const PERCEPTUAL: [i32; 4] = [3, 6, 1, 3];

/// How to encode. Start from [`EncodeOptions::new`] or `default()` and set fields.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct EncodeOptions {
    /// The format to write.
    pub format: Format,
    /// The trade between time and error.
    pub quality: Quality,
    /// How the texture will be sampled at its edges. Only PVRTC depends on it.
    pub edges: Edges,
    /// How the texture will be sampled. ASTC decodes a little differently in each space, but by
    /// less than a step, so one encoding serves both.
    pub color_space: ColorSpace,
    /// Weights green above red and blue, as the eye does, in BC7 and ASTC. Off, all four channels
    /// count alike.
    pub perceptual: bool,
    /// Trades error for blocks that zstd and deflate shrink. It is off by default. PVRTC and the
    /// engine path refuse it.
    pub rdo: Rdo,
    /// Searches for the lambda that meets this, in place of `rdo`'s. Only whole textures take it.
    pub target: Option<RateTarget>,
    /// With a target and an ASTC format, chooses the block size too.
    pub any_block_size: bool,
    /// For BC6H: texels that are all zeros, as a lightmap's empty ones are, take a neighbour's colour.
    pub(crate) fills_empty: bool,
    /// Limits the encoder to one mode, for rate-distortion optimisation to choose among.
    pub(crate) lean: Option<Lean>,
    /// Set when the texture was prepared as a normal map.
    pub(crate) normals: Option<NormalChannels>,
    /// Overrides the preset, for `bench` and `parity`.
    pub(crate) partitions: Option<Partitions>,
}

/// A mode of one line, with bytes that are the same in every opaque block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Lean {
    /// Indices of three bits.
    Fine,
    /// Indices of two bits.
    Coarse,
    /// The same, between more precise endpoints.
    Precise,
}

/// How much error to accept for fewer bits after zstd or deflate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rdo {
    /// Both in 256ths.
    pub(crate) lambda: u32,
    pub(crate) smooth: u32,
}

impl Default for Rdo {
    fn default() -> Self {
        Self {
            lambda: 0,
            smooth: Self::ONE as u32,
        }
    }
}

impl Rdo {
    pub(crate) const ONE: u64 = 256;
    pub(crate) const MOST_LAMBDA: u32 = 1000 * Self::ONE as u32;

    /// A `lambda` of 0 changes nothing, 1 is hard to see, and 16 is coarse. `smooth` is how much
    /// smooth blocks are spared: usually 1, and 0 for the least squared error.
    ///
    /// # Errors
    /// Unless `lambda` is from 0 to 1000, and `smooth` from 0 to 100.
    pub fn new(lambda: f64, smooth: f64) -> Result<Self> {
        Ok(Self {
            lambda: fixed("lambda", lambda, 0.0..=1000.0)?,
            smooth: fixed("the protection of smooth blocks", smooth, 0.0..=100.0)?,
        })
    }

    /// To the nearest 256th.
    pub fn lambda(self) -> f64 {
        f64::from(self.lambda) / Self::ONE as f64
    }
}

/// What a whole texture is to come to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RateTarget {
    pub(crate) is_psnr: bool,
    /// In 256ths.
    amount: u32,
}

impl RateTarget {
    /// The smallest texture whose largest level has this PSNR.
    ///
    /// # Errors
    /// Unless it is from 1 to 100 dB.
    pub fn psnr(decibels: f64) -> Result<Self> {
        let amount = fixed("a PSNR", decibels, 1.0..=100.0)?;
        Ok(Self {
            is_psnr: true,
            amount,
        })
    }

    /// The best texture that takes at most this many bits for each pixel of its largest level, once
    /// all its levels have been through zstd.
    ///
    /// # Errors
    /// Unless it is from 0.01 to 32.
    pub fn bits_per_pixel(bits: f64) -> Result<Self> {
        let amount = fixed("bits per pixel", bits, 0.01..=32.0)?;
        Ok(Self {
            is_psnr: false,
            amount,
        })
    }

    pub(crate) fn amount(self) -> f64 {
        f64::from(self.amount) / Rdo::ONE as f64
    }
}

fn fixed(name: &str, value: f64, range: std::ops::RangeInclusive<f64>) -> Result<u32> {
    if !range.contains(&value) {
        let (least, most) = range.into_inner();
        return Err(Error::InvalidArgument(format!(
            "{name} must be from {least} to {most}, not {value}"
        )));
    }
    Ok((value * Rdo::ONE as f64).round() as u32)
}

/// Where a codec's candidate partitions come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Partitions {
    /// The shapes nearest to the block's superpixels, as SegTC finds them.
    Superpixels,
    /// The same, segmenting on alpha too.
    SuperpixelsWithAlpha,
    /// The same again, with the exact matching of labels.
    SuperpixelsExactly,
    /// The shapes nearest to a k-means clustering of the block.
    Clusters,
    /// Every shape.
    All,
}

impl Partitions {
    pub const EVERY: [Self; 5] = [
        Self::Superpixels,
        Self::SuperpixelsWithAlpha,
        Self::SuperpixelsExactly,
        Self::Clusters,
        Self::All,
    ];
}

impl EncodeOptions {
    /// The defaults, with this format and quality.
    pub fn new(format: Format, quality: Quality) -> Self {
        Self {
            format,
            quality,
            ..Self::default()
        }
    }

    /// Refuses options that contradict each other.
    pub(crate) fn check(&self) -> Result<()> {
        let fault = if self.format.is_pvrtc() && (self.rdo.lambda > 0 || self.target.is_some()) {
            "PVRTC's blocks depend on their neighbours, so it has no rate-distortion optimisation"
        } else if self.format.is_hdr() && (self.rdo.lambda > 0 || self.target.is_some()) {
            "the HDR formats have no rate-distortion optimisation"
        } else if self.target.is_some() && self.rdo.lambda > 0 {
            "a target chooses lambda itself; give one or the other"
        } else if self.any_block_size
            && !(self.target.is_some() && matches!(self.format, Format::Astc(_)))
        {
            "only a target can choose ASTC's block size; give one, or name a size such as astc6x6"
        } else {
            return Ok(());
        };
        Err(Error::InvalidArgument(fault.into()))
    }

    /// What each channel's squared error counts for, unless all count once.
    pub(super) fn weights(&self) -> Option<[i32; 4]> {
        match self.normals {
            // X is stored three times, and Y once.
            Some(NormalChannels::Ra) => Some([1, 1, 1, 3]),
            _ => self.perceptual.then_some(PERCEPTUAL),
        }
    }
}

/// A preset: how long the encoder searches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quality {
    /// For textures made every frame.
    Realtime,
    /// For tiles served on the fly.
    Fast,
    /// For everyday builds.
    #[default]
    Balanced,
    /// For shipping builds.
    Best,
    /// The published method that the codec grew from, for comparison. For the formats other than
    /// PVRTC, BC7 and ASTC it is `Balanced`.
    Paper,
}

impl Format {
    /// Whether it has this preset. The others are the same as `balanced`.
    pub(crate) fn has_preset(self, quality: Quality) -> bool {
        match quality {
            Quality::Balanced => true,
            Quality::Paper => self.is_pvrtc() || matches!(self, Self::Bc7 | Self::Astc(_)),
            _ => !self.is_uncompressed(),
        }
    }
}

impl Quality {
    /// Every preset.
    pub fn all() -> impl Iterator<Item = Self> {
        use Quality::*;
        [Realtime, Fast, Balanced, Best, Paper].into_iter()
    }
}

named!(
    Quality,
    "quality",
    Realtime = "realtime",
    Fast = "fast",
    Balanced = "balanced",
    Best = "best",
    Paper = "paper"
);
named!(
    Partitions,
    "partition source",
    Superpixels = "slic",
    SuperpixelsWithAlpha = "slic-alpha",
    SuperpixelsExactly = "slic-exact",
    Clusters = "clusters",
    All = "all"
);
