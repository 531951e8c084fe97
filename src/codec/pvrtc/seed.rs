//! First endpoints, by a weighted dilation over the block's footprint: the 7x7 texels (15x7 at
//! 2bpp) that its endpoints reach.
//!
//! Each texel stands out from the footprint's mean intensity by some amount, which is weighted by
//! the endpoints' influence on it. The texels that stand out most, downward and upward, become the
//! endpoints. Nothing is averaged, so a label of two colours keeps both, and a flat area its one.

use super::block::{Around, Block, flags_around, influence};
use super::fit::nearest;
use super::strips::Texels;
use crate::device::simd::{Color, Int, Simd};

/// Alpha outweighs the colours together, so that A is the clearer endpoint.
pub(super) const SEED_INTENSITY: [i32; 4] = [2, 3, 1, 7];
/// How far each endpoint goes from the mean towards its extreme texel, in sixteenths.
pub(super) const SEED_REACH: i32 = 13;

#[inline(always)]
pub(super) fn seed<S: Simd, const W: usize, const ALPHA: bool>(
    s: S,
    texels: &Texels<S>,
    (x, y): (i32, i32),
    around: &Around<S>,
) -> Block<S> {
    let first = 1 - W as i32 / 2;
    let left = x * W as i32 + first;
    let mut mean = Color::splat(s, [32; 4]);
    for dy in -1..6 {
        let mut sum = Color::splat(s, [0; 4]);
        for (dx, &texel) in (first..).zip(&texels.row(left, y * 4 + dy)[..2 * W - 1]) {
            sum = sum + Color::unpack(texel) * influence(dx, W);
        }
        mean = mean + (sum >> (2 * W.ilog2() - 2)) * influence(dy, 4);
    }
    let mean = mean >> 6;

    let axis = Color::splat(s, SEED_INTENSITY);
    let level = mean.dot(axis);
    let (mut low, mut high) = (mean.pack(), mean.pack());
    let (mut least, mut most) = (Int::splat(s, 0), Int::splat(s, 0));
    for dy in -1..6 {
        for (dx, &texel) in (first..).zip(&texels.row(left, y * 4 + dy)[..2 * W - 1]) {
            let weight = influence(dx, W) * influence(dy, 4) + W as i32 / 2;
            let contrast = Color::unpack(texel).dot(axis) - level;
            let score = contrast.times(weight);
            low = score.lt(least).select(texel, low);
            high = score.gt(most).select(texel, high);
            least = least.min(score);
            most = most.max(score);
        }
    }
    let low = mean + (((Color::unpack(low) - mean) * SEED_REACH + 8) >> 4);
    let high = mean + (((Color::unpack(high) - mean) * SEED_REACH + 8) >> 4);
    let (a, b) = nearest::<S, W, ALPHA>(low, high, flags_around(around));
    Block {
        a,
        b,
        ..around[1][1]
    }
}
