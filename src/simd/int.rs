//! Lanes of `i32`, and the masks that comparing them gives.

use std::ops::{Add, AddAssign, BitAnd, BitOr, BitOrAssign, BitXor, Mul, Neg, Not, Shl, Shr, Sub};

use fearless_simd::{
    Bytes, ExtractToken, Select, Simd, SimdBase, SimdCvtFloat, SimdCvtTruncate, SimdInt, SimdMask,
};

/// An `i32` a lane. Arithmetic wraps, as in WGSL.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Int<S: Simd>(pub(super) S::i32s);

/// A `bool` a lane.
#[derive(Clone, Copy)]
pub(crate) struct Mask<S: Simd>(S::mask32s);

/// An operand: lanes, or one `i32` for all of them.
pub(crate) trait Operand<S: Simd>: Copy {
    fn vector(self, s: S) -> S::i32s;
}

impl<S: Simd> Operand<S> for Int<S> {
    #[inline(always)]
    fn vector(self, _: S) -> S::i32s {
        self.0
    }
}

impl<S: Simd> Operand<S> for i32 {
    #[inline(always)]
    fn vector(self, s: S) -> S::i32s {
        S::i32s::splat(s, self)
    }
}

macro_rules! methods {
    ($($name:ident = $method:ident -> $result:ident;)+) => {$(
        #[inline(always)]
        pub fn $name(self, other: impl Operand<S>) -> $result<S> {
            $result(self.0.$method(other.vector(self.simd())))
        }
    )+};
}

impl<S: Simd> Int<S> {
    pub const LANES: usize = S::i32s::LEN;

    #[inline(always)]
    pub fn splat(s: S, value: i32) -> Self {
        Self(S::i32s::splat(s, value))
    }

    /// For set-up code: a lane at a time is slow.
    #[inline(always)]
    pub fn from_fn(s: S, lane: impl FnMut(usize) -> i32) -> Self {
        Self(S::i32s::from_fn(s, lane))
    }

    /// Loads from the start of `values`.
    #[inline(always)]
    pub fn load(s: S, values: &[i32]) -> Self {
        Self(S::i32s::from_slice(s, &values[..Self::LANES]))
    }

    #[inline(always)]
    pub fn store(self, values: &mut [i32]) {
        self.0.store_slice(&mut values[..Self::LANES]);
    }

    /// Looks each lane up in a table, a lane at a time.
    #[inline(always)]
    pub fn lookup(self, table: impl Fn(usize) -> i32) -> Self {
        let mut values = [0; super::MAX_LANES];
        for (value, &index) in values.iter_mut().zip(self.lanes()) {
            *value = table(index as usize);
        }
        Self::load(self.simd(), &values)
    }

    /// Loads a pixel a lane from the start of `pixels`, red in the low byte.
    #[inline(always)]
    pub fn load_pixels(s: S, pixels: &[[u8; 4]]) -> Self {
        let lanes = Self(S::u8s::from_slice(s, pixels[..Self::LANES].as_flattened()).bitcast());
        if cfg!(target_endian = "big") {
            Self(lanes.0.swap_bytes())
        } else {
            lanes
        }
    }

    #[inline(always)]
    pub fn simd(self) -> S {
        self.0.token()
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[i32] {
        self.0.as_slice()
    }

    methods! {
        min = min -> Int;
        max = max -> Int;
        eq = simd_eq -> Mask;
        ne = simd_ne -> Mask;
        lt = simd_lt -> Mask;
        gt = simd_gt -> Mask;
    }

    #[inline(always)]
    pub fn clamp(self, low: impl Operand<S>, high: impl Operand<S>) -> Self {
        self.max(low).min(high)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0.abs())
    }

    /// Whether any of `bits` is set.
    #[inline(always)]
    pub fn has(self, bits: impl Operand<S>) -> Mask<S> {
        (self & bits).ne(0)
    }

    /// Shifts zeros in from the left, as `u32` does.
    #[inline(always)]
    pub fn shr_unsigned(self, count: u32) -> Self {
        Self((self.0.bitcast::<S::u32s>() >> count).bitcast())
    }

    /// Integer division, towards zero. `divisor` must be positive and both below 2^23 in
    /// magnitude: then the correctly rounded `f32` quotient cannot reach the next integer.
    #[inline(always)]
    pub fn div(self, divisor: Self) -> Self {
        let quotient = S::f32s::float_from(self.0) / S::f32s::float_from(divisor.0);
        Self(S::i32s::truncate_from(quotient))
    }

    /// Integer division of a number below 2^30, not negative, by a positive one below 2^21. The
    /// first `f32` quotient leaves a small remainder, and the second is then at most one out.
    #[inline(always)]
    pub fn div_wide(self, divisor: Self) -> Self {
        let rough = self.div(divisor);
        let near = rough + (self - rough * divisor).div(divisor);
        (near * divisor).gt(self).select(near - 1, near)
    }

    #[inline(always)]
    pub fn count_ones(self) -> Self {
        Self(self.0.count_ones())
    }

    /// The place of the highest set bit of a positive number. The bit below is cleared first, so
    /// that conversion to `f32` cannot round up to the next power of two.
    #[inline(always)]
    pub fn log2(self) -> Self {
        let float = S::f32s::float_from(self.0 & !(self.0 >> 1));
        (Self(float.bitcast()) >> 23) - 127
    }

    /// Each lane takes the value of the next; the last takes the first.
    #[inline(always)]
    pub fn next_lanes(self) -> Self {
        Self(self.0.slide::<1>(self.0))
    }

    /// Each lane takes the value of the one before; the first takes the last.
    #[inline(always)]
    pub fn previous_lanes(self) -> Self {
        Self(match Self::LANES {
            4 => self.0.slide::<3>(self.0),
            8 => self.0.slide::<7>(self.0),
            _ => self.0.slide::<15>(self.0),
        })
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident),+) => {$(
        impl<S: Simd, T: Operand<S>> $trait<T> for Int<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                Self(self.0.$method(other.vector(self.simd())))
            }
        }
    )+};
}
operators!(Add add, Sub sub, Mul mul, BitAnd bitand, BitOr bitor, BitXor bitxor);

macro_rules! shifts {
    ($($trait:ident $method:ident),+) => {$(
        impl<S: Simd> $trait<u32> for Int<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, count: u32) -> Self {
                Self(self.0.$method(count))
            }
        }

        /// Each count must be 0..=31.
        impl<S: Simd> $trait for Int<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, counts: Self) -> Self {
                Self(self.0.$method(counts.0))
            }
        }
    )+};
}
shifts!(Shl shl, Shr shr);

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
        Self(-self.0)
    }
}

impl<S: Simd> Mask<S> {
    #[inline(always)]
    pub fn select(self, if_true: impl Operand<S>, if_false: impl Operand<S>) -> Int<S> {
        let s = self.0.token();
        Int(self.0.select(if_true.vector(s), if_false.vector(s)))
    }

    /// A bit a lane.
    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0.to_bitmask()
    }

    /// Whether any lane is set. A lane's result must never depend on this, only the work done.
    #[inline(always)]
    pub fn any(self) -> bool {
        self.0.any_true()
    }
}

impl<S: Simd> BitAnd for Mask<S> {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl<S: Simd> BitOr for Mask<S> {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl<S: Simd> Not for Mask<S> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0)
    }
}
