//! Ranks a layout's block modes and endpoint families by their expected error: what lies off the
//! lines, what the grid cannot follow, and the rounding of weights and of colours.

use super::endpoints::{constrained, is_near_grey, is_short};
use super::layout::{Ends, Layout, WHOLE};
use super::plan::Plan;
use super::ranges::WEIGHT_RANGES;
use super::tables::{
    FULL, MODE_COLORS, MODE_HEIGHT, MODE_NOISE, MODE_RANGE, MODE_WIDTH, MODE_WORDS, RANGES_AT,
    STEPS_AT, Tables, remainder_at,
};
use crate::codec::contest::{Packet, Ranking};
use crate::device::simd::{Color, Int, Pair, Simd};

/// No term of an estimate is more than this, so that their sum cannot overflow.
pub(super) const CAP: i32 = 1 << 20;
/// How many of the weight ranges are so coarse that texels may lie exactly on their levels, as
/// those of text do. Their rounding is measured, and that of the others is modelled.
pub(super) const COARSE_RANGES: usize = 4;
/// Fitted factors, in 64ths. `MISPLACED` scales the error of endpoints that a family cannot hold.
/// `REFITTED` scales the rounding error of coarse weights, which refitting lowers. `COLOR_NOISE`
/// scales the rounding error of endpoints: in general, near grey, on a short line, and in the
/// families with fewer values.
pub(super) const MISPLACED: i32 = 24;
pub(super) const REFITTED: i32 = 52;
pub(super) const COLOR_NOISE: [i32; 4] = [64, 32, 16, 56];
/// Refitting the endpoints lowers the weights' rounding error, as if their range had this many
/// sixteenths of a level more.
pub(super) const SPARE_LEVEL: i32 = 15;
/// A texel blends several weights, which in theory averages out their rounding errors. This many
/// 64ths of that gain are not seen in practice.
pub(super) const UNAVERAGED: i32 = 29;

/// The losses that a list of modes reads, with a bit for each range or size. The others are left at zero.
#[derive(Clone, Copy, Default)]
pub(super) struct Needs {
    ranges: u32,
    /// The ranges of the modes that have a weight for every texel.
    full_grid_ranges: u32,
    widths: u32,
    heights: u32,
}

impl Needs {
    pub fn of(plan: &Plan, kind: usize) -> Self {
        let mut needs = Self::default();
        for record in records(plan, kind) {
            let grid = (record[MODE_WIDTH] as usize, record[MODE_HEIGHT] as usize);
            needs.ranges |= 1 << record[MODE_RANGE];
            needs.full_grid_ranges |= u32::from(grid == plan.tables.block) << record[MODE_RANGE];
            needs.widths |= 1 << grid.0;
            needs.heights |= 1 << grid.1;
        }
        needs
    }
}

/// The modes that are estimated for a kind.
#[inline(always)]
fn records(plan: &Plan, kind: usize) -> &[[i32; MODE_WORDS]] {
    let words = &plan.tables.words[plan.tables.mode_at(kind, 0)..];
    &words.as_chunks().0[..plan.modes(kind)]
}

/// The squared error that storing a layout's ideal weights would add.
struct Losses<S: Simd> {
    /// The error of a grid of each width; and of each height, also in 256ths of the weights'
    /// variance.
    across: [Int<S>; 13],
    down: [Int<S>; 13],
    down_share: [Int<S>; 13],
    /// The error of rounding to each range: if the weights are spread evenly between its levels,
    /// and where they really lie.
    rounded: [Int<S>; WEIGHT_RANGES],
    as_they_fall: [Int<S>; COARSE_RANGES],
}

/// A square root, by two steps of Newton's method.
#[inline(always)]
fn root<S: Simd>(square: Int<S>) -> Int<S> {
    let mut root = Int::splat(square.simd(), 1) << ((square.max(1).log2() + 1) >> 1);
    for _ in 0..2 {
        root = ((root + square.div(root)) >> 1).max(1);
    }
    root
}

