//! A segment's own texels, out of the sequence's planes.

use std::ops::Range;

use super::sequence::Sequence;
use crate::lightmap::format::header::Header;

/// Reads a segment's texels from the sequence, a frame at a time.
pub(super) struct Source<'a> {
    sequence: &'a Sequence,
    pub texels: usize,
    runs: Vec<Range<usize>>,
    channels: usize,
    planes: [Vec<f32>; 4],
}

impl<'a> Source<'a> {
    pub fn new(sequence: &'a Sequence, header: &Header, places: &[u32]) -> Self {
        let runs = places.chunk_by(|a, b| a + 1 == *b);
        Self {
            sequence,
            texels: places.len(),
            runs: runs
                .map(|run| run[0] as usize..run[0] as usize + run.len())
                .collect(),
            channels: header.channels(),
            planes: Default::default(),
        }
    }

    /// Alpha is empty unless it is stored.
    pub fn frame(&mut self, frame: usize) -> &[Vec<f32>; 4] {
        for (channel, plane) in self.planes.iter_mut().enumerate().take(self.channels) {
            self.sequence.gather((frame, channel), &self.runs, plane);
        }
        &self.planes
    }
}
