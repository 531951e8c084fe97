//! The steps of a contest, which both back ends follow.

use std::ops::Range;

use super::state::{ERROR, Filter, KEYS};
use crate::basics::trace::Label;
use crate::codec::Partitions;
use crate::codec::segment::{Matching, STRIP, Tree};
use crate::codec::table::Grain;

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

pub(crate) struct Schedule<Stage> {
    /// A block's width and height.
    pub block: (usize, usize),
    /// The 32-bit words of an encoded block: 2 or 4.
    pub block_words: usize,
    pub slots: usize,
    /// Fields after the slots, for the codec's own use.
    pub scratch: usize,
    pub superpixels: Option<Superpixels>,
    pub steps: Vec<(Stage, Filter)>,
}

/// The rows of pixels in a band whose pixels and state are each about `words`. Superpixels are
/// found a strip at a time, and a strip is whole blocks of every size, so several schedules can go
/// through one together and share them.
pub(super) fn band_height<'a, Stage: 'a>(
    schedules: impl ExactSizeIterator<Item = &'a Schedule<Stage>>,
    size: (u32, u32),
    words: usize,
) -> usize {
    let several = schedules.len() > 1;
    let height = |schedule: &Schedule<Stage>| {
        let (width, height) = schedule.block;
        let unit = if several { STRIP } else { schedule.band_rows() };
        let row_words = schedule.grid(size).0 * (width * height).max(schedule.fields());
        ((words / row_words).min(size.1 as usize + unit) * height / unit).max(1) * unit
    };
    schedules.map(height).min().unwrap_or(STRIP)
}

impl<Stage> Schedule<Stage> {
    pub fn fields(&self) -> usize {
        KEYS + self.slots + self.scratch
    }

    /// The rows of pixels that a band is a multiple of.
    fn band_rows(&self) -> usize {
        self.superpixels.map_or(self.block.1, |_| STRIP)
    }

    pub fn grain(&self) -> Grain {
        Grain {
            band_rows: Some(self.band_rows()),
            state_words: self.fields(),
        }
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
        let label = Label::new(
            stage,
            self.block_words + self.fields() - ERROR,
            columns,
            size,
        )
        .starting_at((top * self.block.1) as i32);
        Label {
            planar: true,
            ..label
        }
    }
}
