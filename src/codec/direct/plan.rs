//! The parts of each format, and the presets.

use super::effort::Effort;
use crate::basics::trace::Label;
use crate::codec::format::Format;
use crate::codec::options::Quality;

/// What makes eight bytes of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part {
    /// With `punch`, texels of under half alpha become transparent.
    Bc1 {
        punch: bool,
    },
    Bc4 {
        channel: u32,
    },
    Etc {
        punch: bool,
    },
    /// Alpha has 8 bits, and the other channels 11.
    Eac {
        channel: u32,
    },
}

/// A block's parts, in the order of their bytes.
pub(super) fn parts(format: Format) -> &'static [Part] {
    use Part::*;
    match format {
        Format::Bc1 => &[Bc1 { punch: true }],
        Format::Bc3 => &[Bc4 { channel: 3 }, Bc1 { punch: false }],
        Format::Bc4 => &[Bc4 { channel: 0 }],
        Format::Bc5 => &[Bc4 { channel: 0 }, Bc4 { channel: 1 }],
        Format::Etc2 => &[Etc { punch: false }],
        Format::Etc2a1 => &[Etc { punch: true }],
        Format::Etc2a => &[Eac { channel: 3 }, Etc { punch: false }],
        Format::EacR => &[Eac { channel: 0 }],
        Format::EacRg => &[Eac { channel: 0 }, Eac { channel: 1 }],
        _ => unreachable!("the table of codecs sends no other format here"),
    }
}

impl Part {
    /// No paper stands behind these searches, so `paper` is `balanced`.
    #[rustfmt::skip]
    pub fn effort(self, quality: Quality) -> Effort {
        use {Part::*, Quality::*};
        let [starts, refits, trials, polish, thorough, splits, split_above] = match (self, quality) {
            //                                starts refits trials polish thorough splits above
            (Bc1 { .. }, Realtime)         => [ 1,    0,     0,     0,     0,       0,     0],
            (Bc1 { .. }, Fast)             => [ 3,    0,     0,     0,     0,       0,     0],
            (Bc1 { .. }, Balanced | Paper) => [ 4,    1,     0,     0,     0,       0,     0],
            (Bc1 { .. }, Best)             => [ 7,    1,     0,     2,     2,       0,     0],
            (Bc4 { .. }, Realtime)         => [ 1,    0,     0,     0,     0,       0,     0],
            (Bc4 { .. }, Fast)             => [ 3,    0,     1,     1,     0,       0,     0],
            (Bc4 { .. }, Balanced | Paper) => [ 5,    0,     1,     1,     1,       0,     0],
            (Bc4 { .. }, Best)             => [12,    0,     2,     3,     1,       0,     0],
            (Etc { .. }, Realtime)         => [ 1,    1,     1,     0,     0,       1,  9000],
            (Etc { .. }, Fast)             => [ 2,    1,     3,     0,     1,       1,  2000],
            (Etc { .. }, Balanced | Paper) => [ 2,    2,    10,     1,     2,       4,   100],
            (Etc { .. }, Best)             => [ 6,    3,    24,     3,     2,      10,     0],
            (Eac { .. }, Realtime)         => [ 6,    1,     1,     0,     0,       0,     0],
            (Eac { .. }, Fast)             => [16,    3,     1,     1,     0,       0,     0],
            (Eac { .. }, Balanced | Paper) => [16,    4,     4,     2,     0,       0,     0],
            (Eac { .. }, Best)             => [16,    8,    10,     3,     0,       0,     0],
        };
        Effort { starts, refits, trials, polish, thorough, splits, split_above }
    }

    /// Labels its two words in each block, for an image of this many columns of blocks.
    pub fn label(self, columns: usize) -> Label {
        let stage = match self {
            Self::Bc1 { .. } => "bc1",
            Self::Bc4 { .. } => "bc4",
            Self::Etc { .. } => "etc2",
            Self::Eac { .. } => "eac",
        };
        Label {
            planar: true,
            ..Label::new(stage, 2, columns, (4, 4))
        }
    }
}
