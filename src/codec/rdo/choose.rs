//! Decides each block of some runs, with one run in each lane.
//!
//! Whole copies and kept endpoints are measured exactly. Kept indices are first estimated, by
//! regressing the texels on the weights, and the best few are then fitted and measured.

use super::record::*;
use crate::device::simd::{Color, Int, Mask, Pair, Simd, vectorized};

/// The bits of a match, besides the logarithm of its distance in steps.
pub(super) const MATCH_COST: i32 = 13;
/// The bits of a match at the last block's distance, which zstd remembers; and of one that carries on
/// the last block's match.
pub(super) const REPEAT_COST: i32 = 9;
pub(super) const RUN_ON_COST: i32 = 2;
/// How many of the estimates are fitted.
pub(super) const FITTED: usize = 4;
/// An estimate is a key: its cost, up to this, and below that the distance less one.
pub(super) const ESTIMATE_CAP: i32 = (1 << 22) - 2;
pub(super) const DISTANCE_BITS: u32 = STEPS.ilog2();

/// The best so far for one block.
#[derive(Clone, Copy)]
struct Choice<S: Simd> {
    cost: Int<S>,
    word: Int<S>,
    ends: [Color<S>; 2],
}

impl<S: Simd> Choice<S> {
    #[inline(always)]
    fn offer(&mut self, valid: Mask<S>, cost: Int<S>, word: Int<S>) -> Mask<S> {
        let better = valid & cost.lt(self.cost);
        (self.cost, self.word) = (
            better.select(cost, self.cost),
            better.select(word, self.word),
        );
        better
    }
}

/// The weights of texels on a line whose indices lie evenly.
struct Ruler<S: Simd> {
    start: Color<S>,
    span: Color<S>,
    length: Int<S>,
    /// The top index over `length`, times 2^24; and 64 over the top index, times 256.
    scale: Int<S>,
    stride: Int<S>,
    /// The highest index of the first texel.
    first_top: Int<S>,
}

impl<S: Simd> Ruler<S> {
    #[inline(always)]
    fn new([start, end]: [Color<S>; 2], index_bits: Int<S>, has_anchor: i32) -> Self {
        let (span, top) = (
            end - start,
            (((index_bits.zero() + 1) << index_bits) - 1).max(1),
        );
        let length = span.dot(span);
        let (scale, stride) = (
            (top << 24).div_wide(length.max(1)),
            (top.zero() + (64 << 8)).div(top),
        );
        Self {
            start,
            span,
            length,
            scale,
            stride,
            first_top: top >> has_anchor as u32,
        }
    }

    #[inline(always)]
    fn weight(&self, texel: Color<S>, is_first: bool) -> Int<S> {
        let index = ((texel - self.start).dot(self.span).clamp(0, self.length) * self.scale
            + (1 << 23))
            >> 24;
        ((if is_first {
            index.min(self.first_top)
        } else {
            index
        }) * self.stride
            + 128)
            >> 8
    }
}

#[inline(always)]
fn blend<S: Simd>([start, end]: [Color<S>; 2], weight: Int<S>) -> Color<S> {
    start + (((end - start) * Pair::from_bits(weight | (weight << 16)) + 32) >> 6)
}

#[inline(always)]
fn squared<S: Simd>(color: Color<S>) -> Int<S> {
    color.dot(color)
}

/// The slope of a regression, in sixteenths over 64 weights, without its sign.
#[inline(always)]
fn steepness<S: Simd>(covariance: Int<S>, variance: Int<S>) -> Int<S> {
    (covariance.abs().min((variance << 3).min((1 << 20) - 1)) << 10).div_wide(variance.max(1))
}

/// Sixteenths as the nearest of `highest + 1` even levels.
#[inline(always)]
fn quantise<S: Simd>(sixteenths: Int<S>, highest: Int<S>) -> Int<S> {
    let code = (sixteenths.clamp(0, 4080) * highest + 2040).div(highest.zero() + 4080);
    (code * 255 + (highest >> 1)).div(highest.max(1))
}

struct Block<'a, S: Simd> {
    s: S,
    search: &'a Search,
    records: &'a [i32],
    /// The field where its own record starts, and the fields in a record.
    own: usize,
    fields: usize,
    /// Its texels less their mean, which is rounded down.
    centred: &'a [Color<S>],
    mean: Color<S>,
    /// The sum of the centred texels.
    rest: [Int<S>; 4],
    lambda: Int<S>,
    /// The last block's choice.
    last: Int<S>,
}

