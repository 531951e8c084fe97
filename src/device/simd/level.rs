//! Run-time choice of the instruction set.
//!
//! Kernels are compiled once for each level, which is most of the crate's build time. So the
//! library's unit tests, a second build, have the scalar level alone; the other levels are tested
//! through the API and by `parity`.

use std::sync::OnceLock;

use super::set::Scalar;
#[cfg(all(not(test), any(target_arch = "x86_64", target_arch = "aarch64")))]
use super::set::Vector;

use crate::basics::{Error, Result};

/// The level that `--simd` names, for the whole process.
static CHOSEN: OnceLock<Level> = OnceLock::new();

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

    /// The level to work on: the fastest, unless another has been chosen.
    pub fn fastest() -> Self {
        let chosen = CHOSEN.get().copied();
        (chosen.or_else(|| Self::available().pop())).unwrap_or_else(Self::scalar)
    }

    /// The level of this name, which may be in any case and leave out its punctuation.
    pub fn named(name: &str) -> Result<Self> {
        let plain = |name: &str| name.replace(['.', '-', '_'], "").to_ascii_lowercase();
        let levels = Self::available();
        let found = levels
            .iter()
            .find(|level| plain(level.name()) == plain(name));
        found.copied().ok_or_else(|| {
            let names = levels
                .iter()
                .map(|level| level.name().replace('-', "").to_lowercase());
            let names: Vec<_> = names.collect();
            Error::InvalidArgument(format!("this CPU has only {}", names.join(", ")))
        })
    }

    /// Makes this the level of all later work. Only the first call counts.
    pub fn choose(self) {
        CHOSEN.get_or_init(|| self);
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
