//! The planar mode: each channel is a plane, fitted by least squares and with any `polish` stepped once.

use super::pack::{self, Block};
use crate::codec::direct::colors::{Colors, Plane};
use crate::codec::direct::effort::Effort;
use crate::device::simd::{Int, Pair, Simd, vectorized};

/// The column of the two texels of pair `j`, times `scale`, plus `offset`.
#[inline(always)]
fn columns<S: Simd>(s: S, j: usize, (scale, offset): (i32, i32)) -> Pair<S> {
    let first = j as i32 / 4 * scale + offset;
    Pair::from_bits(Int::splat(s, (first & 0xffff) | (first + 2 * scale) << 16))
}

#[inline(always)]
fn measure<S: Simd>(s: S, values: &Plane<S>, corners: [Int<S>; 3], bits: u32) -> Int<S> {
    let mut wide = [values[0]; 3];
    for i in 0..3 {
        wide[i] = Pair::both((corners[i] << (8 - bits)) | (corners[i] >> (2 * bits - 8)));
    }
    let (origin, across, down) = ((wide[0] << 2) + 2, wide[1] - wide[0], wide[2] - wide[0]);
    let mut error = Int::splat(s, 0);
    for j in 0..8 {
        let value = (origin + across * columns(s, j, (1, 0)) + down * (j as i32 % 4)) >> 2;
        let miss = values[j] - value.max(Pair::splat(s, 0)).min(Pair::splat(s, 255));
        error += miss.dot(miss);
    }
    error
}

/// Its error is the whole squared error.
#[inline(never)]
pub(super) fn search<S: Simd>(s: S, colors: &Colors<S>, effort: &Effort) -> Block<S> {
    vectorized!(s, {
        let zero = Int::splat(s, 0);
        let (mut channels, mut error) = ([[zero; 3]; 3], zero);
        for (c, values) in colors.planes.iter().enumerate() {
            let bits = if c == 1 { 7 } else { 6 };
            let (most, mut across, mut down) = ((1 << bits) - 1, zero, zero);
            for j in 0..8 {
                across += values[j].dot(columns(s, j, (2, -3)));
                down += values[j].dot(Pair::splat(s, j as i32 % 4 * 2 - 3));
            }
            // In 80ths.
            let origin = colors.sum[c] * 5 - (across + down) * 3;
            let mut best = [origin, origin + (across << 3), origin + (down << 3)];
            for corner in &mut best {
                *corner = ((*corner << bits) - *corner + 40 * 255)
                    .div(zero + 80 * 255)
                    .clamp(0, most);
            }
            let (mut least, centre) = (measure(s, values, best, bits), best);
            for turn in 0..if effort.polish > 0 { 27 } else { 0 } {
                let mut corners = centre;
                for (corner, step) in corners.iter_mut().zip([turn % 3, turn / 3 % 3, turn / 9]) {
                    *corner = (*corner + (step - 1)).clamp(0, most);
                }
                let error = measure(s, values, corners, bits);
                for i in 0..3 {
                    best[i] = error.lt(least).select(corners[i], best[i]);
                }
                least = least.min(error);
            }
            (channels[c], error) = (best, error + least);
        }
        Block {
            error,
            words: pack::planar(channels),
        }
    })
}
