//! Writes a block's fields, from the last to the first, so that each lane's may have its own length.

use super::modes::{Mode, NEAREST, PLANES, group_bits};
use crate::device::simd::{Color, Int, Simd, vectorized};

/// A candidate's fields.
pub(super) struct Symbols<S: Simd> {
    pub variant: Int<S>,
    pub ends: [[Color<S>; 2]; 3],
    /// The first plane's in the low byte, and the second's in the next.
    pub indices: [Int<S>; 16],
    /// A bit for the first texel of each subset.
    pub anchors: Int<S>,
}

/// Moves the block up by `bits`, which is under 32, and puts `value` below it.
#[inline(always)]
fn push<S: Simd>(words: &mut [Int<S>; 4], value: Int<S>, bits: Int<S>) {
    for word in (1..4).rev() {
        let carried = (words[word - 1].shr_unsigned(1)) >> (-bits + 31);
        words[word] = (words[word] << bits) | carried;
    }
    words[0] = (words[0] << bits) | value;
}

/// The hints are left as zeros.
#[inline(never)]
pub(super) fn pack<S: Simd>(s: S, mode: Mode, symbols: &Symbols<S>) -> [Int<S>; 4] {
    vectorized!(s, {
        let zero = Int::splat(s, 0);
        let mut words = [zero; 4];
        for i in (0..16).rev() {
            let bits = -((symbols.anchors >> i as u32) & 1) + i32::from(mode.weight_bits);
            let (first, second) = (symbols.indices[i] & 255, symbols.indices[i] >> 8);
            push(
                &mut words,
                first | (second << bits),
                if mode.division == PLANES {
                    bits << 1
                } else {
                    bits
                },
            );
        }
        let ([base, plain], channels) = (mode.digits(), usize::from(mode.channels));
        let (count, table) = (
            2 * channels * mode.subsets(),
            &NEAREST[usize::from(mode.range)],
        );
        let mut codes = [zero; 18];
        for number in (0..count).rev() {
            let channel = number / 2 % channels * if channels == 2 { 3 } else { 1 };
            let value =
                symbols.ends[number / 2 / channels][number % 2].pack() >> (8 * channel as u32);
            codes[number] = value.lookup(|value| table[value & 255]) >> 8;
            push(
                &mut words,
                codes[number] & ((1 << plain) - 1),
                zero + plain as i32,
            );
        }
        for group in codes[..count].chunks(if base == 3 { 5 } else { 3 }).rev() {
            let mut packed = zero;
            for &code in group.iter().rev() {
                packed = packed * base as i32 + (code >> plain);
            }
            push(
                &mut words,
                packed,
                zero + group_bits(base, group.len() as u32) as i32,
            );
        }
        push(
            &mut words,
            symbols.variant & ((1 << mode.variant_bits) - 1),
            zero + i32::from(mode.variant_bits),
        );
        push(
            &mut words,
            zero + i32::from(mode.code),
            zero + (u32::from(mode.code_bits) + mode.hint_bits()) as i32,
        );
        words
    })
}
