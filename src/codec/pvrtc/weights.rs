//! Every texel's weight at 2bpp, with the checkerboards' gaps filled as the decoder fills them.

use super::block::{Around, DIRECT, GAP_SHIFT, HORIZONTAL, MODE, VERTICAL, neighbour};
use super::choose::weight_of;
use crate::device::simd::{Int, Simd};

/// Which of its block's 16 stored texels, or of its 16 gaps, a texel is.
#[inline(always)]
pub(super) fn slot(x: i32, y: i32) -> u32 {
    ((y & 3) * 4 + (x & 7) / 2) as u32
}

/// The weight of a stored texel, at an offset from the centre block's corner.
#[inline(always)]
pub(super) fn stored<S: Simd>(around: &Around<S>, x: i32, y: i32) -> Int<S> {
    let codes = around[neighbour(y, 4)][neighbour(x, 8)].codes;
    weight_of((codes >> (2 * slot(x, y))) & 3, Int::splat(codes.simd(), 0))
}

/// The quarters that a gap takes from each horizontal and from each vertical neighbour.
#[inline(always)]
pub(super) fn shares<S: Simd>(mode: Int<S>) -> (Int<S>, Int<S>) {
    let across = mode
        .eq(HORIZONTAL)
        .select(2, mode.eq(VERTICAL).select(0, 1));
    let direct = mode.eq(DIRECT);
    (direct.select(0, across), direct.select(0, -across + 2))
}

/// Row `y` of the centre block: eight weights of four bits, leftmost lowest.
#[inline(always)]
pub(super) fn weights<S: Simd>(around: &Around<S>, y: i32) -> Int<S> {
    let flags = around[1][1].flags;
    let (across, down) = shares(flags & MODE);
    let mut row = Int::splat(flags.simd(), 0);
    for pair in 0..4 {
        let (x, gap) = (2 * pair + (y & 1), 2 * pair + 1 - (y & 1));
        let horizontal = stored(around, gap - 1, y) + stored(around, gap + 1, y);
        let vertical = stored(around, gap, y - 1) + stored(around, gap, y + 1);
        let filled = (horizontal * across + vertical * down + 2) >> 2;
        let direct = ((flags >> (GAP_SHIFT + slot(gap, y))) & 1) << 3;
        row |= stored(around, x, y) << (4 * x as u32);
        row |= (filled + direct) << (4 * gap as u32);
    }
    row
}
