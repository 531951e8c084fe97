//! What all the segments of a lightmap share.

use super::info::{Info, Kind};

/// What all segments share.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::lightmap) struct Header {
    pub info: Info,
    /// The power of two that played texels are to be multiplied by.
    pub scale: f32,
    /// The half float that alpha always is, unless it is stored.
    pub alpha: Option<u16>,
    /// For each frame, its number once repeats of the frame before are left out.
    pub distinct: Vec<usize>,
    /// For each distinct frame, the quantiser step of colour and of alpha. Only the top 16 bits
    /// are stored.
    pub steps: Vec<[f32; 2]>,
    /// Whether each basis has gains, as in version 2.
    pub has_gains: bool,
}

impl Header {
    /// The channels that are stored.
    pub fn channels(&self) -> usize {
        3 + usize::from(self.alpha.is_none())
    }

    pub fn distinct_frames(&self) -> usize {
        self.steps.len()
    }

    /// The step of a column of a segment's matrix, whose columns go channel by channel.
    pub fn column_step(&self, column: usize) -> f32 {
        self.steps[column % self.steps.len()][column / self.steps.len() / 3]
    }

    /// Whether texels that are side by side are alike.
    pub fn has_neighbours(&self) -> bool {
        self.info.kind != Kind::Probes
    }
}

/// How far a frame is from one key to the next, from 0 to 1. It is 0 if they are the same key.
pub(in crate::lightmap) fn key_fraction(
    header: &Header,
    [first, second]: [usize; 2],
    frame: usize,
) -> f32 {
    if first == second {
        0.0
    } else {
        (header.info.elapsed(first, frame) / header.info.elapsed(first, second)) as f32
    }
}
