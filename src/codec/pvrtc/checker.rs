//! Modulation at 2bpp: one bit a texel, or the best of the three checkerboards.
//!
//! With the endpoints held, a texel's error is a parabola in its weight. A stored texel also moves
//! the gaps beside it, some of them in other blocks, so each checkerboard gets a sweep of
//! coordinate descent over the sum of those parabolas, and the modes are compared on that sum.

use super::block::{
    Around, BOTH_AXES, Block, CLEAR, DIRECT, GAP_SHIFT, MODE, OPAQUE, VERTICAL, neighbour,
};
use super::choose::{Texel, code_of};
use super::layout::{ONE_AXIS_BIT, VERTICAL_BIT};
use super::strips::Texels;
use super::upscale::Endpoints;
use super::weights::{shares, stored};
use crate::device::simd::{Int, Simd};

/// The block with a margin of two texels, row by row.
const STRIDE: usize = 12;
type Window<S> = [Int<S>; 8 * STRIDE];

#[inline(always)]
const fn at(x: i32, y: i32) -> usize {
    (y + 2) as usize * STRIDE + (x + 2) as usize
}

/// The twelve gaps of other blocks that touch this block's stored texels.
#[rustfmt::skip]
const RING: [[i32; 2]; 12] = [
    [0, -1], [2, -1], [4, -1], [6, -1], [-1, 0], [8, 1],
    [-1, 2], [8, 3], [1, 4], [3, 4], [5, 4], [7, 4],
];

/// A block's surroundings. At weight `w`, 64 times a texel's error is
/// `length * w * w - 16 * along * w` and a constant; both terms are below 2^18.
struct Field<S: Simd> {
    length: Window<S>,
    along: Window<S>,
    /// A stored texel's weight; or the sum, in quarters, that a gap takes from its neighbours.
    weights: Window<S>,
    /// A gap's `shares`.
    across: Window<S>,
    down: Window<S>,
}

impl<S: Simd> Field<S> {
    /// Sixteen times a texel's error, less a constant.
    #[inline(always)]
    fn cost(&self, i: usize, weight: Int<S>) -> Int<S> {
        ((self.length[i] * weight - (self.along[i] << 4)) * weight) >> 2
    }

    #[inline(always)]
    fn fill_gap(&mut self, i: usize) {
        let weights = &self.weights;
        self.weights[i] = (weights[i - 1] + weights[i + 1]) * self.across[i]
            + (weights[i - STRIDE] + weights[i + STRIDE]) * self.down[i];
    }

    /// Fills the gaps of the block, in this mode, and of the ring.
    #[inline(always)]
    fn fill_gaps(&mut self, mode: Int<S>) {
        let (across, down) = shares(mode);
        for slot in 0..16 {
            let i = gap_index(slot);
            (self.across[i], self.down[i]) = (across, down);
            self.fill_gap(i);
        }
        for [x, y] in RING {
            self.fill_gap(at(x, y));
        }
    }

    /// Gives the stored texel at `i` its best weight, the others held.
    #[inline(always)]
    fn descend(&mut self, i: usize, one_bit: bool) {
        let weight = self.weights[i];
        let gaps = [
            (i - 1, self.across[i - 1]),
            (i + 1, self.across[i + 1]),
            (i - STRIDE, self.down[i - STRIDE]),
            (i + STRIDE, self.down[i + STRIDE]),
        ];
        // The best real weight is `pull / curvature`.
        let mut curvature = self.length[i] << 4;
        let mut pull = self.along[i] << 7;
        for (gap, share) in gaps {
            let length = self.length[gap] * share;
            curvature += length * share;
            pull += (self.along[gap] << 5) * share - length * (self.weights[gap] - weight * share);
        }
        let best = nearest_weight(pull, curvature, one_bit);
        self.weights[i] = best;
        for (gap, share) in gaps {
            self.weights[gap] += (best - weight) * share;
        }
    }

    /// The cost and the codes of the stored texels, with the cost of every gap that they fill.
    #[inline(always)]
    fn total(&self, s: S) -> (Int<S>, Int<S>) {
        let (mut cost, mut codes) = (Int::splat(s, 0), Int::splat(s, 0));
        for slot in 0..16 {
            let (i, gap) = (stored_index(slot), gap_index(slot));
            cost += self.cost(i, self.weights[i]) + self.cost(gap, (self.weights[gap] + 2) >> 2);
            codes |= code_of(self.weights[i]) << (2 * slot);
        }
        for [x, y] in RING {
            cost += self.cost(at(x, y), (self.weights[at(x, y)] + 2) >> 2);
        }
        (cost, codes)
    }
}

