//! Solves a block's two endpoints by 2x2 least squares, and quantises them together.
//!
//! Targets are in 32nds of a five-bit step, which is close to quarters of an eight-bit one. A is
//! rounded both ways, B is solved again for each, and the pair that the quadratic model prefers
//! wins: one endpoint makes up for the other's rounding.

use super::block::{CLEAR, OPAQUE, OPAQUE_ALPHA};
use super::measure::Sums;
use crate::device::simd::{Color, Int, Simd};

/// The top of the targets' range.
pub(super) const FULL: i32 = 31 * 32;
/// Keeps the system solvable where all texels have one weight. Its terms add up to about 1000.
pub(super) const DAMPING: i32 = 3;
/// The system where weights are spread evenly between the endpoints.
pub(super) const EVEN_SYSTEM: [i32; 3] = [340, 140, 340];
/// From eight bits to a target, in 32nds.
pub(super) const TO_TARGET: [i32; 4] = [125, 125, 125, 121];

/// A symmetric 2x2 system, factored. Ratios are in 1024ths.
#[derive(Clone, Copy)]
pub(super) struct Model<S: Simd> {
    ab: Int<S>,
    bb: Int<S>,
    /// The cost of an error in A once B has made up for it.
    schur: Int<S>,
    /// How far B moves against an error in A, and A against one in B.
    b_per_a: Int<S>,
    a_per_b: Int<S>,
}

/// Where the endpoints would best be, by channel.
#[derive(Clone, Copy)]
pub(super) struct Target<S: Simd> {
    pub a: [Int<S>; 4],
    pub b: [Int<S>; 4],
}

impl<S: Simd> Model<S> {
    #[inline(always)]
    fn factor(aa: Int<S>, ab: Int<S>, bb: Int<S>) -> Self {
        let b_per_a = (ab << 10).div(bb).min(2048);
        Self {
            ab,
            bb,
            schur: (aa - ((ab * b_per_a) >> 10)).max(1),
            b_per_a,
            a_per_b: (ab << 10).div(aa).min(2048),
        }
    }

    #[inline(always)]
    pub fn new<const W: usize>(sums: &Sums<S>) -> Self {
        let shift = 3 * W.ilog2() + 1;
        let aa = (sums.kk << 6) - (sums.kkw << 4) + sums.kkww;
        let ab = (sums.kkw << 3) - sums.kkww;
        Self::factor(
            (aa >> shift) + DAMPING,
            ab >> shift,
            (sums.kkww >> shift) + DAMPING,
        )
    }

    /// Steps from endpoints `a` and `b` by `relax` sixteenths of the way to the least error.
    #[inline(always)]
    pub fn solve<const W: usize, const ALPHA: bool>(
        &self,
        sums: &Sums<S>,
        (a, b): (Int<S>, Int<S>),
        relax: i32,
    ) -> Target<S> {
        let mut target = Target {
            a: (Color::unpack(a) << 5).channels(),
            b: (Color::unpack(b) << 5).channels(),
        };
        let (shift, limit) = (2 * W.ilog2(), 1 << 19);
        for c in 0..3 + ALPHA as usize {
            let pull_a =
                ((((sums.kr[c] << 3) - sums.kwr[c]) * relax) >> shift).clamp(-limit, limit);
            let pull_b = ((sums.kwr[c] * relax) >> shift).clamp(-limit, limit);
            let step_a = ((pull_a - ((pull_b * self.b_per_a) >> 10)) << 2).div(self.schur);
            let step_a = step_a.clamp(-FULL, FULL);
            let step_b = ((pull_b << 2) - step_a.times(self.ab)).div(self.bb);
            target.a[c] += step_a;
            target.b[c] += step_b.clamp(-FULL, FULL);
        }
        target
    }

