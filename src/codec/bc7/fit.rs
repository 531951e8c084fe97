//! Cluster fit with least-squares refinement, for the `N` subsets of one part of a block.
//!
//! Each subset starts on its principal axis. Then the texels are given indices, and the endpoints
//! are solved again for those, in turn. A *move* stretches or shifts the best line so far, which
//! gives another clustering to solve from. Each subset keeps its own best.

use super::modes::weight_scale;
use super::quantise::{Part, Target};
use crate::codec::contest::{Effort, MOVES, Moments, moved, planar};
use crate::device::simd::{Color, Int, Pair, Simd};

pub(super) struct Fit<S: Simd, const N: usize> {
    /// In eight bits, as the decoder widens them.
    pub ends: [[Color<S>; 2]; N],
    pub indices: [Int<S>; 16],
    pub errors: [Int<S>; N],
}

/// One subset's sums over its texels of the index `q` and the residual `r`, for the regression. The
/// sums of colours wrap at 16 bits.
#[derive(Clone, Copy)]
struct Sums<S: Simd> {
    error: Int<S>,
    /// Of `q` in the low half, and `q * q` in the high.
    q: Pair<S>,
    r: Color<S>,
    qr: Color<S>,
}

#[derive(Clone, Copy)]
struct Line<S: Simd> {
    start: Color<S>,
    span: Color<S>,
    length: Int<S>,
    /// The top index over `length`, times 2^26.
    scale: Int<S>,
}

struct Problem<'a, S: Simd, const N: usize> {
    s: S,
    texels: &'a [Color<S>; 16],
    masks: &'a [Int<S>; N],
    part: &'a Part<S>,
    counts: [Int<S>; N],
    /// In sixteenths.
    means: [Color<S>; N],
}

impl<S: Simd, const N: usize> Problem<'_, S, N> {
    #[inline(always)]
    fn top(&self) -> i32 {
        (1 << self.part.index_bits) - 1
    }

    /// The ends of each subset's texels along its principal axis. Also finds the means.
    #[inline(always)]
    fn seed(&mut self) -> [[Color<S>; 2]; N] {
        let pairs = planar::<S, 8>(self.texels);
        let mut rest = Moments::of(&pairs, 16);
        let mut axes = self.means;
        for subset in (0..N).rev() {
            let mut moments = rest;
            if subset > 0 {
                moments = Moments::masked(&pairs, &[self.masks[subset]]);
                rest = rest.minus(&moments);
            }
            self.counts[subset] = moments.count;
            self.means[subset] = moments.mean();
            axes[subset] = moments.covariance(16).axis();
        }
        let mut lows = [Int::splat(self.s, i32::MAX); N];
        let mut highs = [Int::splat(self.s, i32::MIN); N];
        for (i, &texel) in self.texels.iter().enumerate() {
            for subset in 0..N {
                let (along, inside) = (texel.dot(axes[subset]), self.masks[subset].has(1 << i));
                let (low, high) = (lows[subset].min(along), highs[subset].max(along));
                lows[subset] = if N == 1 {
                    low
                } else {
                    inside.select(low, lows[subset])
                };
                highs[subset] = if N == 1 {
                    high
                } else {
                    inside.select(high, highs[subset])
                };
            }
        }
        let mut ends = [[axes[0]; 2]; N];
        for subset in 0..N {
            let (mean, axis) = (self.means[subset], axes[subset]);
            ends[subset] = [
                ((mean.along(axis, lows[subset]) + 8) >> 4).clamp(0, 255),
                ((mean.along(axis, highs[subset]) + 8) >> 4).clamp(0, 255),
            ];
        }
        ends
    }

    /// Gives every texel its index between these endpoints. In the last turn, only the errors are summed.
    #[inline(always)]
    fn assign(
        &self,
        ends: &[[Color<S>; 2]; N],
        (thorough, is_last): (bool, bool),
        indices: &mut [Int<S>; 16],
    ) -> [Sums<S>; N] {
        let (zero, black) = (Int::splat(self.s, 0), Color::splat(self.s, [0; 4]));
        let mut lines = [Line {
            start: black,
            span: black,
            length: zero,
            scale: zero,
        }; N];
        for (line, &[start, end]) in lines.iter_mut().zip(ends) {
            let span = end - start;
            let length = self.part.weighted(span).dot(span);
            let scale = (zero + (self.top() << 26)).div_wide(length.max(1));
            *line = Line {
                start,
                span,
                length,
                scale,
            };
        }
        let to_weight = weight_scale(self.part.index_bits);
        let mut sums = [Sums {
            error: zero,
            q: black.rb,
            r: black,
            qr: black,
        }; N];
        for (i, &texel) in self.texels.iter().enumerate() {
            let mut line = lines[0];
            for subset in 1..N {
                let (other, inside) = (&lines[subset], self.masks[subset].has(1 << i));
                line = Line {
                    start: Color::select(inside, other.start, line.start),
                    span: Color::select(inside, other.span, line.span),
                    length: inside.select(other.length, line.length),
                    scale: inside.select(other.scale, line.scale),
                };
            }
            let offset = texel - line.start;
            let place = self
                .part
                .weighted(offset)
                .dot(line.span)
                .clamp(0, line.length)
                * line.scale;
            let mut index = if thorough {
                (place >> 26).min(self.top() - 1)
            } else {
                (place + (1 << 25)) >> 26
            };
            let mut q = Pair::both(index);
            let mut residual = offset - ((line.span * ((q * to_weight + 128) >> 8) + 32) >> 6);
            let mut error = self.part.weighted(residual).dot(residual);
            if thorough {
                let next =
                    offset - ((line.span * ((q * to_weight + (128 + to_weight)) >> 8) + 32) >> 6);
                let next_error = self.part.weighted(next).dot(next);
                let better = next_error.lt(error);
                index = better.select(index + 1, index);
                q = Pair::select(better, q + 1, q);
                residual = Color::select(better, next, residual);
                error = error.min(next_error);
            }
            indices[i] = index;
            if is_last {
                sums[0].error += error;
                for subset in 1..N {
                    sums[subset].error += self.masks[subset].has(1 << i).select(error, 0);
                }
                continue;
            }
            let term = Sums {
                error,
                q: q * Pair::from_bits((index << 16) + 1),
                r: residual,
                qr: residual * q,
            };
            // The first entry holds the whole block's sums until the others are taken from it.
            for subset in 0..N {
                let (inside, old) = (self.masks[subset].has(1 << i), sums[subset]);
                let new = Sums {
                    error: old.error + term.error,
                    q: old.q + term.q,
                    r: old.r + term.r,
                    qr: old.qr + term.qr,
                };
                sums[subset] = if subset == 0 {
                    new
                } else {
                    Sums {
                        error: inside.select(new.error, old.error),
                        q: Pair::select(inside, new.q, old.q),
                        r: Color::select(inside, new.r, old.r),
                        qr: Color::select(inside, new.qr, old.qr),
                    }
                };
            }
        }
        for subset in 1..N {
            let (all, some) = (sums[0], sums[subset]);
            sums[0] = Sums {
                error: all.error - some.error,
                q: all.q - some.q,
                r: all.r - some.r,
                qr: all.qr - some.qr,
            };
        }
        sums
    }

    /// Regresses a subset's residuals on its indices, and corrects its endpoints by the result.
    #[inline(always)]
    fn solve(&self, subset: usize, ends: [Color<S>; 2], sums: &Sums<S>) -> Target<S> {
        let (n, q, qq, top) = (self.counts[subset], sums.q.low(), sums.q.high(), self.top());
        let variance = n.times(qq) - q.times(q);
        let inverse = Int::splat(self.s, 1 << 22).div(variance.max(1));
        let (limit, r, qr) = (variance << 7, sums.r.channels(), sums.qr.channels());
        let mut steps = [r; 2];
        for c in 0..4 {
            let first = r[c].times(qq) - qr[c].times(q);
            let slope = qr[c].times(n) - r[c].times(q);
            let second = first + (slope << self.part.index_bits) - slope;
            steps[0][c] = (first.clamp(-limit, limit) * inverse + (1 << 17)) >> 18;
            steps[1][c] = (second.clamp(-limit, limit) * inverse + (1 << 17)) >> 18;
        }
        // If all texels have one index, the regression has no slope. Both endpoints then aim at the
        // mean, weighted as if that index were a third of the way between them.
        let flat = variance.eq(0);
        let bb = flat.select(1, qq);
        let ab = flat.select(2, q.times(top) - qq);
        let aa = flat.select(4, n.times(top * top) - q.times(2 * top) + qq);
        let follow = [(ab << 5).div(aa).min(64), (ab << 5).div(bb).min(64)];
        let first_cost = (aa - (ab.times(follow[1]) >> 5)).max(0);
        let first_share = (first_cost << 8).div(first_cost + bb).max(1);
        Target {
            ends: [
                Color::select(
                    flat,
                    self.means[subset],
                    (ends[0] << 4) + Color::new(steps[0]),
                ),
                Color::select(
                    flat,
                    self.means[subset],
                    (ends[1] << 4) + Color::new(steps[1]),
                ),
            ],
            follow: [Pair::both(follow[0]), Pair::both(follow[1])],
            costs: [first_share, -first_share + 256],
        }
    }
}