impl<S: Simd> Block<'_, S> {
    /// The bits of a match that starts within the block, and of one that starts with it. Endpoints come
    /// first in a block, so a match that kept indices reached its end.
    #[inline(always)]
    fn match_costs(&self, distance: Int<S>) -> [Int<S>; 2] {
        let kind = self.last & 3;
        let repeats = kind.ne(OWN) & (self.last >> 2).eq(distance);
        let within = repeats.select(REPEAT_COST, distance.max(1).log2() + MATCH_COST);
        [
            within,
            (repeats & kind.ne(NEW_INDICES)).select(RUN_ON_COST, within),
        ]
    }

    #[inline(always)]
    fn at(&self, field: usize) -> Int<S> {
        Int::load(self.s, &self.records[field * S::LANES..])
    }

    /// The same, with a field of its own for each lane.
    #[inline(always)]
    fn gather(&self, fields: Int<S>) -> Int<S> {
        Int::from_fn(self.s, |lane| {
            self.records[fields.lanes()[lane] as usize * S::LANES + lane]
        })
    }

    #[inline(always)]
    fn price(&self, error: Int<S>, bits: Int<S>) -> Int<S> {
        error + ((self.lambda * bits) >> 4)
    }

    #[inline(always)]
    fn error_of(&self, form: usize) -> Int<S> {
        let mut error = self.lambda.zero();
        for (i, &texel) in self.centred.iter().enumerate() {
            error += squared(texel + self.mean - Color::unpack(self.at(form + TEXELS + 2 * i)));
        }
        error
    }

    /// Whether endpoints that differ in this direction can be stored.
    #[inline(always)]
    fn is_in_order(&self, [r, g, b, a]: [Int<S>; 4]) -> Mask<S> {
        let Search {
            order_r,
            order_g,
            order_b,
            order_a,
            ..
        } = *self.search;
        let is_free = order_r | order_g | order_b | order_a == 0;
        (r * order_r + g * order_g + b * order_b + a * order_a + i32::from(is_free)).gt(0)
    }

    /// What a form's weights explain of the texels' spread, less what rounding its endpoints adds; and
    /// whether such endpoints can be stored.
    #[inline(always)]
    fn gain_of(&self, form: usize) -> (Int<S>, Mask<S>) {
        let (mean, variance, highest) = (
            self.at(form + WEIGHT_MEAN),
            self.at(form + WEIGHT_VARIANCE),
            self.at(form + HIGHEST),
        );
        let mut covariance = [mean.zero(); 4];
        for (i, texel) in self.centred.iter().enumerate() {
            let weight = self.at(form + TEXELS + 2 * i + 1);
            let (lower, upper) = (Pair::from_bits(weight), Pair::from_bits(weight << 16));
            for (c, product) in [
                texel.rb.dot(lower),
                texel.ga.dot(lower),
                texel.rb.dot(upper),
                texel.ga.dot(upper),
            ]
            .into_iter()
            .enumerate()
            {
                covariance[c] += product;
            }
        }
        let step = (mean.zero() + 255).div((highest & 255).max(1));
        let mut gain = -((step * step * self.search.texels) >> 3);
        for c in 0..4 {
            covariance[c] = covariance[c] - self.rest[c] * mean;
            gain += ((covariance[c].abs() >> 2) * steepness(covariance[c], variance)) >> 8;
        }
        (gain, self.is_in_order(covariance))
    }

    /// The endpoints that suit a form's weights, and their error. Each lane has its own form.
    #[inline(always)]
    fn refit(&self, form: Int<S>) -> ([Color<S>; 2], Int<S>) {
        let (zero, count) = (form.zero(), form.zero() + self.search.texels);
        let (mut sum, mut squares, mut products) = (zero, zero, [zero; 4]);
        for (i, texel) in self.centred.iter().enumerate() {
            let weight = self.gather(form + (TEXELS + 2 * i + 1) as i32);
            (sum, squares) = (sum + weight, squares + weight * weight);
            for c in 0..4 {
                products[c] += texel.channels()[c] * weight;
            }
        }
        let (mean, variance) = (
            self.gather(form + WEIGHT_MEAN as i32),
            self.gather(form + WEIGHT_VARIANCE as i32),
        );
        // How far the second endpoint should follow the first one's rounding, in 32nds.
        let follow = (((sum << 6) - squares) << 5).div(squares.max(1)).min(64);
        let highest = Color::unpack(self.gather(form + HIGHEST as i32)).channels();
        let mut ends = [
            Color::unpack(self.gather(form + ENDS as i32)).channels(),
            Color::unpack(self.gather(form + (ENDS + 1) as i32)).channels(),
        ];
        for c in 0..4 {
            let covariance = products[c] - self.rest[c] * mean;
            let slope = covariance.lt(0).select(-1, 1) * steepness(covariance, variance);
            let ideal = (self.mean.channels()[c] << 4)
                + ((self.rest[c] << 4) - ((slope * sum) >> 6)).div(count);
            let start = quantise(ideal, highest[c]);
            let end = quantise(
                ideal + slope + (((ideal - (start << 4)) * follow) >> 5),
                highest[c],
            );
            ends[0][c] = highest[c].eq(0).select(ends[0][c], start);
            ends[1][c] = highest[c].eq(0).select(ends[1][c], end);
        }
        let (ends, mut error) = ([Color::new(ends[0]), Color::new(ends[1])], zero);
        for (i, &texel) in self.centred.iter().enumerate() {
            error += squared(
                texel + self.mean - blend(ends, self.gather(form + (TEXELS + 2 * i + 1) as i32)),
            );
        }
        (ends, error)
    }

    #[inline(always)]
    fn choose(&self, step: usize) -> Choice<S> {
        let (zero, search, class) = (self.lambda.zero(), self.search, self.at(self.own + CLASS));
        let mut best = Choice {
            cost: zero + i32::MAX,
            word: zero,
            ends: [Color::unpack(zero); 2],
        };
        for number in 0..search.forms {
            let form = self.own + search.form(number as usize);
            best.offer(
                zero.eq(0),
                self.price(self.error_of(form), self.at(form + COSTS) & 255),
                zero + (OWN + 4 * number),
            );
        }
        let (mut spread, mut estimates) = (zero, [zero + i32::MAX; FITTED]);
        for &texel in self.centred {
            spread += squared(texel);
        }
        for distance in 1..=step.min(search.window as usize) {
            let (record, number) = (self.own - distance * self.fields, 4 * distance as i32);
            let (form, alike) = (record + search.form(0), self.at(record + CLASS).eq(class));
            let [matching, leading] = self.match_costs(zero + distance as i32);
            let costs = Color::unpack(self.at(form + COSTS)).channels();
            best.offer(
                alike,
                self.price(self.error_of(form), leading),
                zero + (COPY + number),
            );
            let is_line = alike & self.at(form + HIGHEST).ne(0);
            if !is_line.any() {
                continue;
            }
            let (gain, is_in_order) = self.gain_of(form);
            let cost = self
                .price((spread - gain).max(0), costs[1] + matching)
                .min(ESTIMATE_CAP);
            let mut key = (is_line & is_in_order)
                .select((cost << DISTANCE_BITS) | (distance as i32 - 1), i32::MAX);
            for held in &mut estimates {
                (*held, key) = (held.min(key), held.max(key));
            }
            if distance <= search.near_window as usize {
                let ends = [
                    Color::unpack(self.at(form + ENDS)),
                    Color::unpack(self.at(form + ENDS + 1)),
                ];
                let (ruler, mut error) = (Ruler::new(ends, costs[3], search.has_anchor), zero);
                for (i, &texel) in self.centred.iter().enumerate() {
                    error += squared(
                        texel + self.mean - blend(ends, ruler.weight(texel + self.mean, i == 0)),
                    );
                }
                best.offer(
                    is_line & costs[3].ne(0),
                    self.price(error, costs[2] + leading),
                    zero + (NEW_INDICES + number),
                );
            }
        }
        for key in estimates {
            let found = key.ne(i32::MAX);
            if found.any() {
                let distance = found.select((key & (STEPS as i32 - 1)) + 1, 0);
                let form = -distance * self.fields as i32 + (self.own + search.form(0)) as i32;
                let (ends, error) = self.refit(form);
                let bits =
                    ((self.gather(form + COSTS as i32) >> 8) & 255) + self.match_costs(distance)[0];
                let valid = found & self.is_in_order((ends[1] - ends[0]).channels());
                let better = best.offer(valid, self.price(error, bits), (distance << 2) + NEW_ENDS);
                best.ends = [
                    Color::select(better, ends[0], best.ends[0]),
                    Color::select(better, ends[1], best.ends[1]),
                ];
            }
        }
        best
    }

    /// Writes the form that a choice comes to.
    #[inline(always)]
    fn form_of(&self, choice: &Choice<S>, form: &mut [Int<S>]) {
        let (kind, number, first) = (
            choice.word & 3,
            choice.word >> 2,
            (self.own + self.search.form(0)) as i32,
        );
        let from = number
            * kind
                .eq(OWN)
                .select(form.len() as i32, -(self.fields as i32))
            + first;
        for (field, word) in (0..).zip(form.iter_mut()) {
            *word = self.gather(from + field);
        }
        for end in 0..2 {
            form[ENDS + end] = kind
                .eq(NEW_ENDS)
                .select(choice.ends[end].pack(), form[ENDS + end]);
        }
        let ends = [Color::unpack(form[ENDS]), Color::unpack(form[ENDS + 1])];
        let ruler = Ruler::new(ends, form[COSTS] >> 24, self.search.has_anchor);
        let (mut sum, mut squares) = (kind.zero(), kind.zero());
        for (i, &texel) in self.centred.iter().enumerate() {
            let at = TEXELS + 2 * i;
            let weight = kind
                .eq(NEW_INDICES)
                .select(ruler.weight(texel + self.mean, i == 0), form[at + 1]);
            (form[at], form[at + 1]) = (
                kind.lt(NEW_ENDS)
                    .select(form[at], blend(ends, weight).pack()),
                weight,
            );
            (sum, squares) = (sum + weight, squares + weight * weight);
        }
        let count = kind.zero() + self.search.texels;
        form[WEIGHT_MEAN] = (sum + (count >> 1)).div(count);
        form[WEIGHT_VARIANCE] = squares - (sum * sum).div_wide(count);
    }
}

