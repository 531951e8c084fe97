//! Packs a fitted block into its 128 bits.

use super::fit::Fit;
use super::modes::{Kind, NO_P_BITS, OWN_P_BITS};
use crate::codec::contest::Bits;
use crate::device::simd::{Color, Int, Simd};

/// Swaps the endpoints of each subset whose anchor has its top index bit set, since that bit is
/// not stored.
#[inline(always)]
pub(super) fn orient<S: Simd, const N: usize>(
    fit: &mut Fit<S, N>,
    masks: &[Int<S>; N],
    anchors: Int<S>,
    index_bits: u32,
) {
    let mut tops = fit.indices[0] >> (index_bits - 1);
    for i in 1..if N == 1 { 1 } else { 16 } {
        tops |= (fit.indices[i] >> (index_bits - 1)) << i as u32;
    }
    let mut flipped = Int::splat(tops.simd(), 0);
    for (ends, &mask) in fit.ends.iter_mut().zip(masks) {
        let swap = (tops & anchors).has(mask);
        *ends = [
            Color::select(swap, ends[1], ends[0]),
            Color::select(swap, ends[0], ends[1]),
        ];
        flipped |= swap.select(mask, 0);
    }
    for (i, index) in fit.indices.iter_mut().enumerate() {
        *index = flipped
            .has(1 << i)
            .select(*index ^ ((1 << index_bits) - 1), *index);
    }
}

/// Writes the mode, the variant, the endpoints and their p-bits.
#[inline(always)]
pub(super) fn pack_header<S: Simd>(kind: &Kind, variant: Int<S>, ends: &[Color<S>]) -> Bits<S> {
    let s = variant.simd();
    let mut bits = Bits::new(s);
    bits.put(Int::splat(s, 1 << kind.mode), kind.mode + 1);
    bits.put(variant, kind.variant_bits);
    if kind.mode == 4 {
        bits.put(Int::splat(s, (kind.index_bits == 3).into()), 1);
    }
    let p_len = u32::from(kind.p_bits != NO_P_BITS);
    for c in 0..3 + u32::from(kind.alpha_bits != 0) {
        let len = if c == 3 {
            kind.alpha_bits
        } else {
            kind.color_bits
        } - p_len;
        for end in ends {
            bits.put(
                end.pack().shr_unsigned(8 * c + 8 - len) & ((1 << len) - 1),
                len,
            );
        }
    }
    if kind.p_bits != NO_P_BITS {
        for end in ends
            .iter()
            .step_by(if kind.p_bits == OWN_P_BITS { 1 } else { 2 })
        {
            bits.put((end.pack() >> (8 - kind.color_bits)) & 1, 1);
        }
    }
    bits
}

/// Writes oriented indices with `N` anchors.
#[inline(always)]
pub(super) fn pack_indices<S: Simd, const N: usize>(
    bits: &mut Bits<S>,
    indices: &[Int<S>; 16],
    anchors: Int<S>,
    index_bits: u32,
) {
    let mut halves = [Int::splat(anchors.simd(), 0); 2];
    for i in (0..16).rev() {
        let half = halves[i / 8];
        halves[i / 8] = anchors
            .has(1 << i)
            .select(half << (index_bits - 1), half << index_bits)
            | indices[i];
    }
    bits.put(halves[0], 8 * index_bits - 1);
    if N == 1 {
        bits.put(halves[1], 8 * index_bits);
    } else {
        // Where the second half starts depends on the anchors, but it always ends the block.
        let short = (anchors & 0xff00).count_ones();
        bits.words[3] |= halves[1] << (short + (32 - 8 * index_bits as i32));
    }
}

/// Mode 5 holds any solid colour exactly: alpha has eight bits, and a colour that seven bits miss
/// lies a third of the way to the next level.
#[inline(always)]
pub(super) fn pack_solid<S: Simd>(color: Color<S>) -> [Int<S>; 4] {
    let s = color.simd();
    let rgb = Color::splat(s, [1, 1, 1, 0]);
    let missed = (color - ((color >> 1) << 1) - (color >> 7)) * rgb;
    let ends = [color, color + (missed << 1)];
    let mut bits = pack_header(&super::modes::KINDS[5], Int::splat(s, 0), &ends);
    bits.put(Int::splat(s, 0x2aaa_aaab), 31);
    bits.words
}
