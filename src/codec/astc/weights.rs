//! Fits one plane's grid of weights to the texels' ideal weights, by Gauss-Seidel sweeps of least
//! squares. A sweep that rounds as it goes lets each weight make up for those before it.

use super::tables::{STEPS_AT, Tables};
use crate::device::simd::{Int, Simd};

/// How a sweep sets each weight.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sweep {
    /// To the mean of the texels that it reaches, from nothing.
    Start,
    /// To its best whole value, the others held.
    Free,
    /// To its best legal value.
    Round,
}

/// A packet's weight ranges, as `STEPS_AT` describes them.
pub(super) struct Steps<S: Simd>([Int<S>; 4]);

impl<S: Simd> Steps<S> {
    #[inline(always)]
    pub fn new(tables: &Tables, range: Int<S>) -> Self {
        let mut fields = [range; 4];
        for (field, value) in fields.iter_mut().enumerate() {
            *value = range.lookup(|range| tables.words[STEPS_AT + 4 * range + field]);
        }
        Self(fields)
    }

    /// The legal weight nearest to one in quarters.
    #[inline(always)]
    fn nearest(&self, quarters: Int<S>) -> Int<S> {
        let [top, step, more, less] = self.0;
        let index = (quarters.times(top) + 128) >> 8;
        ((index * step + (1 << 15)) >> 16) + ((more >> index) & 1) - ((less >> index) & 1)
    }
}

pub(super) struct Plane<S: Simd> {
    /// From 0 to 64.
    pub weights: Vec<Int<S>>,
    /// What they give each texel, in sixteenths.
    pub blended: Vec<Int<S>>,
}

impl<S: Simd> Plane<S> {
    pub fn new(s: S, texels: usize) -> Self {
        Self {
            weights: vec![Int::splat(s, 0); texels.min(64)],
            blended: vec![Int::splat(s, 0); texels],
        }
    }

    /// For a grid with a weight for each texel.
    #[inline(always)]
    pub fn round_each(&mut self, ideal: &[[Int<S>; 2]], steps: &Steps<S>) {
        for ((weight, blended), [ideal, _]) in
            self.weights.iter_mut().zip(&mut self.blended).zip(ideal)
        {
            *weight = steps.nearest(((*ideal + 2) >> 2).clamp(0, 256));
            *blended = *weight << 4;
        }
    }

    /// `ideal` gives each texel's importance, up to 63, beside its weight; it `is_even` if all have
    /// the same. `taps` is where the grid of `count` weights is in the tables.
    #[inline(always)]
    pub fn sweep(
        &mut self,
        tables: &Tables,
        (taps, count): (usize, usize),
        (ideal, is_even): (&[[Int<S>; 2]], bool),
        steps: &Steps<S>,
        sweep: Sweep,
    ) {
        let zero = Int::splat(steps.0[0].simd(), 0);
        if sweep == Sweep::Start {
            self.weights[..count].fill(zero);
            self.blended.fill(zero);
        }
        let (starting, blended) = (
            i32::from(sweep == Sweep::Start),
            &mut self.blended[..ideal.len()],
        );
        let (words, starts) = (&tables.words[..], &tables.words[taps..=taps + count]);
        for (weight, ends) in self.weights.iter_mut().zip(starts.windows(2)) {
            let list = &words[ends[0] as usize..ends[1] as usize];
            let (mut pull, mut stiffness) = (zero, zero);
            if is_even {
                let mut shares = 0;
                for &tap in list {
                    let (texel, share) = (tap as usize & 255, tap >> 8);
                    pull += (ideal[texel][0] - (blended[texel] & (starting - 1))).times(share);
                    shares += share * share.max(16 * starting);
                }
                (pull, stiffness) = (pull * ideal[0][1], ideal[0][1].times(shares));
            } else {
                for &tap in list {
                    let (texel, share) = (tap as usize & 255, tap >> 8);
                    let [wanted, importance] = ideal[texel];
                    let heed = importance.times(share);
                    pull += (wanted - (blended[texel] & (starting - 1))).times(heed);
                    stiffness += heed.times(share.max(16 * starting));
                }
            }
            let stiffness = (stiffness >> 4).max(1);
            let step = (pull >> 2)
                .clamp(-(stiffness << 8), stiffness << 8)
                .div(stiffness);
            let quarters = ((*weight << 2) + step).clamp(0, 256);
            let new = if sweep == Sweep::Round {
                steps.nearest(quarters)
            } else {
                (quarters + 2) >> 2
            };
            let change = new - std::mem::replace(weight, new);
            for &tap in list {
                blended[tap as usize & 255] += change.times(tap >> 8);
            }
        }
    }
}
