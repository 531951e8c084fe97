//! What an instruction set must provide, and the scalar reference that defines each operation.

use std::fmt::Debug;

use fearless_simd::{
    Bytes, Select, SimdBase, SimdCvtFloat, SimdCvtTruncate, SimdInt, SimdIntWiden, SimdMask,
};

/// The most lanes that any level has.
pub(crate) const MAX_LANES: usize = 16;

/// Declares the lane-wise operations once: the trait's methods, their scalar definitions, and
/// their vector forms. In the last, `v` is the [`Vector`] token.
macro_rules! operations {
    ($v:ident; $(
        $(#[$doc:meta])*
        $name:ident($($argument:ident: $type:ty),*) -> $result:ty = $scalar:expr, $vector:expr;
    )+) => {
        /// A token that proves this CPU has an instruction set. Kernels use it through
        /// [`Int`](super::Int), [`Pair`](super::Pair) and [`Color`](super::Color).
        pub(crate) trait Simd: Copy + Debug + Send + Sync + 'static {
            type Ints: Copy + Debug + Send + Sync;
            type Bools: Copy;
            const LANES: usize;

            /// Runs `work`, and whatever is inlined into it, with the instruction set enabled.
            fn vectorize<R>(self, work: impl FnOnce() -> R) -> R;
            fn lanes(ints: &Self::Ints) -> &[i32];
            $($(#[$doc])* fn $name(self, $($argument: $type),*) -> $result;)+
        }

        impl Simd for Scalar {
            type Ints = i32;
            type Bools = bool;
            const LANES: usize = 1;

            #[inline(always)]
            fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
                work()
            }

            #[inline(always)]
            fn lanes(ints: &i32) -> &[i32] {
                std::slice::from_ref(ints)
            }

            $(#[inline(always)] fn $name(self, $($argument: $type),*) -> $result { $scalar })+
        }

        impl<S: fearless_simd::Simd> Simd for Vector<S> {
            type Ints = S::i32s;
            type Bools = S::mask32s;
            const LANES: usize = S::i32s::LEN;

            #[inline(always)]
            fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
                self.0.vectorize(work)
            }

            #[inline(always)]
            fn lanes(ints: &S::i32s) -> &[i32] {
                ints.as_slice()
            }

            $(#[inline(always)] fn $name(self, $($argument: $type),*) -> $result {
                let $v = self;
                let _ = $v;
                $vector
            })+
        }
    };
}

/// One lane of plain Rust.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scalar;

/// The native vectors of one of `fearless_simd`'s levels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Vector<S>(pub S);

impl<S: fearless_simd::Simd> Vector<S> {
    #[inline(always)]
    fn halves(self, ints: S::i32s) -> S::i16s {
        ints.bitcast()
    }

    #[inline(always)]
    fn float(self, ints: S::i32s) -> S::f32s {
        S::f32s::float_from(ints)
    }
}

#[inline(always)]
fn low(bits: i32) -> i16 {
    bits as i16
}

#[inline(always)]
fn high(bits: i32) -> i16 {
    (bits >> 16) as i16
}

#[inline(always)]
fn join(low: i16, high: i16) -> i32 {
    i32::from(low as u16) | i32::from(high) << 16
}

