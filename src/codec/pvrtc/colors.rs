//! The published method's fourth stage: a block's endpoints are its means of the low and high
//! images. A texel that no extremum reached counts as the block's darkest or brightest.

use super::block::{Around, Block, flags_around};
use super::dilate::Dilated;
use super::extrema::{MAXIMUM, MINIMUM};
use super::fit::nearest;
use super::intensity::intensity;
use super::strips::{Plane, Texels};
use crate::device::simd::{Color, Simd};

/// `dilated` starts at row `top` of the image.
#[inline(always)]
pub(super) fn colors<S: Simd, const W: usize, const ALPHA: bool>(
    texels: &Texels<S>,
    dilated: &Plane<Dilated<S>>,
    top: i32,
    (x, y): (i32, i32),
    around: &Around<S>,
) -> Block<S> {
    let (left, first_row) = (x * W as i32, y * 4);
    let mut darkest = texels.at(left, first_row);
    let mut brightest = darkest;
    for row in first_row..first_row + 4 {
        for &texel in texels.run::<W>(left, row) {
            darkest = intensity(texel)
                .lt(intensity(darkest))
                .select(texel, darkest);
            brightest = intensity(texel)
                .gt(intensity(brightest))
                .select(texel, brightest);
        }
    }
    let mut low = Color::splat(darkest.simd(), [2 * W as i32; 4]);
    let mut high = low;
    for row in first_row..first_row + 4 {
        for texel in dilated.run::<W>(left, row - top) {
            low = low + Color::unpack(texel.reached.has(MINIMUM).select(texel.low, darkest));
            high = high + Color::unpack(texel.reached.has(MAXIMUM).select(texel.high, brightest));
        }
    }
    let shift = W.ilog2() + 2;
    let (a, b) = nearest::<S, W, ALPHA>(low >> shift, high >> shift, flags_around(around));
    Block {
        a,
        b,
        ..around[1][1]
    }
}
