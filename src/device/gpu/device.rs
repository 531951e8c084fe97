//! An open device: its health, and what outlives a job.

use std::collections::HashMap;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use super::adapter::{Adapter, is_software};
use super::disk_cache::DiskCache;
use super::pace::Pace;
use super::pipelines::Pipelines;
use super::timeline::Timeline;
use super::workspace::{STORAGE, Workspaces};
use crate::basics::{Error, Result, lock};

/// A software adapter is given the submissions of a desktop GPU, and takes this much longer.
const SOFTWARE_PATIENCE: u32 = 64;

/// Totals since the device was opened.
#[derive(Debug, Default)]
pub(crate) struct Counts {
    pub dispatches: AtomicUsize,
    pub submissions: AtomicUsize,
    /// Buffers, bind groups and pipelines.
    pub allocations: AtomicUsize,
}

#[derive(Debug)]
pub(crate) struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// False if `auto` chose the device, and so work that the CPU does faster should stay there.
    pub demanded: bool,
    /// Whether the adapter is a program that runs on the CPU.
    pub is_software: bool,
    /// The most storage buffers that a kernel may bind.
    pub storage_buffers: u32,
    pub counts: Counts,
    pub(super) pipelines: Pipelines,
    pub(super) workspaces: Workspaces,
    pub(super) pace: Arc<Pace>,
    pub(super) timeline: Timeline,
    tables: Mutex<HashMap<(&'static str, usize), wgpu::Buffer>>,
    /// Why the device can no longer be used.
    failure: Arc<OnceLock<String>>,
    /// Text to replace in every kernel, so that tests can make a wrong one.
    #[cfg(test)]
    pub sabotage: Option<(&'static str, &'static str)>,
}

impl Gpu {
    /// Opens a device with no more than WebGPU's default limits.
    pub fn open(adapter: &Adapter, timeout: Duration) -> Result<Self> {
        Self::open_cached(adapter, timeout, None)
    }

