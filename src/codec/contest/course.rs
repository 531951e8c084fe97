//! What a contest consists of, for both back ends.

use std::ops::Range;

use super::state::{Filter, KEYS};
use crate::codec::Partitions;
use crate::segment::{Matching, STRIP, Tree};
use crate::trace::Label;

/// A codec's stage.
pub(crate) trait Named: Copy + Sync {
    fn name(self) -> &'static str;
}

/// How to propose shapes from a segmentation.
#[derive(Clone, Copy)]
pub(crate) struct Superpixels {
    /// Whether alpha separates superpixels as colour does.
    pub alpha: bool,
    /// The shapes of two subsets, of three, and so on.
    pub trees: &'static [Tree],
}

impl Superpixels {
    pub fn new(
        partitions: Partitions,
        trees: impl FnOnce(Matching) -> &'static [Tree],
    ) -> Option<Self> {
        let (alpha, matching) = match partitions {
            Partitions::Superpixels => (false, Matching::Approximate),
            Partitions::SuperpixelsWithAlpha => (true, Matching::Approximate),
            Partitions::SuperpixelsExactly => (true, Matching::Exact),
            Partitions::Clusters | Partitions::All => return None,
        };
        Some(Self {
            alpha,
            trees: trees(matching),
        })
    }
}

pub(crate) struct Course<Stage> {
    /// A block's width and height.
    pub block: (usize, usize),
    pub slots: usize,
    /// Fields after the slots, for the codec's own use.
    pub scratch: usize,
    pub superpixels: Option<Superpixels>,
    pub steps: Vec<(Stage, Filter)>,
}

impl<Stage> Course<Stage> {
    pub fn fields(&self) -> usize {
        KEYS + self.slots + self.scratch
    }

    /// The columns and rows of blocks.
    pub fn grid(&self, (width, height): (u32, u32)) -> (usize, usize) {
        (
            (width as usize).div_ceil(self.block.0),
            (height as usize).div_ceil(self.block.1),
        )
    }

    /// The block rows in a band whose pixels and state are each about `words`. With superpixels
    /// a band is whole strips, which are segmented independently.
    pub fn band_rows(&self, columns: usize, words: usize) -> usize {
        let unit = if self.superpixels.is_some() {
            STRIP / self.block.1
        } else {
            1
        };
        let row_words = columns * (self.block.0 * self.block.1).max(self.fields());
        (words / row_words / unit).max(1) * unit
    }

    /// The block rows that hold some rows of pixels, which start on a block.
    pub fn rows_holding(&self, pixels: Range<usize>) -> Range<usize> {
        pixels.start / self.block.1..pixels.end.div_ceil(self.block.1)
    }

    /// Labels the state of a band that starts at block row `top`.
    pub fn label(&self, stage: &'static str, columns: usize, top: usize) -> Label {
        let size = (self.block.0 as u32, self.block.1 as u32);
        let label = Label::new(stage, self.fields(), columns, size)
            .starting_at((top * self.block.1) as i32);
        Label {
            planar: true,
            ..label
        }
    }
}
