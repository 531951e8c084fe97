//! Encodes blocks as one candidate, and keeps the symbolic block where it is the best so far.
//!
//! Weights and endpoints are fitted to each other in turn. Errors are measured on the interpolation
//! rounded to eight bits, which is sRGB's decoding exactly and the nearest to that of floats.

use super::endpoints::{Quantiser, Stored};
use super::layout::{Ends, Layout};
use super::pack::{
    COLORS, FIELDS, HEADER, HEADER_COLOR_RANGE, HEADER_DIVISION, HEADER_ENDPOINT_MODE, HEADER_KIND,
    MODE, WEIGHTS,
};
use super::plan::Plan;
use super::tables::{
    LUMINANCE, MODE_COLORS, MODE_HEIGHT, MODE_RANGE, MODE_TAPS, MODE_WIDTH, MODE_WORDS, SCALED,
};
use super::weights::{Plane, Steps, Sweep};
use crate::codec::contest::{Effort, MOVES, Packet, moved};
use crate::device::simd::{Color, Int, Mask, Pair, Simd};

/// A move goes as far as it would with weights of this many bits.
pub(super) const MOVE_BITS: u32 = 3;

/// A trial's working memory, made once for a list of blocks.
pub(super) struct Trial<S: Simd> {
    pub layout: Layout<S>,
    planes: [Plane<S>; 2],
    /// Each texel's weight in each channel, and what it decodes short by.
    decoded: Vec<[Color<S>; 2]>,
}

impl<S: Simd> Trial<S> {
    pub fn new(layout: Layout<S>) -> Self {
        let (s, texels) = (layout.s, layout.texels.len());
        Self {
            planes: [Plane::new(s, texels), Plane::new(s, texels)],
            decoded: vec![[layout.texels[0]; 2]; texels],
            layout,
        }
    }

    /// Fits the weights to these endpoints.
    #[inline(always)]
    fn weigh(
        &mut self,
        plan: &Plan,
        grid: (usize, usize),
        steps: &Steps<S>,
        ends: &Ends<S>,
        sweeps: &[Sweep],
    ) {
        for plane in 0..self.layout.planes {
            let mut importance = self.layout.lengths(ends, plane);
            let shift =
                ((importance[0] | importance[1] | importance[2] | importance[3] | 32).log2() - 5)
                    .max(0);
            for importance in &mut importance {
                *importance = *importance >> shift;
            }
            self.layout.project(ends, plane, importance);
            if grid.1 == self.decoded.len() {
                self.planes[plane].round_each(&self.layout.ideal[plane], steps);
                continue;
            }
            for &sweep in sweeps {
                self.planes[plane].sweep(
                    plan.tables,
                    grid,
                    (&self.layout.ideal[plane], self.layout.subsets == 1),
                    steps,
                    sweep,
                );
            }
        }
    }

    /// Decodes every texel, and gives the error.
    #[inline(always)]
    fn measure(&mut self, ends: &Ends<S>) -> Int<S> {
        let layout = &self.layout;
        let mut error = Int::splat(layout.s, 0);
        let count = layout.texels.len();
        let (texels, decoded) = (&layout.texels[..count], &mut self.decoded[..count]);
        let blended = [
            &self.planes[0].blended[..count],
            &self.planes[1].blended[..count],
        ];
        for i in 0..count {
            let [mut start, mut end] = ends[0];
            for subset in 1..layout.subsets {
                let inside = layout.holds(subset, i);
                (start, end) = (
                    Color::select(inside, ends[subset][0], start),
                    Color::select(inside, ends[subset][1], end),
                );
            }
            let both = Pair::both((blended[0][i] + 8) >> 4);
            let mut weight = Color { rb: both, ga: both };
            if layout.planes == 2 {
                weight = weight * layout.channels[0]
                    + layout.channels[1] * Pair::both((blended[1][i] + 8) >> 4);
            }
            let residual = texels[i] - start - (((end - start) * weight + 32) >> 6);
            error += layout.weighted(residual).dot(residual);
            decoded[i] = [weight, residual];
        }
        error
    }

