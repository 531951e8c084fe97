//! Lays a BC6H encoding out in its 128 bits.

use super::modes::{DESCRIPTIONS, LAYOUTS, WHOLE};
use super::quantise::{Ends, difference_bits};
use crate::device::simd::{Int, Simd};

#[derive(Clone, Copy)]
pub(super) struct Encoding<S: Simd> {
    pub mode: Int<S>,
    /// Its number and its entry of `SHAPES2`. Both are 0 with one region.
    pub partition: Int<S>,
    pub shape: Int<S>,
    pub codes: Ends<S>,
    /// Those of texels 0 to 7, and of the others.
    pub indices: [Int<S>; 2],
}

/// Closes the gap that an anchor's top bit leaves, which is 0.
#[inline(always)]
fn without_bit<S: Simd>(bits: Int<S>, place: u32) -> Int<S> {
    (bits & ((1 << place) - 1)) | ((bits >> (place + 1)) << place)
}

#[inline(always)]
pub(super) fn pack<S: Simd>(encoding: &Encoding<S>) -> [Int<S>; 4] {
    let Encoding { mode, shape, .. } = *encoding;
    let (zero, mut stored) = (mode.zero(), encoding.codes);
    let is_whole = difference_bits(mode, 0).eq(WHOLE);
    for i in 3..12 {
        let (end, c) = (i / 3, i % 3);
        stored[end][c] = stored[end][c] - is_whole.select(0, stored[0][c]);
    }
    let mut words = [mode >> 24, zero, zero, zero];
    for number in 0..DESCRIPTIONS.len() {
        let is_own = mode.eq(DESCRIPTIONS[number]);
        if !is_own.any() {
            continue;
        }
        for run in &LAYOUTS[number] {
            let bits = (stored[run.value / 3][run.value % 3] >> run.low) & ((1 << run.count) - 1);
            words[run.position as usize / 32] |= is_own.select(bits << (run.position % 32), 0);
        }
    }

    let [low, high] = encoding.indices;
    let one_region = [(low & !15) | ((low & 7) << 1), high];
    let is_early = shape.has(1 << (16 + 2));
    let low = without_bit(is_early.select(without_bit(low, 8), low), 2);
    let high = shape.has(1 << (16 + 8)).select(without_bit(high, 2), high);
    let two_regions = [
        (encoding.partition << 13) | (low << 18),
        (low >> 14) | is_early.select(high << 8, high << 9),
    ];
    for i in 0..2 {
        words[2 + i] |= shape.eq(0).select(one_region[i], two_regions[i]);
    }
    words
}
