//! Encodes blocks as one candidate, and keeps the result where it is the best so far.

use super::fit::{Fit, fit};
use super::modes::KINDS;
use super::pack::{orient, pack_header, pack_indices};
use super::plan::Plan;
use super::quantise::Part;
use super::rank::masks_of;
use super::shapes::anchors;
use crate::codec::contest::{Effort, Packet};
use crate::device::simd::{Color, Int, Simd, vectorized};

/// Swaps alpha with red, green or blue, for rotation 1, 2 or 3. `shift` is that channel's place
/// in the packed colour.
#[inline(always)]
fn rotate<S: Simd>(color: Color<S>, shift: Int<S>) -> Color<S> {
    let packed = color.pack();
    let change = ((packed >> shift) ^ (packed >> 24)) & 255;
    Color::unpack(packed ^ (change << shift) ^ (change << 24))
}

/// Compiled once for each number of subsets, however many places call it.
#[inline(never)]
fn fit_part<S: Simd, const N: usize>(
    s: S,
    texels: &[Color<S>; 16],
    (masks, anchors): (&[Int<S>; N], Int<S>),
    part: &Part<S>,
    effort: Effort,
) -> Fit<S, N> {
    vectorized!(s, {
        let mut own = *texels;
        for texel in &mut own {
            *texel = *texel * part.channels;
        }
        let mut fit = fit(&own, masks, part, effort);
        orient(&mut fit, masks, anchors, part.index_bits);
        fit
    })
}

#[inline(always)]
pub(super) fn trial<S: Simd, const N: usize>(
    packet: &mut Packet<S>,
    plan: &Plan,
    kind: usize,
    slot: usize,
    effort: Effort,
) {
    let (s, kind) = (packet.s, &KINDS[kind]);
    let mut texels = [Color::splat(s, [0; 4]); 16];
    packet.load(&mut texels);
    let variant = packet.variant(slot);
    let (masks, anchors) = if N == 1 {
        ([Int::splat(s, 0xffff); N], Int::splat(s, 1))
    } else {
        (
            masks_of::<S, N>(variant),
            variant.lookup(|shape| anchors(N, shape % 64) as i32),
        )
    };
    let mut part = Part {
        bits: kind.color_bits,
        p_bits: kind.p_bits,
        index_bits: kind.index_bits,
        channels: Color::splat(s, [1, 1, 1, 0]),
        banned_p: Int::splat(s, -1),
        importance: plan
            .weights
            .is_some()
            .then_some(Color::splat(s, plan.weights.unwrap_or_default())),
    };
    let two_parts = N == 1 && kind.alpha_index_bits != 0;
    if two_parts {
        let shift = ((variant + 3) & 3) << 3;
        for color in texels.iter_mut().chain(&mut part.importance) {
            *color = rotate(*color, shift);
        }
    } else if kind.alpha_bits != 0 {
        // The p-bit reaches alpha, and must not turn 255 into 254 or 0 into 1.
        let mut sum = texels[0];
        for &texel in &texels[1..] {
            sum = sum + texel;
        }
        part.channels = Color::splat(s, [1; 4]);
        part.banned_p = sum
            .alpha()
            .eq(16 * 255)
            .select(0, sum.alpha().eq(0).select(1, -1));
    }
    let mut color = fit_part(s, &texels, (&masks, anchors), &part, effort);
    let mut error = Int::splat(s, 0);
    for subset_error in color.errors {
        error += subset_error;
    }
    let mut bits;
    if two_parts {
        (part.bits, part.index_bits) = (kind.alpha_bits, kind.alpha_index_bits);
        part.channels = Color::splat(s, [0, 0, 0, 1]);
        let alpha = fit_part(s, &texels, (&masks, anchors), &part, effort);
        error += alpha.errors[0];
        for end in 0..2 {
            color.ends[0][end] = color.ends[0][end] + alpha.ends[0][end];
        }
        bits = pack_header(kind, variant, &color.ends[0]);
        // The narrower indices come first.
        let mut sets = [
            (&color.indices, kind.index_bits),
            (&alpha.indices, kind.alpha_index_bits),
        ];
        if kind.index_bits > kind.alpha_index_bits {
            sets.swap(0, 1);
        }
        for (indices, index_bits) in sets {
            pack_indices::<S, 1>(&mut bits, indices, anchors, index_bits);
        }
    } else {
        bits = pack_header(kind, variant, color.ends.as_flattened());
        pack_indices::<S, N>(&mut bits, &color.indices, anchors, kind.index_bits);
    }
    packet.submit(slot, variant, error, bits.words);
}
