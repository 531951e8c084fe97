//! Packs a symbolic block into its 128 bits. Lanes would differ in every field's length, so this
//! stage takes one block at a time.

use super::ranges::digit_bits;
use super::tables::{
    COLORS_AT, DUAL, MODE_BITS, MODE_HEIGHT, MODE_RANGE, MODE_WIDTH, QUINTS_AT, RANGES_AT,
    TRITS_AT, Tables, WEIGHT_CODES_AT,
};

/// The fields of a symbolic block. First, where its mode is in the tables, or 0 for a void extent.
pub(super) const MODE: usize = 0;
/// From the lowest bit: four of endpoint mode, five of colour range, three of kind, and then the
/// pattern or the second plane's channel.
pub(super) const HEADER: usize = 1;
/// Two words for each subset, as `Stored::values`.
pub(super) const COLORS: usize = 2;
/// A byte for each weight, from 0 to 64.
pub(super) const WEIGHTS: usize = COLORS + 8;
pub(super) const FIELDS: usize = WEIGHTS + 16;

/// For each endpoint mode over two, which of a subset's eight bytes are its values, lowest first.
pub(super) const VALUE_ORDERS: [u32; 7] =
    [0x40, 0, 0x7340, 0x4210, 0x62_5140, 0x73_4210, 0x7362_5140];

/// An integer sequence, and its length.
#[inline(always)]
fn sequence(tables: &Tables, range: usize, codes: &[u32]) -> (u128, u32) {
    let (base, plain) = (
        tables.number(RANGES_AT + 3 * range) as u32,
        tables.number(RANGES_AT + 3 * range + 1) as u32,
    );
    let (mut bits, mut len) = (0, 0);
    // Five trits, three quints or eight plain values at a time, which fit 64 bits.
    let (shares, groups_at) = match base {
        3 => (digit_bits(3), TRITS_AT),
        5 => (digit_bits(5), QUINTS_AT),
        _ => (&[0; 8][..], TRITS_AT),
    };
    for group in codes.chunks(shares.len()) {
        let digits = group
            .iter()
            .rev()
            .fold(0, |digits, code| digits * base + (code >> plain));
        let (mut packed, mut part, mut part_len) =
            (tables.number(groups_at + digits as usize) as u32, 0, 0);
        for (code, share) in group.iter().zip(shares) {
            part |= u64::from(code & ((1 << plain) - 1) | (packed & ((1 << share) - 1)) << plain)
                << part_len;
            (packed, part_len) = (packed >> share, part_len + plain + share);
        }
        bits |= u128::from(part) << len;
        len += part_len;
    }
    (bits, len)
}

/// `field` reads the symbolic block.
#[inline(always)]
pub(super) fn pack(tables: &Tables, field: impl Fn(usize) -> u32) -> u128 {
    let (mode, header) = (field(MODE) as usize, field(HEADER) as usize);
    let (endpoint_mode, color_range, kind, division) =
        (header & 15, header >> 4 & 31, header >> 9 & 7, header >> 12);
    let (range, planes) = (
        tables.number(mode + MODE_RANGE),
        if kind == DUAL { 2 } else { 1 },
    );
    let mut codes = [0; 64];

    let count = tables.number(mode + MODE_WIDTH) * tables.number(mode + MODE_HEIGHT) * planes;
    let weight_codes = &tables.words[WEIGHT_CODES_AT + 65 * range..][..256];
    for (word, codes) in codes.as_chunks_mut().0[..count.div_ceil(4)]
        .iter_mut()
        .enumerate()
    {
        *codes = field(WEIGHTS + word)
            .to_le_bytes()
            .map(|weight| weight_codes[usize::from(weight)] as u32);
    }
    let (weights, weight_bits) = sequence(tables, range, &codes[..count]);

    let (values, color_codes) = (
        2 * (endpoint_mode / 4 + 1),
        &tables.words[COLORS_AT + 256 * color_range..][..256],
    );
    for (subset, codes) in codes[..values * kind.max(1)].chunks_mut(values).enumerate() {
        let bytes = (u64::from(field(COLORS + 2 * subset))
            | u64::from(field(COLORS + 2 * subset + 1)) << 32)
            .to_le_bytes();
        for (value, code) in codes.iter_mut().enumerate() {
            *code = color_codes
                [usize::from(bytes[VALUE_ORDERS[endpoint_mode / 2] as usize >> (4 * value) & 7])]
                as u32
                >> 16;
        }
    }
    let colors = sequence(tables, color_range, &codes[..values * kind.max(1)]).0;

    let rest = match kind {
        DUAL => {
            (endpoint_mode as u128) << 13 | colors << 17 | (division as u128) << (126 - weight_bits)
        }
        1 => (endpoint_mode as u128) << 13 | colors << 17,
        _ => {
            ((kind - 1) << 11
                | tables.number(tables.pattern_at(kind, division)) << 13
                | endpoint_mode << 25) as u128
                | colors << 29
        }
    };
    tables.number(mode + MODE_BITS) as u128 | rest | weights.reverse_bits()
}