operations! {
    v;
    splat(a: i32) -> Self::Ints = a, S::i32s::splat(v.0, a);
    load(values: &[i32]) -> Self::Ints = values[0], S::i32s::from_slice(v.0, &values[..Self::LANES]);
    store(a: Self::Ints, values: &mut [i32]) -> () = values[0] = a, a.store_slice(&mut values[..Self::LANES]);
    /// Red is the low byte. Every vector level is little-endian.
    load_pixels(pixels: &[[u8; 4]]) -> Self::Ints =
        i32::from_le_bytes(pixels[0]), S::u8s::from_slice(v.0, pixels[..Self::LANES].as_flattened()).bitcast();

    add(a: Self::Ints, b: Self::Ints) -> Self::Ints = a.wrapping_add(b), a + b;
    sub(a: Self::Ints, b: Self::Ints) -> Self::Ints = a.wrapping_sub(b), a - b;
    mul(a: Self::Ints, b: Self::Ints) -> Self::Ints = a.wrapping_mul(b), a * b;
    bitand(a: Self::Ints, b: Self::Ints) -> Self::Ints = a & b, a & b;
    bitor(a: Self::Ints, b: Self::Ints) -> Self::Ints = a | b, a | b;
    bitxor(a: Self::Ints, b: Self::Ints) -> Self::Ints = a ^ b, a ^ b;
    min(a: Self::Ints, b: Self::Ints) -> Self::Ints = Ord::min(a, b), a.min(b);
    max(a: Self::Ints, b: Self::Ints) -> Self::Ints = Ord::max(a, b), a.max(b);
    abs(a: Self::Ints) -> Self::Ints = a.wrapping_abs(), a.abs();
    count_ones(a: Self::Ints) -> Self::Ints = a.count_ones() as i32, a.count_ones();
    shl(a: Self::Ints, count: u32) -> Self::Ints = a.wrapping_shl(count), a << count;
    shr(a: Self::Ints, count: u32) -> Self::Ints = a.wrapping_shr(count), a >> count;
    shr_unsigned(a: Self::Ints, count: u32) -> Self::Ints =
        (a as u32).wrapping_shr(count) as i32, (a.bitcast::<S::u32s>() >> count).bitcast();
    shl_each(a: Self::Ints, counts: Self::Ints) -> Self::Ints = a.wrapping_shl(counts as u32), a << counts;
    shr_each(a: Self::Ints, counts: Self::Ints) -> Self::Ints = a.wrapping_shr(counts as u32), a >> counts;
    /// Towards zero. With `b` positive and both below 2^23 in magnitude, the correctly rounded
    /// `f32` quotient cannot reach the next integer.
    div(a: Self::Ints, b: Self::Ints) -> Self::Ints =
        a.checked_div(b).unwrap_or(a), S::i32s::truncate_from(v.float(a) / v.float(b));
    /// The place of the highest set bit of a positive number. Clearing the bit below keeps the
    /// conversion to `f32` from rounding up to the next power of two.
    log2(a: Self::Ints) -> Self::Ints =
        31 - a.leading_zeros() as i32, (v.float(a & !(a >> 1)).bitcast::<S::i32s>() >> 23) - 127;

    eq(a: Self::Ints, b: Self::Ints) -> Self::Bools = a == b, a.simd_eq(b);
    ne(a: Self::Ints, b: Self::Ints) -> Self::Bools = a != b, a.simd_ne(b);
    lt(a: Self::Ints, b: Self::Ints) -> Self::Bools = a < b, a.simd_lt(b);
    gt(a: Self::Ints, b: Self::Ints) -> Self::Bools = a > b, a.simd_gt(b);
    select(mask: Self::Bools, a: Self::Ints, b: Self::Ints) -> Self::Ints = if mask { a } else { b }, mask.select(a, b);
    and(a: Self::Bools, b: Self::Bools) -> Self::Bools = a & b, a & b;
    or(a: Self::Bools, b: Self::Bools) -> Self::Bools = a | b, a | b;
    not(a: Self::Bools) -> Self::Bools = !a, !a;
    bits(mask: Self::Bools) -> u64 = mask.into(), mask.to_bitmask();

    next_lanes(a: Self::Ints) -> Self::Ints = a, a.slide::<1>(a);
    previous_lanes(a: Self::Ints) -> Self::Ints = a, match Self::LANES {
        4 => a.slide::<3>(a),
        8 => a.slide::<7>(a),
        _ => a.slide::<15>(a),
    };
    /// The even lanes of both, and the odd lanes of both.
    deinterleave(a: Self::Ints, b: Self::Ints) -> (Self::Ints, Self::Ints) = (a, b), a.deinterleave(b);

    add16(a: Self::Ints, b: Self::Ints) -> Self::Ints =
        join(low(a).wrapping_add(low(b)), high(a).wrapping_add(high(b))), (v.halves(a) + v.halves(b)).bitcast();
    sub16(a: Self::Ints, b: Self::Ints) -> Self::Ints =
        join(low(a).wrapping_sub(low(b)), high(a).wrapping_sub(high(b))), (v.halves(a) - v.halves(b)).bitcast();
    mul16(a: Self::Ints, b: Self::Ints) -> Self::Ints =
        join(low(a).wrapping_mul(low(b)), high(a).wrapping_mul(high(b))), (v.halves(a) * v.halves(b)).bitcast();
    min16(a: Self::Ints, b: Self::Ints) -> Self::Ints =
        join(Ord::min(low(a), low(b)), Ord::min(high(a), high(b))), v.halves(a).min(v.halves(b)).bitcast();
    max16(a: Self::Ints, b: Self::Ints) -> Self::Ints =
        join(Ord::max(low(a), low(b)), Ord::max(high(a), high(b))), v.halves(a).max(v.halves(b)).bitcast();
    abs16(a: Self::Ints) -> Self::Ints = join(low(a).wrapping_abs(), high(a).wrapping_abs()), v.halves(a).abs().bitcast();
    shl16(a: Self::Ints, count: u32) -> Self::Ints =
        join(low(a).wrapping_shl(count), high(a).wrapping_shl(count)), (v.halves(a) << count).bitcast();
    shr16(a: Self::Ints, count: u32) -> Self::Ints =
        join(low(a).wrapping_shr(count), high(a).wrapping_shr(count)), (v.halves(a) >> count).bitcast();
    /// The high byte of each half.
    high_bytes(a: Self::Ints) -> Self::Ints = a >> 8 & 0x00ff_00ff, (a.bitcast::<S::u16s>() >> 8).bitcast();
    dot16(a: Self::Ints, b: Self::Ints) -> Self::Ints =
        i32::from(low(a)).wrapping_mul(low(b).into()).wrapping_add(i32::from(high(a)).wrapping_mul(high(b).into())),
        v.halves(a).pairwise_dot_product(v.halves(b));
}

/// Compiles `$body` with the instruction set of token `$s` enabled.
macro_rules! vectorized {
    ($s:expr, $body:expr) => {
        $crate::device::simd::Simd::vectorize(
            $s,
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorized;
