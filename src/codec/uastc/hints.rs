//! The hints with which a transcoder makes ETC1 and EAC blocks without a search. They are chosen by
//! doing what it will do. The BC1 hints stay clear, which asks for its best encoder.

use super::plan::{BIASES, Plan};
use crate::codec::direct::{EAC_ROWS, ETC_LARGE, ETC_SMALL};
use crate::device::simd::{Color, Int, Pair, Simd, vectorized};

/// What a bias adds to each channel of each half's base colour.
pub(super) const fn bias_deltas(bias: i32) -> [[i32; 3]; 2] {
    const NONE: [i32; 3] = [0; 3];
    match bias {
        2 => [[-1, 0, 0], NONE],
        5 => [[0, -1, 0], NONE],
        6 => [[0, 0, -1], NONE],
        7 => [[1, 0, 0], NONE],
        11 => [[0, 1, 0], NONE],
        15 => [[0, 0, 1], NONE],
        18 => [NONE, [-1, 0, 0]],
        19 => [NONE, [0, -1, 0]],
        20 => [NONE, [0, 0, -1]],
        21 => [NONE, [1, 0, 0]],
        24 => [NONE, [0, 1, 0]],
        8 => [NONE, [0, 0, 1]],
        10 => [[-2; 3]; 2],
        27 => [[-1; 3], NONE],
        28 => [[1; 3], [-1; 3]],
        29 => [NONE, [1; 3]],
        30 => [NONE, [-1; 3]],
        31 => [[1; 3], NONE],
        _ => [[bias % 3 - 1, bias / 3 % 3 - 1, bias / 9 % 3 - 1]; 2],
    }
}

/// A channel at either end of its range is moved inward instead, even by a bias of none.
#[inline(always)]
fn biased<S: Simd>(value: Int<S>, delta: i32, most: i32) -> Int<S> {
    let moved = value + delta;
    let inside = (moved.lt(0) | moved.gt(most)).select(value - delta, moved);
    value.eq(0).select(
        if delta == -2 { 3 } else { delta + 1 },
        value.eq(most).select(moved - 1, inside),
    )
}

/// The least error of eight texels about a base colour, times eight, plus the table that gives it.
/// Each texel takes the nearest colour. Errors leave out the texels' own squares.
#[inline(always)]
fn best_table<S: Simd>(texels: &[Color<S>; 8], base: Color<S>) -> Int<S> {
    let s = base.simd();
    let mut best = Int::splat(s, i32::MAX);
    for table in 0..8 {
        let (small, large) = (i32::from(ETC_SMALL[table]), i32::from(ETC_LARGE[table]));
        let (mut slopes, mut squares) = ([base; 4], [best; 4]);
        for (index, amount) in [small, large, -small, -large].into_iter().enumerate() {
            let color = (base + Color::splat(s, [amount, amount, amount, 0])).clamp(0, 255);
            (slopes[index], squares[index]) = (color * -2, color.dot(color));
        }
        let mut error = best.zero();
        for texel in texels {
            let mut least = texel.dot(slopes[0]) + squares[0];
            for index in 1..4 {
                least = least.min(texel.dot(slopes[index]) + squares[index]);
            }
            error += least;
        }
        best = best.min((error << 3) + table as i32);
    }
    best
}

/// The flip, the mode, both tables and the bias, in the order that they are stored. `has_bias` is 1
/// where the block's mode stores one.
#[inline(never)]
pub(super) fn etc1<S: Simd>(
    s: S,
    source: &[Color<S>; 16],
    decoded: &[Color<S>; 16],
    has_bias: Int<S>,
    plan: &Plan,
) -> Int<S> {
    vectorized!(s, {
        let zero = Int::splat(s, 0);
        let (mut least, mut best) = (zero + i32::MAX, zero);
        // Every arrangement is tried without a bias, and then the best of them with each other bias.
        for turn in 0..3 + plan.biases {
            let arrangement = if turn < 4 {
                zero + turn as i32
            } else {
                best & 3
            };
            let (flip, is_differential) = (arrangement.has(1), arrangement.has(2));
            let bias = BIASES[turn.saturating_sub(3)];
            let (mut keys, mut first) = ([zero; 2], [zero; 3]);
            for half in 0..2 {
                let (mut texels, mut sum) = ([source[0]; 8], Color::unpack(zero));
                for i in 0..8 {
                    let (across, down) = (8 * half + i, i / 2 * 4 + i % 2 + 2 * half);
                    texels[i] = Color::select(flip, source[across], source[down]);
                    sum = sum + Color::select(flip, decoded[across], decoded[down]);
                }
                let mut base = [zero; 4];
                for c in 0..3 {
                    let (sum, delta) = (sum.channels()[c], bias_deltas(bias)[half][c]);
                    let plain = (sum * is_differential.select(31, 15) + 1020).div(zero + 2040);
                    let moved =
                        is_differential.select(biased(plain, delta, 31), biased(plain, delta, 15));
                    let mut stored = has_bias.ne(0).select(moved, plain);
                    if half == 0 {
                        first[c] = stored;
                    } else {
                        stored = is_differential
                            .select(stored.clamp(first[c] - 4, first[c] + 3), stored);
                    }
                    base[c] = (stored * is_differential.select(33, 68)) >> 2;
                }
                keys[half] = best_table(&texels, Color::new(base));
            }
            let error = (keys[0] >> 3) + (keys[1] >> 3);
            let hints = arrangement
                | ((keys[0] & 7) << 2)
                | ((keys[1] & 7) << 5)
                | (has_bias * (bias << 8));
            (best, least) = (error.lt(least).select(hints, best), least.min(error));
        }
        best
    })
}

