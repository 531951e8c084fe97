//! Rounds a subset's two endpoints together, with their p-bits.
//!
//! The first endpoint is rounded, the second is moved to make up for that and rounded in turn, and
//! the p-bits are those that the least-squares model prefers.

use super::modes::{NO_P_BITS, OWN_P_BITS};
use crate::device::simd::{Color, Int, Pair, Simd};

/// [`Target::follow`] and [`Target::costs`] where indices are spread evenly.
pub(super) const EVEN_FOLLOW: i32 = 13;
pub(super) const EVEN_COSTS: [i32; 2] = [117, 139];

/// How the texels of one part of a block are stored. A block has one part, or two where alpha has
/// indices of its own.
#[derive(Clone, Copy)]
pub(super) struct Part<S: Simd> {
    /// An endpoint's precision, with any p-bit.
    pub bits: u32,
    pub p_bits: u32,
    pub index_bits: u32,
    /// 1 in the channels that the part holds, and 0 in the others.
    pub channels: Color<S>,
    /// The p-bit that would spoil a wholly opaque or clear block, or -1.
    pub banned_p: Int<S>,
    /// What each channel's squared error counts for, if not 1.
    pub importance: Option<Color<S>>,
}

/// A subset's ideal endpoints, in sixteenths, and what it costs to miss them.
#[derive(Clone, Copy)]
pub(super) struct Target<S: Simd> {
    pub ends: [Color<S>; 2],
    /// How far each endpoint moves against an error in the other, in 32nds; at most 64.
    pub follow: [Pair<S>; 2],
    /// The cost of an error in the first once the second has followed, and of one in the second.
    /// They add up to at most 256.
    pub costs: [Int<S>; 2],
}

impl<S: Simd> Target<S> {
    #[inline(always)]
    pub fn evenly(ends: [Color<S>; 2]) -> Self {
        let s = ends[0].simd();
        Self {
            ends,
            follow: [Pair::splat(s, EVEN_FOLLOW); 2],
            costs: [Int::splat(s, EVEN_COSTS[0]), Int::splat(s, EVEN_COSTS[1])],
        }
    }
}

impl<S: Simd> Part<S> {
    #[inline(always)]
    pub fn weighted(&self, color: Color<S>) -> Color<S> {
        match self.importance {
            Some(importance) => color * importance,
            None => color,
        }
    }

    /// The nearest legal endpoint with this p-bit, in eight bits. `goal` is in sixteenths.
    #[inline(always)]
    fn nearest(&self, goal: Color<S>, p: i32) -> Color<S> {
        let step = 1 << (12 - self.bits);
        let scaled = goal - (goal >> self.bits) + (goal >> 8);
        let level = if self.p_bits == NO_P_BITS {
            ((scaled + step / 2) >> (12 - self.bits)).clamp(0, (1 << self.bits) - 1)
        } else {
            let high = (scaled + (1 - p) * step) >> (13 - self.bits);
            (high.clamp(0, (1 << (self.bits - 1)) - 1) << 1) + p
        };
        let top = level << (8 - self.bits);
        (top + (top >> self.bits)) * self.channels
    }

    #[inline(always)]
    pub fn quantise(&self, target: &Target<S>) -> [Color<S>; 2] {
        let [first, second] = target.ends;
        // Where one endpoint cannot reach its target, the other makes up for it.
        let beyond = [first.clamp(0, 4080) - first, second.clamp(0, 4080) - second];
        let first = (first - ((beyond[1].clamp(-511, 511) * target.follow[0]) >> 5)).clamp(0, 4080);
        let second =
            (second - ((beyond[0].clamp(-511, 511) * target.follow[1]) >> 5)).clamp(0, 4080);

        let mut least = Int::splat(self.banned_p.simd(), i32::MAX);
        let mut best = [first; 2];
        for p in 0..1 + i32::from(self.p_bits != NO_P_BITS) {
            let low = self.nearest(first, p);
            let low_miss = (low << 4) - first;
            let low_cost = self.weighted(low_miss).dot(low_miss) * target.costs[0];
            let goal = second - ((low_miss * target.follow[1]) >> 5);
            for flip in 0..1 + i32::from(self.p_bits == OWN_P_BITS) {
                let high = self.nearest(goal, p ^ flip);
                let high_miss = ((high << 4) - goal).clamp(-511, 511);
                let cost = low_cost + self.weighted(high_miss).dot(high_miss) * target.costs[1];
                let better = cost.lt(least) & self.banned_p.ne(p) & self.banned_p.ne(p ^ flip);
                least = better.select(cost, least);
                best = [
                    Color::select(better, low, best[0]),
                    Color::select(better, high, best[1]),
                ];
            }
        }
        best
    }
}
