//! How to make a compressor.

use std::path::PathBuf;
use std::time::Duration;

use crate::basics::Limits;
use crate::device::routing::{Backend, Preferences};

/// How to make a [`Compressor`](crate::Compressor).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CompressorOptions {
    /// Where the work runs.
    pub backend: Backend,
    /// CPU threads. Zero, the default, uses the rayon pool of the caller; one uses its thread.
    pub threads: usize,
    /// Takes only an adapter whose description contains this text, in any case.
    pub adapter: Option<String>,
    /// How long one short submission may take before the device counts as hung. A minute by
    /// default. A software adapter is allowed 64 times as long.
    pub timeout: Duration,
    /// Bounds on input size.
    pub limits: Limits,
    /// A folder in which to keep compiled kernels for later processes, where the driver allows
    /// that. By default nothing is kept.
    pub pipeline_cache: Option<PathBuf>,
    /// Is told when the work goes on without a GPU.
    pub(crate) note: fn(&str),
    /// Whether the process exits soon after the compressor is dropped, and without unloading its
    /// libraries. A GPU that is still being got ready is then not waited for.
    pub(crate) ends_with_process: bool,
}

impl Default for CompressorOptions {
    fn default() -> Self {
        Self {
            backend: Backend::default(),
            threads: 0,
            adapter: None,
            timeout: Duration::from_secs(60),
            limits: Limits::default(),
            pipeline_cache: None,
            note: |text| tracing::warn!("{text}"),
            ends_with_process: false,
        }
    }
}

impl CompressorOptions {
    pub(super) fn preferences(&self) -> Preferences {
        Preferences {
            backend: self.backend,
            adapter: self.adapter.clone(),
            timeout: self.timeout,
            pipeline_cache: self.pipeline_cache.clone(),
            note: self.note,
        }
    }
}
