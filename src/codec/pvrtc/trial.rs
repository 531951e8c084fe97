//! Trial moves at 4bpp: widen, narrow or shift a block's endpoints, choose the footprint's
//! modulation again, refit, and keep the result only if it decodes with less error.

use super::block::{Around, Block, OPAQUE_ALPHA, flags_around};
use super::fit::Model;
use super::measure::{Footprint, Scene};
use super::plan::Trial;
use super::refine::{scramble, signed_byte};
use crate::device::simd::{Color, Int, Pair, Simd};

/// A random move of both endpoints along their span, and of their brightness by up to a step.
/// The result need not be legal: it only picks the modulation to fit.
#[inline(always)]
fn moved<S: Simd>(a: Int<S>, b: Int<S>, bits: Int<S>) -> (Int<S>, Int<S>) {
    let s = bits.simd();
    let span = Color::unpack(b) - Color::unpack(a);
    let mut endpoints = [a, b];
    for (i, endpoint) in (0..).zip(&mut endpoints) {
        let along = span * Pair::both(signed_byte(bits, i));
        let lift = Color::splat(s, [2, 2, 2, 0]) * Pair::both(signed_byte(bits, i + 2));
        let color = Color::unpack(*endpoint) + ((along + lift + 128) >> 8);
        *endpoint = color
            .clamp(0, 31)
            .min(Color::splat(s, [31, 31, 31, OPAQUE_ALPHA]))
            .pack();
    }
    (endpoints[0], endpoints[1])
}

#[inline(always)]
pub(super) fn trial<S: Simd, const ALPHA: bool>(
    scene: &Scene<S>,
    (x, y): (i32, i32),
    around: &Around<S>,
    step: Trial,
) -> Block<S> {
    let mut best = around[1][1];
    let mut least = Int::splat(scene.strips.s, i32::MAX);
    let locks = flags_around(around);
    let mut footprint = Footprint::<S, 4, ALPHA>::new(scene, (x, y), around, 0);
    let (mut a, mut b) = (best.a, best.b);
    // Even turns measure a start (the block itself, then each move); odd turns measure its fit.
    for turn in 0..2 * step.moves + 2 {
        let sums = footprint.measure::<true>(a, b);
        if turn == 0 || turn & 1 == 1 {
            let better = sums.error.lt(least);
            least = least.min(sums.error);
            best.a = better.select(a, best.a);
            best.b = better.select(b, best.b);
        }
        (a, b) = if turn & 1 == 0 {
            let model = Model::new::<4>(&sums);
            model.quantise::<4, ALPHA>(&model.solve::<4, ALPHA>(&sums, (a, b), 16), locks)
        } else {
            let bits = scramble(scene.strips.image_column(x), y, step.salt * 64 + turn);
            moved(best.a, best.b, bits)
        };
    }
    best
}
