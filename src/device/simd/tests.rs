//! The operations whose vector forms go through `f32` must still be exact.

use super::set::Vector;
use super::{Int, Simd};

fn check<S: Simd>(s: S) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut below = |bits: u32| {
        let bits = random.u32(1..=bits);
        random.i32(1..1 << bits)
    };
    let first = |int: Int<S>| int.lanes()[0];
    for _ in 0..100_000 {
        // Just under a multiple is where a quotient would round up.
        let (divisor, wide_divisor) = (below(23), below(21));
        let near = |value: i32, divisor: i32| (value - value % divisor - 1).max(0);
        let (dividend, wide, any) = (
            near(below(23), divisor),
            near(below(30), wide_divisor),
            below(30),
        );
        assert_eq!(
            first(Int::splat(s, -dividend).div(divisor)),
            -dividend / divisor
        );
        for wide in [wide, wide + 1] {
            assert_eq!(
                first(Int::splat(s, wide).div_wide(Int::splat(s, wide_divisor))),
                wide / wide_divisor
            );
        }
        for value in [any, i32::MAX >> (any % 31)] {
            assert_eq!(first(Int::splat(s, value).log2()), value.ilog2() as i32);
        }
    }
}

#[test]
fn division_and_logarithms_are_exact_in_their_ranges() {
    fearless_simd::dispatch!(fearless_simd::Level::new(), s => check(Vector(s)));
}
