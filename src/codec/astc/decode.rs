//! The ASTC decoder, for the `decode_unorm8` mode and for sRGB. An illegal or HDR block is magenta.

use super::grids::taps;
use super::modes::BlockMode;
use super::patterns::labels;
use super::ranges::{
    RANGES, color_range, color_value, digit_bits, digits, sequence_bits, weight_value,
};
use crate::codec::contest::decode_blocks;
use crate::{ColorSpace, Format};

const MAGENTA: [u8; 4] = [255, 0, 255, 255];

fn field(bits: u128, low: u32, len: u32) -> u32 {
    (bits >> low) as u32 & ((1 << len) - 1)
}

/// The codes of an integer sequence that starts at bit 0.
fn sequence(bits: u128, range: usize, count: usize) -> Vec<u32> {
    let ([base, plain], mut codes) = (RANGES[range], Vec::with_capacity(count + 4));
    let mut rest = bits & !(u128::MAX << sequence_bits(range, count as u32));
    while codes.len() < count {
        let (first, mut packed, mut filled) = (codes.len(), 0, 0);
        for &share in digit_bits(base) {
            codes.push(field(rest, 0, plain));
            packed |= field(rest, plain, share) << filled;
            (rest, filled) = (rest >> (plain + share), filled + share);
        }
        codes[first..]
            .iter_mut()
            .zip(digits(base, packed))
            .for_each(|(code, digit)| *code |= digit << plain);
    }
    codes.truncate(count);
    codes
}

/// None for an HDR mode.
fn endpoints(mode: u32, v: &[i32]) -> Option<[[i32; 4]; 2]> {
    let pairs: Vec<[i32; 2]> = (v.chunks(2))
        .map(|pair| match mode {
            5 | 9 | 13 => {
                let base = pair[0] >> 1 | pair[1] & 128;
                [base, base + (pair[1] << 25 >> 26)]
            }
            _ => [pair[0], pair[1]],
        })
        .collect();
    let alpha = if matches!(mode, 4 | 5 | 10 | 12 | 13) {
        pairs[pairs.len() - 1]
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
    block: (usize, usize),
    color_space: ColorSpace,
    texels: &mut [[u8; 4]],
) -> Option<()> {
    if field(bits, 0, 9) == 0x1fc {
        texels.fill(void_extent(bits)?);
        return Some(());
    }
    let mode = BlockMode::parse(field(bits, 0, 11), block)?;
    let subsets = 1 + field(bits, 11, 2);
    let (mut below_weights, selector) = (128 - mode.weight_bits(), field(bits, 23, 2));
    let (start, endpoint_modes): (u32, Vec<_>) = match (subsets, selector) {
        (4, _) if mode.planes == 2 => return None,
        (1, _) => (17, vec![field(bits, 13, 4)]),
        (_, 0) => (29, vec![field(bits, 25, 4); subsets as usize]),
        _ => {
            below_weights -= 3 * subsets - 4;
            let all = field(bits, 25, 4) | field(bits, below_weights, 3 * subsets - 4) << 4;
            let of_subset = |subset: u32| {
                (selector - 1 + (all >> subset & 1)) << 2 | all >> (subsets + 2 * subset) & 3
            };
            (29, (0..subsets).map(of_subset).collect())
        }
    };
    below_weights -= 2 * (mode.planes as u32 - 1);
    let second_plane = (mode.planes == 2).then(|| field(bits, below_weights, 2) as usize);

    let counts = || endpoint_modes.iter().map(|mode| 2 * (mode / 4 + 1));
    let range = color_range(counts().sum(), below_weights.checked_sub(start)?)?;
    let codes = sequence(bits >> start, range, counts().sum::<u32>() as usize);
    let mut values = codes
        .into_iter()
        .map(|code| color_value(range, code) as i32);
    let of_subset = |(&mode, count): (&u32, u32)| {
        endpoints(
            mode,
            &values.by_ref().take(count as usize).collect::<Vec<_>>(),
        )
    };
    let ends: Vec<_> = endpoint_modes.iter().zip(counts()).map(of_subset).collect();
    let mut weights = sequence(bits.reverse_bits(), mode.range, mode.weights());
    weights
        .iter_mut()
        .for_each(|weight| *weight = weight_value(mode.range, *weight));

    for ((index, texel), subset) in
        texels
            .iter_mut()
            .enumerate()
            .zip(labels(block, subsets as usize, field(bits, 13, 10)))
    {
        let blend = |plane: usize| {
            taps(block, mode.grid, index)
                .map(|(at, share)| share * weights[at * mode.planes + plane] as i32)
                .sum::<i32>()
        };
        let by_plane = [blend(0), second_plane.map_or(0, |_| blend(1))].map(|sum| (sum + 8) >> 4);
        *texel = ends[subset as usize].map_or(MAGENTA, |ends| {
            std::array::from_fn(|c| {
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

pub(super) fn decode(
    format: Format,
    color_space: ColorSpace,
    size: (u32, u32),
    blocks: &[u8],
) -> Vec<u8> {
    let (width, height) = format.block_size();
    decode_blocks(format, size, blocks, &|block, texels| {
        if decode_block(
            u128::from_le_bytes(block),
            (width as usize, height as usize),
            color_space,
            texels,
        )
        .is_none()
        {
            texels.fill(MAGENTA);
        }
    })
}