    /// The same, keeping compiled pipelines in a folder if the driver can hand them out.
    pub fn open_cached(adapter: &Adapter, timeout: Duration, cache: Option<&Path>) -> Result<Self> {
        let caching = adapter.handle.features() & wgpu::Features::PIPELINE_CACHE;
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("texkiln"),
            required_features: caching,
            required_limits: wgpu::Limits::default().or_worse_values_from(&adapter.handle.limits()),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.handle.request_device(&descriptor))
            .map_err(|error| Error::NoAdapter(format!("{adapter} will not open: {error}")))?;
        let mut gpu = Self::adopt(device, queue, timeout);
        let failure = gpu.failure.clone();
        gpu.device.set_device_lost_callback(move |reason, message| {
            failure.get_or_init(|| format!("the device was lost ({reason:?}) {message}"));
        });
        let failure = gpu.failure.clone();
        gpu.device.on_uncaptured_error(Arc::new(move |error| {
            failure.get_or_init(|| error.to_string());
        }));
        gpu.pipelines.disk = cache.and_then(|folder| DiskCache::open(&gpu.device, folder));
        Ok(gpu)
    }

    /// Uses the caller's device, and leaves its callbacks alone.
    pub fn adopt(device: wgpu::Device, queue: wgpu::Queue, timeout: Duration) -> Self {
        let is_software = is_software(&device.adapter_info());
        let patience = if is_software { SOFTWARE_PATIENCE } else { 1 };
        Self {
            storage_buffers: device.limits().max_storage_buffers_per_shader_stage,
            device,
            queue,
            demanded: true,
            is_software,
            counts: Counts::default(),
            pipelines: Pipelines::default(),
            workspaces: Workspaces::default(),
            pace: Arc::new(Pace::new(is_software)),
            timeline: Timeline::new(timeout.saturating_mul(patience)),
            tables: Mutex::default(),
            failure: Arc::default(),
            #[cfg(test)]
            sabotage: None,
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

    /// Whether later jobs would fail too: the device is gone, or a kernel does not build for it.
    pub fn is_unfit(&self) -> bool {
        self.health().is_err() || self.pipelines.has_failed()
    }

    /// Refuses a storage buffer that the device could not bind. Gives its bytes.
    pub(super) fn check_words(&self, words: usize) -> Result<u64> {
        let (bytes, limit) = (words as u64 * 4, self.binding_words() as u64 * 4);
        if bytes > limit {
            return Err(Error::Gpu(format!(
                "the work needs a buffer of {bytes} bytes, and the device binds at most {limit}"
            )));
        }
        Ok(bytes)
    }

    /// The most 32-bit words in one storage binding.
    pub fn binding_words(&self) -> usize {
        let words = self.device.limits().max_storage_buffer_binding_size / 4;
        words.min(i32::MAX as u64) as usize
    }

    pub(super) fn count_allocation(&self) {
        self.counts.allocations.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) fn create_buffer(&self, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        self.count_allocation();
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("texkiln"),
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    /// A storage buffer that outlives jobs: `contents`, then zeros up to `words`.
    pub fn lasting(&self, words: usize, contents: &[i32]) -> Result<wgpu::Buffer> {
        let buffer = self.create_buffer(self.check_words(words.max(1))?, STORAGE);
        self.queue
            .write_buffer(&buffer, 0, bytemuck::cast_slice(contents));
        Ok(buffer)
    }

    /// A constant table, which is uploaded once. `id` is its name, and which of that name it is.
    pub fn table<T: AsRef<[i32]>>(
        &self,
        id: (&'static str, usize),
        make: impl FnOnce() -> T,
    ) -> Result<wgpu::Buffer> {
        if let Some(buffer) = lock(&self.tables).get(&id) {
            return Ok(buffer.clone());
        }
        let words = make();
        let buffer = self.lasting(words.as_ref().len(), words.as_ref())?;
        Ok(lock(&self.tables).entry(id).or_insert(buffer).clone())
    }

    /// Runs `work`, turning every error that wgpu raises on this thread into a result.
    pub(super) async fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.health()?;
        let (result, raised) = self.catching(work);
        let raised = raised.await;
        if raised.is_some() {
            // A lost device shows first as invalid resources; polling delivers the true cause.
            self.device.poll(wgpu::PollType::Poll).ok();
            // A table whose buffer could not be made must not be found again.
            lock(&self.tables).clear();
        }
        self.health()?;
        raised.map_or(result, |cause| Err(Error::Gpu(cause)))
    }

    /// Runs `work` at once. The future gives the first error that wgpu raised in it.
    pub(super) fn catching<T, F: FnOnce() -> T>(&self, work: F) -> (T, Raised) {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        let mut scopes =
            [Validation, Internal, OutOfMemory].map(|f| self.device.push_error_scope(f));
        let result = work();
        scopes.reverse();
        let popped = scopes.map(wgpu::ErrorScopeGuard::pop);
        let first = async move {
            for scope in popped {
                if let Some(error) = scope.await {
                    return Some(error.to_string().trim().to_owned());
                }
            }
            None
        };
        (result, Box::pin(first))
    }

    /// Runs the callbacks of finished work, and does not wait. A device whose oldest submission has
    /// overrun the time-out is not used again.
    pub fn poll(&self) -> Result<()> {
        self.settle(self.timeline.wait(&self.device, Duration::ZERO))
    }

    /// Waits for the oldest submission, but no longer than this.
    pub fn wait_at_most(&self, longest: Duration) -> Result<()> {
        self.settle(self.timeline.wait(&self.device, longest))
    }

    /// Drives a future of this device's jobs to its end.
    pub fn block_on<T>(&self, future: impl Future<Output = Result<T>>) -> Result<T> {
        let mut future = std::pin::pin!(future);
        let mut context = std::task::Context::from_waker(std::task::Waker::noop());
        loop {
            if let std::task::Poll::Ready(result) = future.as_mut().poll(&mut context) {
                return result;
            }
            self.wait_at_most(Duration::MAX)?;
        }
    }

    fn settle(&self, waited: Result<(), String>) -> Result<()> {
        if let Err(cause) = waited {
            self.failure.get_or_init(|| cause);
        }
        self.health()
    }
}

/// The error, if any, that wgpu raised in a piece of work.
pub(super) type Raised = std::pin::Pin<Box<dyn Future<Output = Option<String>> + Send>>;
