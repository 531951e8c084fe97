//! Finds a BC6H block's partition, mode and endpoints.

use super::block::{Block, Pixels};
use super::fit::{Region, fit, measure};
use super::modes::{ONE_REGION, TWO_REGIONS};
use super::pack::{Encoding, pack};
use super::plan::{Effort, MOVES};
use super::quantise::{is_storable, next_mode, quantise, unquantise};
use super::rank::{PARTITIONS, rank};
use crate::codec::bc7::SHAPES2;
use crate::device::simd::{Int, Mask, Simd, vectorized};

#[derive(Clone, Copy)]
struct Candidate<S: Simd> {
    encoding: Encoding<S>,
    /// Of each region.
    errors: [Int<S>; 2],
}

impl<S: Simd> Candidate<S> {
    #[inline(always)]
    fn error(&self) -> Int<S> {
        self.errors[0] + self.errors[1]
    }

    #[inline(always)]
    fn take(&mut self, is_taken: Mask<S>, other: &Self) {
        let (own, new) = (&mut self.encoding, &other.encoding);
        own.mode = is_taken.select(new.mode, own.mode);
        own.partition = is_taken.select(new.partition, own.partition);
        own.shape = is_taken.select(new.shape, own.shape);
        for i in 0..12 {
            let (end, c) = (i / 3, i % 3);
            own.codes[end][c] = is_taken.select(new.codes[end][c], own.codes[end][c]);
        }
        for i in 0..2 {
            own.indices[i] = is_taken.select(new.indices[i], own.indices[i]);
            self.errors[i] = is_taken.select(other.errors[i], self.errors[i]);
        }
    }
}

/// One of `regions` regions of a shape, which is an entry of `SHAPES2`, or 0 for the whole block.
#[inline(always)]
fn region_of<S: Simd>(shape: Int<S>, regions: usize, number: usize) -> Region<S> {
    let (mask, anchor) = match number {
        0 => (!shape & 0xffff, shape.zero() + 1),
        _ => (shape & 0xffff, shape.shr_unsigned(16)),
    };
    let index_bits = 5 - regions as u32;
    Region {
        mask,
        anchor,
        index_bits,
    }
}

#[inline(always)]
fn measure_region<S: Simd>(
    block: &Block<S>,
    encoding: &Encoding<S>,
    (regions, number): (usize, usize),
) -> (Int<S>, [Int<S>; 2]) {
    let ends = [
        unquantise(encoding.mode, encoding.codes[2 * number], block.signed),
        unquantise(encoding.mode, encoding.codes[2 * number + 1], block.signed),
    ];
    measure(block, region_of(encoding.shape, regions, number), &ends)
}

/// Gives an encoding its indices.
#[inline(always)]
fn measured<S: Simd>(block: &Block<S>, mut encoding: Encoding<S>, regions: usize) -> Candidate<S> {
    let mut errors = [encoding.mode.zero(); 2];
    encoding.indices = errors;
    for number in 0..regions {
        let (error, [low, high]) = measure_region(block, &encoding, (regions, number));
        errors[number] = error;
        encoding.indices = [encoding.indices[0] | low, encoding.indices[1] | high];
    }
    Candidate { encoding, errors }
}

/// The best encoding with this partition and its shape.
#[inline(never)]
fn attempt<S: Simd>(
    block: &Block<S>,
    (regions, partition, shape): (usize, Int<S>, Int<S>),
    effort: &Effort,
) -> Candidate<S> {
    vectorized!(shape.simd(), {
        let (zero, count) = (shape.zero(), 2 * regions);
        let mut values = [[zero; 3]; 4];
        for number in 0..regions {
            let line = fit(block, region_of(shape, regions, number), effort.refits);
            [values[2 * number], values[2 * number + 1]] = line;
        }
        let mut encoding = Encoding {
            mode: zero,
            partition,
            shape,
            codes: values,
            indices: [zero; 2],
        };
        let errors = [zero + i32::MAX, zero];
        let (mut best, mut key) = (Candidate { encoding, errors }, zero - 1);
        for _ in 0..effort.modes {
            let numbers = if regions == 1 {
                ONE_REGION
            } else {
                TWO_REGIONS
            };
            (encoding.mode, key) = next_mode((&values, count), numbers, block.signed, key);
            encoding.codes = quantise(encoding.mode, &values, count);
            let candidate = measured(block, encoding, regions);
            best.take(candidate.error().lt(best.error()), &candidate);
        }
        best
    })
}

/// Steps the codes of each line, a channel at a time, while that lowers the error.
#[inline(never)]
fn polish<S: Simd>(block: &Block<S>, best: &mut Candidate<S>, regions: usize, effort: &Effort) {
    vectorized!(block.scale.simd(), {
        for _ in 0..effort.polish {
            let before = best.error();
            for place in 0..3 * regions {
                let (number, c) = (place / 3, place % 3);
                for steps in &MOVES[..effort.moves as usize] {
                    let mut moved = best.encoding;
                    moved.codes[2 * number][c] += steps[0];
                    moved.codes[2 * number + 1][c] += steps[1];
                    let fits =
                        is_storable(moved.mode, (&moved.codes, 2 * regions), c, block.signed);
                    let (error, _) = measure_region(block, &moved, (regions, number));
                    let is_better = fits & error.lt(best.errors[number]);
                    best.errors[number] = is_better.select(error, best.errors[number]);
                    for end in 2 * number..2 * number + 2 {
                        let own = &mut best.encoding.codes[end][c];
                        *own = is_better.select(moved.codes[end][c], *own);
                    }
                }
            }
            // Another round would try the same moves.
            if !best.error().lt(before).any() {
                break;
            }
        }
        if effort.polish > 0 {
            *best = measured(block, best.encoding, regions);
        }
    })
}

/// The four words of each lane's block.
#[inline(never)]
pub(super) fn encode<S: Simd>(pixels: &Pixels<S>, signed: bool, effort: &Effort) -> [Int<S>; 4] {
    let block = &Block::new(pixels, signed);
    vectorized!(block.scale.simd(), {
        let zero = block.scale.zero();
        let mut best = attempt(block, (1, zero, zero), effort);
        polish(block, &mut best, 1, effort);
        let tolerated = (((block.scale * block.scale) >> 12) * effort.split_above) >> 4;
        let is_hard = best.error().gt(tolerated);
        if effort.partitions > 0 && is_hard.any() {
            let (keys, mut key, mut split) = (rank(block), zero - 1, best);
            split.errors = [zero + i32::MAX, zero];
            for _ in 0..effort.partitions {
                let mut next = zero + i32::MAX;
                for number in 0..PARTITIONS {
                    next = keys[number].gt(key).select(next.min(keys[number]), next);
                }
                key = next;
                let shape = (key & 31).lookup(|number| SHAPES2[number] as i32);
                let candidate = attempt(block, (2, key & 31, shape), effort);
                split.take(candidate.error().lt(split.error()), &candidate);
            }
            polish(block, &mut split, 2, effort);
            best.take(is_hard & split.error().lt(best.error()), &split);
        }
        pack(&best.encoding)
    })
}