impl<S: Simd> Losses<S> {
    /// Leaves in `layout.ideal` each texel's distance from the mean along its line, in halves.
    #[inline(always)]
    fn new(layout: &mut Layout<S>, tables: &Tables, ends: &Ends<S>, needs: Needs) -> Self {
        let zero = Int::splat(layout.s, 0);
        let mut losses = Self {
            across: [zero; _],
            down: [zero; _],
            down_share: [zero; _],
            rounded: [zero; _],
            as_they_fall: [zero; _],
        };
        let (mut squares, mut variance) = (zero, zero);
        for plane in 0..layout.planes {
            let mut lengths = layout.lengths(ends, plane);
            for subset in 0..layout.subsets {
                squares += lengths[subset] * layout.moments[subset].count;
                lengths[subset] = root(lengths[subset]);
            }
            layout.project(ends, plane, lengths);
            let mut sum = zero;
            for range in 0..COARSE_RANGES {
                if needs.full_grid_ranges >> range & 1 == 0 {
                    continue;
                }
                let mut loss = zero;
                for &[weight, length] in &layout.ideal[plane] {
                    let past =
                        ((weight.times(range as i32 + 1) + WHOLE / 2) & (WHOLE - 1)) - WHOLE / 2;
                    let miss = (past.times(length) >> 8).abs();
                    loss += miss.times(miss);
                }
                losses.as_they_fall[range] += loss;
            }
            for [weight, length] in &mut layout.ideal[plane] {
                *weight = (*weight - WHOLE / 2).times(*length) >> 9;
                sum += *weight;
            }
            let mean = sum.div(tables.texels() as i32);
            for [distance, _] in &mut layout.ideal[plane] {
                *distance = *distance - mean;
                variance += distance.abs().times(distance.abs());
            }
        }
        for range in 0..WEIGHT_RANGES {
            if needs.ranges >> range & 1 == 0 {
                continue;
            }
            let levels = 16 * tables.words[STEPS_AT + 4 * range] + SPARE_LEVEL;
            losses.rounded[range] =
                ((squares >> 4).div_wide(zero + levels * levels * 3 / 1024 + 1)).min(CAP);
        }
        for range in 0..COARSE_RANGES {
            let refitted =
                (losses.as_they_fall[range] >> 10) * (REFITTED * 16 / (range as i32 + 1).pow(2));
            losses.as_they_fall[range] = losses.rounded[range].min(refitted >> 4);
        }

        let shift = (variance.max(1).log2() - 14).max(0);
        let (width, height) = tables.block;
        let across = left_by_grids(layout, tables, 0, shift, needs.widths);
        for grid in 2..width {
            losses.across[grid] = ((across[grid] << shift) >> 2).min(CAP);
        }
        let down = left_by_grids(layout, tables, 1, shift, needs.heights);
        for grid in 2..height {
            losses.down[grid] = ((down[grid] << shift) >> 2).min(CAP);
            losses.down_share[grid] =
                (down[grid] << 7).div((variance >> shift).max(1)).min(128) << 1;
        }
        losses
    }
}

/// For each size of grid along one axis that has its bit in `sizes`, the squared error of the best
/// fit of such a grid to the distances, shifted down.
#[inline(always)]
fn left_by_grids<S: Simd>(
    layout: &mut Layout<S>,
    tables: &Tables,
    axis: usize,
    shift: Int<S>,
    sizes: u32,
) -> [Int<S>; 13] {
    let (zero, (width, height)) = (Int::splat(layout.s, 0), tables.block);
    let (side, lines, along, apart) = if axis == 0 {
        (width, height, 1, width)
    } else {
        (height, width, width, 1)
    };
    let (mut left, sizes) = ([zero; 13], sizes & ((1 << side) - 1));
    if sizes == 0 {
        return left;
    }
    // The distances at each place along the axis, two lines to a pair. They take the place of the texels' pairs.
    let (run, places) = (
        lines.div_ceil(2) * layout.planes,
        layout.pairs.as_flattened_mut(),
    );
    for (a, place) in places.chunks_exact_mut(run).take(side).enumerate() {
        for (distances, pairs) in layout
            .ideal
            .iter()
            .zip(place.chunks_exact_mut(lines.div_ceil(2)))
        {
            for (line, pair) in (0..).step_by(2).zip(pairs) {
                let at = line * apart + a * along;
                let second = if line + 1 < lines {
                    distances[at + apart][0]
                } else {
                    zero
                };
                *pair = Pair::new(distances[at][0], second);
            }
        }
    }
    for a in 0..side {
        for b in a..side {
            let mut products = zero;
            for (first, &second) in places[a * run..][..run].iter().zip(&places[b * run..]) {
                products += first.dot(second);
            }
            let (products, mut grids) = (products >> shift, sizes);
            while grids != 0 {
                let grid = grids.trailing_zeros() as usize % 13;
                let factor =
                    tables.words[remainder_at(axis, grid) + a * side + b] << u32::from(a != b);
                left[grid] +=
                    Pair::from_bits(products).dot(Pair::from_bits(zero + (factor & 0xffff)));
                grids &= grids - 1;
            }
        }
    }
    for left in &mut left[..side] {
        *left = (*left >> 14).max(0);
    }
    left
}

