//! EAC's block of one channel: a base, and one of sixteen rows of eight modifiers, times a multiplier.
//! It holds 11 bits in the R11 and RG11 formats, and 8 as ETC2's alpha.
//!
//! Each of the first `starts` rows is stretched over the block's range in `refits` ways, and each of
//! those gives `trials` candidates. Then `polish` steps the best one's base and multiplier.

use super::colors::{Plane, range};
use super::effort::Effort;
use crate::device::simd::{Int, Pair, Simd};

/// For each row, how far below the base its first four levels lie, a nibble each from the lowest.
/// The other four lie above it, by one less.
pub(crate) const ROWS: [i32; 16] = [
    0xf963, 0xda73, 0xd852, 0xd642, 0xc863, 0xb973, 0xb874, 0xb853, 0xa862, 0xa852, 0xa842, 0xa752,
    0xa743, 0xa321, 0x9864, 0x9753,
];
/// A multiplier of 0 stands for an eighth, and suits a block whose values span no more than this.
pub(super) const FINE_RANGE: i32 = 9;
/// The rows, from the most useful.
pub(super) const ORDER: [i32; 16] = [9, 2, 13, 1, 11, 5, 3, 14, 7, 10, 8, 0, 4, 15, 6, 12];

/// Which of a row's four levels below the base, and which above, meet the ends of the block's range.
pub(super) const SPANS: [[i32; 2]; 8] = [
    [3, 3],
    [2, 3],
    [3, 2],
    [2, 2],
    [1, 3],
    [3, 1],
    [1, 2],
    [2, 1],
];
/// Changes to the multiplier and base that a span gives: steps past the nearest multiplier, and half
/// multipliers added to the base.
pub(super) const TRIALS: [[i32; 2]; 10] = [
    [0, 0],
    [1, 0],
    [0, 1],
    [0, -1],
    [1, 1],
    [1, -1],
    [-1, 0],
    [0, 2],
    [0, -2],
    [2, 0],
];
/// The steps of base and multiplier that polishing tries.
pub(super) const STEPS: [[i32; 2]; 6] = [[1, 0], [-1, 0], [2, 0], [-2, 0], [0, 1], [0, -1]];

/// Further than any doubled value is from its nearest level.
const FAR: i32 = 8192;

#[derive(Clone, Copy)]
struct Fit<S: Simd> {
    base: Int<S>,
    multiplier: Int<S>,
    row: Int<S>,
    /// That entry of [`ROWS`].
    modifiers: Int<S>,
}

struct Search<S: Simd> {
    /// In 11 bits or in 8.
    values: Plane<S>,
    /// 3 or 0: the bits that they have over 8.
    extra: u32,
    best: Fit<S>,
    error: Int<S>,
}

impl<S: Simd> Search<S> {
    #[inline(always)]
    fn levels(&self, fit: &Fit<S>) -> [Pair<S>; 8] {
        let s = fit.base.simd();
        let centre = Pair::both((fit.base << self.extra) + (1 << self.extra >> 1));
        let step = Pair::both((fit.multiplier << self.extra).max(1));
        let mut levels = [centre; 8];
        for i in 0..4 {
            let reach = step * Pair::both((fit.modifiers >> (4 * i as u32)) & 15);
            levels[i] = (centre - reach).max(Pair::splat(s, 0));
            levels[i + 4] = (centre + reach - step).min(Pair::splat(s, (256 << self.extra) - 1));
        }
        levels
    }

    /// The levels lie in pairs about a point half a step below the base, so a value's distance from
    /// that point meets only four. Doubling everything keeps it whole.
    #[inline(always)]
    fn error_of(&self, fit: &Fit<S>) -> Int<S> {
        let (step, most) = (
            (fit.multiplier << self.extra).max(1),
            (512 << self.extra) - 2,
        );
        let centre = (fit.base << self.extra) + (1 << self.extra >> 1);
        let middle = centre + centre - step;
        let mut reaches = [Pair::both(step); 4];
        for i in 0..4 {
            let modifier = (fit.modifiers >> (4 * i as u32)) & 15;
            reaches[i] = reaches[i] * Pair::both(modifier + modifier - 1);
        }
        // A level beyond an end of the range stands at that end.
        let (at_low, at_high) = (
            middle.lt(reaches[3].low()),
            (middle + reaches[3].low()).gt(most),
        );
        let ends = [at_low.select(0, -FAR), at_high.select(most, FAR + most)];
        let (is_clamped, mut error) = ((at_low | at_high).any(), middle.zero());
        for &value in &self.values {
            let distance = ((value << 1) - Pair::both(middle)).abs();
            let mut miss = (distance - reaches[0]).abs();
            for &reach in &reaches[1..] {
                miss = miss.min((distance - reach).abs());
            }
            if is_clamped {
                miss = miss
                    .min((value << 1) - Pair::both(ends[0]))
                    .min(Pair::both(ends[1]) - (value << 1));
            }
            error += miss.dot(miss);
        }
        error >> 2
    }

