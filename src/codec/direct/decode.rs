//! The decoders: `bcdec_rs` for the BC formats, and ETC2 and EAC as the Khronos Data Format
//! Specification gives them. Values of over 8 bits are rounded.

use super::eac::ROWS;
use super::etc::halves::{LARGE, SMALL};
use super::etc::split::DISTANCES;
use super::plan::{Part, parts};
use crate::codec::contest::decode_blocks;
use crate::codec::format::Format;
use crate::texture::ColorSpace;

pub(super) fn decode(format: Format, _: ColorSpace, size: (u32, u32), blocks: &[u8]) -> Vec<u8> {
    decode_blocks(format, size, blocks, &|block, texels| {
        texels.fill([0, 0, 0, 255]);
        if format == Format::Bc3 {
            return bcdec_rs::bc3(&block, texels.as_flattened_mut(), 16);
        }
        // Alpha comes first in a block, and is decoded after the colour that it goes with.
        for (part, bytes) in parts(format).iter().zip(block.as_chunks().0).rev() {
            let (mut values, word) = ([0; 16], u64::from_be_bytes(*bytes));
            match *part {
                Part::Bc1 { .. } => bcdec_rs::bc1(bytes, texels.as_flattened_mut(), 16),
                Part::Etc { punch } => texels.copy_from_slice(&etc2(word, punch)),
                Part::Bc4 { .. } => bcdec_rs::bc4(bytes, &mut values, 4, false),
                Part::Eac { channel: 3 } => {
                    values = eac(word, |base, step| (base + step).clamp(0, 255), 1)
                }
                Part::Eac { .. } => {
                    let byte = |base: i32, step: i32| {
                        ((8 * base + 4 + step).clamp(0, 2047) * 255 + 1023) / 2047
                    };
                    values = eac(word, byte, 8);
                }
            }
            if let Part::Bc4 { channel } | Part::Eac { channel } = *part {
                (texels.iter_mut().zip(values))
                    .for_each(|(texel, value)| texel[channel as usize] = value);
            }
        }
    })
}

/// A signed EAC block, with -1 to 1 stored from 0 to 255 as in a normal map.
pub(crate) fn signed_eac(block: [u8; 8]) -> [u8; 16] {
    let byte = |base: i32, step: i32| {
        let value = (8 * i32::from(base as i8).max(-127) + step).clamp(-1023, 1023);
        ((value + 1023) * 255 + 1023) / 2046
    };
    eac(u64::from_be_bytes(block), byte, 8)
}

/// The bits from `low` up.
fn field(word: u64, low: u32, bits: u32) -> i32 {
    (word >> low & ((1 << bits) - 1)) as i32
}

/// The number that the ETC formats give to a texel of the raster order.
fn by_columns(texel: usize) -> u32 {
    (texel % 4 * 4 + texel / 4) as u32
}

/// `byte` gives a value from the base and the modifier times the multiplier. That counts `scale`
/// times, and with a scale of 8 a multiplier of 0 stands for an eighth.
fn eac(word: u64, byte: impl Fn(i32, i32) -> i32, scale: i32) -> [u8; 16] {
    let (base, row) = (field(word, 56, 8), ROWS[field(word, 48, 4) as usize]);
    let multiplier = (field(word, 52, 4) * scale).max(scale / 8);
    std::array::from_fn(|texel| {
        let index = field(word, 45 - 3 * by_columns(texel), 3);
        let reach = row >> (4 * (index & 3)) & 15;
        byte(
            base,
            multiplier * if index < 4 { -reach } else { reach - 1 },
        ) as u8
    })
}

fn etc2(word: u64, punch: bool) -> [[u8; 4]; 16] {
    let at = |low, bits| field(word, low, bits);
    let (marked, bases) = (at(33, 1) == 1, [59, 51, 43].map(|low| at(low, 5)));
    let seconds: [i32; 3] =
        std::array::from_fn(|c| bases[c] + (at(56 - 8 * c as u32, 3) << 29 >> 29));
    let overflow = seconds.iter().position(|second| !(0..32).contains(second));
    let has_holes = punch && !marked;
    let four_bits = |color: [i32; 3]| color.map(|part| part * 17);
    let shifted = |color: [i32; 3], amount: i32| color.map(|part| part + amount);
    let ramp = |base: [i32; 3], table: i32| {
        let small = if has_holes {
            0
        } else {
            i32::from(SMALL[table as usize])
        };
        let large = i32::from(LARGE[table as usize]);
        [small, large, -small, -large].map(|amount| shifted(base, amount))
    };
    // The four colours of each half.
    let palettes = match overflow {
        _ if !marked && !punch => [(60, 37), (56, 34)]
            .map(|(low, table)| ramp(four_bits([0, 8, 16].map(|c| at(low - c, 4))), at(table, 3))),
        None => [(bases, 37), (seconds, 34)]
            .map(|(base, table)| ramp(base.map(|part| part * 33 / 4), at(table, 3))),
        Some(0) => {
            let lone = four_bits([at(59, 2) << 2 | at(56, 2), at(52, 4), at(48, 4)]);
            let base = four_bits([44, 40, 36].map(|low| at(low, 4)));
            let distance = i32::from(DISTANCES[(at(34, 2) << 1 | at(32, 1)) as usize]);
            [[
                lone,
                shifted(base, distance),
                base,
                shifted(base, -distance),
            ]; 2]
        }
        Some(1) => {
            let first = four_bits([
                at(59, 4),
                at(56, 3) << 1 | at(52, 1),
                at(51, 1) << 3 | at(47, 3),
            ]);
            let second = four_bits([43, 39, 35].map(|low| at(low, 4)));
            let number = at(34, 1) << 2 | at(32, 1) << 1 | i32::from(first >= second);
            let distance = i32::from(DISTANCES[number as usize]);
            [[(first, 1), (first, -1), (second, 1), (second, -1)]
                .map(|(base, sign)| shifted(base, sign * distance)); 2]
        }
        Some(_) => return planar(word),
    };
    std::array::from_fn(|texel| {
        let number = by_columns(texel);
        let index = at(16 + number, 1) << 1 | at(number, 1);
        let half = if at(32, 1) == 1 {
            texel / 8
        } else {
            texel % 4 / 2
        };
        match has_holes && index == 2 {
            true => [0; 4],
            false => opaque(palettes[half][index as usize]),
        }
    })
}

fn planar(word: u64) -> [[u8; 4]; 16] {
    let at = |low, bits| field(word, low, bits);
    let widen = |[r, g, b]: [i32; 3]| [r << 2 | r >> 4, g << 1 | g >> 6, b << 2 | b >> 4];
    let origin = widen([
        at(57, 6),
        at(56, 1) << 6 | at(49, 6),
        at(48, 1) << 5 | at(43, 2) << 3 | at(39, 3),
    ]);
    let right = widen([at(34, 5) << 1 | at(32, 1), at(25, 7), at(19, 6)]);
    let below = widen([at(13, 6), at(6, 7), at(0, 6)]);
    std::array::from_fn(|texel| {
        let (x, y) = (texel as i32 % 4, texel as i32 / 4);
        opaque([0, 1, 2].map(|c| {
            (x * (right[c] - origin[c]) + y * (below[c] - origin[c]) + 4 * origin[c] + 2) >> 2
        }))
    })
}

fn opaque(color: [i32; 3]) -> [u8; 4] {
    let [r, g, b] = color.map(|part| part.clamp(0, 255) as u8);
    [r, g, b, 255]
}