/// `texels` must be zero outside the part's channels.
#[inline(always)]
pub(super) fn fit<S: Simd, const N: usize>(
    texels: &[Color<S>; 16],
    masks: &[Int<S>; N],
    part: &Part<S>,
    effort: Effort,
) -> Fit<S, N> {
    let s = masks[0].simd();
    let mut problem = Problem {
        s,
        texels,
        masks,
        part,
        counts: *masks,
        means: [texels[0]; N],
    };
    let mut ends = problem.seed();
    if effort.refits == 0 {
        for [start, end] in &mut ends {
            [*start, *end] = part.quantise(&Target::evenly([*start << 4, *end << 4]));
        }
    }
    let mut indices = [Int::splat(s, 0); 16];
    let mut best = Fit {
        ends,
        indices,
        errors: [Int::splat(s, i32::MAX); N],
    };
    let last = effort.last_turn();
    for turn in 0..=last {
        // The seed and the moves are not legal endpoints; they only choose indices to solve from.
        let legal = effort.is_legal(turn);
        let sums = problem.assign(
            &ends,
            (legal && effort.thorough, turn == last),
            &mut indices,
        );
        if legal {
            let mut improved = Int::splat(s, 0);
            for subset in 0..N {
                let better = sums[subset].error.lt(best.errors[subset]);
                best.errors[subset] = best.errors[subset].min(sums[subset].error);
                for end in 0..2 {
                    best.ends[subset][end] =
                        Color::select(better, ends[subset][end], best.ends[subset][end]);
                }
                improved |= better.select(masks[subset], 0);
            }
            for (i, index) in best.indices.iter_mut().enumerate() {
                *index = improved.has(1 << i).select(indices[i], *index);
            }
        }
        if turn == last {
            break;
        }
        for subset in 0..N {
            if legal && turn >= effort.refits {
                ends[subset] = moved(
                    best.ends[subset],
                    &MOVES[effort.move_at(turn + 1)],
                    part.index_bits,
                );
            } else {
                ends[subset] = part.quantise(&problem.solve(subset, ends[subset], &sums[subset]));
            }
        }
    }
    best
}
