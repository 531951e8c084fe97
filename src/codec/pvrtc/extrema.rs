//! The published method's second stage: which texels are darker or brighter than all eight around.

use super::strips::Plane;
use crate::device::simd::{Int, Simd};

pub(super) const MINIMUM: i32 = 1;
pub(super) const MAXIMUM: i32 = 2;

#[inline(always)]
pub(super) fn extrema<S: Simd>(intensity: &Plane<Int<S>>, x: i32, y: i32) -> Int<S> {
    let centre = intensity.at(x, y);
    let mut kinds = Int::splat(centre.simd(), MINIMUM | MAXIMUM);
    for dy in -1..=1 {
        for dx in -1..=1 {
            if dx != 0 || dy != 0 {
                let other = intensity.at(x + dx, y + dy);
                kinds = kinds
                    & (centre.lt(other).select(MINIMUM, 0) | centre.gt(other).select(MAXIMUM, 0));
            }
        }
    }
    kinds
}
