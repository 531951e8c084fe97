//! The T and H modes, which have two base colours and a distance along the grey axis. In T, the
//! first colour stands alone, and the second is joined by a lighter and a darker one. In H, each
//! gives way to a lighter and a darker one.
//!
//! The texels are split in two across an axis, in `splits` ways. Each split starts both modes, which
//! are corrected `refits` times. Then `polish` steps the best.

use super::halves::STEPS;
use super::pack::{self, Block, HOLE, byte_at, grey, index_word, widen};
use crate::codec::direct::colors::{
    Colors, Palette, Plane, Rgb, UNUSABLE, color, plane_sum, principal_axis, project, range,
};
use crate::codec::direct::effort::Effort;
use crate::device::simd::{Color, Int, Pair, Simd, vectorized};

pub(crate) const DISTANCES: [u8; 8] = [3, 6, 11, 16, 23, 32, 41, 64];
/// Where the texels' range along the axis is split, in 16ths. Each is used with the axis of hue, and
/// then with that of colour as a whole.
pub(crate) const BORDERS: [i32; 5] = [8, 4, 12, 2, 14];

#[derive(Clone, Copy)]
struct Fit<S: Simd> {
    /// As stored.
    bases: [Color<S>; 2],
    distance: Int<S>,
    /// 1 for H, 0 for T.
    is_h: Int<S>,
    error: Int<S>,
    indices: Int<S>,
}

impl<S: Simd> Fit<S> {
    #[inline(always)]
    fn offer(&mut self, other: &Self) {
        let better = other.error.lt(self.error);
        for i in 0..2 {
            self.bases[i] = Color::select(better, other.bases[i], self.bases[i]);
        }
        self.distance = better.select(other.distance, self.distance);
        self.is_h = better.select(other.is_h, self.is_h);
        self.indices = better.select(other.indices, self.indices);
        self.error = self.error.min(other.error);
    }

    /// Finds its error and indices.
    #[inline(never)]
    fn measure(&mut self, s: S, colors: &Colors<S>) {
        vectorized!(s, {
            let is_h = self.is_h.ne(0);
            // H cannot store an even distance between equal colours.
            let equal = self.bases[0].pack().eq(self.bases[1].pack());
            self.distance |= equal.select(self.is_h, 0);
            let (first, second) = (widen(self.bases[0], 4), widen(self.bases[1], 4));
            let distance = grey(byte_at(DISTANCES, self.distance));
            let lighter = (second + distance).clamp(0, 255);
            let palette = Palette::new([
                Color::select(is_h, (first + distance).clamp(0, 255), first),
                Color::select(is_h, (first - distance).clamp(0, 255), lighter),
                Color::select(is_h, lighter, second),
                (second - distance).clamp(0, 255),
            ]);
            [self.error, self.indices] = palette.assign(
                (&colors.texels, colors.total),
                (colors.holes, colors.holes, HOLE),
            );
            // With holes, H's colours could not change places.
            self.error = (is_h & colors.holes.ne(0)).select(UNUSABLE, self.error);
        })
    }

    /// Solves for the bases and distance. `second` is 1 for the second colour's texels, and `signs`
    /// is 1 for a lighter texel and -1 for a darker.
    #[inline(never)]
    fn solve(
        &mut self,
        s: S,
        (colors, lumas): (&Colors<S>, &Plane<S>),
        second: &Plane<S>,
        signs: &Plane<S>,
    ) {
        vectorized!(s, {
            let zero = Int::splat(s, 0);
            let (mut counts, mut sums) = (
                [colors.count, plane_sum(second)],
                [colors.sum, colors.weighted_sum(second)],
            );
            let (mut nets, mut pull, mut movers) = ([plane_sum(signs), zero], zero, zero);
            for j in 0..8 {
                nets[1] += signs[j].dot(second[j]);
                pull += signs[j].dot(lumas[j]);
                movers += signs[j].dot(signs[j]);
            }
            (counts[0], nets[0]) = (counts[0] - counts[1], nets[0] - nets[1]);
            for c in 0..3 {
                sums[0][c] = sums[0][c] - sums[1][c];
            }
            // Regresses brightness on the signs within each colour, in 16ths.
            (pull, movers) = (pull << 4, movers << 4);
            for i in 0..2 {
                counts[i] = counts[i].max(1);
                pull =
                    pull - ((nets[i] << 4) * (sums[i][0] + sums[i][1] + sums[i][2])).div(counts[i]);
                movers = movers - ((nets[i] << 4) * nets[i]).div(counts[i]);
            }
            self.distance = zero;
            for i in 0..7 {
                let border = 3 * i32::from(DISTANCES[i] + DISTANCES[i + 1]);
                self.distance += (pull << 1).gt(movers.max(1) * border).select(1, 0);
            }
            let distance = byte_at(DISTANCES, self.distance);
            for i in 0..2 {
                let mut base: Rgb<S> = sums[i];
                for part in &mut base {
                    *part = (((*part - nets[i] * distance) << 1) + counts[i] * 17)
                        .div(counts[i] * 34)
                        .clamp(0, 15);
                }
                self.bases[i] = color(base);
            }
        })
    }
}

