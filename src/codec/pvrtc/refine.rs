//! One refinement step: moves a block's endpoints to the least-squares fit of its footprint.
//!
//! Plain steps stall within a few passes. Overshooting, and shaking the endpoints along their span
//! by an amount that the plan lets die away, carry the search past most shallow minima.

use super::block::{Around, Block, OPAQUE, flags_around};
use super::fit::Model;
use super::measure::{Footprint, Scene};
use super::plan::Refine;
use crate::device::simd::{Int, Simd};

/// 32 scrambled bits that depend only on a block's place and `salt`.
#[inline(always)]
pub(super) fn scramble<S: Simd>(x: Int<S>, y: i32, salt: i32) -> Int<S> {
    let seed = y.wrapping_mul(0x2c1b_3c6d) ^ salt.wrapping_mul(0x297a_2d39);
    let mut bits = (x * 0x3c6e_f35f) ^ seed;
    bits = (bits ^ bits.shr_unsigned(15)) * 0x2c1b_3c6d;
    bits = (bits ^ bits.shr_unsigned(12)) * 0x297a_2d39;
    bits ^ bits.shr_unsigned(15)
}

/// Byte `index` of `bits`, as -128..=127.
#[inline(always)]
pub(super) fn signed_byte<S: Simd>(bits: Int<S>, index: u32) -> Int<S> {
    (bits << (24 - 8 * index)) >> 24
}

#[inline(always)]
pub(super) fn refine<S: Simd, const W: usize, const ALPHA: bool>(
    scene: &Scene<S>,
    (x, y): (i32, i32),
    around: &Around<S>,
    step: Refine,
) -> Block<S> {
    let block = around[1][1];
    let sums = Footprint::<S, W, ALPHA>::new(scene, (x, y), around, step.inset)
        .measure::<false>(block.a, block.b);
    let model = Model::new::<W>(&sums);
    let mut target = model.solve::<W, ALPHA>(&sums, (block.a, block.b), step.relax);
    if step.shake != 0 {
        let bits = scramble(scene.strips.image_column(x), y, step.salt);
        // Only opaque blocks are shaken. In a translucent one, a random step would only change
        // which endpoints are stored as opaque.
        let shake = block.flags.has(OPAQUE).select(step.shake, 0);
        let (shake_a, shake_b) = (signed_byte(bits, 0) * shake, signed_byte(bits, 1) * shake);
        for c in 0..3 {
            let span = target.b[c] - target.a[c];
            target.a[c] += (span * shake_a) >> 15;
            target.b[c] += (span * shake_b) >> 15;
        }
    }
    let (a, b) = model.quantise::<W, ALPHA>(&target, flags_around(around));
    Block { a, b, ..block }
}
