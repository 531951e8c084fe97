//! The BC7 decoder.

use super::modes::{KINDS, NO_P_BITS, OWN_P_BITS};
use super::shapes::{anchors, subset_masks};
use crate::codec::Format;
use crate::codec::contest::decode_blocks;
use crate::texture::ColorSpace;

const WEIGHTS: [&[u32]; 3] = [
    &[0, 21, 43, 64],
    &[0, 9, 18, 27, 37, 46, 55, 64],
    &[0, 4, 9, 13, 17, 21, 26, 30, 34, 38, 43, 47, 51, 55, 60, 64],
];

struct Bits(u128);

impl Bits {
    fn take(&mut self, count: u32) -> u32 {
        let value = self.0 as u32 & ((1 << count) - 1);
        self.0 >>= count;
        value
    }

    fn weights(&mut self, index_bits: u32, anchors: u32) -> [u32; 16] {
        let weights = WEIGHTS[index_bits as usize - 2];
        std::array::from_fn(|i| weights[self.take(index_bits - (anchors >> i & 1)) as usize])
    }
}

fn decode_block(block: [u8; 16], texels: &mut [[u8; 4]]) {
    let Some(kind) = KINDS[..8].get(block[0].trailing_zeros() as usize) else {
        // The reserved mode.
        return texels.fill([0; 4]);
    };
    let mut bits = Bits(u128::from_le_bytes(block) >> (kind.mode + 1));
    let subsets = kind.subsets as usize;
    let variant = bits.take(kind.variant_bits) as usize;
    let selection = bits.take((kind.mode == 4).into());

    let precisions = [
        kind.color_bits,
        kind.color_bits,
        kind.color_bits,
        kind.alpha_bits,
    ];
    let p_len = u32::from(kind.p_bits != NO_P_BITS);
    let mut endpoints = [[0; 4]; 6];
    let endpoints = &mut endpoints[..2 * subsets];
    for (channel, precision) in precisions.into_iter().enumerate() {
        for endpoint in endpoints.iter_mut() {
            endpoint[channel] = bits.take(precision.saturating_sub(p_len)) << p_len;
        }
    }
    let mut p = 0;
    for (i, endpoint) in endpoints.iter_mut().enumerate() {
        if i % 2 == 0 || kind.p_bits == OWN_P_BITS {
            p = bits.take(p_len);
        }
        for (value, precision) in endpoint.iter_mut().zip(precisions) {
            let top = (*value | p) << (8 - precision);
            *value = if precision == 0 {
                255
            } else {
                top | top >> precision
            };
        }
    }

    let mut color = bits.weights(kind.index_bits, anchors(subsets, variant));
    let (mut alpha, mut rotation) = (color, 0);
    if kind.alpha_index_bits != 0 {
        (alpha, rotation) = (bits.weights(kind.alpha_index_bits, 1), variant);
    }
    if selection == 1 {
        std::mem::swap(&mut color, &mut alpha);
    }
    let masks = subset_masks(subsets, variant);
    for (i, texel) in texels.iter_mut().enumerate() {
        let subset = ((masks[1] >> i & 1) + 2 * (masks[2] >> i & 1)) as usize;
        let (low, high) = (endpoints[2 * subset], endpoints[2 * subset + 1]);
        for c in 0..4 {
            let weight = if c == 3 { alpha[i] } else { color[i] };
            texel[c] = ((low[c] * (64 - weight) + high[c] * weight + 32) >> 6) as u8;
        }
        texel.swap((rotation + 3) % 4, 3);
    }
}

pub(super) fn decode(format: Format, _: ColorSpace, size: (u32, u32), blocks: &[u8]) -> Vec<u8> {
    decode_blocks(format, size, blocks, &decode_block)
}