    /// Regresses a subset's residuals on its weights, channel by channel, and gives its endpoints
    /// corrected by the result, in sixteenths.
    #[inline(always)]
    fn solve(&self, subset: usize, ends: [Color<S>; 2]) -> [Color<S>; 2] {
        let (s, layout) = (self.layout.s, &self.layout);
        let (zero, black) = (Int::splat(s, 0), Color::splat(s, [0; 4]));
        let count = layout.moments[subset].count;
        // The sum of residuals wraps at 16 bits.
        let (mut w, mut r, mut ww, mut wr) = (black, black, [zero; 4], [zero; 4]);
        if layout.planes == 1 {
            for (i, &[weight, mut residual]) in self.decoded.iter().enumerate() {
                let mut weight = weight.rb;
                if layout.subsets > 1 {
                    let inside = layout.holds(subset, i);
                    weight = Pair::select(inside, weight, black.rb);
                    residual = Color::select(inside, residual, black);
                }
                (w.rb, r) = (w.rb + weight, r + residual);
                let low = Pair::from_bits(weight.bits() & 0xffff);
                ww[0] += low.dot(low);
                for c in 0..4 {
                    let own = if c < 2 { low } else { weight - low };
                    wr[c] += own.dot(if c % 2 == 0 { residual.rb } else { residual.ga });
                }
            }
            (w.ga, ww) = (w.rb, [ww[0]; 4]);
        } else {
            // Two planes have one subset.
            for &[weight, residual] in &self.decoded {
                (w, r) = (w + weight, r + residual);
                let halves = [
                    weight.rb.bits() & 0xffff,
                    weight.ga.bits() & 0xffff,
                    weight.rb.bits() & !0xffff,
                    weight.ga.bits() & !0xffff,
                ];
                for c in 0..4 {
                    let own = Pair::from_bits(halves[c]);
                    ww[c] += own.dot(own);
                    wr[c] += own.dot(if c % 2 == 0 { residual.rb } else { residual.ga });
                }
            }
        }
        let (w, r, mut steps) = (w.channels(), r.channels(), [[zero; 4]; 2]);
        for c in 0..4 {
            let variance = count * ww[c] - w[c].times(w[c]);
            let shift = (variance.max(1).log2() - 11).max(0);
            let (variance, pull) = (
                variance >> shift,
                (count * wr[c] - r[c].times(w[c])) >> shift,
            );
            let slope = (pull.clamp(-(variance << 1), variance << 1) << 10).div(variance.max(1));
            steps[0][c] = ((r[c] << 4) - (slope.times(w[c]) >> 6))
                .div(count)
                .clamp(-4096, 4096);
            steps[1][c] = steps[0][c] + slope;
        }
        [
            (ends[0] << 4) + Color::new(steps[0]),
            (ends[1] << 4) + Color::new(steps[1]),
        ]
    }

    /// Every subset's endpoints, and whether they have offsets, which all or none do.
    #[inline(always)]
    fn quantise(&self, quantiser: &Quantiser<S>, goals: &Ends<S>) -> ([Stored<S>; 4], Mask<S>) {
        let zero = Int::splat(self.layout.s, 0);
        let mut ways = [[Stored {
            values: goals[0],
            ends: goals[0],
            cost: zero,
        }; 4]; 2];
        let mut saved = zero;
        for subset in 0..self.layout.subsets {
            [ways[0][subset], ways[1][subset]] = quantiser.quantise(goals[subset]);
            saved += ways[0][subset].cost - ways[1][subset].cost;
        }
        let [mut stored, with_offsets] = ways;
        for subset in 0..self.layout.subsets {
            stored[subset] = stored[subset].or(saved.gt(0), with_offsets[subset]);
        }
        (stored, saved.gt(0))
    }

    /// The weights in the order that they are stored, four to a word.
    #[inline(always)]
    fn weight_word(&self, word: usize, count: usize) -> Int<S> {
        let mut bits = Int::splat(self.layout.s, 0);
        for at in 4 * word..(4 * word + 4).min(count * self.layout.planes) {
            let (number, plane) = if self.layout.planes == 2 {
                (at / 2, at % 2)
            } else {
                (at, 0)
            };
            bits |= self.planes[plane].weights[number] << (8 * (at % 4) as u32);
        }
        bits
    }

