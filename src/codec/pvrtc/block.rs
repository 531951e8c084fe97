//! The encoder's working state for one block, apart from its packing.

use crate::device::simd::{Int, Simd};

/// The bits of [`Block::flags`] that hold the mode. At 4bpp it is 0 or [`PUNCH_THROUGH`].
pub(super) const MODE: i32 = 3;
pub(super) const PUNCH_THROUGH: i32 = 1;
/// 2bpp: one bit a texel.
pub(super) const DIRECT: i32 = 0;
/// 2bpp: a checkerboard whose gaps are the mean of four, of two horizontal or of two vertical
/// neighbours.
pub(super) const BOTH_AXES: i32 = 1;
pub(super) const HORIZONTAL: i32 = 2;
pub(super) const VERTICAL: i32 = 3;

/// Every texel of the block has alpha 255, and must decode so.
pub(super) const OPAQUE: i32 = 4;
/// Every texel of the block has alpha 0, and must decode so.
pub(super) const CLEAR: i32 = 8;
/// In [`DIRECT`] mode, the flags from this bit up hold the texels between the stored ones.
pub(super) const GAP_SHIFT: u32 = 16;

/// The alpha of an opaque endpoint. Alpha is kept doubled, to share the colours' five-bit scale.
pub(super) const OPAQUE_ALPHA: i32 = 30;

#[derive(Clone, Copy)]
pub(super) struct Block<S: Simd> {
    /// The endpoints: a byte a channel, each widened to five bits as the decoder widens it.
    pub a: Int<S>,
    pub b: Int<S>,
    /// Two bits for each of the 16 texels at 4bpp, or for each stored texel at 2bpp.
    pub codes: Int<S>,
    pub flags: Int<S>,
}

/// A block and the eight around it, as `[row][column]`.
pub(super) type Around<'a, S> = [&'a [Block<S>; 3]; 3];

/// The flags of all nine blocks together: what the centre's endpoints must make possible.
#[inline(always)]
pub(super) fn flags_around<S: Simd>(around: &Around<S>) -> Int<S> {
    let mut flags = around[1][1].flags;
    for row in around {
        for block in *row {
            flags |= block.flags;
        }
    }
    flags
}

/// Which of the three blocks along an axis holds the texel at this offset from the centre block.
#[inline(always)]
pub(super) fn neighbour(offset: i32, block_size: usize) -> usize {
    (offset + block_size as i32) as usize / block_size
}

/// An endpoint's bilinear weight along one axis, `offset` texels into its block.
#[inline(always)]
pub(super) fn influence(offset: i32, block_size: usize) -> i32 {
    block_size as i32 - (offset - block_size as i32 / 2).abs()
}