    /// The cost, A and B of one channel at these precisions.
    #[inline(always)]
    fn round(&self, a: Int<S>, b: Int<S>, a_bits: u32, b_bits: u32) -> [Int<S>; 3] {
        // Where B cannot reach its target, A makes up for it.
        let start = a - ((b.clamp(0, FULL) - b).times(self.a_per_b) >> 10);
        let mut best = [Int::splat(a.simd(), i32::MAX); 3];
        for bias in [0, 1 << 16] {
            let level_a = level(start, a_bits, bias);
            let miss_a = (level_a << 5) - a;
            let ideal_b = b - (miss_a.times(self.b_per_a) >> 10);
            let level_b = level(ideal_b, b_bits, 1 << 15);
            let (miss_a, miss_b) = (
                miss_a.abs().min(511),
                ((level_b << 5) - ideal_b).abs().min(511),
            );
            let cost = (self.schur.times(miss_a) * miss_a + self.bb.times(miss_b) * miss_b) >> 3;
            let better = cost.lt(best[0]);
            best = [
                cost.min(best[0]),
                better.select(level_a, best[1]),
                better.select(level_b, best[2]),
            ];
        }
        best
    }

    /// The legal endpoints nearest to `target`. `locks` are the flags of the blocks around.
    #[inline(always)]
    pub fn quantise<const W: usize, const ALPHA: bool>(
        &self,
        target: &Target<S>,
        locks: Int<S>,
    ) -> (Int<S>, Int<S>) {
        let zero = Int::splat(locks.simd(), 0);
        let (mut least, mut best_a, mut best_b) = (zero + i32::MAX, zero, zero);
        for kinds in 0..if ALPHA { 4 } else { 1 } {
            let (a_translucent, b_translucent) = (kinds & 1, kinds >> 1);
            let (mut cost, mut a, mut b) = (zero, zero, zero);
            for c in 0..3 {
                let a_bits = 5 - a_translucent - (c == 2) as u32;
                let channel = self.round(target.a[c], target.b[c], a_bits, 5 - b_translucent);
                cost += channel[0];
                a |= channel[1] << (8 * c as u32);
                b |= channel[2] << (8 * c as u32);
            }
            if !ALPHA {
                return (a | OPAQUE_ALPHA << 24, b | OPAQUE_ALPHA << 24);
            }
            // B is opaque beside an opaque block. At 2bpp, with no punch-through, A is clear
            // beside a clear one.
            let clear_a = locks.has(if W == 8 { CLEAR } else { 0 });
            let mut allowed = !locks.has(OPAQUE * b_translucent as i32);
            if a_translucent == 0 {
                allowed = allowed & !clear_a;
            }
            let b_alpha = target.b[3] - ((clear_a.select(-target.a[3], 0) * self.b_per_a) >> 10);
            let channel = self.round(target.a[3], target.b[3], a_translucent, b_translucent);
            let ideal = level(b_alpha, b_translucent, 1 << 15);
            let miss = ((ideal << 5) - b_alpha).abs().min(511);
            cost += clear_a.select((self.bb * miss * miss) >> 3, channel[0]);
            a |= clear_a.select(0, channel[1]) << 24;
            b |= clear_a.select(ideal, channel[2]) << 24;
            let better = allowed & cost.lt(least);
            least = better.select(cost, least);
            best_a = better.select(a, best_a);
            best_b = better.select(b, best_b);
        }
        (best_a, best_b)
    }
}

/// The five-bit value of the level at or below `target`, after adding `bias` 65536ths of a level.
/// A colour has 3 to 5 `bits`; 1 stands for translucent alpha, and 0 for opaque alpha.
#[inline(always)]
fn level<S: Simd>(target: Int<S>, bits: u32, bias: i32) -> Int<S> {
    match bits {
        0 => Int::splat(target.simd(), OPAQUE_ALPHA),
        1 => (((target << 9) + bias) >> 16).clamp(0, 7) << 2,
        _ => {
            let top = (1 << bits) - 1;
            let high = ((target.times(top * 66) + bias) >> 16).clamp(0, top) << (5 - bits);
            high | (high >> bits)
        }
    }
}

/// The legal endpoints nearest to two eight-bit colours.
#[inline(always)]
pub(super) fn nearest<S: Simd, const W: usize, const ALPHA: bool>(
    low: Color<S>,
    high: Color<S>,
    locks: Int<S>,
) -> (Int<S>, Int<S>) {
    let zero = Int::splat(locks.simd(), 0);
    let [aa, ab, bb] = EVEN_SYSTEM;
    let model = Model::factor(zero + aa, zero + ab, zero + bb);
    let scale = Color::splat(locks.simd(), TO_TARGET);
    let target = Target {
        a: ((low * scale) >> 5).channels(),
        b: ((high * scale) >> 5).channels(),
    };
    model.quantise::<W, ALPHA>(&target, locks)
}
