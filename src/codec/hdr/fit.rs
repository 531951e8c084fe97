//! Fits a line to some of a block's texels, and measures a line's error. All of it is on the grid.

use super::block::{Block, GRID, Rgb, channels, color};
use crate::device::simd::{Color, Int, Simd, vectorized};

/// The error of what cannot be used. Two of them, or of any real error, do not overflow.
pub(super) const UNUSABLE: i32 = 0x3fff_ffff;
/// How far beyond the grid a fitted endpoint may lie. A quantised one may lie twice as far.
pub(super) const MARGIN: i32 = 512;

/// The texels that share a line.
#[derive(Clone, Copy)]
pub(super) struct Region<S: Simd> {
    /// A bit for each texel, and the bit of the one whose index must lie in the lower half.
    pub mask: Int<S>,
    pub anchor: Int<S>,
    pub index_bits: u32,
}

/// The count of some texels, their sums, and the sums of rr, gg, bb, rg, rb and gb.
pub(super) type Moments<S> = [Int<S>; 10];

#[inline(always)]
pub(super) fn moments_of<S: Simd>(texel: Color<S>) -> Moments<S> {
    let [r, g, b] = channels(texel);
    let one = r.zero() + 1;
    [one, r, g, b, r * r, g * g, b * b, r * g, r * b, g * b]
}

/// The covariance times the count squared, in the order of the moments, and how far it was shifted
/// down to bring its trace under 2^14.
#[inline(always)]
pub(super) fn covariance<S: Simd>(m: &Moments<S>) -> ([Int<S>; 6], Int<S>) {
    const FACTORS: [(usize, usize); 6] = [(1, 1), (2, 2), (3, 3), (1, 2), (1, 3), (2, 3)];
    let mut matrix = [m[0]; 6];
    for i in 0..6 {
        matrix[i] = m[0] * m[4 + i] - m[FACTORS[i].0] * m[FACTORS[i].1];
    }
    let shift = ((matrix[0] + matrix[1] + matrix[2]).max(1).log2() - 13).max(0);
    for i in 0..6 {
        matrix[i] = matrix[i] >> shift;
    }
    (matrix, shift)
}

/// The same direction, with its largest component from 256 to 512. Components are under 2^25.
#[inline(always)]
fn normalised<S: Simd>(mut vector: Rgb<S>) -> Rgb<S> {
    let largest = vector[0].abs().max(vector[1].abs()).max(vector[2].abs());
    let place = largest.max(1).log2();
    for c in 0..3 {
        vector[c] = (vector[c] << (-place + 24)) >> 16;
    }
    vector
}

/// One step of power iteration, from the column of the channel that varies most.
#[inline(always)]
fn principal_axis<S: Simd>([rr, gg, bb, rg, rb, gb]: [Int<S>; 6]) -> Rgb<S> {
    let rows = [[rr, rg, rb], [rg, gg, gb], [rb, gb, bb]];
    let (is_green, is_blue) = (gg.gt(rr), bb.gt(rr.max(gg)));
    let mut start = rows[0];
    for c in 0..3 {
        start[c] = is_blue.select(rows[2][c], is_green.select(rows[1][c], rows[0][c]));
    }
    let [x, y, z] = normalised(start);
    for c in 0..3 {
        start[c] = rows[c][0] * x + rows[c][1] * y + rows[c][2] * z;
    }
    normalised(start)
}

/// Finds the index of a texel on a line.
struct Ruler<S: Simd> {
    origin: Color<S>,
    step: Color<S>,
    squared_length: Int<S>,
    /// Brings that length under 2^11.
    shift: Int<S>,
    /// Indices to a shifted length, times 2^19.
    scale: Int<S>,
}

impl<S: Simd> Ruler<S> {
    #[inline(always)]
    fn new([from, to]: [Rgb<S>; 2], index_bits: u32) -> Self {
        let (origin, step) = (color(from), color(to) - color(from));
        let squared_length = step.dot(step);
        let shift = (squared_length.max(1).log2() - 10).max(0);
        let steps = shift.zero() + (((1 << index_bits) - 1) << 19);
        Self {
            origin,
            step,
            squared_length,
            shift,
            scale: steps.div((squared_length >> shift).max(1)),
        }
    }

    /// From the dot product of the step with a texel's offset.
    #[inline(always)]
    fn index(&self, along: Int<S>) -> Int<S> {
        ((along.clamp(0, self.squared_length) >> self.shift) * self.scale + (1 << 18)) >> 19
    }

    #[inline(always)]
    fn index_of(&self, texel: Color<S>) -> Int<S> {
        self.index((texel - self.origin).dot(self.step))
    }
}

/// The specification's weight of an index, from 0 to 64.
#[inline(always)]
fn weight<S: Simd>(index: Int<S>, index_bits: u32) -> Int<S> {
    (index * if index_bits == 4 { 1092 } else { 2340 } + 128) >> 8
}

