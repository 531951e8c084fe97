//! Packs a symbolic block into its 128 bits. Lanes would differ in every field's length, so this
//! stage takes one block at a time.

use super::ranges::{RANGES, digit_bits, sequence_bits};
use super::tables::{
    COLORS_AT, DUAL, MODE_BITS, MODE_HEIGHT, MODE_RANGE, MODE_WIDTH, QUINTS_AT, TRITS_AT, Tables,
    WEIGHT_CODES_AT,
};

/// The fields of a symbolic block. First, where its mode is in the tables, or 0 for a void extent.
pub(super) const MODE: usize = 0;
/// A word of the four `HEADER_` fields.
pub(super) const HEADER: usize = 1;
/// Two words for each subset, as `Stored::values`.
pub(super) const COLORS: usize = 2;
/// A byte for each weight, from 0 to 64.
pub(super) const WEIGHTS: usize = COLORS + 8;
pub(super) const FIELDS: usize = WEIGHTS + 16;

/// The header's fields: each one's lowest bit, and its width. The division is the pattern, or the
/// second plane's channel.
pub(super) const HEADER_ENDPOINT_MODE: [u32; 2] = [0, 4];
pub(super) const HEADER_COLOR_RANGE: [u32; 2] = [4, 5];
pub(super) const HEADER_KIND: [u32; 2] = [9, 3];
pub(super) const HEADER_DIVISION: [u32; 2] = [12, 10];

/// Indexed by half the endpoint mode: which of a subset's eight bytes are stored, four bits for
/// each, in the order of the stream.
pub(super) const VALUE_ORDERS: [u32; 7] =
    [0x40, 0, 0x7340, 0x4210, 0x62_5140, 0x73_4210, 0x7362_5140];

/// Codes, a byte each, with zeros after them to fill the last group and a word.
type Codes = [u8; 80];

/// The groups of a sequence whose digits have this base, one after another. Eight codes are handled
/// at once, as the bytes of a word.
#[inline(always)]
fn groups<const BASE: u32>(tables: &Tables, plain: u32, codes: &Codes, count: usize) -> u128 {
    const BYTES: u64 = 0x0101_0101_0101_0101;
    let (shares, table_at) = match BASE {
        3 => (digit_bits(3), TRITS_AT),
        5 => (digit_bits(5), QUINTS_AT),
        _ => (&[0; 8][..], 0),
    };
    let (mut bits, mut len) = (0, 0);
    for first in (0..count.min(64)).step_by(shares.len()) {
        let word = u64::from_le_bytes(std::array::from_fn(|byte| codes[first + byte]));
        let mut packed = 0;
        if BASE > 1 {
            // One product sums every digit times its power of the base, in the group's last byte.
            let powers = (0..shares.len() as u32)
                .fold(0, |powers, power| powers << 8 | u64::from(BASE.pow(power)));
            let digits = word >> plain & (BYTES * (0xff >> plain));
            let group = (digits.wrapping_mul(powers) >> (8 * (shares.len() - 1))) as u8;
            packed = tables.words[table_at + usize::from(group)] as u64;
        }
        let (mut part, mut part_len) = (0, 0);
        for (byte, &share) in shares.iter().enumerate() {
            part |= (word >> (8 * byte) & ((1 << plain) - 1)
                | (packed & ((1 << share) - 1)) << plain)
                << part_len;
            (packed, part_len) = (packed >> share, part_len + plain + share);
        }
        bits |= u128::from(part) << (len & 127);
        len += part_len;
    }
    bits
}

/// An integer sequence. The bits past its end are zero.
#[inline(always)]
fn sequence(tables: &Tables, range: usize, codes: &Codes, count: usize) -> u128 {
    match RANGES[range] {
        [3, plain] => groups::<3>(tables, plain, codes, count),
        [5, plain] => groups::<5>(tables, plain, codes, count),
        [_, plain] => groups::<1>(tables, plain, codes, count),
    }
}

/// `field` reads the symbolic block.
#[inline(always)]
pub(super) fn pack(tables: &Tables, field: impl Fn(usize) -> u32) -> u128 {
    let (mode, header) = (field(MODE) as usize, field(HEADER) as usize);
    let read = |[shift, width]: [u32; 2]| header >> shift & ((1 << width) - 1);
    let (endpoint_mode, color_range) = (read(HEADER_ENDPOINT_MODE), read(HEADER_COLOR_RANGE));
    let (kind, division) = (read(HEADER_KIND), read(HEADER_DIVISION));
    let (range, planes) = (
        tables.number(mode + MODE_RANGE),
        if kind == DUAL { 2 } else { 1 },
    );

    let count = tables.number(mode + MODE_WIDTH) * tables.number(mode + MODE_HEIGHT) * planes;
    let weight_codes = &tables.words[WEIGHT_CODES_AT + 65 * range..][..256];
    let mut codes: Codes = [0; _];
    // The bytes past the last weight are zero, whose code is zero.
    for (word, codes) in codes.as_chunks_mut().0[..count.div_ceil(4)]
        .iter_mut()
        .enumerate()
    {
        *codes = field(WEIGHTS + word)
            .to_le_bytes()
            .map(|weight| weight_codes[usize::from(weight)] as u8);
    }
    let weights = sequence(tables, range, &codes, count);

    let (values, color_codes) = (
        2 * (endpoint_mode / 4 + 1),
        &tables.words[COLORS_AT + 256 * color_range..][..256],
    );
    let mut codes: Codes = [0; _];
    for subset in 0..kind.clamp(1, 4) {
        let bytes =
            u64::from(field(COLORS + 2 * subset)) | u64::from(field(COLORS + 2 * subset + 1)) << 32;
        let order = VALUE_ORDERS[endpoint_mode / 2];
        // All eight, so that the length is no branch. Those past the last value become zero.
        let code = |value: usize| {
            (color_codes[usize::from((bytes >> (8 * (order >> (4 * value) & 7))) as u8)] >> 16)
                as u8
        };
        let own = u64::from_le_bytes(std::array::from_fn(code)) & u64::MAX >> (64 - 8 * values);
        codes[subset * values..][..8].copy_from_slice(&own.to_le_bytes());
    }
    let colors = sequence(tables, color_range, &codes, values * kind.max(1));

    let rest = match kind {
        DUAL => {
            (endpoint_mode as u128) << 13
                | colors << 17
                | (division as u128) << (126 - sequence_bits(range, count as u32))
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
