//! BC1's colour block: two 565 endpoints, and four colours on the line between them; or three, and
//! a transparent texel.
//!
//! The texels are ordered along their principal axis, and cut into runs at even steps between a
//! pair of ends. Each cut is a clustering, whose least-squares endpoints and error follow from a few
//! sums, as in Brown's cluster fit. `starts` squared cuts are scored that way, and the best is
//! measured exactly and corrected `refits` times. Then `polish` steps the endpoints. With `thorough`
//! at 1, three colours are tried in opaque blocks too, and at 2 every cut is measured exactly.
//!
//! Errors are those of the decoder that widens endpoints to 8 bits and truncates `(2a + b) / 3`.

use super::colors::{
    Colors, Palette, Plane, Rgb, UNUSABLE, color, plane_sum, principal_axis, project, range,
};
use super::effort::Effort;
use crate::device::simd::{Int, Mask, Pair, Simd, vectorized};

/// How far inside the texels' range a cut's ends lie, in 64ths of it. Far outside,
/// only the middle colours are used, and those can be placed more finely than an endpoint.
pub(super) const INSETS: [i32; 8] = [1, 11, -12, -32, 20, -64, 6, -5];
/// The steps of both endpoints that polishing tries.
pub(super) const STEPS: [[i32; 2]; 8] = [
    [1, 0],
    [-1, 0],
    [0, 1],
    [0, -1],
    [1, -1],
    [-1, 1],
    [1, 1],
    [-1, -1],
];
/// A block with less than this range along its axis also tries the best encoding of its mean.
pub(super) const FLAT_RANGE: i32 = 256;

const BITS: [u32; 3] = [5, 6, 5];

/// For three colours and for four, for 5 bits and for 6, and for each value: the endpoints, a byte
/// each, whose index 1 comes nearest to it. They lie close together, so that every GPU's
/// interpolation gives nearly the same.
pub(super) static SINGLE: [[[u16; 256]; 2]; 2] =
    [[single(2, 5), single(2, 6)], [single(3, 5), single(3, 6)]];

const fn single(top: i32, bits: u32) -> [u16; 256] {
    const fn widen(stored: i32, bits: u32) -> i32 {
        stored << (8 - bits) | stored >> (2 * bits - 8)
    }
    let (mut table, mut value, most) = ([0; 256], 0, (1 << bits) - 1);
    while value < 256 {
        let (mut least, mut pair) = (i32::MAX, 0);
        while pair < 7 * 7 {
            let a = (value >> (8 - bits)) + pair / 7 - 3;
            let b = a + pair % 7 - 3;
            if a >= 0 && a <= most && b >= 0 && b <= most {
                let mixed = ((top - 1) * widen(a, bits) + widen(b, bits)) / top;
                // Of pairs that tie, the nearest before any rounding suits other decoders best.
                let exact = 255 * ((top - 1) * a + b) - value * top * most;
                let cost = 4096 * (mixed - value).abs() + exact.abs() + 16 * (a - b).abs();
                if cost < least {
                    (least, table[value as usize]) = (cost, (a | b << 8) as u16);
                }
            }
            pair += 1;
        }
        value += 1;
    }
    table
}

/// Both endpoints, as stored.
type Ends<S> = [Rgb<S>; 2];

#[derive(Clone, Copy)]
struct Fit<S: Simd> {
    ends: Ends<S>,
    error: Int<S>,
    /// Each texel's place from the first endpoint to the second, or 3 for a hole.
    indices: Int<S>,
}

#[inline(always)]
fn widen<S: Simd>(stored: Int<S>, c: usize) -> Int<S> {
    (stored << (8 - BITS[c])) | (stored >> (2 * BITS[c] - 8))
}

impl<S: Simd> Fit<S> {
    #[inline(always)]
    fn take(&mut self, lanes: Mask<S>, other: &Self) {
        for (own, &other) in self
            .ends
            .as_flattened_mut()
            .iter_mut()
            .zip(other.ends.as_flattened())
        {
            *own = lanes.select(other, *own);
        }
        self.error = lanes.select(other.error, self.error);
        self.indices = lanes.select(other.indices, self.indices);
    }
}

/// The search of one mode. `top` is the place of the second endpoint: 3 for four colours, 2 for three.
struct Search<'a, S: Simd> {
    colors: &'a Colors<S>,
    top: i32,
    best: Fit<S>,
}