/// Each texel's sign about its own colour's mean brightness. In T, those near that mean have none.
#[inline(always)]
fn first_signs<S: Simd>(
    colors: &Colors<S>,
    lumas: &Plane<S>,
    second: &Plane<S>,
    is_h: bool,
) -> Plane<S> {
    let (count, mut sum) = (plane_sum(second), colors.count.zero());
    for j in 0..8 {
        sum += second[j].dot(lumas[j]);
    }
    let first_mean =
        (colors.sum[0] + colors.sum[1] + colors.sum[2] - sum).div((colors.count - count).max(1));
    let (first_mean, second_mean) = (Pair::both(first_mean), Pair::both(sum.div(count.max(1))));
    let (mut signs, mut spread) = (*lumas, sum.zero());
    for j in 0..8 {
        signs[j] = lumas[j] - first_mean - (second_mean - first_mean) * second[j];
        spread += signs[j].abs().dot(second[j]);
    }
    let dead = Pair::both((spread * 3).div(count.max(1) << 2));
    for j in 0..8 {
        let sign = ((signs[j] >> 15) << 1) + 1;
        signs[j] = if is_h {
            sign
        } else {
            sign * second[j] * ((dead - signs[j].abs()) >> 15) * -1
        };
    }
    signs
}

#[inline(never)]
pub(super) fn search<S: Simd>(s: S, colors: &Colors<S>, effort: &Effort) -> Block<S> {
    vectorized!(s, {
        let zero = Int::splat(s, 0);
        let (mut lumas, mut hues, mut visible) =
            (colors.planes[0], colors.planes, colors.planes[0]);
        for j in 0..8 {
            lumas[j] = colors.planes[0][j] + colors.planes[1][j] + colors.planes[2][j];
            visible[j] = Pair::from_bits((!colors.holes >> (2 * j as u32)) & 0x1_0001);
            // A quarter of brightness is left in.
            for hue in &mut hues {
                hue[j] = hue[j] - (lumas[j] >> 2);
            }
        }
        let mut best = Fit {
            bases: [Color::unpack(zero); 2],
            distance: zero,
            is_h: zero,
            error: zero + UNUSABLE,
            indices: zero,
        };
        for split in 0..effort.splits as usize {
            let planes = if split % 2 == 0 {
                &hues
            } else {
                &colors.planes
            };
            let along = project(planes, principal_axis(planes));
            let [low, high] = range(&along);
            let border = Pair::both(low + (((high - low) * BORDERS[split / 2]) >> 4));
            // H, and T with each side as the lone colour.
            for start in 0..3 {
                let (mut fit, mut second) = (
                    Fit {
                        is_h: zero + i32::from(start == 0),
                        ..best
                    },
                    along,
                );
                for j in 0..8 {
                    let beyond = (border - along[j]) >> 15;
                    second[j] = visible[j] * if start == 2 { beyond + 1 } else { beyond * -1 };
                }
                let mut signs = first_signs(colors, &lumas, &second, start == 0);
                for refit in 0..effort.refits {
                    for j in 0..if refit > 0 { 8 } else { 0 } {
                        let indices = fit.indices >> (2 * j as u32);
                        let (odd, upper) = (
                            Pair::from_bits(indices & 0x1_0001),
                            Pair::from_bits((indices >> 1) & 0x1_0001),
                        );
                        (second[j], signs[j]) = match start {
                            0 => (upper * visible[j], odd * -2 + 1),
                            _ => (odd.max(upper) * visible[j], odd * (upper * -2 + 1)),
                        };
                    }
                    fit.solve(s, (colors, &lumas), &second, &signs);
                    fit.measure(s, colors);
                    best.offer(&fit);
                }
            }
        }
        for _ in 0..effort.polish {
            let before = best.error;
            for turn in 0..2 * STEPS.len() {
                let ([r, g, b, next], mut fit) = (STEPS[turn / 2], best);
                fit.bases[turn % 2] =
                    (fit.bases[turn % 2] + Color::splat(s, [r, g, b, 0])).clamp(0, 15);
                fit.distance = (fit.distance + next).clamp(0, 7);
                fit.measure(s, colors);
                best.offer(&fit);
            }
            if !best.error.lt(before).any() {
                break;
            }
        }
        let (is_h, [high, low]) = (
            best.is_h.ne(0),
            pack::h_mode(best.bases, best.distance, best.indices),
        );
        let words = [
            is_h.select(high, pack::t_mode(best.bases, best.distance, colors.holes)),
            is_h.select(low, index_word(best.indices)),
        ];
        Block {
            error: best.error,
            words,
        }
    })
}
