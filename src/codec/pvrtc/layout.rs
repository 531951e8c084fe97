//! The geometry of a PVRTC1 texture: its blocks and the order that they are stored in.

use crate::codec::Format;

/// The weight of endpoint B, in eighths, for each two-bit modulation code.
pub(super) const WEIGHTS: [i32; 4] = [0, 3, 5, 8];
/// The same in punch-through mode, where code 2 also clears alpha.
pub(super) const PUNCH_WEIGHTS: [i32; 4] = [0, 4, 4, 8];

/// At 2bpp the first stored texel lends its low bit to say that gaps are filled along one axis,
pub(super) const ONE_AXIS_BIT: u32 = 0;
/// and if so the texel at (4, 2) lends its low bit to say that the axis is vertical.
pub(super) const VERTICAL_BIT: u32 = 20;

/// A texture's blocks. Sides are powers of two, and at least two blocks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub block_width: usize,
    pub columns: usize,
    pub rows: usize,
}

impl Layout {
    pub fn new(format: Format, width: u32, height: u32) -> Self {
        let (columns, rows) = format.blocks(width, height);
        Self {
            block_width: format.block_size().0 as usize,
            columns: columns as usize,
            rows: rows as usize,
        }
    }

    /// The width in texels. An image smaller than this repeats to fill it.
    pub fn width(self) -> usize {
        self.columns * self.block_width
    }

    pub fn height(self) -> usize {
        self.rows * 4
    }

    pub fn word_index(self, x: usize, y: usize) -> usize {
        morton((self.columns, self.rows), (x, y))
    }
}

/// Where a block is stored: in Morton order, y in the low bit, within squares that lie along the
/// longer side.
pub(crate) fn morton((columns, rows): (usize, usize), (x, y): (usize, usize)) -> usize {
    let side = columns.min(rows);
    let square = (x | y) >> side.ilog2();
    square * side * side + (spread(x & (side - 1)) << 1 | spread(y & (side - 1)))
}

/// Moves bit `n` to bit `2n`, for the low 16 bits.
pub(super) const fn spread(mut bits: usize) -> usize {
    bits = (bits | bits << 8) & 0x00ff_00ff;
    bits = (bits | bits << 4) & 0x0f0f_0f0f;
    bits = (bits | bits << 2) & 0x3333_3333;
    (bits | bits << 1) & 0x5555_5555
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_interleave_up_to_the_shorter_side() {
        assert_eq!(Layout::new(Format::Pvrtc4, 64, 16).word_index(13, 2), 54);
        assert_eq!(Layout::new(Format::Pvrtc4, 16, 64).word_index(2, 13), 57);
    }
}
