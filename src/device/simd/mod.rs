//! Vector types for the CPU kernels: one block or texel a 32-bit lane, written once for every
//! instruction set. Each operation gives exactly what its WGSL namesake gives, within the ranges
//! that it states.
//!
//! Everything here is `#[inline(always)]`: an instruction set is enabled only inside
//! [`vectorized!`], and code that is not inlined there compiles without it. For the same reason
//! kernels use `for` loops and no closures.

mod color;
mod int;
mod level;
mod set;
#[cfg(test)]
mod tests;
mod transpose;

pub(crate) use color::{Color, Pair};
pub(crate) use int::{Int, Mask};
pub(crate) use level::{Level, dispatch};
pub(crate) use set::{MAX_LANES, Simd, vectorized};
pub(crate) use transpose::deinterleave;
