//! Turns runs of neighbouring values into one run a lane.

use super::{Int, Simd};

/// Reads `vectors` end to end as one run of `N` values a lane, and gives the runs' first values,
/// their second values, and so on. With as many vectors as lanes this is a transpose.
#[inline(always)]
pub(crate) fn deinterleave<S: Simd, const N: usize>(mut vectors: [Int<S>; N]) -> [Int<S>; N] {
    for _ in 0..N.ilog2() {
        let before = vectors;
        for i in 0..N / 2 {
            let s = before[0].simd();
            let (even, odd) = s.deinterleave(before[2 * i].0, before[2 * i + 1].0);
            vectors[i] = Int(even, s);
            vectors[i + N / 2] = Int(odd, s);
        }
    }
    vectors
}
