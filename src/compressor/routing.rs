//! Decides whether a job goes to the GPU, and opens the device when one first should.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::{Backend, CompressorOptions};
use crate::basics::Result;
use crate::device::gpu::{self, Gpu};

/// What loading drivers and building pipelines is taken to cost. `auto` looks for a device once
/// the work that could have used one adds up to this.
const START_UP: Duration = Duration::from_secs(1);
/// What an upload, a submission and a read-back are taken to cost.
const ROUND_TRIP: Duration = Duration::from_millis(2);

#[derive(Debug)]
enum Device {
    /// Not looked for yet, after this much CPU time on jobs that were worth a round trip.
    Unopened(Duration),
    Open(Arc<Gpu>),
    /// The caller's, which is never replaced.
    Adopted(Arc<Gpu>),
    None,
}

#[derive(Debug)]
pub(super) struct Router(Mutex<Device>);

impl Router {
    pub fn new(options: &CompressorOptions) -> Result<Self> {
        Ok(Self(Mutex::new(match options.backend {
            Backend::Auto => Device::Unopened(Duration::ZERO),
            Backend::Cpu => Device::None,
            Backend::Gpu => Device::Open(open_any(options)?),
        })))
    }

    pub fn adopting(gpu: Gpu) -> Self {
        Self(Mutex::new(Device::Adopted(Arc::new(gpu))))
    }

    /// A router whose device is already open.
    #[cfg(test)]
    pub fn holding(gpu: Arc<Gpu>) -> Self {
        Self(Mutex::new(Device::Open(gpu)))
    }

    fn device(&self) -> MutexGuard<'_, Device> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn adopted(&self) -> Option<Arc<Gpu>> {
        match &*self.device() {
            Device::Adopted(gpu) => Some(gpu.clone()),
            _ => None,
        }
    }

    /// Whether there is a device, or none has been looked for yet.
    #[cfg(feature = "cli")]
    pub fn may_have_gpu(&self) -> bool {
        !matches!(*self.device(), Device::None)
    }

    /// The device for a job that would take the CPU this long, or none to stay on the CPU. After
    /// a failure `gpu` opens a new device, and `auto` stays on the CPU.
    pub fn gpu_for(
        &self,
        cpu_time: Duration,
        options: &CompressorOptions,
    ) -> Result<Option<Arc<Gpu>>> {
        let auto = options.backend == Backend::Auto;
        if options.backend == Backend::Cpu || (auto && cpu_time < ROUND_TRIP) {
            return Ok(None);
        }
        let mut device = self.device();
        match &*device {
            Device::Unopened(spent) if *spent + cpu_time < START_UP => {
                *device = Device::Unopened(*spent + cpu_time);
            }
            Device::Unopened(_) => {
                *device = open_hardware(options).map_or(Device::None, Device::Open)
            }
            Device::Open(gpu) if gpu.health().is_err() => {
                *device = if auto {
                    Device::None
                } else {
                    Device::Open(open_any(options)?)
                };
            }
            _ => {}
        }
        Ok(match &*device {
            Device::Open(gpu) => Some(gpu.clone()),
            Device::Adopted(gpu) if !auto || !gpu::is_software(&gpu.device.adapter_info()) => {
                Some(gpu.clone())
            }
            _ => None,
        })
    }
}

fn open_any(options: &CompressorOptions) -> Result<Arc<Gpu>> {
    let adapters = gpu::choose(options.adapter.as_deref())?;
    let open = |adapter| Gpu::open(adapter, options.timeout);
    // If none opens, the best one's error is the one to tell.
    let opened = open(&adapters[0])
        .or_else(|error| adapters[1..].iter().find_map(|a| open(a).ok()).ok_or(error));
    opened.map(Arc::new)
}

fn open_hardware(options: &CompressorOptions) -> Option<Arc<Gpu>> {
    let adapters = gpu::adapters(options.adapter.as_deref());
    (adapters
        .iter()
        .filter(|adapter| !gpu::is_software(&adapter.info)))
    .find_map(|adapter| Gpu::open(adapter, options.timeout).ok())
    .map(Arc::new)
}
