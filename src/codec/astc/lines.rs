//! ASTC's scheme for rate-distortion optimisation: its blocks of one subset and plane. Their weights
//! fill the block from the top, so new endpoints leave those bytes as they are.

use std::sync::LazyLock;

use super::decode::{Infills, OneLine};
use super::ranges::{RANGES, color_range, color_value, digit_bits, digits, levels, sequence_bits};
use crate::codec::format::Format;
use crate::codec::scheme::{Line, MAX_TEXELS, Scheme, field, with_field};

/// The endpoint modes that store RGB, and RGBA, as they are.
const DIRECT_RGB: u32 = 8;
const DIRECT_RGBA: u32 = 12;
/// Where the endpoint mode of a block of one subset is, and where its endpoints start.
const MODE_AT: u32 = 13;
const COLORS_AT: u32 = 17;

/// For each range, its endpoint values in rising order, each with its code.
static ENDPOINTS: LazyLock<Vec<Vec<(u32, u32)>>> = LazyLock::new(|| {
    let sorted = |range: usize| {
        let mut endpoints: Vec<_> = (0..levels(range))
            .map(|code| (color_value(range, code), code))
            .collect();
        endpoints.sort_unstable();
        endpoints
    };
    (0..RANGES.len())
        .map(|range| sorted(range.max(super::ranges::LEAST_COLOR_RANGE)))
        .collect()
});

/// For trits and for quints, the least packed number of each group of digits, read as one number.
static PACKED: LazyLock<[[u8; 243]; 2]> = LazyLock::new(|| {
    [(3, 256), (5, 128)].map(|(base, numbers)| {
        let mut table = [0; 243];
        for packed in (0..numbers).rev() {
            let number = digits(base, packed)
                .iter()
                .rfold(0, |number, digit| number * base + digit);
            table[number as usize] = packed as u8;
        }
        table
    })
});

pub(crate) struct Lines(Infills);

impl Lines {
    pub fn new(format: Format) -> Self {
        Self(Infills::new(format))
    }

    /// A line, how many channels its new endpoints would have, and their range.
    fn read(&self, block: u128) -> Option<(OneLine, u32, usize)> {
        let line = OneLine::read(block, &self.0)?;
        let channels = if line.ends.iter().all(|end| end[3] == 255) {
            3
        } else {
            4
        };
        let range = color_range(2 * channels, 128 - line.weight_bits - COLORS_AT)?;
        Some((line, channels, range))
    }
}

impl Scheme for Lines {
    fn cost(&self, block: u128) -> u8 {
        if field(block, 0, 9) == 0x1fc { 64 } else { 122 }
    }

    fn line(&self, block: u128) -> Option<Line> {
        let (line, channels, range) = self.read(block)?;
        let (highest, mut weights) = ((levels(range) - 1) as u8, [0; MAX_TEXELS]);
        weights[..line.weights.len()].copy_from_slice(&line.weights);
        Some(Line {
            ends: line.ends,
            weights,
            highest: [
                highest,
                highest,
                highest,
                if channels == 4 { highest } else { 0 },
            ],
            index_bits: 0,
            endpoint_cost: (128 - line.weight_bits).next_multiple_of(8) as u8 - 6,
            index_cost: 0,
        })
    }

    fn with_ends(&self, line: u128, ends: [[u8; 4]; 2], own: u128) -> u128 {
        let Some((old, channels, range)) = self.read(line) else {
            return own;
        };
        let endpoints = &ENDPOINTS[range];
        let nearest = |value: u8| {
            let above = endpoints.partition_point(|endpoint| endpoint.0 < value.into());
            let below = above.saturating_sub(1);
            if u32::from(value) * 2 <= endpoints[below].0 + endpoints[above].0 {
                below
            } else {
                above
            }
        };
        let mut ranks = ends.map(|end| end.map(nearest));
        // A second endpoint that rounding has made the darker would mean blue contraction.
        let brightness =
            |end: [usize; 4]| end[..3].iter().map(|&rank| endpoints[rank].0).sum::<u32>();
        for channel in (0..3).cycle() {
            if brightness(ranks[1]) >= brightness(ranks[0]) {
                break;
            }
            ranks[0][channel] = ranks[0][channel].saturating_sub(1);
        }
        let codes: Vec<_> = (0..2 * channels as usize)
            .map(|number| endpoints[ranks[number % 2][number / 2]].1)
            .collect();
        let kept = line & ((1 << MODE_AT) - 1)
            | line >> (128 - old.weight_bits) << (128 - old.weight_bits);
        let mode = if channels == 3 {
            DIRECT_RGB
        } else {
            DIRECT_RGBA
        };
        with_field(kept, MODE_AT, 4, mode) | sequence(&codes, range) << COLORS_AT
    }

    fn order(&self) -> [i32; 4] {
        [1, 1, 1, 0]
    }
}

/// Codes as an integer sequence from bit 0.
fn sequence(codes: &[u32], range: usize) -> u128 {
    let ([base, plain], mut bits, mut at) = (RANGES[range], 0, 0);
    let shares = digit_bits(base);
    for group in codes.chunks(shares.len()) {
        let number = group
            .iter()
            .rfold(0, |number, code| number * base + (code >> plain));
        let mut packed = u32::from(PACKED[usize::from(base == 5)][number as usize]);
        for (code, &share) in group.iter().zip(shares) {
            bits |= u128::from(code & ((1 << plain) - 1) | (packed & ((1 << share) - 1)) << plain)
                << at;
            (packed, at) = (packed >> share, at + plain + share);
        }
    }
    bits & ((1 << sequence_bits(range, codes.len() as u32)) - 1)
}