/// The table and multiplier for alpha.
#[inline(never)]
pub(super) fn eac<S: Simd>(s: S, source: &[Color<S>; 16], decoded: &[Color<S>; 16]) -> Int<S> {
    vectorized!(s, {
        let zero = Int::splat(s, 0);
        let (mut low, mut high, mut alphas) = (zero + 255, zero, [source[0].ga; 8]);
        for i in 0..16 {
            (low, high) = (low.min(decoded[i].alpha()), high.max(decoded[i].alpha()));
            alphas[i % 8] = Pair::new(source[i % 8].alpha(), source[i % 8 + 8].alpha());
        }
        let mut best = zero + i32::MAX;
        for row in 0..if low.ne(high).any() { 16 } else { 0 } {
            let (modifiers, range) = (EAC_ROWS[row], high - low);
            let width = 2 * (modifiers >> 12) - 1;
            let base = Pair::both(low + (range * (width + 1) + width).div(zero + 2 * width));
            for more in 0..3 {
                let multiplier = (range.div(zero + width) + more).clamp(1, 15);
                let (step, mut misses) = (Pair::both(multiplier), [Pair::splat(s, 255); 8]);
                for level in 0..8 {
                    let reach = modifiers >> (4 * (level % 4)) & 15;
                    let value = (base + step * if level < 4 { -reach } else { reach - 1 })
                        .max(Pair::splat(s, 0))
                        .min(Pair::splat(s, 255));
                    for j in 0..8 {
                        misses[j] = misses[j].min((alphas[j] - value).abs());
                    }
                }
                let mut error = zero;
                for miss in misses {
                    error += miss.dot(miss);
                }
                best = best.min((error << 8) | (multiplier << 4) | row as i32);
            }
        }
        // A block of one alpha must have table 13 and a multiplier of 1.
        low.eq(high).select(0x1d, best & 255)
    })
}

/// For a solid block: the mode, table, index and base colour of the nearest solid ETC1 block.
#[inline(never)]
pub(super) fn solid<S: Simd>(s: S, color: Color<S>) -> Int<S> {
    vectorized!(s, {
        let zero = Int::splat(s, 0);
        let (mut least, mut best) = (zero + i32::MAX, zero);
        for number in 0..64 {
            let (most, scale) = if number & 1 == 1 { (31, 33) } else { (15, 68) };
            let (small, large) = (
                i32::from(ETC_SMALL[number >> 1 & 7]),
                i32::from(ETC_LARGE[number >> 1 & 7]),
            );
            let amount = SOLID_SIGNS[number >> 4][0] * small + SOLID_SIGNS[number >> 4][1] * large;
            let (mut error, mut hints) = (zero, zero + number as i32);
            for c in 0..3 {
                let value = color.channels()[c];
                let below = (((value - amount).clamp(0, 255) * most) >> 8).min(most - 1);
                let short = (value - (((below * scale) >> 2) + amount).clamp(0, 255)).abs();
                let over = (value - ((((below + 1) * scale) >> 2) + amount).clamp(0, 255)).abs();
                error += short.min(over) * short.min(over);
                hints |= over.lt(short).select(below + 1, below) << (6 + 5 * c as u32);
            }
            (best, least) = (error.lt(least).select(hints, best), least.min(error));
        }
        best
    })
}

/// For each index of a solid block's hint: how many of the small amount it adds, and of the large.
pub(super) const SOLID_SIGNS: [[i32; 2]; 4] = [[0, -1], [-1, 0], [1, 0], [0, 1]];
