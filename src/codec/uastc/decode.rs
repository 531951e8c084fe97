//! Reads a block's fields, and decodes it as Basis Universal's transcoder does.

use super::modes::{MODES, Mode, PATTERNS, PATTERNS_FROM, PLANES, SOLID, group_bits, weight};
use crate::codec::astc::color_value;
use crate::codec::contest::decode_blocks;
use crate::codec::format::Format;
use crate::texture::ColorSpace;

const MAGENTA: [u8; 4] = [255, 0, 255, 255];

/// A block that is not solid.
pub(super) struct Fields {
    pub mode: Mode,
    /// The pattern, or the channel of the second plane.
    pub variant: usize,
    /// Each subset's two endpoints.
    pub ends: [[[u8; 4]; 2]; 3],
    pub subsets: [usize; 16],
    /// Each texel's index in both planes.
    pub indices: [[u8; 2]; 16],
    /// The bit where the indices start.
    pub indices_at: u32,
}

impl Fields {
    /// None for a solid block or an illegal one.
    pub fn read(block: u128) -> Option<Self> {
        let mode = MODES[Mode::of(block).filter(|&number| number != SOLID)?];
        let mut at = u32::from(mode.code_bits) + mode.hint_bits();
        let mut take = |bits: u32| {
            at += bits;
            (block >> (at - bits)) as u32 & ((1 << bits) - 1)
        };
        let has_planes = mode.division == PLANES;
        let variant = match take(mode.variant_bits.into()) as usize {
            _ if has_planes && mode.channels == 2 => 3,
            variant => variant,
        };
        let (division, channels) = (usize::from(mode.division) % 4, usize::from(mode.channels));
        let patterns = &PATTERNS[PATTERNS_FROM[division]..PATTERNS_FROM[division + 1]];
        let pattern = *patterns.get(if has_planes { 0 } else { variant })?;
        let subsets: [_; 16] =
            std::array::from_fn(|i| (pattern >> i & 1 | pattern >> (15 + i) & 2) as usize);

        let ([base, plain], mut codes) = (mode.digits(), [0; 18]);
        let codes = &mut codes[..2 * channels * mode.subsets()];
        for group in codes.chunks_mut(if base == 3 { 5 } else { 3 }) {
            let mut packed = take(group_bits(base, group.len() as u32));
            for code in group {
                (*code, packed) = ((packed % base) << plain, packed / base);
            }
        }
        let mut ends = [[[255; 4]; 2]; 3];
        for (number, code) in codes.iter().enumerate() {
            let value = color_value(mode.range.into(), code | take(plain)) as u8;
            let (end, channel) = (
                &mut ends[number / 2 / channels][number % 2],
                number / 2 % channels,
            );
            match (channels, channel) {
                (2, 0) => end[..3].fill(value),
                (2, _) => end[3] = value,
                _ => end[channel] = value,
            }
        }
        let (indices_at, mut indices) = (at, [[0; 2]; 16]);
        for (i, both) in indices.iter_mut().enumerate() {
            // The first texel of each subset lacks its top bit.
            let bits = u32::from(mode.weight_bits) - u32::from(!subsets[..i].contains(&subsets[i]));
            for index in &mut both[..1 + usize::from(has_planes)] {
                *index = block.checked_shr(at).unwrap_or(0) as u8 & ((1 << bits) - 1);
                at += bits;
            }
        }
        Some(Self {
            mode,
            variant,
            ends,
            subsets,
            indices,
            indices_at,
        })
    }
}

pub(super) fn decode(format: Format, _: ColorSpace, size: (u32, u32), blocks: &[u8]) -> Vec<u8> {
    decode_blocks(format, size, blocks, &|block, texels| {
        let block = u128::from_le_bytes(block);
        let Some(fields) = Fields::read(block) else {
            let color = ((block >> MODES[SOLID].code_bits) as u32).to_le_bytes();
            return texels.fill(if Mode::of(block) == Some(SOLID) {
                color
            } else {
                MAGENTA
            });
        };
        for (i, texel) in texels.iter_mut().enumerate() {
            let [low, high] = fields.ends[fields.subsets[i]];
            *texel = std::array::from_fn(|c| {
                let plane = usize::from(fields.mode.division == PLANES && c == fields.variant);
                let weight = weight(fields.indices[i][plane].into(), fields.mode.weight_bits);
                ((257 * (i32::from(low[c]) * (64 - weight) + i32::from(high[c]) * weight) + 32)
                    >> 14) as u8
            });
        }
    })
}

/// Whether any of these blocks has a texel that may not be opaque.
pub(crate) fn has_alpha(blocks: &[u8]) -> bool {
    blocks.as_chunks().0.iter().any(|&block| {
        let block = u128::from_le_bytes(block);
        match Mode::of(block) {
            Some(SOLID) => (block >> (MODES[SOLID].code_bits + 24)) as u8 != 255,
            Some(number) if MODES[number].channels != 3 => Fields::read(block)
                .is_some_and(|fields| fields.ends.as_flattened().iter().any(|end| end[3] != 255)),
            _ => false,
        }
    })
}
