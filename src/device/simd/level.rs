//! Run-time choice of the instruction set.
//!
//! Kernels are compiled once for each level, which is most of the crate's build time. So the
//! library's unit tests, a second build, have the scalar level alone; the other levels are tested
//! through the API and by `parity`.

use super::set::Scalar;
#[cfg(all(not(test), any(target_arch = "x86_64", target_arch = "aarch64")))]
use super::set::Vector;

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Level {
    /// Plain Rust: the reference that everything else must equal.
    Scalar(Scalar),
    #[cfg(all(not(test), target_arch = "x86_64"))]
    Sse4(Vector<fearless_simd::Sse4_2>),
    #[cfg(all(not(test), target_arch = "x86_64"))]
    Avx2(Vector<fearless_simd::Avx2>),
    #[cfg(all(not(test), target_arch = "x86_64"))]
    Avx512(Vector<fearless_simd::Avx512>),
    #[cfg(all(not(test), target_arch = "aarch64", target_endian = "little"))]
    Neon(Vector<fearless_simd::Neon>),
}

impl Level {
    pub fn scalar() -> Self {
        Self::Scalar(Scalar)
    }

    /// Every level that this CPU runs, slowest first.
    pub fn available() -> Vec<Self> {
        let levels = [
            Some(Self::scalar()),
            #[cfg(all(not(test), target_arch = "x86_64"))]
            (fearless_simd::Level::new().as_sse4_2()).map(|token| Self::Sse4(Vector(token))),
            #[cfg(all(not(test), target_arch = "x86_64"))]
            (fearless_simd::Level::new().as_avx2()).map(|token| Self::Avx2(Vector(token))),
            #[cfg(all(not(test), target_arch = "x86_64"))]
            (fearless_simd::Level::new().as_avx512()).map(|token| Self::Avx512(Vector(token))),
            #[cfg(all(not(test), target_arch = "aarch64", target_endian = "little"))]
            (fearless_simd::Level::new().as_neon()).map(|token| Self::Neon(Vector(token))),
        ];
        levels.into_iter().flatten().collect()
    }

    pub fn fastest() -> Self {
        Self::available().pop().unwrap_or_else(Self::scalar)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar(_) => "scalar",
            #[cfg(all(not(test), target_arch = "x86_64"))]
            Self::Sse4(_) => "SSE4.2",
            #[cfg(all(not(test), target_arch = "x86_64"))]
            Self::Avx2(_) => "AVX2",
            #[cfg(all(not(test), target_arch = "x86_64"))]
            Self::Avx512(_) => "AVX-512",
            #[cfg(all(not(test), target_arch = "aarch64", target_endian = "little"))]
            Self::Neon(_) => "NEON",
        }
    }
}

/// Evaluates `$body` with `$s` bound to the level's token.
macro_rules! dispatch {
    ($level:expr, $s:ident => $body:expr) => {
        match $level {
            $crate::device::simd::Level::Scalar($s) => $body,
            #[cfg(all(not(test), target_arch = "x86_64"))]
            $crate::device::simd::Level::Sse4($s) => $body,
            #[cfg(all(not(test), target_arch = "x86_64"))]
            $crate::device::simd::Level::Avx2($s) => $body,
            #[cfg(all(not(test), target_arch = "x86_64"))]
            $crate::device::simd::Level::Avx512($s) => $body,
            #[cfg(all(not(test), target_arch = "aarch64", target_endian = "little"))]
            $crate::device::simd::Level::Neon($s) => $body,
        }
    };
}
pub(crate) use dispatch;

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
