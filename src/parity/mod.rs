//! Checks that a device encodes the same bytes as the CPU.
//!
//! An engine can check its own device before it relies on that:
//!
//! ```no_run
//! # fn check(device: &texkiln::wgpu::Device, queue: &texkiln::wgpu::Queue) -> texkiln::Result<()> {
//! use texkiln::{EncodeOptions, Format, Quality, parity};
//!
//! let mut options = parity::Options::default();
//! options.encodings = vec![EncodeOptions::new(Format::Bc7, Quality::Realtime)];
//! options.lightmaps_and_meshes = false;
//! let report = parity::check_device(device, queue, &options)?;
//! if let Some(failure) = &report.failure {
//!     eprintln!("{} must not encode: {failure}", report.device);
//! }
//! # Ok(())
//! # }
//! ```

pub(crate) mod patterns;
pub(crate) mod playback;
pub(crate) mod rate;
mod report;
mod stages;
mod stress;
mod subject;
mod suite;
#[cfg(test)]
mod tests;

pub use report::{Failure, Report, Speed};
pub(crate) use subject::Subject;
pub(crate) use suite::{Candidate, check_all};
pub use suite::{Options, check_device};