impl<S: Simd> Search<'_, S> {
    /// Measures endpoints, and keeps them in those of `lanes` where they are the best so far.
    #[inline(never)]
    fn try_ends(&mut self, ends: &Ends<S>, lanes: Mask<S>, wins_ties: bool) {
        vectorized!(self.best.error.simd(), {
            let mut palette = [ends[0]; 4];
            for c in 0..3 {
                let (a, b) = (widen(ends[0][c], c), widen(ends[1][c], c));
                (palette[0][c], palette[3][c]) = (a, b);
                (palette[1][c], palette[2][c]) = match self.top {
                    3 => ((a + a + b).times(683) >> 11, (a + b + b).times(683) >> 11),
                    _ => ((a + b) >> 1, b),
                };
            }
            let palette = Palette::new([
                color(palette[0]),
                color(palette[1]),
                color(palette[2]),
                color(palette[3]),
            ]);
            let reserved = Int::splat(self.best.error.simd(), 3 - self.top);
            let [error, indices] = palette.assign(
                (&self.colors.texels, self.colors.total),
                (self.colors.holes, reserved, 3),
            );
            let fit = Fit {
                ends: *ends,
                error,
                indices,
            };
            self.best.take(
                lanes & error.lt(self.best.error + i32::from(wins_ties)),
                &fit,
            );
        })
    }

    /// The endpoints that suit these places best, and their error times `top` squared.
    #[inline(never)]
    fn solve(&self, places: &Plane<S>) -> (Ends<S>, Int<S>) {
        vectorized!(self.best.error.simd(), {
            let (colors, top) = (self.colors, self.top);
            let (sum, weighted) = (plane_sum(places), colors.weighted_sum(places));
            let mut bb = sum.zero();
            for place in places {
                bb += place.dot(*place);
            }
            // The normal equations are `aa a + ab b = for_a` and `ab a + bb b = for_b`.
            let ab = sum.times(top) - bb;
            let aa = colors.count.times(top * top) - ab - ab - bb;
            let variance = (colors.count.times(bb) - sum.times(sum)).max(1);
            let (mut ends, mut error) = ([weighted; 2], sum.zero());
            for c in 0..3 {
                let most = (1 << BITS[c]) - 1;
                let for_b = weighted[c].times(top);
                let for_a = colors.sum[c].times(top * top) - for_b;
                let ideal = ((bb.times(colors.sum[c]) - sum.times(weighted[c])) << 2).div(variance);
                let below = (ideal.clamp(0, 1020).times(most * 65536 / 1020) >> 16).min(most - 1);
                let mut least = sum.zero();
                // The first endpoint is rounded each way, and the second solved again for it.
                for up in 0..2 {
                    let a = widen(below + up, c);
                    let pull = for_b - ab.times(a);
                    let stored = ((pull << BITS[c]) - pull + bb.times(127))
                        .div(bb.max(1).times(255))
                        .clamp(0, most);
                    let b = widen(stored, c);
                    let cost = a * (aa.times(a) - for_a - for_a) + b * (bb.times(b) - pull - pull);
                    if up == 0 {
                        (least, ends[0][c], ends[1][c]) = (cost, below, stored);
                    } else {
                        ends[0][c] = cost.lt(least).select(below + 1, below);
                        ends[1][c] = cost.lt(least).select(stored, ends[1][c]);
                        least = least.min(cost);
                    }
                }
                error += least;
            }
            (ends, error)
        })
    }

    /// Tries the best cut of the texels along an axis, and gives their range along it.
    #[inline(always)]
    fn try_cuts(&mut self, axis: Rgb<S>, effort: &Effort) -> Int<S> {
        let (starts, all) = (effort.starts as usize, axis[0].eq(axis[0]));
        let along = project(&self.colors.planes, axis);
        let [low, high] = range(&along);
        let (mut best, mut least) = (self.best.ends, low.zero() + i32::MAX);
        for start in 0..starts * starts {
            let (first, last) = (INSETS[start % starts], 64 - INSETS[start / starts]);
            let mut places = [Pair::splat(low.simd(), 0); 8];
            for step in 0..self.top {
                let share = 4 * first + 2 * (last - first) * (2 * step + 1) / self.top;
                let border = Pair::both(low + (((high - low) * share.clamp(-1, 256)) >> 8));
                for j in 0..8 {
                    places[j] = places[j] - ((border - along[j]) >> 15);
                }
            }
            if self.top == 2 {
                for j in 0..8 {
                    places[j] =
                        Pair::from_bits(places[j].bits() & (!self.colors.holes >> (2 * j as u32)));
                }
            }
            let (ends, error) = self.solve(&places);
            if effort.thorough > 1 {
                self.try_ends(&ends, all, false);
            }
            for (best, &end) in best.as_flattened_mut().iter_mut().zip(ends.as_flattened()) {
                *best = error.lt(least).select(end, *best);
            }
            least = least.min(error);
        }
        self.try_ends(&best, all, false);
        high - low
    }

    #[inline(always)]
    fn try_mean(&mut self, lanes: Mask<S>) {
        let (mut ends, count) = (self.best.ends, self.colors.count.max(1));
        for c in 0..3 {
            let table = &SINGLE[self.top as usize - 2][c % 2];
            let mean = (self.colors.sum[c] + (count >> 1)).div(count);
            let both = mean.lookup(|value| table[value & 255].into());
            (ends[0][c], ends[1][c]) = (both & 255, both >> 8);
        }
        self.try_ends(&ends, lanes, true);
    }

    #[inline(always)]
    fn run(&mut self, axis: Rgb<S>, effort: &Effort) {
        let all = axis[0].eq(axis[0]);
        let flat = (self.try_cuts(axis, effort)).lt(if effort.thorough == 0 {
            FLAT_RANGE
        } else {
            i32::MAX
        });
        if flat.any() {
            self.try_mean(flat);
        }
        for _ in 0..effort.refits {
            let (mut places, indices) = (
                self.colors.planes[0],
                self.best.indices & !self.colors.holes,
            );
            for j in 0..8 {
                places[j] = Pair::from_bits((indices >> (2 * j as u32)) & 0x3_0003);
            }
            self.try_ends(&self.solve(&places).0, all, false);
        }
        for _ in 0..effort.polish {
            let before = self.best.error;
            // Each set of channels in turn.
            for turn in 8..8 * STEPS.len() {
                let mut ends = self.best.ends;
                for c in 0..3 {
                    for end in 0..2 * (turn >> (3 + c) & 1) {
                        ends[end][c] =
                            (ends[end][c] + STEPS[turn % 8][end]).clamp(0, (1 << BITS[c]) - 1);
                    }
                }
                self.try_ends(&ends, all, false);
            }
            if !self.best.error.lt(before).any() {
                break;
            }
        }
    }
}

