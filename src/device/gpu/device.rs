//! An open device: its pipelines, its spare buffers and its health.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use super::pool::Pool;
use super::{Adapter, Kernel};
use crate::basics::{Error, Result};

pub(super) const STORAGE: wgpu::BufferUsages = wgpu::BufferUsages::STORAGE
    .union(wgpu::BufferUsages::COPY_SRC)
    .union(wgpu::BufferUsages::COPY_DST);

#[derive(Debug)]
pub(crate) struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub(super) pool: Pool,
    /// The longest wait for one submission.
    pub(super) timeout: Duration,
    pipelines: Mutex<HashMap<&'static str, wgpu::ComputePipeline>>,
    /// Why the device can no longer be used.
    failure: Arc<OnceLock<String>>,
    /// False if `auto` chose the device, and so work that the CPU does faster should stay there.
    pub demanded: bool,
    /// Text to replace in every kernel, so that tests can make a wrong one.
    #[cfg(test)]
    pub sabotage: Option<(&'static str, &'static str)>,
    /// How many dispatches have been recorded.
    #[cfg(test)]
    pub dispatches: std::sync::atomic::AtomicUsize,
}

impl Gpu {
    /// Opens a device with no more than WebGPU's default limits.
    pub fn open(adapter: &Adapter, timeout: Duration) -> Result<Self> {
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("texkiln"),
            required_limits: wgpu::Limits::default().or_worse_values_from(&adapter.handle.limits()),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.handle.request_device(&descriptor))
            .map_err(|error| Error::NoAdapter(format!("{adapter} will not open: {error}")))?;
        let gpu = Self::adopt(device, queue, timeout);
        let failure = gpu.failure.clone();
        gpu.device.set_device_lost_callback(move |reason, message| {
            failure.get_or_init(|| format!("the device was lost ({reason:?}) {message}"));
        });
        let failure = gpu.failure.clone();
        gpu.device.on_uncaptured_error(Arc::new(move |error| {
            failure.get_or_init(|| error.to_string());
        }));
        Ok(gpu)
    }

    /// Uses the caller's device, and leaves its callbacks alone.
    pub fn adopt(device: wgpu::Device, queue: wgpu::Queue, timeout: Duration) -> Self {
        Self {
            device,
            queue,
            pool: Pool::default(),
            timeout,
            pipelines: Mutex::default(),
            failure: Arc::default(),
            demanded: true,
            #[cfg(test)]
            sabotage: None,
            #[cfg(test)]
            dispatches: Default::default(),
        }
    }

    /// Whether the caller asked for a GPU, rather than leaving the choice to `auto`.
    pub fn is_demanded(&self) -> bool {
        self.demanded
    }

    /// An error if the device has been lost or has hung.
    pub fn health(&self) -> Result<()> {
        match self.failure.get() {
            Some(cause) => Err(Error::Gpu(cause.trim().into())),
            None => Ok(()),
        }
    }

    /// Refuses a storage buffer that the device could not bind. Gives its bytes.
    pub(super) fn check_words(&self, words: usize) -> Result<u64> {
        let (bytes, limit) = (
            words as u64 * 4,
            self.device.limits().max_storage_buffer_binding_size,
        );
        if bytes > limit {
            return Err(Error::Gpu(format!(
                "the work needs a buffer of {bytes} bytes, and the device binds at most {limit}"
            )));
        }
        Ok(bytes)
    }

    /// A storage buffer that outlives jobs: `contents`, then zeros up to `words`.
    pub fn lasting(&self, words: usize, contents: &[i32]) -> Result<wgpu::Buffer> {
        let buffer = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("texkiln"),
            size: self.check_words(words.max(1))?,
            usage: STORAGE,
            mapped_at_creation: false,
        });
        self.queue
            .write_buffer(&buffer, 0, bytemuck::cast_slice(contents));
        Ok(buffer)
    }

    /// Runs `work`, turning every error that wgpu raises on this thread into a result.
    pub(super) fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        self.health()?;
        let scopes = [Validation, Internal, OutOfMemory].map(|f| self.device.push_error_scope(f));
        let result = work();
        let raised: Vec<_> = (scopes.into_iter().rev())
            .filter_map(|scope| pollster::block_on(scope.pop()))
            .collect();
        if !raised.is_empty() {
            // A lost device shows first as invalid resources; polling delivers the true cause.
            self.device.poll(wgpu::PollType::Poll).ok();
        }
        self.health()?;
        match raised.first() {
            Some(error) => Err(Error::Gpu(error.to_string().trim().into())),
            None => result,
        }
    }

    /// Waits for a submission. A device that overruns the time-out is not used again.
    pub(super) fn wait(&self, submission: wgpu::SubmissionIndex) -> Result<()> {
        let waited = self.device.poll(wgpu::PollType::Wait {
            submission_index: Some(submission),
            timeout: Some(self.timeout),
        });
        if let Err(error) = waited {
            self.failure.get_or_init(|| match error {
                wgpu::PollError::Timeout => format!("no answer within {:?}", self.timeout),
                other => other.to_string(),
            });
        }
        self.health()
    }

    /// A kernel's pipeline, built on first use.
    pub(super) fn pipeline(&self, kernel: &Kernel) -> Result<wgpu::ComputePipeline> {
        let mut pipelines = self
            .pipelines
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if let Some(pipeline) = pipelines.get(kernel.name) {
            return Ok(pipeline.clone());
        }
        let source = kernel.source();
        #[cfg(test)]
        let source = match self.sabotage {
            Some((right, wrong)) => source.replace(right, wrong),
            None => source,
        };
        let pipeline = self.guarded(|| {
            let module = self
                .device
                .create_shader_module(wgpu::ShaderModuleDescriptor {
                    label: Some(kernel.name),
                    source: wgpu::ShaderSource::Wgsl(source.into()),
                });
            Ok(self
                .device
                .create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                    label: Some(kernel.name),
                    layout: None,
                    module: &module,
                    entry_point: None,
                    compilation_options: Default::default(),
                    cache: None,
                }))
        })?;
        pipelines.insert(kernel.name, pipeline.clone());
        Ok(pipeline)
    }
}
