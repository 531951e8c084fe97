//! What the caller asks of an encoder.

use super::Format;
use crate::basics::names::named;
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
    /// Set when the texture was prepared as a normal map.
    pub(crate) normals: Option<NormalChannels>,
    /// Overrides the preset, for `bench` and `parity`.
    pub(crate) partitions: Option<Partitions>,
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