    #[inline(always)]
    fn try_fit(&mut self, mut fit: Fit<S>) {
        // Only the formats of 11 bits give a multiplier of 0 a meaning.
        fit.multiplier = fit.multiplier.clamp(i32::from(self.extra == 0), 15);
        fit.base = fit.base.clamp(0, 255);
        let error = self.error_of(&fit);
        let (better, best) = (error.lt(self.error), self.best);
        self.error = self.error.min(error);
        self.best = Fit {
            base: better.select(fit.base, best.base),
            multiplier: better.select(fit.multiplier, best.multiplier),
            row: better.select(fit.row, best.row),
            modifiers: better.select(fit.modifiers, best.modifiers),
        };
    }

    /// The base and multiplier lead, and each texel's index follows from the high bits down.
    #[inline(always)]
    fn pack(&self) -> [Int<S>; 2] {
        let (levels, best) = (self.levels(&self.best), self.best);
        let mut runs = [Pair::from_bits(best.base.zero()); 2];
        for j in 0..8 {
            let mut key = (self.values[j] - levels[0]).abs() << 3;
            for index in 1..8 {
                key = key.min(((self.values[j] - levels[index]).abs() << 3) + index as i32);
            }
            runs[j / 4] = (runs[j / 4] << 3) + Pair::from_bits(key.bits() & 0x7_0007);
        }
        let (first, second) = (
            (runs[0].low() << 12) | runs[1].low(),
            (runs[0].high() << 12) | runs[1].high(),
        );
        let header = (best.base << 8) | (best.multiplier << 4) | best.row;
        [(header << 16) | (first >> 8), (first << 24) | second]
    }
}

/// The texels are in columns, and the words are big-endian.
#[inline(always)]
pub(super) fn encode<S: Simd>(
    mut values: Plane<S>,
    eleven_bits: bool,
    effort: &Effort,
) -> [Int<S>; 2] {
    let extra = if eleven_bits { 3 } else { 0 };
    for value in &mut values[..if eleven_bits { 8 } else { 0 }] {
        // The nearest to 2047/255 of it.
        let rest = *value * 7 + 128;
        *value = (*value << 3) + ((rest + (rest >> 8)) >> 8);
    }
    let [low, high] = range(&values);
    let zero = low.zero();
    // A row that has the lowest value exactly, at the least multiplier: 13 has -3 to 2, and 12 has -4 and 3.
    let outer = ((low + 1) & 7).lt(if eleven_bits { 2 } else { 0 });
    let exact = Fit {
        base: low >> extra,
        multiplier: zero,
        row: outer.select(12, 13),
        modifiers: outer.select(ROWS[12], ROWS[13]),
    };
    let mut search = Search {
        values,
        extra,
        best: exact,
        error: zero + i32::MAX,
    };
    search.try_fit(exact);
    if !search.error.gt(0).any() {
        return search.pack();
    }
    for &row in &ORDER[..effort.starts as usize] {
        let modifiers = ROWS[row as usize];
        for [first, last] in &SPANS[..effort.refits as usize] {
            let (below, above) = (
                modifiers >> (4 * first) & 15,
                (modifiers >> (4 * last) & 15) - 1,
            );
            let width = (below + above) << extra;
            let nearest = ((high - low) * 2 + width)
                .div(zero + 2 * width)
                .max((high - low).gt(FINE_RANGE).select(1, 0));
            let toward = nearest.times(width).lt(high - low).select(1, -1);
            for &[further, aside] in &TRIALS[..effort.trials as usize] {
                let multiplier = (nearest + toward * further).clamp(i32::from(!eleven_bits), 15);
                let step = (multiplier << extra).max(1);
                let centred =
                    (low + high + (zero + below - above).times(step) + i32::from(!eleven_bits))
                        >> (extra + 1);
                search.try_fit(Fit {
                    base: centred + (zero + aside).times(((multiplier + 1) >> 1).max(1)),
                    multiplier,
                    row: zero + row,
                    modifiers: zero + modifiers,
                });
            }
        }
    }
    for _ in 0..effort.polish {
        let (before, best) = (search.error, search.best);
        for [base, multiplier] in STEPS {
            search.try_fit(Fit {
                base: best.base + base,
                multiplier: best.multiplier + multiplier,
                ..best
            });
        }
        if !search.error.lt(before).any() {
            break;
        }
    }
    search.pack()
}
