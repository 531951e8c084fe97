//! ASTC's integer ranges: how a sequence of them is packed, and what their codes stand for. The
//! rules and constants are those of the Khronos Data Format Specification.

/// Each range as a leading digit in base 1, 3 or 5, and plain bits. Weights use the first twelve,
/// and colours those from [`LEAST_COLOR_RANGE`].
#[rustfmt::skip]
pub(crate) const RANGES: [[u32; 2]; 21] = [
    [1, 1], [3, 0], [1, 2], [5, 0], [3, 1], [1, 3], [5, 1], [3, 2], [1, 4], [5, 2], [3, 3],
    [1, 5], [5, 3], [3, 4], [1, 6], [5, 4], [3, 5], [1, 7], [5, 5], [3, 6], [1, 8],
];
pub(super) const WEIGHT_RANGES: usize = 12;
pub(super) const LEAST_COLOR_RANGE: usize = 4;

pub(crate) const fn levels(range: usize) -> u32 {
    RANGES[range][0] << RANGES[range][1]
}

/// A group's digits are packed into one number; this many of its bits follow each value.
pub(super) const fn digit_bits(base: u32) -> &'static [u32] {
    match base {
        3 => &[2, 2, 1, 2, 1],
        5 => &[3, 2, 2],
        _ => &[0],
    }
}

pub(super) fn sequence_bits(range: usize, count: u32) -> u32 {
    let [base, bits] = RANGES[range];
    let shares = digit_bits(base);
    count * bits + (count * shares.iter().sum::<u32>()).div_ceil(shares.len() as u32)
}

/// The finest range at which this many colour values fit, if any does.
pub(super) fn color_range(count: u32, bits: u32) -> Option<usize> {
    (LEAST_COLOR_RANGE..RANGES.len())
        .rev()
        .find(|&range| count <= 18 && sequence_bits(range, count) <= bits)
}

/// The digits that a group's packed number stands for.
pub(super) fn digits(base: u32, packed: u32) -> [u32; 5] {
    let field = |value: u32, low: u32, len: u32| value >> low & ((1 << len) - 1);
    match base {
        3 => {
            let (c, t3, t4) = match (field(packed, 2, 3), field(packed, 5, 2)) {
                (7, _) => (field(packed, 5, 3) << 2 | packed & 3, 2, 2),
                (_, 3) => (packed & 31, packed >> 7, 2),
                (_, t3) => (packed & 31, t3, packed >> 7),
            };
            match (c & 3, field(c, 2, 2)) {
                (3, t0) => [t0.min(2), c >> 4, 2, t3, t4],
                (t0, 3) => [t0, 2, 2, t3, t4],
                (t0, t1) => [t0, t1, c >> 4, t3, t4],
            }
        }
        5 => {
            let (c, q2) = match (field(packed, 1, 2), packed >> 5) {
                (3, 0) => {
                    return [
                        4,
                        4,
                        if packed & 1 == 1 {
                            4
                        } else {
                            field(packed, 3, 2)
                        },
                        0,
                        0,
                    ];
                }
                (3, high) => (packed & 0b11001 | (!high & 3) << 1, 4),
                (_, high) => (packed & 31, high),
            };
            if c & 7 == 5 {
                [c >> 3, 4, q2, 0, 0]
            } else {
                [c & 7, c >> 3, q2, 0, 0]
            }
        }
        _ => [0; 5],
    }
}

/// Repeats `bits` bits to fill `width`.
fn replicate(code: u32, bits: u32, width: u32) -> u32 {
    (0..width).fold(0, |value, bit| {
        value << 1 | code >> (bits - 1 - bit % bits) & 1
    })
}

/// Unquantises a code with a digit. `layout` names the code's bits from `a` up, as the
/// specification's tables do.
fn unscramble(code: u32, bits: u32, layout: &str, step: u32) -> u32 {
    let spread = layout.bytes().fold(0, |value, name| {
        value << 1 | name.checked_sub(b'a').map_or(0, |bit| code >> bit & 1)
    });
    let mirror = (code & 1) * ((1 << layout.len()) - 1);
    mirror & 1 << (layout.len() - 2) | (((code >> bits) * step + spread) ^ mirror) >> 2
}

/// A colour code's value, 0..=255.
pub(crate) fn color_value(range: usize, code: u32) -> u32 {
    let (layout, step) = match levels(range) {
        6 => ("000000000", 204),
        10 => ("000000000", 113),
        12 => ("b000b0bb0", 93),
        20 => ("b0000bb00", 54),
        24 => ("cb000cbcb", 44),
        40 => ("cb0000cbc", 26),
        48 => ("dcb000dcb", 22),
        80 => ("dcb0000dc", 13),
        96 => ("edcb000ed", 11),
        160 => ("edcb0000e", 6),
        192 => ("fedcb000f", 5),
        _ => return replicate(code, RANGES[range][1], 8),
    };
    unscramble(code, RANGES[range][1], layout, step)
}

/// A weight code's value, 0..=64.
pub(super) fn weight_value(range: usize, code: u32) -> u32 {
    let bits = RANGES[range][1];
    let value = match levels(range) {
        3 => [0, 32, 63][code as usize],
        5 => [0, 16, 32, 47, 63][code as usize],
        6 => unscramble(code, bits, "0000000", 50),
        10 => unscramble(code, bits, "0000000", 28),
        12 => unscramble(code, bits, "b000b0b", 23),
        20 => unscramble(code, bits, "b0000b0", 13),
        24 => unscramble(code, bits, "cb000cb", 11),
        _ => replicate(code, bits, 6),
    };
    value + u32::from(value > 32)
}
