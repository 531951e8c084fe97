//! Endpoints as a mode stores them. A mode is one of `DESCRIPTIONS`, and may differ from lane to lane.

use super::block::Rgb;
use super::modes::DESCRIPTIONS;
use crate::device::simd::{Int, Mask, Simd, vectorized};

/// The ends of both regions' lines. With one region, the last two are not used.
pub(super) type Ends<S> = [Rgb<S>; 4];

/// The low bits of a value that a mode leaves out.
#[inline(always)]
fn dropped_bits<S: Simd>(mode: Int<S>) -> Int<S> {
    -((mode >> 4) & 31) + 16
}

#[inline(always)]
pub(super) fn difference_bits<S: Simd>(mode: Int<S>, channel: usize) -> Int<S> {
    (mode >> (9 + 5 * channel as u32)) & 31
}

#[inline(always)]
fn largest<S: Simd>(mode: Int<S>, signed: bool) -> Int<S> {
    (mode.zero() + if signed { 0x7fff } else { 0xffff }) >> dropped_bits(mode)
}

/// The nearest code to `code` that a difference from `first` can reach.
#[inline(always)]
fn within_reach<S: Simd>(mode: Int<S>, channel: usize, first: Int<S>, code: Int<S>) -> Int<S> {
    let reach = (mode.zero() + 1) << (difference_bits(mode, channel) - 1);
    code.clamp(first - reach, first + reach - 1)
}

#[inline(always)]
pub(super) fn quantise<S: Simd>(mode: Int<S>, values: &Ends<S>, count: usize) -> Ends<S> {
    let mut codes = *values;
    for end in 0..count {
        for c in 0..3 {
            let size = values[end][c].abs() >> dropped_bits(mode);
            codes[end][c] = values[end][c].lt(0).select(-size, size);
            codes[end][c] = within_reach(mode, c, codes[0][c], codes[end][c]);
        }
    }
    codes
}

#[inline(always)]
pub(super) fn unquantise<S: Simd>(mode: Int<S>, mut code: Rgb<S>, signed: bool) -> Rgb<S> {
    let (shift, top) = (dropped_bits(mode), largest(mode, signed));
    for c in 0..3 {
        let size = code[c].abs();
        let middle = (((size << 1) + 1) << shift) >> 1;
        let value = size
            .eq(top)
            .select(if signed { 0x7fff } else { 0xffff }, middle);
        let value = size.eq(0).select(0, value);
        code[c] = code[c].lt(0).select(-value, value);
    }
    code
}

/// Whether the mode can store one channel of these codes.
#[inline(always)]
pub(super) fn is_storable<S: Simd>(
    mode: Int<S>,
    (codes, count): (&Ends<S>, usize),
    channel: usize,
    signed: bool,
) -> Mask<S> {
    let (top, mut excess) = (largest(mode, signed), mode.zero());
    for end in 0..count {
        let code = codes[end][channel];
        let stored = code.clamp(if signed { -top } else { top.zero() }, top);
        excess |= within_reach(mode, channel, codes[0][channel], stored) - code;
    }
    excess.eq(0)
}

/// The mode that keeps the values best, among those whose key is above `after`; and its key.
#[inline(never)]
pub(super) fn next_mode<S: Simd>(
    (values, count): (&Ends<S>, usize),
    numbers: std::ops::Range<usize>,
    signed: bool,
    after: Int<S>,
) -> (Int<S>, Int<S>) {
    vectorized!(after.simd(), {
        let (mut best, mut least) = (after.zero(), after.zero() + i32::MAX);
        for number in numbers.clone() {
            let mode = after.zero() + DESCRIPTIONS[number];
            let (codes, mut error) = (quantise(mode, values, count), after.zero());
            for end in 0..count {
                let kept = unquantise(mode, codes[end], signed);
                for c in 0..3 {
                    let miss = (kept[c] - values[end][c]).abs().min(3000);
                    error += miss * miss;
                }
            }
            let key = (error << 4) | number as i32;
            let is_better = key.gt(after) & key.lt(least);
            (best, least) = (is_better.select(mode, best), is_better.select(key, least));
        }
        (best, least)
    })
}
