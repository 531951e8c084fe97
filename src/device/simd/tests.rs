//! The operations whose vector forms go through `f32` must still be exact, in every lane of every
//! instruction set that this CPU has.

use super::set::{Scalar, Vector};
use super::{Int, Simd};

/// A positive number below `2^bits`, of any order of magnitude.
fn below(random: &mut fastrand::Rng, bits: u32) -> i32 {
    let bits = random.u32(1..=bits);
    random.i32(1..1 << bits)
}

/// A dividend and a divisor. The dividend is on a multiple of the divisor, or just beside one,
/// which is where a rounded quotient would be wrong.
fn division(random: &mut fastrand::Rng, dividend_bits: u32, divisor_bits: u32) -> [i32; 2] {
    let (any, divisor) = (below(random, dividend_bits), below(random, divisor_bits));
    let dividend = any - any % divisor + random.i32(-1..=1);
    [dividend.clamp(0, (1 << dividend_bits) - 1), divisor]
}

/// Gives each lane operands of its own, and compares each lane's result.
fn check_lanes<S: Simd>(
    s: S,
    mut operands: impl FnMut(&mut fastrand::Rng) -> [i32; 2],
    vector: impl Fn(Int<S>, Int<S>) -> Int<S>,
    scalar: impl Fn(i32, i32) -> i32,
) {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..100_000 {
        let lanes: Vec<_> = (0..S::LANES).map(|_| operands(&mut random)).collect();
        let [a, b] = [0, 1].map(|side| Int::from_fn(s, |lane| lanes[lane][side]));
        let expected: Vec<_> = lanes.iter().map(|&[a, b]| scalar(a, b)).collect();
        assert_eq!(vector(a, b).lanes(), expected, "{s:?} on {lanes:?}");
    }
}

fn check<S: Simd>(s: S) {
    let signed = |random: &mut fastrand::Rng| {
        let [dividend, divisor] = division(random, 23, 23);
        [if random.bool() { -dividend } else { dividend }, divisor]
    };
    check_lanes(s, signed, |a, b| a.div(b), |a, b| a / b);
    check_lanes(
        s,
        |random| division(random, 30, 21),
        Int::div_wide,
        |a, b| a / b,
    );
    // All ones is where a conversion to `f32` rounds up to the next power of two.
    let positive = |random: &mut fastrand::Rng| {
        let choices = [
            below(random, 30),
            i32::MAX >> random.u32(..31),
            1 << random.u32(..31),
        ];
        [choices[random.usize(..3)], 0]
    };
    check_lanes(s, positive, |a, _| a.log2(), |a, _| a.ilog2() as i32);
}

#[test]
fn division_and_logarithms_are_exact_in_their_ranges() {
    check(Scalar);
    let found = fearless_simd::Level::new();
    #[cfg(target_arch = "x86_64")]
    let checked = [
        found.as_sse4_2().map(|token| check(Vector(token))),
        found.as_avx2().map(|token| check(Vector(token))),
        found.as_avx512().map(|token| check(Vector(token))),
    ];
    #[cfg(target_arch = "aarch64")]
    let checked = [found.as_neon().map(|token| check(Vector(token)))];
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    assert!(checked[0].is_some(), "no vector level was checked");
}
