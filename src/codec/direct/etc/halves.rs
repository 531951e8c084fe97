//! The individual and differential modes. Each half of the block, side by side or one above the
//! other, has a base colour and a table of four amounts to add to all three channels.
//!
//! Apart from clamping, only brightness depends on the table. So each table's ramp is first placed on
//! the texels' brightness alone, from `starts` places and corrected `refits` times. The best ramps
//! then get base colours, of which `trials` are measured exactly, and `polish` steps the winner.
//! With `thorough` at 1 both arrangements are tried, and at 2 the individual mode always is.

use super::pack::{self, Block, HOLE, byte_at, grey, index_word, widen};
use crate::codec::direct::colors::{Colors, Palette, Rgb, UNUSABLE, color, range};
use crate::codec::direct::effort::Effort;
use crate::device::simd::{Color, Int, Mask, Pair, Simd, vectorized};

/// Each table's two amounts, which are added and subtracted.
pub(crate) const SMALL: [u8; 8] = [2, 5, 9, 13, 18, 24, 33, 47];
pub(crate) const LARGE: [u8; 8] = [8, 17, 29, 42, 60, 80, 106, 183];
/// The base colours that are measured, in order: the rank of the ramp, and how far from its ideal
/// base to round, in sixths of a step along the grey axis.
pub(crate) const TRIALS: [[i32; 2]; 24] = [
    [0, 0],
    [0, 2],
    [0, -2],
    [1, 0],
    [1, 2],
    [1, -2],
    [2, 0],
    [0, 4],
    [0, -4],
    [3, 0],
    [2, 2],
    [2, -2],
    [4, 0],
    [5, 0],
    [6, 0],
    [7, 0],
    [1, 4],
    [1, -4],
    [3, 2],
    [3, -2],
    [0, 6],
    [0, -6],
    [2, 4],
    [2, -4],
];
/// The steps of a base colour that polishing tries, and of the table or distance.
pub(crate) const STEPS: [[i32; 4]; 20] = [
    [1, 1, 1, 0],
    [-1, -1, -1, 0],
    [1, 0, 0, 0],
    [-1, 0, 0, 0],
    [0, 1, 0, 0],
    [0, -1, 0, 0],
    [0, 0, 1, 0],
    [0, 0, -1, 0],
    [0, 0, 0, 1],
    [0, 0, 0, -1],
    [1, 1, 0, 0],
    [-1, -1, 0, 0],
    [1, 0, 1, 0],
    [-1, 0, -1, 0],
    [0, 1, 1, 0],
    [0, -1, -1, 0],
    [1, 1, 1, 1],
    [-1, -1, -1, 1],
    [1, 1, 1, -1],
    [-1, -1, -1, -1],
];
/// A ramp is one word: its error from this bit up, its table from bit 10, and the brightness of its centre.
pub(crate) const RAMP_ERROR_SHIFT: u32 = 13;
pub(crate) const RAMP_ERROR_CAP: i32 = (1 << 18) - 1;

#[derive(Clone, Copy)]
struct Fit<S: Simd> {
    /// As stored.
    base: Color<S>,
    table: Int<S>,
    error: Int<S>,
    indices: Int<S>,
}

impl<S: Simd> Fit<S> {
    #[inline(always)]
    fn take(&mut self, lanes: Mask<S>, other: &Self) {
        self.base = Color::select(lanes, other.base, self.base);
        self.table = lanes.select(other.table, self.table);
        self.error = lanes.select(other.error, self.error);
        self.indices = lanes.select(other.indices, self.indices);
    }
}

struct Half<S: Simd> {
    texels: [Color<S>; 8],
    /// Its own holes, and the block's. With any, the small amounts are 0.
    holes: [Int<S>; 2],
    sum: Rgb<S>,
    /// The best ramp of each table, from the least error up, as far as the trials reach.
    ramps: [Int<S>; 8],
}

/// Where texel `i` of the upper and lower halves is, or the reverse: bits 1 and 3 change places.
const fn flipped(i: usize) -> usize {
    i & 5 | (i & 2) << 2 | (i & 8) >> 2
}

/// The same for a word of indices, in the lanes that are flipped.
#[inline(always)]
fn flip_indices<S: Simd>(indices: Int<S>, flip: Mask<S>) -> Int<S> {
    let change = (indices ^ (indices >> 12)) & flip.select(0xf0f0, 0);
    indices ^ change ^ (change << 12)
}

