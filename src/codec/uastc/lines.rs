//! UASTC's scheme for rate-distortion optimisation: its RGB and RGBA modes of one subset and plane.

use super::decode::Fields;
use super::modes::{MODES, Mode, NEAREST, WHOLE, group_bits, weight};
use crate::codec::astc::levels;
use crate::codec::scheme::{Line, MAX_TEXELS, Scheme, field, with_anchored, with_field};

pub(crate) struct Lines;

/// The hints say less than their bits could.
const HINT_COST: u32 = 14;

impl Scheme for Lines {
    fn cost(&self, block: u128) -> u8 {
        // The zeros after its last field are one match, which costs about a byte.
        let used = (128 - block.leading_zeros()).next_multiple_of(8);
        (used + 6).min(128) as u8 - 4
    }

    fn line(&self, block: u128) -> Option<Line> {
        let is_line =
            |number: &usize| MODES[*number].division == WHOLE && MODES[*number].channels > 2;
        Mode::of(block).filter(is_line)?;
        let (fields, mut weights) = (Fields::read(block)?, [0; MAX_TEXELS]);
        let (mode, highest) = (fields.mode, (levels(fields.mode.range.into()) - 1) as u8);
        for (weight_of_texel, [index, _]) in weights.iter_mut().zip(fields.indices) {
            *weight_of_texel = weight(index.into(), mode.weight_bits) as u8;
        }
        Some(Line {
            ends: fields.ends[0],
            weights,
            highest: [
                highest,
                highest,
                highest,
                if mode.channels == 4 { highest } else { 0 },
            ],
            index_bits: mode.weight_bits,
            endpoint_cost: fields.indices_at.next_multiple_of(8) as u8 - 4,
            index_cost: (HINT_COST + 16 * u32::from(mode.weight_bits) + 12) as u8,
        })
    }

    fn with_ends(&self, line: u128, ends: [[u8; 4]; 2], own: u128) -> u128 {
        let Some(mode) = Mode::of(line).map(|number| MODES[number]) else {
            return own;
        };
        let ([base, plain], table) = (mode.digits(), &NEAREST[usize::from(mode.range)]);
        let codes: [_; 8] = std::array::from_fn(|number| {
            table[usize::from(ends[number % 2][number / 2])] as u32 >> 8
        });
        let codes = &codes[..2 * usize::from(mode.channels)];
        let digits = codes.chunks(if base == 3 { 5 } else { 3 }).map(|group| {
            let packed = group
                .iter()
                .rfold(0, |packed, code| packed * base + (code >> plain));
            (group_bits(base, group.len() as u32), packed)
        });
        let (mut block, mut at) = (
            with_hints_of(line, own),
            u32::from(mode.code_bits) + mode.hint_bits(),
        );
        for (bits, value) in
            digits.chain(codes.iter().map(|code| (plain, code & ((1 << plain) - 1))))
        {
            (block, at) = (with_field(block, at, bits, value), at + bits);
        }
        block
    }

    fn with_indices(&self, line: u128, indices: [u8; 16], own: u128) -> u128 {
        Fields::read(line).map_or(own, |fields| {
            with_anchored(
                with_hints_of(line, own),
                fields.indices_at,
                fields.mode.weight_bits.into(),
                indices,
            )
        })
    }

    fn has_anchor(&self) -> bool {
        true
    }
}

/// A block with the hints of another encoding of the same texels, as far as that has them.
fn with_hints_of(block: u128, other: u128) -> u128 {
    const NO_BIAS: u32 = 13;
    const CONSTANT_ALPHA: u32 = 0x1d;
    // Where a mode's ETC1 hints start, and its bias and alpha hints if it has them.
    let places = |block| {
        let mode = MODES[Mode::of(block)?];
        let etc1 = u32::from(mode.code_bits) + 2 - u32::from(mode.short_hints);
        let (bias, alpha) = (etc1 + 8, u32::from(mode.code_bits) + mode.hint_bits() - 8);
        (mode.weight_bits > 0).then_some((
            etc1,
            (!mode.short_hints).then_some(bias),
            (mode.channels != 3).then_some(alpha),
        ))
    };
    let (Some(to), Some(from)) = (places(block), places(other)) else {
        return block;
    };
    let mut block = with_field(block, to.0, 8, field(other, from.0, 8));
    for (to, from, bits, otherwise) in [
        (to.1, from.1, 5, NO_BIAS),
        (to.2, from.2, 8, CONSTANT_ALPHA),
    ] {
        if let Some(to) = to {
            block = with_field(
                block,
                to,
                bits,
                from.map_or(otherwise, |from| field(other, from, bits)),
            );
        }
    }
    block
}
