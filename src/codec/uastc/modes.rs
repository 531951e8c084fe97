//! UASTC's modes and partition patterns, from the Khronos Data Format Specification.

use std::sync::LazyLock;

use crate::codec::astc::{RANGES, color_value, labels, levels};

/// The mode of a block of one colour.
pub(super) const SOLID: usize = 8;

/// Which table of patterns a mode uses, if any. A mode of two planes has a channel in its place.
pub(super) const WHOLE: u8 = 0;
pub(super) const TWO: u8 = 1;
pub(super) const THREE: u8 = 2;
pub(super) const TWO_OF_MODE_7: u8 = 3;
pub(super) const PLANES: u8 = 4;

#[derive(Clone, Copy)]
pub(super) struct Mode {
    /// Its prefix code, and the code's bits.
    pub code: u8,
    pub code_bits: u8,
    pub division: u8,
    /// The bits that name the pattern or the channel.
    pub variant_bits: u8,
    /// 3 for RGB, 4 for RGBA, and 2 for grey with alpha.
    pub channels: u8,
    /// ASTC's number for the range of its endpoints.
    pub range: u8,
    pub weight_bits: u8,
    /// Whether it lacks the second BC1 hint and the ETC1 bias.
    pub short_hints: bool,
}

#[rustfmt::skip]
pub(super) const MODES: [Mode; 19] = {
    const fn mode([code, code_bits, division, variant_bits, channels, range, weight_bits, short]: [u8; 8]) -> Mode {
        Mode { code, code_bits, division, variant_bits, channels, range, weight_bits, short_hints: short == 1 }
    }
    [
        //    code  bits division   variant channels range weight short
        mode([0x01, 4, WHOLE,         0,    3,       19,   4,     0]),
        mode([0x35, 6, WHOLE,         0,    3,       20,   2,     0]),
        mode([0x1D, 5, TWO,           5,    3,        8,   3,     0]),
        mode([0x03, 5, THREE,         4,    3,        7,   2,     0]),
        mode([0x13, 5, TWO,           5,    3,       12,   2,     0]),
        mode([0x0B, 5, WHOLE,         0,    3,       20,   3,     0]),
        mode([0x1B, 5, PLANES,        2,    3,       18,   2,     0]),
        mode([0x07, 5, TWO_OF_MODE_7, 5,    3,       12,   2,     0]),
        mode([0x17, 5, WHOLE,         0,    4,       20,   0,     0]),
        mode([0x0F, 5, TWO,           5,    4,        8,   2,     0]),
        mode([0x02, 3, WHOLE,         0,    4,       13,   4,     1]),
        mode([0x00, 2, PLANES,        2,    4,       13,   2,     1]),
        mode([0x06, 3, WHOLE,         0,    4,       19,   3,     1]),
        mode([0x1F, 5, PLANES,        2,    4,       20,   1,     0]),
        mode([0x0D, 5, WHOLE,         0,    4,       20,   2,     0]),
        mode([0x05, 7, WHOLE,         0,    2,       20,   4,     0]),
        mode([0x15, 6, TWO,           5,    2,       20,   2,     0]),
        mode([0x25, 6, PLANES,        0,    2,       20,   2,     0]),
        mode([0x09, 4, WHOLE,         0,    3,       11,   5,     0]),
    ]
};

impl Mode {
    /// The mode of a block, unless it is the reserved one.
    pub fn of(block: u128) -> Option<usize> {
        let is_prefix = |mode: &Mode| block as u8 & ((1 << mode.code_bits) - 1) == mode.code;
        MODES.iter().position(is_prefix)
    }

    pub fn subsets(self) -> usize {
        [1, 2, 3, 2, 1][usize::from(self.division)]
    }

    /// The bits of all its hints, which follow its code.
    pub fn hint_bits(self) -> u32 {
        (if self.short_hints { 9 } else { 15 }) + if self.channels == 3 { 0 } else { 8 }
    }

    /// The base of an endpoint's leading digit, which is 1 if it has none, and its plain bits.
    pub fn digits(self) -> [u32; 2] {
        RANGES[usize::from(self.range)]
    }
}

/// For 1 to 5 bits: an index times this, over 16, is its weight of 63.
pub(super) const WEIGHT_SCALES: [i32; 6] = [0, 1008, 336, 144, 68, 33];

/// A weight, of 64.
pub(super) fn weight(index: i32, bits: u8) -> i32 {
    let weight = (index * WEIGHT_SCALES[usize::from(bits)]) >> 4;
    weight + (weight >> 5)
}

/// The bits that hold this many digits together, by their base.
pub(super) const fn group_bits(base: u32, digits: u32) -> u32 {
    u32::BITS - (base.pow(digits) - 1).leading_zeros()
}

/// Where each division's patterns start in [`PATTERNS`], and where the last end.
pub(super) const PATTERNS_FROM: [usize; 5] = [0, 1, 31, 42, 61];

/// The seeds from which ASTC makes each pattern.
const SEEDS: [u16; 60] = [
    28, 20, 16, 29, 91, 9, 107, 72, 149, 204, 50, 114, 496, 17, 78, 39, 252, 828, 43, 156, 116,
    210, 476, 273, 684, 359, 246, 195, 694, 524, 260, 74, 32, 156, 183, 15, 745, 0, 335, 902, 254,
    36, 48, 61, 137, 161, 183, 226, 281, 302, 307, 479, 495, 593, 594, 605, 799, 812, 988, 993,
];

/// Each pattern's second subset in its low 16 bits, and its third in the high. The first is undivided.
pub(super) static PATTERNS: LazyLock<Vec<i32>> = LazyLock::new(|| {
    let pattern = |(number, &seed): (usize, &u16)| {
        let subsets = if (30..41).contains(&number) { 3 } else { 2 };
        let bit = |(texel, label): (u32, u32)| [0, 1, 1 << 16][label as usize] << texel;
        (0..16)
            .zip(labels((4, 4), subsets, seed.into()))
            .map(bit)
            .fold(0, |all, bit| all | bit)
    };
    std::iter::once(0)
        .chain(SEEDS.iter().enumerate().map(pattern))
        .collect()
});

/// For each range and each value: the nearest endpoint's value, and its code from bit 8 up.
pub(super) static NEAREST: LazyLock<Vec<[i32; 256]>> = LazyLock::new(|| {
    let table = |range: usize| {
        let mut endpoints: Vec<_> = (0..levels(range))
            .map(|code| (color_value(range, code) as i32, code as i32))
            .collect();
        endpoints.sort_unstable();
        std::array::from_fn(|value| {
            let value = value as i32;
            let above = endpoints.partition_point(|endpoint| endpoint.0 < value);
            let (low, high) = (endpoints[above.max(1) - 1], endpoints[above]);
            let (nearest, code) = if value - low.0 <= high.0 - value {
                low
            } else {
                high
            };
            nearest | code << 8
        })
    };
    // Endpoints use no range under the seventh.
    (0..RANGES.len()).map(|range| table(range.max(7))).collect()
});
