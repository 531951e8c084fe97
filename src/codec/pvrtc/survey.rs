//! Marks the blocks that are wholly opaque or wholly clear, which must decode exactly so.

use super::block::{Block, CLEAR, OPAQUE};
use super::strips::Texels;
use crate::device::simd::{Int, Simd};

#[inline(always)]
pub(super) fn survey<S: Simd, const W: usize>(
    s: S,
    texels: &Texels<S>,
    x: i32,
    y: i32,
) -> Block<S> {
    let zero = Int::splat(s, 0);
    let (mut all, mut any) = (Int::splat(s, -1), zero);
    for row in 0..4 {
        for &texel in texels.run::<W>(x * W as i32, y * 4 + row) {
            all = all & texel;
            any |= texel;
        }
    }
    let opaque = all.shr_unsigned(24).eq(255).select(OPAQUE, 0);
    let clear = any.shr_unsigned(24).eq(0).select(CLEAR, 0);
    Block {
        a: zero,
        b: zero,
        codes: zero,
        flags: opaque | clear,
    }
}