impl<S: Simd> Half<S> {
    #[inline(never)]
    fn new(s: S, colors: &Colors<S>, (flip, half): (Mask<S>, usize), effort: &Effort) -> Self {
        vectorized!(s, {
            let zero = Int::splat(s, 0);
            let (mut texels, mut sum, mut lumas) =
                ([Color::unpack(zero); 8], Color::unpack(zero), [zero; 8]);
            for i in 0..8 {
                texels[i] = Color::select(
                    flip,
                    colors.texels[flipped(8 * half + i)],
                    colors.texels[8 * half + i],
                );
                sum = sum + texels[i];
                lumas[i] = (texels[i].rb + texels[i].ga).sum();
            }
            let mut pairs = [sum.rb; 4];
            for j in 0..4 {
                pairs[j] = Pair::new(lumas[j], lumas[j + 4]);
            }
            let ([r, g, b, _], [low, high]) = (sum.channels(), range(&pairs));
            let mut ramps = [zero + i32::MAX; 8];
            let ranks = 1 + TRIALS[..effort.trials as usize]
                .iter()
                .fold(0, |most, trial| most.max(trial[0]));
            let mean = (r + g + b + 4) >> 3;
            let from_mean = Offsets::new(&pairs, mean);
            for table in 0..8 {
                let small = colors.holes.eq(0).select(3 * i32::from(SMALL[table]), 0);
                let large = 3 * i32::from(LARGE[table]);
                let starts = [
                    (low + high) >> 1,
                    low + large,
                    high - large,
                    low + small,
                    high - small,
                ];
                let mut ramp = place_ramp(&pairs, &from_mean, (small, large), effort.refits);
                for &start in &starts[..effort.starts as usize - 1] {
                    let offsets = Offsets::new(&pairs, start);
                    ramp = ramp.min(place_ramp(&pairs, &offsets, (small, large), effort.refits));
                }
                ramp |= (table as i32) << 10;
                for held in &mut ramps[..ranks as usize] {
                    (*held, ramp) = (held.min(ramp), held.max(ramp));
                }
            }
            let holes = (flip_indices(colors.holes, flip) >> (16 * half as u32)) & 0xffff;
            Self {
                texels,
                holes: [holes, colors.holes],
                sum: [r, g, b],
                ramps,
            }
        })
    }

    /// The best base colour of this many bits between two bounds, with its table.
    #[inline(never)]
    fn fit(&self, s: S, bits: i32, [low, high]: [Color<S>; 2], effort: &Effort) -> Fit<S> {
        vectorized!(s, {
            let (zero, most) = (Int::splat(s, 0), (1 << bits) - 1);
            let mut best = Fit {
                base: low,
                table: zero,
                error: zero + UNUSABLE,
                indices: zero,
            };
            let mut before = best.error;
            for turn in 0..effort.trials as usize + effort.polish as usize * STEPS.len() {
                let (base, table);
                if let Some(step) = turn.checked_sub(effort.trials as usize) {
                    if step % STEPS.len() == 0 {
                        if !best.error.lt(before).any() {
                            break;
                        }
                        before = best.error;
                    }
                    let [r, g, b, next] = STEPS[step % STEPS.len()];
                    (base, table) = (
                        best.base + Color::splat(s, [r, g, b, 0]),
                        (best.table + next).clamp(0, 7),
                    );
                } else {
                    let [rank, aside] = TRIALS[turn];
                    let (ramp, mut stored) = (self.ramps[rank as usize], self.sum);
                    // In 24ths, the base is the mean, moved along the grey axis to the ramp's centre.
                    let shift = ((ramp & 1023) << 3) - self.sum[0] - self.sum[1] - self.sum[2];
                    for part in &mut stored {
                        let ideal = *part + *part + *part + shift;
                        *part = (ideal.times((most << 20) / (24 * 255)) + ((3 + aside) << 20) / 6)
                            >> 20;
                    }
                    (base, table) = (color(stored), (ramp >> 10) & 7);
                }
                let base = base.max(low).min(high);
                let (wide, large) = (widen(base, bits), grey(byte_at(LARGE, table)));
                let small = grey(self.holes[1].eq(0).select(byte_at(SMALL, table), 0));
                let palette = Palette::new([
                    (wide + small).clamp(0, 255),
                    (wide + large).clamp(0, 255),
                    (wide - small).clamp(0, 255),
                    (wide - large).clamp(0, 255),
                ]);
                let [error, indices] = palette.assign(
                    (&self.texels, color(self.sum)),
                    (self.holes[0], self.holes[1], HOLE),
                );
                best.take(
                    error.lt(best.error),
                    &Fit {
                        base,
                        table,
                        error,
                        indices,
                    },
                );
            }
            best
        })
    }
}

/// How far the texels' brightnesses are from a ramp's centre, and on which side.
struct Offsets<S: Simd> {
    centre: Int<S>,
    distances: [Pair<S>; 4],
    signs: [Pair<S>; 4],
}

impl<S: Simd> Offsets<S> {
    #[inline(always)]
    fn new(lumas: &[Pair<S>; 4], centre: Int<S>) -> Self {
        let (mut distances, mut signs) = (*lumas, *lumas);
        for j in 0..4 {
            let offset = lumas[j] - Pair::both(centre);
            (distances[j], signs[j]) = (offset.abs(), ((offset >> 15) << 1) + 1);
        }
        Self {
            centre,
            distances,
            signs,
        }
    }