#[inline(always)]
fn stored_index(slot: u32) -> usize {
    let y = slot as i32 / 4;
    at(slot as i32 % 4 * 2 + (y & 1), y)
}

#[inline(always)]
fn gap_index(slot: u32) -> usize {
    stored_index(slot) ^ 1
}

/// The weight nearest to `pull / curvature`.
#[inline(always)]
fn nearest_weight<S: Simd>(pull: Int<S>, curvature: Int<S>, one_bit: bool) -> Int<S> {
    let from_middle = pull - (curvature << 2);
    let outer = (from_middle.abs() << 1).gt((curvature << 2) + curvature);
    let upper = outer.select(8, if one_bit { 8 } else { 5 });
    from_middle.gt(0).select(upper, -upper + 8)
}

#[inline(always)]
pub(super) fn checker<S: Simd, const ALPHA: bool>(
    s: S,
    texels: &Texels<S>,
    (x, y): (i32, i32),
    around: &Around<S>,
) -> Block<S> {
    let zero = Int::splat(s, 0);
    let locks = around[1][1].flags & (OPAQUE | CLEAR);
    let mut field = Field {
        length: [zero; _],
        along: [zero; _],
        weights: [zero; _],
        across: [zero; _],
        down: [zero; _],
    };
    // A wholly opaque or clear block whose endpoints differ in alpha is pinned to one bit a
    // texel, each at the endpoint that is exact.
    let mut pinned = zero.ne(0);
    let endpoints = Endpoints::<S, 8, ALPHA>::new(around);
    for dy in -1..5 {
        let mut scan = endpoints.scan(-1, dy);
        for (dx, &pixel) in (-1..).zip(texels.run::<10>(x * 8 - 1, y * 4 + dy)) {
            let texel = Texel::new(pixel, scan.next());
            let (mut length, mut along) =
                (texel.span.dot(texel.span), texel.offset.dot(texel.span));
            if ALPHA && (0..8).contains(&dx) && (0..4).contains(&dy) {
                let pin = locks.ne(0) & texel.span.alpha().ne(0);
                length = pin.select(0, length);
                along = pin.select(locks.has(OPAQUE).select(1, -1), along);
                pinned = pinned | pin;
            }
            (field.length[at(dx, dy)], field.along[at(dx, dy)]) = (length, along);
        }
    }
    for dy in -2..6 {
        for dx in (-2 + (dy & 1)..10).step_by(2) {
            field.weights[at(dx, dy)] = stored(around, dx, dy);
        }
    }
    for [dx, dy] in RING {
        let mode = around[neighbour(dy, 4)][neighbour(dx, 8)].flags & MODE;
        (field.across[at(dx, dy)], field.down[at(dx, dy)]) = shares(mode);
    }

    let (mut least, mut codes, mut flags) = (Int::splat(s, i32::MAX), zero, zero);
    for mode in DIRECT..=VERTICAL {
        let one_bit = match mode {
            DIRECT => u32::MAX,
            BOTH_AXES => 1 << ONE_AXIS_BIT,
            _ => 1 << ONE_AXIS_BIT | 1 << VERTICAL_BIT,
        };
        // The block's own mode goes on from its codes; the others start from each texel alone.
        let resume = (around[1][1].flags & MODE).eq(mode) & Int::splat(s, mode).ne(DIRECT);
        for slot in 0..16 {
            let i = stored_index(slot);
            let alone = nearest_weight(
                field.along[i] << 3,
                field.length[i],
                one_bit >> (2 * slot) & 1 == 1,
            );
            let kept = stored(around, (i % STRIDE) as i32 - 2, (i / STRIDE) as i32 - 2);
            field.weights[i] = resume.select(kept, alone);
        }
        field.fill_gaps(Int::splat(s, mode));
        let mut mode_flags = locks | mode;
        if mode == DIRECT {
            for slot in 0..16 {
                let i = gap_index(slot);
                let weight = nearest_weight(field.along[i] << 3, field.length[i], true);
                field.weights[i] = weight << 2;
                mode_flags |= (weight >> 3) << (GAP_SHIFT + slot);
            }
        } else {
            for slot in 0..16 {
                field.descend(stored_index(slot), one_bit >> (2 * slot) & 1 == 1);
            }
        }
        let (cost, mode_codes) = field.total(s);
        let better = cost.lt(least) & !(pinned & Int::splat(s, mode).ne(DIRECT));
        least = better.select(cost, least);
        codes = better.select(mode_codes, codes);
        flags = better.select(mode_flags, flags);
    }
    Block {
        codes,
        flags,
        ..around[1][1]
    }
}
