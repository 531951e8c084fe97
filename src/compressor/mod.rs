//! The library's front door: checks a request, and runs it on the CPU, on a GPU or on both.

mod api;
mod candidates;
mod engine;
mod models;
mod options;
mod pipeline;
mod runner;
mod sharing;
mod speeds;
mod target;
#[cfg(test)]
mod tests;

pub use api::Compressor;
pub use options::CompressorOptions;
#[cfg(feature = "serve")]
pub(crate) use pipeline::ENCODER_REVISION;
pub(crate) use pipeline::revision;
pub use pipeline::{DecodeOptions, EncodedTexture, Reached};
pub use runner::Encoded;
pub(crate) use speeds::driver_may_be_busy;
