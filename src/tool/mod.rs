//! The `texkiln` command, and the parts that only it needs: bakes, the tile service, tile sets and
//! files on disk. The crate's root re-exports whatever is `pub` here.

mod advice;
pub mod bake;
#[doc(hidden)]
pub mod cli;
mod disk;
#[cfg(any(feature = "fuzz", all(test, feature = "serve", feature = "farm")))]
#[doc(hidden)]
pub mod fuzz;
mod goal;
mod lods;
mod notes;
mod platform;
mod rate;
mod recipe;
mod sequences;
#[cfg(feature = "serve")]
mod serve;
#[cfg(any(feature = "serve", feature = "farm"))]
mod signal;
mod tiles;
mod units;