/// For each family of endpoint modes: the squared error off the lines that it can hold, and how
/// many values its rounding affects, in sixteenths.
#[inline(always)]
fn families<S: Simd>(layout: &Layout<S>, ends: &Ends<S>) -> [[Int<S>; 2]; 3] {
    let zero = Int::splat(layout.s, 0);
    let mut families = [[zero; 2]; 3];
    let mut short = zero.eq(0);
    for subset in 0..layout.subsets {
        short = short & is_short(ends[subset]);
    }
    for subset in 0..layout.subsets {
        let ([first, second], count) = (ends[subset], layout.moments[subset].count);
        let covariance = layout.moments[subset]
            .covariance(layout.texels.len())
            .within(layout.channels[0]);
        let across = covariance.spread::<4>((zero + 65536).div(count)).across;
        let channels = count.times(layout.is_opaque().select(3, 4));
        let grey = is_near_grey(ends[subset]);
        for family in 0..3 {
            let mut misplaced = zero;
            if family != FULL as usize {
                let [a, b] = constrained([first << 4, second << 4], zero + family as i32);
                let (a, b): (Color<S>, Color<S>) =
                    ((a >> 2) - (first << 2), (b >> 2) - (second << 2));
                misplaced = ((a.dot(a + b) + b.dot(b)).min(1 << 18) * count.times(MISPLACED)) >> 10;
            }
            let [general, near_grey, on_short, scaled] = COLOR_NOISE;
            let noise = if family == FULL as usize {
                short.select(
                    grey.select(near_grey * on_short / 64, on_short),
                    grey.select(near_grey, general),
                )
            } else {
                zero + scaled
            };
            families[family][0] += (across + misplaced).min(CAP);
            families[family][1] += channels.times(noise) >> 3;
        }
    }
    families
}

#[inline(always)]
pub(super) fn estimate<S: Simd>(
    packet: &mut Packet<S>,
    layout: &mut Layout<S>,
    plan: &Plan,
    (kind, rank): (usize, usize),
    needs: Needs,
) {
    let (s, tables) = (packet.s, plan.tables);
    layout.load(packet);
    layout.divide(tables, packet.variant(plan.layout_slots(kind).start + rank));
    let ends = layout.seed();
    let families = families(layout, &ends);
    let losses = Losses::new(layout, tables, &ends, needs);
    let opaque = layout.is_opaque();

    let slots = plan.mode_slots(kind, rank);
    let mut ranking = Ranking::new(s, slots.len());
    for (mode, record) in (0..).zip(records(plan, kind)) {
        let (width, height, range) = (
            record[MODE_WIDTH] as usize,
            record[MODE_HEIGHT] as usize,
            record[MODE_RANGE] as usize,
        );
        let decimated = losses.across[width] + losses.down[height]
            - ((losses.across[width] * losses.down_share[height]) >> 8);
        let rounded = if (width, height) == tables.block && range < COARSE_RANGES {
            losses.as_they_fall[range]
        } else {
            (losses.rounded[range]
                * (record[MODE_NOISE] + (((256 - record[MODE_NOISE]) * UNAVERAGED) >> 6)))
                >> 8
        };
        let weights = decimated + rounded;
        // Only a mode's best family is entered.
        let mut best = Int::splat(s, i32::MAX);
        for (family, [off, channels]) in (0..).zip(families) {
            let (plain, with_alpha) = (
                record[MODE_COLORS] >> (5 * family) & 31,
                record[MODE_COLORS] >> (5 * family + 15) & 31,
            );
            let range = opaque.select(plain, with_alpha);
            let variance = opaque.select(
                tables.words[RANGES_AT + 3 * plain as usize + 2],
                tables.words[RANGES_AT + 3 * with_alpha as usize + 2],
            );
            best = best.min(range.eq(0).select(
                i32::MAX,
                ((off + (channels.times(variance) >> 8)) << 2) | family,
            ));
        }
        ranking.offer_where(
            best.ne(i32::MAX),
            weights + (best >> 2),
            (best & 3) + 3 * mode,
        );
    }
    packet.enter(slots, &ranking, opaque | !opaque);
}
