//! The ASTC decoder, for the `decode_unorm8` mode and for sRGB. An illegal or HDR block is magenta.

use std::array::from_fn;
use std::sync::{LazyLock, OnceLock};

use super::grids::taps;
use super::modes::BlockMode;
use super::patterns::labels;
use super::ranges::{
    LEAST_COLOR_RANGE, RANGES, WEIGHT_RANGES, color_range, color_value, digit_bits, digits, levels,
    sequence_bits, weight_value,
};
use crate::codec::Format;
use crate::codec::contest::decode_blocks;
use crate::texture::ColorSpace;

const MAGENTA: [u8; 4] = [255, 0, 255, 255];

fn field(bits: u128, low: u32, len: u32) -> u32 {
    (bits >> low) as u32 & ((1 << len) - 1)
}

/// What the codes and the packed digits stand for.
struct Values {
    colors: [[u8; 256]; RANGES.len()],
    weights: [[u8; 256]; WEIGHT_RANGES],
    /// Trits, and then quints.
    digits: [[[u32; 5]; 256]; 2],
}

static VALUES: LazyLock<Values> = LazyLock::new(|| {
    let table = |range, value: fn(usize, u32) -> u32| {
        from_fn(|code| value(range, (code as u32).min(levels(range) - 1)) as u8)
    };
    Values {
        colors: from_fn(|range| table(range.max(LEAST_COLOR_RANGE), color_value)),
        weights: from_fn(|range| table(range, weight_value)),
        digits: [3, 5].map(|base| from_fn(|packed| digits(base, packed as u32))),
    }
});

/// For each texel, four weights with their shares in sixteenths.
type Infill = Vec<[(u8, u8); 4]>;

/// The infill of each size of grid in one size of block, once a block has used it.
pub(super) struct Infills {
    block: (usize, usize),
    grids: [[OnceLock<Infill>; 13]; 13],
}

impl Infills {
    pub fn new(format: Format) -> Self {
        let (width, height) = format.block_size();
        Self {
            block: (width as usize, height as usize),
            grids: Default::default(),
        }
    }

    fn of(&self, grid: (usize, usize)) -> &Infill {
        let four = |texel| {
            let mut taps = taps(self.block, grid, texel).map(|(at, share)| (at as u8, share as u8));
            from_fn(|_| taps.next().unwrap_or_default())
        };
        self.grids[grid.0][grid.1]
            .get_or_init(|| (0..self.block.0 * self.block.1).map(four).collect())
    }
}

/// The values of an integer sequence that starts at bit 0, by a table of its range's codes.
fn sequence(bits: u128, range: usize, count: usize, table: &[u8; 256]) -> [i32; 68] {
    let ([base, plain], mut values) = (RANGES[range], [0; 68]);
    let (shares, all_digits) = (digit_bits(base), &VALUES.digits[usize::from(base == 5)]);
    let mut rest = bits & !(u128::MAX << sequence_bits(range, count as u32));
    for group in values
        .chunks_mut(shares.len())
        .take(count.div_ceil(shares.len()))
    {
        let (mut packed, mut filled) = (0, 0);
        for (code, &share) in group.iter_mut().zip(shares) {
            *code = field(rest, 0, plain) as i32;
            packed |= (rest as u32 >> plain & ((1 << share) - 1)) << filled;
            (rest, filled) = (rest >> (plain + share), filled + share);
        }
        for (code, digit) in group.iter_mut().zip(all_digits[packed as usize]) {
            *code = table[(*code as u32 | digit << plain) as usize].into();
        }
    }
    values
}

/// None for an HDR mode.
fn endpoints(mode: u32, v: &[i32]) -> Option<[[i32; 4]; 2]> {
    let mut pairs = [[0; 2]; 4];
    for (pair, &[first, second]) in pairs.iter_mut().zip(v.as_chunks().0) {
        let base = first >> 1 | second & 128;
        *pair = match mode {
            5 | 9 | 13 => [base, base + (second << 25 >> 26)],
            _ => [first, second],
        };
    }
    let alpha = if matches!(mode, 4 | 5 | 10 | 12 | 13) {
        pairs[v.len() / 2 - 1]
    } else {
        [255; 2]
    };
    let grey =
        |levels: [i32; 2]| [0, 1].map(|end| [levels[end], levels[end], levels[end], alpha[end]]);
    let ends = match mode {
        0 | 4 | 5 => grey(pairs[0]),
        1 => grey([0, v[1] & 63].map(|offset| (v[0] >> 2 | v[1] & 192) + offset)),
        6 | 10 => [
            [
                (v[0] * v[3]) >> 8,
                (v[1] * v[3]) >> 8,
                (v[2] * v[3]) >> 8,
                alpha[0],
            ],
            [v[0], v[1], v[2], alpha[1]],
        ],
        8 | 9 | 12 | 13 => {
            let [first, second] =
                [0, 1].map(|end| [pairs[0][end], pairs[1][end], pairs[2][end], alpha[end]]);
            if second[..3].iter().sum::<i32>() >= first[..3].iter().sum() {
                [first, second]
            } else {
                [second, first].map(|[r, g, b, a]| [(r + b) >> 1, (g + b) >> 1, b, a])
            }
        }
        _ => return None,
    };
    Some(ends.map(|end| end.map(|value| value.clamp(0, 255))))
}

