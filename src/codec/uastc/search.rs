//! Tries a preset's candidates on each block, and packs the best with its hints.

use super::fit::{fit, weight};
use super::hints;
use super::modes::{MODES, Mode, PATTERNS, PATTERNS_FROM, PLANES, SOLID, THREE, WHOLE};
use super::pack::{Symbols, pack};
use super::plan::{CANDIDATES, Plan};
use crate::codec::contest::{Moments, Spread, planar};
use crate::device::simd::{Color, Int, Simd, vectorized};

/// The share of the variance along a line that its indices lose, in 1024ths.
pub(super) const INDEX_LOSS: i32 = 32;

/// The four patterns of a division that fit best, or the four channels for a second plane, in order.
/// Each is in the low five bits of a key.
#[inline(never)]
fn rank<S: Simd>(s: S, texels: &[Color<S>; 16], division: u8) -> [Int<S>; 4] {
    vectorized!(s, {
        let (zero, pairs) = (Int::splat(s, 0), planar::<S, 8>(texels));
        let (whole, mut keys) = (Moments::of(&pairs, 16), [zero + i32::MAX; 4]);
        let patterns = &PATTERNS[PATTERNS_FROM[usize::from(division) % 4]
            ..PATTERNS_FROM[usize::from(division) % 4 + 1]];
        for variant in 0..if division == PLANES {
            4
        } else {
            patterns.len()
        } {
            let mut spread = Spread::zero(s);
            if division == PLANES {
                let covariance = whole.covariance(16);
                spread = covariance.without(variant).spread::<3>(zero + 4096);
                spread.along += covariance.variance(variant) >> 4;
                // A constant channel gains nothing from a plane.
                spread.across = covariance
                    .variance(variant)
                    .eq(0)
                    .select(1 << 24, spread.across);
            } else {
                let (mut first, mut left) = (whole, 16);
                for subset in 0..if division == THREE { 2 } else { 1 } {
                    let mask = patterns[variant] >> (16 * subset) & 0xffff;
                    let (moments, count) = (
                        Moments::masked(&pairs, &[zero + mask]),
                        mask.count_ones() as i32,
                    );
                    spread = spread.plus(moments.covariance(16).spread::<4>(zero + 65536 / count));
                    (first, left) = (first.minus(&moments), left - count);
                }
                spread = spread.plus(first.covariance(16).spread::<4>(zero + 65536 / left));
            }
            let mut key =
                ((spread.across + ((spread.along * INDEX_LOSS) >> 10)) << 5) | variant as i32;
            for held in &mut keys {
                (*held, key) = (held.min(key), held.max(key));
            }
        }
        keys
    })
}

struct Best<S: Simd> {
    error: Int<S>,
    words: [Int<S>; 4],
    decoded: [Color<S>; 16],
    mode: Int<S>,
}

/// Encodes the blocks as one candidate, and keeps it where it is `allowed` and the best so far.
#[inline(never)]
fn trial<S: Simd>(
    s: S,
    texels: &[Color<S>; 16],
    (number, variant, allowed): (usize, Int<S>, Int<S>),
    refits: i32,
    best: &mut Best<S>,
) {
    vectorized!(s, {
        let (zero, mode): (_, Mode) = (Int::splat(s, 0), MODES[number]);
        let (black, has_planes) = (Color::unpack(zero), mode.division == PLANES);
        let first_pattern = PATTERNS_FROM[usize::from(mode.division) % 4];
        let pattern = match mode.division {
            WHOLE | PLANES => zero,
            _ => variant.lookup(|variant| PATTERNS[first_pattern + variant]),
        };
        let (second, third) = (pattern & 0xffff, pattern.shr_unsigned(16));
        let lone = Color::unpack(if has_planes {
            (zero + 1) << (variant << 3)
        } else {
            zero
        });
        let mut symbols = Symbols {
            variant,
            ends: [[black; 2]; 3],
            indices: [zero; 16],
            anchors: zero,
        };
        let (mut error, mut decoded) = (zero, [black; 16]);
        for piece in 0..mode.subsets() + usize::from(has_planes) {
            let (subset, plane) = if has_planes { (0, piece) } else { (piece, 0) };
            let mask = [second ^ third ^ 0xffff, second, third][subset];
            let channels = if plane == 1 {
                lone
            } else {
                Color::splat(s, [1; 4]) - lone
            };
            let line = fit(s, texels, (mask, channels), mode, refits);
            error += line.error;
            if !error.lt(best.error).any() {
                return;
            }
            // The first texel's top bit is not stored, so the ends change places if it is set.
            let (anchor, mut first) = (mask & -mask, zero);
            for i in 0..16 {
                first |= anchor.has(1 << i).select(line.indices[i], 0);
            }
            let swap = first.has(1 << (mode.weight_bits - 1));
            symbols.anchors |= anchor;
            for end in 0..2 {
                symbols.ends[subset][end] = symbols.ends[subset][end]
                    + Color::select(swap, line.ends[1 - end], line.ends[end]);
            }
            for i in 0..16 {
                let (inside, index) = (mask.has(1 << i), line.indices[i]);
                let stored = (inside & swap).select(index ^ ((1 << mode.weight_bits) - 1), index);
                symbols.indices[i] |= stored << (8 * plane as u32);
                let color = line.ends[0]
                    + (((line.ends[1] - line.ends[0]) * weight(index, mode.weight_bits) + 32) >> 6);
                decoded[i] = decoded[i] + Color::select(inside, color, black);
            }
        }
        let (better, words) = (
            allowed.ne(0) & error.lt(best.error),
            pack(s, mode, &symbols),
        );
        (best.error, best.mode) = (
            better.select(error, best.error),
            better.select(number as i32, best.mode),
        );
        for i in 0..16 {
            best.words[i % 4] = better.select(words[i % 4], best.words[i % 4]);
            best.decoded[i] = Color::select(better, decoded[i], best.decoded[i]);
        }
    })
}