/// The ends of the best line through a region, as values. Its anchor lies nearer the first.
#[inline(never)]
pub(super) fn fit<S: Simd>(block: &Block<S>, region: Region<S>, refits: i32) -> [Rgb<S>; 2] {
    vectorized!(region.mask.simd(), {
        let zero = region.mask.zero();
        let (mut moments, mut anchor) = ([zero; 10], block.texels[0]);
        for i in 0..16 {
            let (own, is_inside) = (moments_of(block.texels[i]), region.mask.has(1 << i));
            for m in 0..10 {
                moments[m] += is_inside.select(own[m], 0);
            }
            anchor = Color::select(region.anchor.has(1 << i), block.texels[i], anchor);
        }
        let mut line = extent(block, region, &moments);
        for _ in 0..refits {
            line = refit(block, region, &moments, line);
        }
        let index = Ruler::new(line, region.index_bits).index_of(anchor);
        let (is_reversed, mut ends) = (index.has(1 << (region.index_bits - 1)), line);
        for end in 0..2 {
            for c in 0..3 {
                ends[end][c] = is_reversed.select(line[1 - end][c], line[end][c]);
            }
            ends[end] = block.to_value(ends[end]);
        }
        ends
    })
}

/// The part of the principal axis that the texels span.
#[inline(always)]
fn extent<S: Simd>(block: &Block<S>, region: Region<S>, moments: &Moments<S>) -> [Rgb<S>; 2] {
    let (axis, count) = (principal_axis(covariance(moments).0), moments[0]);
    let mut mean = axis;
    for c in 0..3 {
        mean[c] = (moments[1 + c] + (count >> 1)).div(count);
    }
    let (direction, centre) = (color(axis), color(mean));
    let mut reach = [count.zero(); 2];
    for i in 0..16 {
        let along = (block.texels[i] - centre).dot(direction);
        let along = region.mask.has(1 << i).select(along, 0);
        reach = [reach[0].min(along), reach[1].max(along)];
    }
    let (length, mut line) = ((direction.dot(direction) >> 7).max(1), [mean; 2]);
    for end in 0..2 {
        for c in 0..3 {
            let offset = ((reach[end] >> 7) * axis[c]).div(length);
            line[end][c] = (mean[c] + offset).clamp(-MARGIN, GRID + MARGIN);
        }
    }
    line
}

/// The line of least squared error for the indices that `line` gives.
#[inline(always)]
fn refit<S: Simd>(
    block: &Block<S>,
    region: Region<S>,
    moments: &Moments<S>,
    mut line: [Rgb<S>; 2],
) -> [Rgb<S>; 2] {
    let (ruler, count) = (Ruler::new(line, region.index_bits), moments[0]);
    let (mut weights, mut squares, mut products) = (count.zero(), count.zero(), [count.zero(); 3]);
    for i in 0..16 {
        let own = weight(ruler.index_of(block.texels[i]), region.index_bits);
        let (own, texel) = (
            region.mask.has(1 << i).select(own, 0),
            channels(block.texels[i]),
        );
        weights += own;
        squares += own * own;
        for c in 0..3 {
            products[c] += own * texel[c];
        }
    }
    let spread = count * squares - weights * weights;
    for c in 0..3 {
        let trend = count * products[c] - weights * moments[1 + c];
        let size = ((trend.abs() << 6) + (spread >> 1)).div_wide(spread.max(1));
        let step = trend.lt(0).select(-size.min(2 * GRID), size.min(2 * GRID));
        let from = ((moments[1 + c] << 6) - step * weights + (count << 5)).div(count << 6);
        let ends = [from, from + step];
        for end in 0..2 {
            let point = ends[end].clamp(-MARGIN, GRID + MARGIN);
            line[end][c] = spread.gt(0).select(point, line[end][c]);
        }
    }
    line
}

/// A region's squared error on a line between two values, and its indices: those of texels 0 to 7
/// in one word, and the others' in the next.
#[inline(never)]
pub(super) fn measure<S: Simd>(
    block: &Block<S>,
    region: Region<S>,
    ends: &[Rgb<S>; 2],
) -> (Int<S>, [Int<S>; 2]) {
    vectorized!(region.mask.simd(), {
        let (zero, bits) = (region.mask.zero(), region.index_bits);
        let line = [block.to_grid(ends[0]), block.to_grid(ends[1])];
        let mut farthest = zero;
        for c in 0..6 {
            farthest = farthest.max((line[c / 3][c % 3] - GRID / 2).abs());
        }
        let (ruler, mut error, mut indices) = (Ruler::new(line, bits), zero, [zero; 2]);
        for i in 0..16 {
            let offset = block.texels[i] - ruler.origin;
            let (along, is_inside) = (offset.dot(ruler.step), region.mask.has(1 << i));
            let mut index = ruler.index(along);
            // Only these texels are ever anchors.
            if matches!(i, 0 | 2 | 8 | 15) {
                let lower = index.min((1 << (bits - 1)) - 1);
                index = region.anchor.has(1 << i).select(lower, index);
            }
            let weight = weight(index, bits);
            let rest = ((weight * ruler.squared_length) >> 6) - (along << 1);
            error += is_inside.select(offset.dot(offset) + ((weight * rest) >> 6), 0);
            indices[i / 8] |= is_inside.select(index, 0) << (bits * (i as u32 % 8));
        }
        let is_too_far = farthest.gt(GRID / 2 + 2 * MARGIN);
        let indices = [
            is_too_far.select(0, indices[0]),
            is_too_far.select(0, indices[1]),
        ];
        (is_too_far.select(UNUSABLE, error), indices)
    })
}
