//! Run-time choice of the instruction set.

/// An instruction set that this CPU has. Kernels are compiled once for each variant.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Level {
    /// Plain Rust: the reference that everything else must equal.
    Scalar(fearless_simd::Fallback),
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    Sse4(fearless_simd::Sse4_2),
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    Avx2(fearless_simd::Avx2),
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
}

impl Level {
    pub fn scalar() -> Self {
        Self::Scalar(fearless_simd::Fallback::new())
    }

    /// Every level that this CPU runs, slowest first.
    pub fn available() -> Vec<Self> {
        let detected = fearless_simd::Level::new();
        let mut levels = vec![Self::scalar()];
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            levels.extend(detected.as_sse4_2().map(Self::Sse4));
            levels.extend(detected.as_avx2().map(Self::Avx2));
            levels.extend(detected.as_avx512().map(Self::Avx512));
        }
        #[cfg(target_arch = "aarch64")]
        levels.extend(detected.as_neon().map(Self::Neon));
        levels
    }

    pub fn fastest() -> Self {
        Self::available().pop().unwrap_or_else(Self::scalar)
    }

    #[cfg(feature = "cli")]
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar(_) => "scalar",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Sse4(_) => "SSE4.2",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx2(_) => "AVX2",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx512(_) => "AVX-512",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "NEON",
        }
    }
}

/// Evaluates `$body` with `$s` bound to the level's token.
macro_rules! dispatch {
    ($level:expr, $s:ident => $body:expr) => {
        match $level {
            $crate::simd::Level::Scalar($s) => $body,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            $crate::simd::Level::Sse4($s) => $body,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            $crate::simd::Level::Avx2($s) => $body,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            $crate::simd::Level::Avx512($s) => $body,
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Level::Neon($s) => $body,
        }
    };
}
pub(crate) use dispatch;

/// Compiles `$body` with the instruction set of token `$s` enabled.
macro_rules! vectorized {
    ($s:expr, $body:expr) => {
        $crate::simd::Simd::vectorize(
            $s,
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorized;
