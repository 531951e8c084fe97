//! The partition patterns that ASTC's hash function draws.

use std::collections::HashSet;

use crate::codec::segment::Pattern;

/// Each texel's subset, by the specification's hash.
pub(crate) fn labels(
    (width, height): (usize, usize),
    subsets: usize,
    seed: u32,
) -> impl Iterator<Item = u32> {
    let mut bits = seed + 1024 * (subsets as u32 - 1);
    bits = (bits ^ bits >> 15).wrapping_mul(0xeede_0891);
    bits = (bits ^ bits >> 5).wrapping_mul(0x1_0001);
    bits ^= bits >> 7;
    bits ^= bits >> 3;
    bits ^= bits << 6;
    bits ^= bits >> 17;
    let mut shifts = [
        if subsets == 3 { 6 } else { 5 },
        if seed & 2 == 0 { 5 } else { 4 },
    ];
    shifts.rotate_left(seed as usize & 1);
    let stretch = if width * height < 31 { 2 } else { 1 };
    let slopes: [u32; 8] =
        std::array::from_fn(|i| stretch * ((bits >> (4 * i) & 15).pow(2) >> shifts[i % 2]));
    let places = (0..height as u32).flat_map(move |y| (0..width as u32).map(move |x| (x, y)));
    places.map(move |(x, y)| {
        // The highest sawtooth wins; of equals, the first.
        let height = |subset: usize| {
            (slopes[2 * subset] * x + slopes[2 * subset + 1] * y + (bits >> (14 - 4 * subset))) & 63
        };
        3 - ((0..subsets)
            .map(|subset| height(subset) << 2 | (3 - subset as u32))
            .fold(0, u32::max)
            & 3)
    })
}

/// A pattern that uses every subset, and that no lower seed gives with its subsets numbered
/// differently.
pub(super) struct Distinct {
    pub seed: u32,
    /// For each 32 texels, a mask of each subset.
    pub masks: [[u32; 4]; 5],
    pub pattern: Pattern,
}

pub(super) fn distinct(block: (usize, usize), subsets: usize) -> Vec<Distinct> {
    let mut seen = HashSet::new();
    let drawn = (0..1024).filter_map(|seed| {
        let mut masks = [[0; 4]; 5];
        for (texel, label) in labels(block, subsets, seed).enumerate() {
            masks[texel / 32][label as usize] |= 1 << (texel % 32);
        }
        let whole = (0..subsets).all(|subset| masks.iter().any(|words| words[subset] != 0));
        let pattern = Pattern::from_masks(masks);
        (whole && seen.insert(pattern)).then_some(Distinct {
            seed,
            masks,
            pattern,
        })
    });
    drawn.collect()
}
