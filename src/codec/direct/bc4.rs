//! BC4's block of one channel, which is also BC3's alpha: two endpoints and eight even levels between
//! them; or six, and then 0 and 255.
//!
//! `starts` squared pairs of ends are spread round the block's range. Then `polish` tries
//! every pair within `trials` steps of the best. Levels are not rounded, as a GPU's are not.

use super::colors::{Plane, range};
use super::effort::Effort;
use crate::device::simd::{Int, Pair, Simd};

/// How far inside the texels' range the ends lie, in 128ths of it.
pub(super) const INSETS: [i32; 12] = [2, -9, 8, -18, -3, 14, -13, 5, -26, 0, -6, -36];
/// Half of 4096, and a little more for the scale, which is rounded down.
pub(super) const ROUNDING: i32 = 2100;
/// Six levels are tried only near 0 or 255, unless the effort is thorough: within this much.
pub(super) const NEAR_EXTREME: i32 = 4;

/// The search of one mode. `top` is the place of the higher endpoint: 7 or 5.
struct Search<'a, S: Simd> {
    values: &'a Plane<S>,
    top: i32,
    ends: [Int<S>; 2],
    /// In squares of a 35th of a step.
    error: Int<S>,
}

/// The levels between a pair of endpoints.
struct Levels<S: Simd> {
    low: Pair<S>,
    span: Pair<S>,
    /// `top / span`, in 4096ths.
    scale: Pair<S>,
    top: i32,
}

impl<S: Simd> Levels<S> {
    #[inline(always)]
    fn new([low, high]: [Int<S>; 2], top: i32) -> Self {
        let span = high - low;
        let scale = Int::splat(low.simd(), top << 12).div(span.max(1));
        Self {
            low: Pair::both(low),
            span: Pair::both(span),
            scale: Pair::both(scale),
            top,
        }
    }

    /// The place of the level nearest to each value, and what it falls short by, times `top`.
    #[inline(always)]
    fn nearest(&self, value: Pair<S>) -> [Pair<S>; 2] {
        let offset = value - self.low;
        let place = (offset
            .max(Pair::from_bits(value.bits().zero()))
            .min(self.span)
            * self.scale
            + ROUNDING)
            >> 12;
        [place, offset * self.top - place * self.span]
    }
}

/// How far each value is from the nearer of 0 and 255, times 5.
#[inline(always)]
fn to_extreme<S: Simd>(value: Pair<S>) -> Pair<S> {
    value.min(value * -1 + 255) * 5
}

/// Moves the ends of a range inwards, by 128ths of it.
#[inline(always)]
fn inset<S: Simd>([low, high]: [Int<S>; 2], first: i32, last: i32) -> [Int<S>; 2] {
    let (s, span) = (low.simd(), high - low);
    [
        low + ((Int::splat(s, first).times(span) + 64) >> 7),
        high - ((Int::splat(s, last).times(span) + 64) >> 7),
    ]
}

#[inline(always)]
fn within_range<S: Simd>([low, high]: [Int<S>; 2]) -> [Int<S>; 2] {
    let low = low.clamp(0, 255);
    [low, high.clamp(low, 255)]
}

impl<S: Simd> Search<'_, S> {
    #[inline(always)]
    fn try_ends(&mut self, ends: [Int<S>; 2]) {
        let ends = within_range(ends);
        let (levels, mut error) = (Levels::new(ends, self.top), self.error.zero());
        for &value in self.values {
            let [_, mut miss] = levels.nearest(value);
            if self.top == 5 {
                miss = miss.abs().min(to_extreme(value));
            }
            error += miss.dot(miss);
        }
        error = error * if self.top == 5 { 49 } else { 25 };
        let better = error.lt(self.error);
        self.ends = [
            better.select(ends[0], self.ends[0]),
            better.select(ends[1], self.ends[1]),
        ];
        self.error = self.error.min(error);
    }

    #[inline(always)]
    fn run(&mut self, [low, high]: [Int<S>; 2], effort: &Effort) {
        let starts = effort.starts as usize;
        for start in 0..starts * starts {
            let (first, last) = (INSETS[start % starts], INSETS[start / starts]);
            self.try_ends(inset([low, high], first, last));
        }
        for _ in 0..effort.polish {
            let (before, [low, high]) = (self.error, self.ends);
            let reach = effort.trials;
            for first in -reach..=reach {
                for last in -reach..=reach {
                    self.try_ends([low + first, high + last]);
                }
            }
            if !self.error.lt(before).any() {
                break;
            }
        }
    }
}