    /// Every lane's mode must have the same grid.
    #[inline(always)]
    pub fn run(
        &mut self,
        packet: &mut Packet<S>,
        plan: &Plan,
        (kind, rank, slot): (usize, usize, usize),
        effort: Effort,
    ) {
        let (s, tables) = (packet.s, plan.tables);
        let zero = Int::splat(s, 0);
        let (division, variant) = (
            packet.variant(plan.layout_slots(kind).start + rank),
            packet.variant(slot),
        );
        let number = (variant * 21846) >> 16;
        let (mode, family) = (
            number * MODE_WORDS as i32 + tables.mode_at(kind, 0) as i32,
            variant - number * 3,
        );
        let first = mode.lanes()[0] as usize;
        let grid = (
            tables.number(first + MODE_TAPS),
            tables.number(first + MODE_WIDTH) * tables.number(first + MODE_HEIGHT),
        );
        self.layout.load(packet);
        self.layout.divide(tables, division);
        let opaque = self.layout.is_opaque();
        let range = (mode.lookup(|at| tables.words[at + MODE_COLORS])
            >> (opaque.select(family, family + 3) * 5))
            & 31;
        let quantiser = Quantiser {
            tables,
            range,
            family,
        };
        let steps = Steps::new(tables, mode.lookup(|at| tables.words[at + MODE_RANGE]));

        let (subsets, words) = (
            self.layout.subsets,
            (grid.1 * self.layout.planes).div_ceil(4),
        );
        let mut ends = self.layout.seed();
        let (mut goals, mut best_ends) = (ends, ends);
        for goal in goals.as_flattened_mut() {
            *goal = *goal << 4;
        }
        let (mut least, mut offsets, mut symbols) = (zero + i32::MAX, zero, [zero; FIELDS]);
        for turn in 0..=effort.last_turn() {
            let mut stored = None;
            if effort.is_legal(turn) {
                let ways = self.quantise(&quantiser, &goals);
                for subset in 0..subsets {
                    ends[subset] = ways.0[subset].ends;
                }
                stored = Some(ways);
            } else if turn > 0 {
                for subset in 0..subsets {
                    ends[subset] = moved(
                        best_ends[subset],
                        &MOVES[(effort.move_at(turn) + 7 * subset) % MOVES.len()],
                        MOVE_BITS,
                    );
                }
            }
            let sweeps: &[_] = match (turn, effort.thorough) {
                (0, _) => &[Sweep::Start, Sweep::Free, Sweep::Round],
                (_, true) => &[Sweep::Free, Sweep::Round],
                _ => &[Sweep::Round],
            };
            self.weigh(plan, grid, &steps, &ends, sweeps);
            let error = self.measure(&ends);
            if let Some((stored, has_offsets)) = stored {
                let better = error.lt(least);
                (least, offsets) = (
                    least.min(error),
                    better.select(has_offsets.select(1, 0), offsets),
                );
                for i in 0..2 * subsets {
                    symbols[COLORS + i] =
                        better.select(stored[i / 2].values[i % 2].pack(), symbols[COLORS + i]);
                    best_ends[i / 2][i % 2] =
                        Color::select(better, ends[i / 2][i % 2], best_ends[i / 2][i % 2]);
                }
                for word in 0..words {
                    symbols[WEIGHTS + word] =
                        better.select(self.weight_word(word, grid.1), symbols[WEIGHTS + word]);
                }
            }
            if effort.is_legal(turn + 1) && turn < effort.last_turn() {
                for subset in 0..subsets {
                    goals[subset] = self.solve(subset, ends[subset]);
                }
            }
        }

        let endpoint_mode = family
            .eq(LUMINANCE)
            .select(0, family.eq(SCALED).select(6, offsets + 8))
            + opaque.select(0, 4);
        symbols[MODE] = mode;
        symbols[HEADER] = (endpoint_mode << HEADER_ENDPOINT_MODE[0])
            | (range << HEADER_COLOR_RANGE[0])
            | (division << HEADER_DIVISION[0])
            | (kind as i32) << HEADER_KIND[0];
        let better = packet.record(slot, variant, least);
        packet.set_fields(
            better,
            plan.symbols() + MODE,
            &symbols[..COLORS + 2 * subsets],
        );
        packet.set_fields(
            better,
            plan.symbols() + WEIGHTS,
            &symbols[WEIGHTS..WEIGHTS + words],
        );
    }
}
