//! Splits a block's texels into clusters by k-means, to be matched against a format's shapes.

use super::moments::Moments;
use crate::device::simd::{Color, Int, Simd};

/// Clusters at most `T` texels. Each centre starts at the texel farthest from those before it,
/// and the first at the one farthest from the mean. `masks` gets 16 texels to a word.
#[inline(always)]
pub(crate) fn cluster<S: Simd, const N: usize, const T: usize>(
    texels: &[Color<S>],
    whole: &Moments<S>,
    rounds: usize,
    masks: &mut [[Int<S>; N]],
) {
    let s = whole.count.simd();
    let zero = Int::splat(s, 0);
    let mut centre = whole.mean() >> 4;
    let mut centres = [centre; N];
    // A texel's squared distance from its nearest centre, times 4, plus that centre's number.
    let mut nearest = [zero + i32::MAX; T];
    for step in 0..=N {
        let (mut most, mut farthest) = (zero - 1, centre);
        for (&texel, nearest) in texels.iter().zip(&mut nearest) {
            let mut distance = (texel - centre).dot(texel - centre) << 2;
            if step > 0 {
                distance = nearest.min(distance | (step as i32 - 1));
                *nearest = distance;
            }
            if step < N {
                farthest = Color::select(distance.gt(most), texel, farthest);
                most = most.max(distance);
            }
        }
        if step < N {
            (centre, centres[step]) = (farthest, farthest);
        }
    }
    for _ in 0..rounds {
        for (number, centre) in (0..).zip(&mut centres) {
            let (mut sum, mut count) = (Color::splat(s, [0; 4]), zero);
            for (&texel, nearest) in texels.iter().zip(&nearest) {
                let inside = (*nearest & 3).eq(number);
                sum = Color::select(inside, sum + texel, sum);
                count = inside.select(count + 1, count);
            }
            let mut mean = sum.channels();
            for channel in &mut mean {
                *channel = (*channel & 0xffff).div(count.max(1));
            }
            *centre = Color::select(count.gt(0), Color::new(mean), *centre);
        }
        for (&texel, nearest) in texels.iter().zip(&mut nearest) {
            *nearest = zero + i32::MAX;
            for (number, &centre) in (0..).zip(&centres) {
                *nearest = nearest.min(((texel - centre).dot(texel - centre) << 2) | number);
            }
        }
    }
    for (words, sixteen) in masks.iter_mut().zip(nearest[..texels.len()].chunks(16)) {
        *words = [zero; N];
        for (i, nearest) in sixteen.iter().enumerate() {
            for (number, word) in (0..).zip(words.iter_mut()) {
                *word = (*nearest & 3).eq(number).select(*word | 1 << i, *word);
            }
        }
    }
}

/// The most texels that any one-to-one matching of two to four clusters and subsets agrees on.
#[inline(always)]
pub(crate) fn best_overlap<S: Simd, const N: usize>(overlaps: &[[Int<S>; N]; N]) -> Int<S> {
    let mut best = Int::splat(overlaps[0][0].simd(), 0);
    for b in 1..N {
        for a in 0..b {
            // The first two clusters take subsets `a` and `b`, and the others what is left.
            let mut matched =
                (overlaps[0][a] + overlaps[1][b]).max(overlaps[0][b] + overlaps[1][a]);
            let left = !(1u32 << a | 1 << b);
            let (c, d) = (
                left.trailing_zeros() as usize % N,
                (left & (left - 1)).trailing_zeros() as usize % N,
            );
            let (third, fourth) = (overlaps[2 % N], overlaps[3 % N]);
            match N {
                3 => matched += third[c],
                4 => matched += (third[c] + fourth[d]).max(third[d] + fourth[c]),
                _ => {}
            }
            best = best.max(matched);
        }
    }
    best
}