/// `punch` is for BC1 itself, which has the mode of three colours. BC3's colour block has not.
#[inline(always)]
pub(super) fn encode<S: Simd>(pixels: [Int<S>; 16], punch: bool, effort: &Effort) -> [Int<S>; 2] {
    let colors = Colors::new(pixels, punch);
    let (zero, axis) = (colors.count.zero(), principal_axis(&colors.planes));
    let none = Fit {
        ends: [[zero; 3]; 2],
        error: zero + UNUSABLE,
        indices: zero,
    };
    let (mut best, has_holes) = (none, colors.holes.ne(0));
    let mut three = zero.ne(0);
    for top in [3, 2] {
        let wanted = match top {
            3 => !has_holes,
            _ => has_holes | (zero + i32::from(punch) * effort.thorough).ne(0),
        };
        if wanted.any() {
            let mut search = Search {
                colors: &colors,
                top,
                best: none,
            };
            search.run(axis, effort);
            let better = wanted & search.best.error.lt(best.error);
            best.take(better, &search.best);
            three = better & zero.eq(top - 2);
        }
    }
    pack(&best, three)
}

/// The order of the endpoints tells the mode. Indices 0 and 1 are the endpoints, and the rest follow.
#[inline(always)]
fn pack<S: Simd>(fit: &Fit<S>, three: Mask<S>) -> [Int<S>; 2] {
    const LOW_BITS: i32 = 0x5555_5555;
    let [[r0, g0, b0], [r1, g1, b1]] = fit.ends;
    let (a, b) = ((r0 << 11) | (g0 << 5) | b0, (r1 << 11) | (g1 << 5) | b1);
    let (low, high) = (fit.indices & LOW_BITS, (fit.indices >> 1) & LOW_BITS);
    let of_three = (low << 1) | (high ^ a.gt(b).select(low ^ LOW_BITS, 0));
    let of_four = ((low ^ high) << 1) | (high ^ a.lt(b).select(LOW_BITS, 0));
    let (least, greatest) = (a.min(b), a.max(b));
    [
        three.select(least | (greatest << 16), greatest | (least << 16)),
        three.select(of_three, of_four),
    ]
}
