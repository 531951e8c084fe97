//! Two `i16` a lane, and colours made of two such pairs. They stand for WGSL's `vec2<i32>` and
//! `vec4<i32>` wherever every value fits 16 bits, at half the instructions.

use std::ops::{Add, Mul, Shl, Shr, Sub};

use super::{Int, Mask, Simd};

/// Two `i16` a lane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair<S: Simd>(S::Ints, S);

impl<S: Simd> Pair<S> {
    #[inline(always)]
    pub fn splat(s: S, value: i32) -> Self {
        Self(s.splat((value & 0xffff) | value << 16), s)
    }

    /// Reads each lane's low and high 16 bits as the two halves.
    #[inline(always)]
    pub fn from_bits(bits: Int<S>) -> Self {
        Self(bits.0, bits.1)
    }

    #[inline(always)]
    pub fn bits(self) -> Int<S> {
        Int(self.0, self.1)
    }

    #[inline(always)]
    pub fn new(low: Int<S>, high: Int<S>) -> Self {
        Self::from_bits((low & 0xffff) | (high << 16))
    }

    /// The same value in both halves.
    #[inline(always)]
    pub fn both(value: Int<S>) -> Self {
        Self::new(value, value)
    }

    #[inline(always)]
    pub fn low(self) -> Int<S> {
        (self.bits() << 16) >> 16
    }

    #[inline(always)]
    pub fn high(self) -> Int<S> {
        self.bits() >> 16
    }

    /// Both low halves, and both high halves.
    #[inline(always)]
    pub fn zip(self, other: Self) -> [Self; 2] {
        let (first, second) = (self.bits(), other.bits());
        [
            Self::new(first, second),
            Self::from_bits(first.shr_unsigned(16) | (second & !0xffff)),
        ]
    }

    /// `low * low + high * high`, in 32 bits.
    #[inline(always)]
    pub fn dot(self, other: Self) -> Int<S> {
        Int(self.1.dot16(self.0, other.0), self.1)
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(self.1.min16(self.0, other.0), self.1)
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.1.max16(self.0, other.0), self.1)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.1.abs16(self.0), self.1)
    }

    /// `low + high`, in 32 bits.
    #[inline(always)]
    pub fn sum(self) -> Int<S> {
        self.dot(Self::splat(self.1, 1))
    }

    #[inline(always)]
    pub fn select(mask: Mask<S>, if_true: Self, if_false: Self) -> Self {
        Self::from_bits(mask.select(if_true.bits(), if_false.bits()))
    }
}

/// Red, green, blue and alpha, an `i16` each.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Color<S: Simd> {
    pub rb: Pair<S>,
    pub ga: Pair<S>,
}

impl<S: Simd> Color<S> {
    #[inline(always)]
    pub fn splat(s: S, [r, g, b, a]: [i32; 4]) -> Self {
        Self {
            rb: Pair::from_bits(Int::splat(s, (r & 0xffff) | (b << 16))),
            ga: Pair::from_bits(Int::splat(s, (g & 0xffff) | (a << 16))),
        }
    }

    #[inline(always)]
    pub fn new([r, g, b, a]: [Int<S>; 4]) -> Self {
        Self {
            rb: Pair::new(r, b),
            ga: Pair::new(g, a),
        }
    }

    #[inline(always)]
    pub fn simd(self) -> S {
        self.rb.1
    }

    /// From four bytes, red lowest.
    #[inline(always)]
    pub fn unpack(bytes: Int<S>) -> Self {
        Self {
            rb: Pair::from_bits(bytes & 0x00ff_00ff),
            ga: Pair(bytes.1.high_bytes(bytes.0), bytes.1),
        }
    }

    /// To four bytes, red lowest. Every channel must be 0..=255.
    #[inline(always)]
    pub fn pack(self) -> Int<S> {
        self.rb.bits() | (self.ga.bits() << 8)
    }

    #[inline(always)]
    pub fn channels(self) -> [Int<S>; 4] {
        [self.rb.low(), self.ga.low(), self.rb.high(), self.ga.high()]
    }

    #[inline(always)]
    pub fn alpha(self) -> Int<S> {
        self.ga.high()
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> Int<S> {
        self.rb.dot(other.rb) + self.ga.dot(other.ga)
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self {
            rb: self.rb.min(other.rb),
            ga: self.ga.min(other.ga),
        }
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self {
            rb: self.rb.max(other.rb),
            ga: self.ga.max(other.ga),
        }
    }

    #[inline(always)]
    pub fn clamp(self, low: i32, high: i32) -> Self {
        let s = self.simd();
        self.max(Self::splat(s, [low; 4]))
            .min(Self::splat(s, [high; 4]))
    }

    #[inline(always)]
    pub fn select(mask: Mask<S>, if_true: Self, if_false: Self) -> Self {
        Self {
            rb: Pair::select(mask, if_true.rb, if_false.rb),
            ga: Pair::select(mask, if_true.ga, if_false.ga),
        }
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $halves:ident),+) => {$(
        impl<S: Simd> $trait for Pair<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.1.$halves(self.0, other.0), self.1)
            }
        }

        impl<S: Simd> $trait<i32> for Pair<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: i32) -> Self {
                self.$method(Self::splat(self.1, other))
            }
        }

        impl<S: Simd> $trait for Color<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self { rb: self.rb.$method(other.rb), ga: self.ga.$method(other.ga) }
            }
        }

        color_with!($trait $method Pair<S>);
        color_with!($trait $method i32);
    )+};
}

/// Applies an operator with one operand to both pairs of a colour.
macro_rules! color_with {
    ($trait:ident $method:ident $operand:ty) => {
        impl<S: Simd> $trait<$operand> for Color<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: $operand) -> Self {
                Self {
                    rb: self.rb.$method(other),
                    ga: self.ga.$method(other),
                }
            }
        }
    };
}

macro_rules! shifts {
    ($($trait:ident $method:ident $halves:ident),+) => {$(
        impl<S: Simd> $trait<u32> for Pair<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, count: u32) -> Self {
                Self(self.1.$halves(self.0, count), self.1)
            }
        }

        color_with!($trait $method u32);
    )+};
}

operators!(Add add add16, Sub sub sub16, Mul mul mul16);
shifts!(Shl shl shl16, Shr shr shr16);