/// `records` are those of as many runs as there are lanes. Gives each step's choice, a word at a time.
#[inline(never)]
pub(super) fn choose<S: Simd>(s: S, search: &Search, records: &mut [i32]) -> Vec<i32> {
    let (zero, texels, fields) = (Int::splat(s, 0), search.texels as usize, search.fields());
    let (mut centred, mut form) = (
        vec![Color::unpack(zero); texels],
        vec![zero; TEXELS + 2 * texels],
    );
    let mut choices = vec![0; search.end_step as usize * CHOICE_WORDS * S::LANES];
    vectorized!(s, {
        let mut last = zero + OWN;
        for (step, output) in choices.chunks_mut(CHOICE_WORDS * S::LANES).enumerate() {
            let (own, mut sums) = (step * fields, [zero; 4]);
            for (i, texel) in centred.iter_mut().enumerate() {
                *texel = Color::unpack(Int::load(s, &records[(own + SOURCE + i) * S::LANES..]));
                for c in 0..4 {
                    sums[c] += texel.channels()[c];
                }
            }
            let (mut means, mut rest) = (sums, sums);
            for c in 0..4 {
                means[c] = sums[c].div(zero + search.texels);
                rest[c] = sums[c] - means[c] * search.texels;
            }
            let mean = Color::new(means);
            for texel in &mut centred {
                *texel = *texel - mean;
            }
            let lambda = Int::load(s, &records[(own + LAMBDA) * S::LANES..]);
            let block = Block {
                s,
                search,
                records,
                own,
                fields,
                centred: &centred,
                mean,
                rest,
                lambda,
                last,
            };
            let choice = block.choose(step);
            last = choice.word;
            block.form_of(&choice, &mut form);
            for (word, output) in [choice.word, form[ENDS], form[ENDS + 1]]
                .into_iter()
                .zip(output.chunks_mut(S::LANES))
            {
                word.store(output);
            }
            for (field, word) in (own + search.form(0)..).zip(&form) {
                word.store(&mut records[field * S::LANES..]);
            }
        }
    });
    choices
}
