//! Lanes of `i32`, and the masks that comparing them gives.

use std::ops::{Add, AddAssign, BitAnd, BitOr, BitOrAssign, BitXor, Mul, Neg, Not, Shl, Shr, Sub};

use super::{MAX_LANES, Simd};

/// An `i32` a lane. Arithmetic wraps, as in WGSL.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Int<S: Simd>(pub(super) S::Ints, pub(super) S);

/// A `bool` a lane.
#[derive(Clone, Copy)]
pub(crate) struct Mask<S: Simd>(S::Bools, S);

/// An operand: lanes, or one `i32` for all of them.
pub(crate) trait Operand<S: Simd>: Copy {
    fn vector(self, s: S) -> S::Ints;
}

impl<S: Simd> Operand<S> for Int<S> {
    #[inline(always)]
    fn vector(self, _: S) -> S::Ints {
        self.0
    }
}

impl<S: Simd> Operand<S> for i32 {
    #[inline(always)]
    fn vector(self, s: S) -> S::Ints {
        s.splat(self)
    }
}

/// Methods that are the token's operation of the same name.
macro_rules! methods {
    ($($(#[$doc:meta])* $name:ident($($other:ident)?) -> $result:ident;)+) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub fn $name(self $(, $other: impl Operand<S>)?) -> $result<S> {
            $result(self.1.$name(self.0 $(, $other.vector(self.1))?), self.1)
        }
    )+};
}

impl<S: Simd> Int<S> {
    pub const LANES: usize = S::LANES;

    #[inline(always)]
    pub fn splat(s: S, value: i32) -> Self {
        Self(s.splat(value), s)
    }

    /// Zeros, with the same instruction set.
    #[inline(always)]
    pub fn zero(self) -> Self {
        Self::splat(self.1, 0)
    }

    /// A lane at a time, which is slow.
    #[inline(always)]
    pub fn from_fn(s: S, mut lane: impl FnMut(usize) -> i32) -> Self {
        let mut values = [0; MAX_LANES];
        for (index, value) in values[..S::LANES].iter_mut().enumerate() {
            *value = lane(index);
        }
        Self::load(s, &values)
    }

    /// Loads from the start of `values`.
    #[inline(always)]
    pub fn load(s: S, values: &[i32]) -> Self {
        Self(s.load(values), s)
    }

    #[inline(always)]
    pub fn store(self, values: &mut [i32]) {
        self.1.store(self.0, values);
    }

    /// Looks each lane up in a table, a lane at a time.
    #[inline(always)]
    pub fn lookup(self, table: impl Fn(usize) -> i32) -> Self {
        Self::from_fn(self.1, |lane| table(self.lanes()[lane] as usize))
    }

    /// Loads a pixel a lane from the start of `pixels`, red in the low byte.
    #[inline(always)]
    pub fn load_pixels(s: S, pixels: &[[u8; 4]]) -> Self {
        Self(s.load_pixels(pixels), s)
    }

    #[inline(always)]
    pub fn simd(self) -> S {
        self.1
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[i32] {
        S::lanes(&self.0)
    }

    methods! {
        min(other) -> Int;
        max(other) -> Int;
        eq(other) -> Mask;
        ne(other) -> Mask;
        lt(other) -> Mask;
        gt(other) -> Mask;
        abs() -> Int;
        count_ones() -> Int;
        /// The place of the highest set bit of a positive number.
        log2() -> Int;
        /// Towards zero. `divisor` must be positive, and both below 2^23 in magnitude.
        div(divisor) -> Int;
        /// Each lane takes the value of the next; the last takes the first.
        next_lanes() -> Int;
        /// Each lane takes the value of the one before; the first takes the last.
        previous_lanes() -> Int;
    }

    #[inline(always)]
    pub fn clamp(self, low: impl Operand<S>, high: impl Operand<S>) -> Self {
        self.max(low).min(high)
    }

    /// The product with a number from 0 to 32767, where this one fits an `i16`. Before AVX-512 it
    /// takes half the time of `*`.
    #[inline(always)]
    pub fn times(self, other: impl Operand<S>) -> Self {
        // LLVM 22 crashes on some of WebAssembly's dot products that this would give it.
        if cfg!(target_family = "wasm") {
            return self * other;
        }
        Self(self.1.dot16(self.0, other.vector(self.1)), self.1)
    }

    /// Whether any of `bits` is set.
    #[inline(always)]
    pub fn has(self, bits: impl Operand<S>) -> Mask<S> {
        (self & bits).ne(0)
    }

    /// Shifts zeros in from the left, as `u32` does.
    #[inline(always)]
    pub fn shr_unsigned(self, count: u32) -> Self {
        Self(self.1.shr_unsigned(self.0, count), self.1)
    }

    /// Integer division of a number below 2^30, not negative, by a positive one below 2^21. The
    /// first `f32` quotient leaves a small remainder, and the second is then at most one out.
    #[inline(always)]
    pub fn div_wide(self, divisor: Self) -> Self {
        let rough = self.div(divisor);
        let near = rough + (self - rough * divisor).div(divisor);
        (near * divisor).gt(self).select(near - 1, near)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident),+) => {$(
        impl<S: Simd, T: Operand<S>> $trait<T> for Int<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                Self(Simd::$method(self.1, self.0, other.vector(self.1)), self.1)
            }
        }
    )+};
}
operators!(Add add, Sub sub, Mul mul, BitAnd bitand, BitOr bitor, BitXor bitxor);

macro_rules! shifts {
    ($($trait:ident $method:ident $each:ident),+) => {$(
        impl<S: Simd> $trait<u32> for Int<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, count: u32) -> Self {
                Self(Simd::$method(self.1, self.0, count), self.1)
            }
        }

        /// Each count must be 0..=31.
        impl<S: Simd> $trait for Int<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, counts: Self) -> Self {
                Self(self.1.$each(self.0, counts.0), self.1)
            }
        }
    )+};
}
shifts!(Shl shl shl_each, Shr shr shr_each);

impl<S: Simd, T: Operand<S>> AddAssign<T> for Int<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: T) {
        *self = *self + other;
    }
}

impl<S: Simd, T: Operand<S>> BitOrAssign<T> for Int<S> {
    #[inline(always)]
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}

impl<S: Simd> Neg for Int<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::splat(self.1, 0) - self
    }
}

impl<S: Simd> Not for Int<S> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ -1
    }
}

impl<S: Simd> Mask<S> {
    #[inline(always)]
    pub fn select(self, if_true: impl Operand<S>, if_false: impl Operand<S>) -> Int<S> {
        let s = self.1;
        Int(s.select(self.0, if_true.vector(s), if_false.vector(s)), s)
    }

    /// A bit a lane.
    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.1.bits(self.0)
    }

    /// Whether any lane is set. A lane's result must never depend on this, only the work done.
    #[inline(always)]
    pub fn any(self) -> bool {
        self.bits() != 0
    }
}

impl<S: Simd> BitAnd for Mask<S> {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.1.and(self.0, other.0), self.1)
    }
}

impl<S: Simd> BitOr for Mask<S> {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.1.or(self.0, other.0), self.1)
    }
}

impl<S: Simd> Not for Mask<S> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(Simd::not(self.1, self.0), self.1)
    }
}
