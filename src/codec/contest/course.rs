//! What a contest consists of, for both back ends.

use std::ops::Range;

use super::state::{Filter, KEYS};
use crate::basics::trace::Label;
use crate::codec::Partitions;
use crate::codec::segment::{Matching, STRIP, Tree};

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

/// The rows of pixels in a band whose pixels and state are each about `words`. Superpixels are
/// found a strip at a time, and a strip is whole blocks of every size, so several courses can go
/// through one together and share them.
pub(super) fn band_height<'a, Stage: 'a>(
    courses: impl ExactSizeIterator<Item = &'a Course<Stage>>,
    size: (u32, u32),
    words: usize,
) -> usize {
    let several = courses.len() > 1;
    let height = |course: &Course<Stage>| {
        let (width, height) = course.block;
        let unit = if several || course.superpixels.is_some() {
            STRIP
        } else {
            height
        };
        let row_words = course.grid(size).0 * (width * height).max(course.fields());
        (words / row_words * height / unit).max(1) * unit
    };
    courses.map(height).min().unwrap_or(STRIP)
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

    /// The block rows that hold a band of an image, which starts on a block.
    pub fn rows_holding(&self, top: usize, height: usize, size: (u32, u32)) -> Range<usize> {
        top / self.block.1..(top + height).min(size.1 as usize).div_ceil(self.block.1)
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