fn void_extent(bits: u128) -> Option<[u8; 4]> {
    let [left, right, top, bottom] = [12, 25, 38, 51].map(|low| field(bits, low, 13));
    let extent_is_legal = left & right & top & bottom == 0x1fff || left < right && top < bottom;
    (field(bits, 9, 3) == 0b110 && extent_is_legal)
        .then(|| [72, 88, 104, 120].map(|low| (bits >> low) as u8))
}

fn decode_block(
    bits: u128,
    infills: &Infills,
    color_space: ColorSpace,
    texels: &mut [[u8; 4]],
) -> Option<()> {
    let block = infills.block;
    if field(bits, 0, 9) == 0x1fc {
        texels.fill(void_extent(bits)?);
        return Some(());
    }
    let mode = BlockMode::parse(field(bits, 0, 11), block)?;
    let subsets = 1 + field(bits, 11, 2);
    let (mut below_weights, selector) = (128 - mode.weight_bits(), field(bits, 23, 2));
    let (start, endpoint_modes): (u32, [u32; 4]) = match (subsets, selector) {
        (4, _) if mode.planes == 2 => return None,
        (1, _) => (17, [field(bits, 13, 4); 4]),
        (_, 0) => (29, [field(bits, 25, 4); 4]),
        _ => {
            below_weights -= 3 * subsets - 4;
            let all = field(bits, 25, 4) | field(bits, below_weights, 3 * subsets - 4) << 4;
            let of_subset = |subset: u32| {
                (selector - 1 + (all >> subset & 1)) << 2 | all >> (subsets + 2 * subset) & 3
            };
            (29, [0, 1, 2, 3].map(of_subset))
        }
    };
    below_weights -= 2 * (mode.planes as u32 - 1);
    let second_plane = (mode.planes == 2).then(|| field(bits, below_weights, 2) as usize);

    let counts = || {
        endpoint_modes[..subsets as usize]
            .iter()
            .map(|mode| 2 * (mode / 4 + 1))
    };
    let range = color_range(counts().sum(), below_weights.checked_sub(start)?)?;
    let colors = sequence(
        bits >> start,
        range,
        counts().sum::<u32>() as usize,
        &VALUES.colors[range],
    );
    let (mut ends, mut first) = ([None; 4], 0);
    for ((ends, &mode), count) in ends.iter_mut().zip(&endpoint_modes).zip(counts()) {
        *ends = endpoints(mode, &colors[first..][..count as usize]);
        first += count as usize;
    }
    let weights = sequence(
        bits.reverse_bits(),
        mode.range,
        mode.weights(),
        &VALUES.weights[mode.range],
    );

    let labels = labels(block, subsets as usize, field(bits, 13, 10));
    for ((texel, taps), subset) in texels.iter_mut().zip(infills.of(mode.grid)).zip(labels) {
        let blend = |plane: usize| {
            let part = |&(at, share): &(u8, u8)| {
                i32::from(share) * weights[usize::from(at) * mode.planes + plane]
            };
            taps.iter().map(part).sum::<i32>()
        };
        let by_plane = [blend(0), second_plane.map_or(0, |_| blend(1))].map(|sum| (sum + 8) >> 4);
        *texel = ends[subset as usize].map_or(MAGENTA, |ends| {
            from_fn(|c| {
                let [low, high] = ends.map(|end| {
                    end[c] << 8
                        | if color_space == ColorSpace::Srgb {
                            128
                        } else {
                            end[c]
                        }
                });
                let weight = by_plane[usize::from(second_plane == Some(c))];
                ((low * (64 - weight) + high * weight + 32) >> 14) as u8
            })
        });
    }
    Some(())
}

/// A legal block of one subset and one plane.
pub(super) struct OneLine {
    pub ends: [[u8; 4]; 2],
    /// Each texel's, of 64.
    pub weights: Vec<u8>,
    /// The bits that the stored weights take.
    pub weight_bits: u32,
}

impl OneLine {
    pub fn read(bits: u128, infills: &Infills) -> Option<Self> {
        let mode = BlockMode::parse(field(bits, 0, 11), infills.block)?;
        if field(bits, 0, 9) == 0x1fc || field(bits, 11, 2) != 0 || mode.planes != 1 {
            return None;
        }
        let (endpoint_mode, weight_bits) = (field(bits, 13, 4), mode.weight_bits());
        let count = 2 * (endpoint_mode / 4 + 1);
        let range = color_range(count, 128 - 17 - weight_bits)?;
        let colors = sequence(bits >> 17, range, count as usize, &VALUES.colors[range]);
        let ends = endpoints(endpoint_mode, &colors[..count as usize])?;
        let stored = sequence(
            bits.reverse_bits(),
            mode.range,
            mode.weights(),
            &VALUES.weights[mode.range],
        );
        let blend = |taps: &[(u8, u8); 4]| {
            let parts = taps
                .iter()
                .map(|&(at, share)| i32::from(share) * stored[usize::from(at)]);
            ((parts.sum::<i32>() + 8) >> 4) as u8
        };
        Some(Self {
            ends: ends.map(|end| end.map(|value| value as u8)),
            weights: infills.of(mode.grid).iter().map(blend).collect(),
            weight_bits,
        })
    }
}

pub(super) fn decode(
    format: Format,
    color_space: ColorSpace,
    size: (u32, u32),
    blocks: &[u8],
) -> Vec<u8> {
    let infills = Infills::new(format);
    decode_blocks(format, size, blocks, &|block, texels| {
        if decode_block(u128::from_le_bytes(block), &infills, color_space, texels).is_none() {
            texels.fill(MAGENTA);
        }
    })
}
