//! The grid that superpixels start from.

use crate::basics::trace::Label;

/// The side of a cell, and so the usual size of a superpixel.
pub(crate) const STEP: usize = 5;
/// Strips of this many rows are segmented independently, so an image can be split between them.
/// Every block height divides it, so no block sees the join.
pub(crate) const STRIP: usize = 120;
/// Rounds of update and assign after the first assign.
pub(super) const ROUNDS: usize = 4;

/// The cells over some whole strips. The picture's edges repeat to fill the last ones.
#[derive(Clone, Copy)]
pub(crate) struct Grid {
    pub columns: usize,
    pub rows: usize,
    /// The image row where the grid starts.
    pub top: usize,
}

impl Grid {
    pub fn new(width: usize, rows: std::ops::Range<usize>) -> Self {
        Self {
            columns: width.div_ceil(STEP),
            rows: rows.len().div_ceil(STEP),
            top: rows.start,
        }
    }

    pub fn width(self) -> usize {
        self.columns * STEP
    }

    pub fn height(self) -> usize {
        self.rows * STEP
    }

    /// The rows of cells within one of `row` and in its strip.
    pub(super) fn rows_around(self, row: usize) -> std::ops::Range<usize> {
        let first = row - row % (STRIP / STEP);
        row.saturating_sub(1).max(first)..(row + 2).min(first + STRIP / STEP).min(self.rows)
    }

    pub(super) fn pixel_label(self, stage: &'static str) -> Label {
        Label::new(stage, 1, self.width(), (1, 1)).starting_at(self.top as i32)
    }

    pub(super) fn cell_label(self, stage: &'static str) -> Label {
        Label::new(stage, 2, self.columns, (STEP as u32, STEP as u32)).starting_at(self.top as i32)
    }
}

/// A value for each cell, with a margin that lets a vector start a cell early or end late.
pub(super) struct CellRows {
    stride: usize,
    values: Vec<i32>,
}

impl CellRows {
    pub fn new(columns: usize, rows: usize, fill: i32) -> Self {
        let stride = columns + 2 + crate::device::simd::MAX_LANES;
        Self {
            stride,
            values: vec![fill; stride * rows],
        }
    }

    /// From `column`, which may be -1.
    #[inline(always)]
    pub fn from(&self, column: i32, row: usize) -> &[i32] {
        &self.values[row * self.stride + (column + 1) as usize..]
    }

    #[inline(always)]
    pub fn tail_mut(&mut self, column: usize, row: usize) -> &mut [i32] {
        &mut self.values[row * self.stride + column + 1..]
    }
}

/// The CPU's working state, with one cell a lane. A plane of pixels has a row of cells for each
/// image row and each column within a cell: row `y * STEP + x % STEP`.
pub(super) struct Slic {
    pub grid: Grid,
    pub lab: CellRows,
    /// The number of each pixel's cell, in raster order.
    pub labels: CellRows,
    /// Each centre's colour; and its place in half pixels from the corner of the cell above and
    /// left of its own, x in the low half.
    pub colors: CellRows,
    pub places: CellRows,
}