    /// The centre moved by the mean of what the ramp misses, and the squared error there.
    #[inline(always)]
    fn refit(&self, (small, large): (Int<S>, i32)) -> (Int<S>, Int<S>) {
        let (border, further) = (Pair::both((small + large) >> 1), Pair::both(-small + large));
        let (mut error, mut pull) = (small.zero(), small.zero());
        for j in 0..4 {
            let is_large = (border - self.distances[j]) >> 15;
            let miss = self.distances[j] - Pair::both(small) + further * is_large;
            error += miss.dot(miss);
            pull += miss.dot(self.signs[j]);
        }
        (
            self.centre + ((pull + 4) >> 3),
            error - (pull.abs().times(pull.abs()) >> 3),
        )
    }
}

/// The ramp that some refits reach from a start, as a word without its table.
#[inline(always)]
fn place_ramp<S: Simd>(
    lumas: &[Pair<S>; 4],
    start: &Offsets<S>,
    amounts: (Int<S>, i32),
    refits: i32,
) -> Int<S> {
    let (mut centre, mut error) = start.refit(amounts);
    for _ in 1..refits {
        (centre, error) = Offsets::new(lumas, centre).refit(amounts);
    }
    ((error >> 2).min(RAMP_ERROR_CAP) << RAMP_ERROR_SHIFT) | centre.clamp(0, 765)
}

/// Whether the halves differ more when one is above the other. Hue counts for more than brightness,
/// which the tables can follow.
#[inline(always)]
fn prefers_flip<S: Simd>(texels: &[Color<S>; 16]) -> Mask<S> {
    let mut quarters = [texels[0]; 4];
    for (quarter, first) in quarters.iter_mut().zip([0, 2, 8, 10]) {
        *quarter = texels[first] + texels[first + 1] + texels[first + 4] + texels[first + 5];
    }
    let (falling, rising) = (quarters[0] - quarters[3], quarters[1] - quarters[2]);
    // The two differences are `falling ± rising`, so their squares differ by this product.
    let lumas = (falling.rb + falling.ga).sum() * (rising.rb + rising.ga).sum();
    ((falling.dot(rising) << 2) - lumas).lt(0)
}

/// The block of two halves whose bases have this many bits.
#[inline(always)]
fn joined<S: Simd>(
    [first, second]: [Fit<S>; 2],
    bits: i32,
    flip: Mask<S>,
    holes: Int<S>,
) -> Block<S> {
    let (bases, tables) = ([first.base, second.base], [first.table, second.table]);
    let high = match bits {
        4 => pack::individual(bases, tables, flip.select(1, 0)),
        _ => pack::differential(bases, tables, flip.select(1, 0), holes),
    };
    let indices = index_word(flip_indices(first.indices | (second.indices << 16), flip));
    Block {
        error: first.error + second.error,
        words: [high, indices],
    }
}

#[inline(never)]
pub(super) fn search<S: Simd>(s: S, colors: &Colors<S>, punch: bool, effort: &Effort) -> Block<S> {
    vectorized!(s, {
        let zero = Int::splat(s, 0);
        let (all, black) = (zero.eq(0), Color::unpack(zero));
        let mut best = Block {
            error: zero + UNUSABLE,
            words: [zero; 2],
        };
        let mut flip = prefers_flip(&colors.texels);
        for _ in 0..=effort.thorough.min(1) {
            let halves = [
                Half::new(s, colors, (flip, 0), effort),
                Half::new(s, colors, (flip, 1), effort),
            ];
            let [five, four] = [[black, grey(zero + 31)], [black, grey(zero + 15)]];
            let free = [
                halves[0].fit(s, 5, five, effort),
                halves[1].fit(s, 5, five, effort),
            ];
            // The second base is stored as a difference from the first, from -4 to 3.
            let delta = free[1].base - free[0].base;
            let excess = delta - delta.clamp(-4, 3);
            let apart = excess.dot(excess).gt(0);
            best.offer(!apart, &joined(free, 5, flip, colors.holes));
            if apart.any() {
                let near = [
                    (free[0].base - 4).max(black),
                    (free[0].base + 3).min(five[1]),
                ];
                best.offer(
                    apart,
                    &joined(
                        [free[0], halves[1].fit(s, 5, near, effort)],
                        5,
                        flip,
                        colors.holes,
                    ),
                );
                let near = [
                    (free[1].base - 3).max(black),
                    (free[1].base + 4).min(five[1]),
                ];
                best.offer(
                    apart,
                    &joined(
                        [halves[0].fit(s, 5, near, effort), free[1]],
                        5,
                        flip,
                        colors.holes,
                    ),
                );
            }
            let wanted = if effort.thorough > 1 { all } else { apart };
            if !punch && wanted.any() {
                best.offer(
                    wanted,
                    &joined(
                        [
                            halves[0].fit(s, 4, four, effort),
                            halves[1].fit(s, 4, four, effort),
                        ],
                        4,
                        flip,
                        colors.holes,
                    ),
                );
            }
            flip = !flip;
        }
        best
    })
}