#[inline(always)]
pub(super) fn encode<S: Simd>(values: &Plane<S>, effort: &Effort) -> [Int<S>; 2] {
    let [low, high] = range(values);
    let unknown = low.zero() + i32::MAX;
    let mut eight = Search {
        values,
        top: 7,
        ends: [low, high],
        error: unknown,
    };
    if !low.ne(high).any() {
        return [low | (low << 8), low.zero()];
    }
    let reach = if effort.thorough == 0 {
        NEAR_EXTREME
    } else {
        255
    };
    let is_near_extreme = low.lt(reach) | high.gt(255 - reach);
    if effort.starts > 1 || effort.polish > 0 || is_near_extreme.any() {
        eight.run([low, high], effort);
    } else {
        // The only candidate has no rival, so its error is not needed.
        eight.ends = within_range(inset([low, high], INSETS[0], INSETS[0]));
    }
    let mut words = pack(values, eight.ends, 7);
    let wanted = is_near_extreme & eight.error.gt(0);
    if wanted.any() {
        // The range of the values that 0 and 255 do not serve.
        let margin = Pair::both((high - low) >> 4);
        let (mut for_low, mut for_high) = (*values, *values);
        for j in 0..8 {
            let is_extreme = (values[j].min(values[j] * -1 + 255) - margin - 1) >> 15;
            for_low[j] = values[j] - (is_extreme << 8);
            for_high[j] = values[j] + (is_extreme << 8);
        }
        let low = range(&for_low)[0].min(255);
        let high = range(&for_high)[1].max(low);
        let mut six = Search {
            values,
            top: 5,
            ends: [low, high],
            error: unknown,
        };
        six.run([low, high], effort);
        let better = wanted & six.error.lt(eight.error);
        if better.any() {
            let other = pack(values, six.ends, 5);
            words = [
                better.select(other[0], words[0]),
                better.select(other[1], words[1]),
            ];
        }
    }
    [
        low.eq(high).select(low | (low << 8), words[0]),
        low.eq(high).select(0, words[1]),
    ]
}

/// The higher endpoint comes first for eight levels, and the lower for six. Indices 0 and 1 are the
/// endpoints, the levels between follow from the first, and for six levels 0 and 255 come last.
#[inline(always)]
fn pack<S: Simd>(values: &Plane<S>, [low, high]: [Int<S>; 2], top: i32) -> [Int<S>; 2] {
    let (levels, zero) = (Levels::new([low, high], top), Pair::splat(low.simd(), 0));
    // Four indices fit in each half of a pair.
    let mut runs = [zero; 2];
    for j in 0..8 {
        let [mut place, miss] = levels.nearest(values[j]);
        if top == 7 {
            place = zero + 7 - place;
        }
        let mut index = place + place.min(zero + 1) - (place - (top - 1)).max(zero) * top;
        if top == 5 {
            let is_extreme = (to_extreme(values[j]) - miss.abs()) >> 15;
            index = index + (index - (values[j] >> 7) - 6) * is_extreme;
        }
        runs[j / 4] = runs[j / 4] + (index << (3 * (j as u32 % 4)));
    }
    let (first, second) = (
        runs[0].low() | (runs[1].low() << 12),
        runs[0].high() | (runs[1].high() << 12),
    );
    let ends = if top == 7 {
        high | (low << 8)
    } else {
        low | (high << 8)
    };
    [ends | (first << 16), (first >> 16) | (second << 8)]
}