#[inline(always)]
pub(super) fn encode<S: Simd>(pixels: [Int<S>; 16], plan: &Plan) -> [Int<S>; 4] {
    let (s, zero) = (pixels[0].simd(), pixels[0].zero());
    let mut texels = [Color::unpack(zero); 16];
    let (mut in_all, mut differences, mut tints) = (!zero, zero, zero);
    for (texel, pixel) in texels.iter_mut().zip(pixels) {
        *texel = Color::unpack(pixel);
        (in_all, differences, tints) = (
            in_all & pixel,
            differences | (pixel ^ pixels[0]),
            tints | (pixel ^ (pixel >> 8)),
        );
    }
    let (is_opaque, is_grey, is_solid) =
        ((in_all >> 24).eq(-1), !tints.has(0xffff), differences.eq(0));
    let mut best = Best {
        error: is_solid.select(0, i32::MAX),
        words: [zero; 4],
        decoded: texels,
        mode: zero,
    };
    let mut rankings = [None; 5];
    for &[number, place] in &CANDIDATES[plan.first..plan.end] {
        let mode = MODES[number as usize];
        let allowed =
            best.error.gt(0) & [is_grey, is_opaque, !is_opaque][usize::from(mode.channels) - 2];
        if allowed.any() {
            let variant = match (mode.division, mode.variant_bits) {
                (WHOLE, _) => zero,
                (_, 0) => zero + 3,
                (division, _) => {
                    rankings[usize::from(division)]
                        .get_or_insert_with(|| rank(s, &texels, division))[place as usize]
                        & 31
                }
            };
            // An RGB mode has no alpha to give a plane to.
            let allowed = allowed
                & (variant.ne(3)
                    | zero.eq(i32::from(mode.division == PLANES && mode.channels == 3)));
            trial(
                s,
                &texels,
                (number as usize, variant, allowed.select(1, 0)),
                plan.refits,
                &mut best,
            );
        }
    }
    let mut words = best.words;
    if (!is_solid).any() {
        let is_short = best.mode.lookup(|number| MODES[number].short_hints.into());
        let etc1 = hints::etc1(s, &texels, &best.decoded, is_short ^ 1, plan);
        let has_alpha = best
            .mode
            .lookup(|number| (MODES[number].channels != 3).into());
        let eac = hints::eac(s, &texels, &best.decoded) * has_alpha;
        let at = best.mode.lookup(|number| MODES[number].code_bits.into()) + 2 - is_short;
        words[0] |= (etc1 | (eac << is_short.ne(0).select(8, 13))) << at;
    }
    if is_solid.any() {
        let (mode, color) = (MODES[SOLID], pixels[0]);
        let solid = [
            (color << 5) | i32::from(mode.code),
            color.shr_unsigned(27) | (hints::solid(s, texels[0]) << 5),
            zero,
            zero,
        ];
        for word in 0..4 {
            words[word] = is_solid.select(solid[word], words[word]);
        }
    }
    words
}
