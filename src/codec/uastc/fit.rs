//! Fits one line: to a subset of the texels, or to the channels of one plane.
//!
//! The line starts on the principal axis. Then the texels are given indices, and the endpoints are
//! solved again for those, in turn. One endpoint is rounded first and the other makes up for it.

use super::modes::{Mode, NEAREST, WEIGHT_SCALES};
use crate::codec::contest::{Moments, planar};
use crate::device::simd::{Color, Int, Pair, Simd, vectorized};

pub(super) struct Line<S: Simd> {
    pub ends: [Color<S>; 2],
    pub indices: [Int<S>; 16],
    pub error: Int<S>,
}

/// A texel's weight, of 64.
#[inline(always)]
pub(super) fn weight<S: Simd>(index: Int<S>, bits: u8) -> Pair<S> {
    let weight = (Pair::from_bits(index | (index << 16)) * WEIGHT_SCALES[usize::from(bits)]) >> 4;
    weight + (weight >> 5)
}

/// The nearest endpoint value to sixteenths.
#[inline(always)]
fn quantise<S: Simd>(sixteenths: Int<S>, table: &[i32; 256]) -> Int<S> {
    ((sixteenths + 8) >> 4)
        .clamp(0, 255)
        .lookup(|value| table[value & 255])
        & 255
}

/// `channels` is 1 in those that count, and `mask` has a bit for each texel that does.
#[inline(never)]
pub(super) fn fit<S: Simd>(
    s: S,
    block: &[Color<S>; 16],
    (mask, channels): (Int<S>, Color<S>),
    mode: Mode,
    refits: i32,
) -> Line<S> {
    vectorized!(s, {
        let (zero, top, table) = (
            Int::splat(s, 0),
            (1 << mode.weight_bits) - 1,
            &NEAREST[usize::from(mode.range)],
        );
        let mut texels = *block;
        for texel in &mut texels {
            *texel = *texel * channels;
        }
        let moments = Moments::masked(&planar::<S, 8>(&texels), &[mask]);
        let (count, mean, axis) = (moments.count, moments.mean(), moments.covariance(16).axis());
        let (mut low, mut high) = (zero + i32::MAX, zero + i32::MIN);
        for (i, texel) in texels.iter().enumerate() {
            let (along, inside) = (texel.dot(axis), mask.has(1 << i));
            (low, high) = (
                inside.select(low.min(along), low),
                inside.select(high.max(along), high),
            );
        }
        let mut ends = [
            ((mean.along(axis, low) + 8) >> 4).clamp(0, 255),
            ((mean.along(axis, high) + 8) >> 4).clamp(0, 255),
        ];
        let mut best = Line {
            ends,
            indices: [zero; 16],
            error: zero + i32::MAX,
        };
        for turn in 0..=refits {
            let span = ends[1] - ends[0];
            let length = span.dot(span);
            let scale = (zero + (top << 24)).div_wide(length.max(1));
            // The sums of the weight, its square, and the residual times it.
            let (mut indices, mut error, mut w, mut ww, mut wr) =
                ([zero; 16], zero, zero, zero, [zero; 4]);
            let mut r = Color::unpack(zero);
            for i in 0..16 {
                let (offset, inside) = (texels[i] - ends[0], mask.has(1 << i));
                indices[i] = inside.select(
                    (offset.dot(span).clamp(0, length) * scale + (1 << 23)) >> 24,
                    0,
                );
                let weight = weight(indices[i], mode.weight_bits);
                let residual = Color::select(
                    inside,
                    offset - ((span * weight + 32) >> 6),
                    Color::unpack(zero),
                );
                let (lower, upper) = (
                    Pair::from_bits(weight.bits() & 0xffff),
                    Pair::from_bits(weight.bits() << 16),
                );
                (error, r, w, ww) = (
                    error + residual.dot(residual),
                    r + residual,
                    w + lower.bits(),
                    ww + lower.dot(lower),
                );
                wr = [
                    wr[0] + residual.rb.dot(lower),
                    wr[1] + residual.ga.dot(lower),
                    wr[2] + residual.rb.dot(upper),
                    wr[3] + residual.ga.dot(upper),
                ];
            }
            // The first ends are not legal endpoints. They only choose indices to solve from.
            if turn > 0 {
                let better = error.lt(best.error);
                best.error = best.error.min(error);
                best.ends = [
                    Color::select(better, ends[0], best.ends[0]),
                    Color::select(better, ends[1], best.ends[1]),
                ];
                for i in 0..16 {
                    best.indices[i] = better.select(indices[i], best.indices[i]);
                }
            }
            if turn == refits {
                break;
            }
            let variance = count * ww - w * w;
            let shift = (variance.max(1).log2() - 10).max(0);
            let (variance, r) = (variance >> shift, r.channels());
            // How far the end that is rounded second should follow the first one's rounding, in 32nds.
            let first = turn as usize % 2;
            let (ab, own) = (
                (w << 6) - ww,
                if first == 0 {
                    ww
                } else {
                    (count << 12) - (w << 7) + ww
                },
            );
            let follow = (ab << 5).div(own.max(1)).min(64);
            let mut solved = [ends[0].channels(), ends[1].channels()];
            for c in 0..4 {
                let pull =
                    ((count * wr[c] - w * r[c]) >> shift).clamp(-(variance << 1), variance << 1);
                let slope = (pull << 10).div(variance.max(1));
                let step = ((r[c] << 4) - ((slope * w) >> 6)).div(count);
                let ideal = [
                    (solved[0][c] << 4) + step,
                    (solved[1][c] << 4) + step + slope,
                ];
                solved[first][c] = quantise(ideal[first], table);
                let missed = ideal[first] - (solved[first][c] << 4);
                solved[1 - first][c] = quantise(ideal[1 - first] + ((missed * follow) >> 5), table);
            }
            ends = [Color::new(solved[0]), Color::new(solved[1])];
        }
        best
    })
}
