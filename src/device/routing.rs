//! Which device, if any, a compressor has: when it is opened, and when it is given up.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use super::gpu::{self, Gpu};
use crate::basics::{Error, Result, lock};

/// Work that cannot be shared with the CPU opens a device once it is expected to add up to this,
/// which is about what loading drivers and building pipelines costs.
const START_UP: Duration = Duration::from_secs(1);
/// What an upload, a submission and a read-back are taken to cost.
const ROUND_TRIP: Duration = Duration::from_millis(2);
/// A device that seems sound is retired after this many failures all the same. The caller's device
/// does not tell us of its loss, and another may be short of memory.
const MOST_FAILURES: usize = 3;

/// Where the work runs. A texture's bytes are the same on all of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// The CPU, and beside it a hardware adapter once there has been enough work to open one. They
    /// take bands from one queue. If the device fails, the CPU finishes alone.
    #[default]
    Auto,
    /// The CPU. No graphics driver is loaded.
    Cpu,
    /// Any adapter, software ones included. Fails rather than fall back.
    Gpu,
    /// As `Auto`, but textures are shared with any adapter, software ones included.
    Both,
}

/// How to find a device.
#[derive(Clone, Debug)]
pub(crate) struct Preferences {
    pub backend: Backend,
    pub adapter: Option<String>,
    pub timeout: Duration,
    pub pipeline_cache: Option<PathBuf>,
    /// Tells the user that the work goes on without a GPU, and why.
    pub note: fn(&str),
}

#[derive(Debug)]
pub(crate) struct Router {
    pub preferences: Preferences,
    /// The caller's device, which is never replaced.
    adopted: Option<Arc<Gpu>>,
    /// With [`Backend::Gpu`].
    demanded: Mutex<Option<Arc<Gpu>>>,
    /// With [`Backend::Auto`] and [`Backend::Both`], once it has been looked for.
    optional: OnceLock<Option<Arc<Gpu>>>,
    failures: AtomicUsize,
    is_retired: AtomicBool,
    /// The expected CPU time of the unshared work so far.
    unshared: Mutex<Duration>,
}

impl Router {
    /// Opens a device at once only if one is demanded, and none is given.
    pub fn new(preferences: Preferences, adopted: Option<Gpu>) -> Result<Self> {
        let backend = preferences.backend;
        let adopted = adopted.map(|mut gpu| {
            gpu.demanded = backend == Backend::Gpu;
            Arc::new(gpu)
        });
        let router = Self {
            preferences,
            adopted,
            demanded: Mutex::default(),
            optional: OnceLock::new(),
            failures: AtomicUsize::new(0),
            is_retired: AtomicBool::new(backend == Backend::Cpu),
            unshared: Mutex::default(),
        };
        if let Some(gpu) = &router.adopted {
            let usable = backend == Backend::Both || !gpu.is_software;
            router.optional.get_or_init(|| usable.then(|| gpu.clone()));
        }
        if backend == Backend::Gpu {
            router.demanded()?;
        }
        Ok(router)
    }

    /// A router that takes this device for hardware that it has opened.
    #[cfg(test)]
    pub fn holding(preferences: Preferences, gpu: Arc<Gpu>) -> Self {
        Self {
            preferences,
            adopted: None,
            demanded: Mutex::new(Some(gpu.clone())),
            optional: OnceLock::from(Some(gpu)),
            failures: AtomicUsize::new(0),
            is_retired: AtomicBool::new(false),
            unshared: Mutex::default(),
        }
    }

    pub fn adopted(&self) -> Option<&Gpu> {
        self.adopted.as_deref()
    }

    /// The device for [`Backend::Gpu`]. One that was lost is replaced, unless it is the caller's.
    pub fn demanded(&self) -> Result<Arc<Gpu>> {
        if let Some(gpu) = &self.adopted {
            return Ok(gpu.clone());
        }
        let mut held = lock(&self.demanded);
        match held.as_ref().filter(|gpu| gpu.health().is_ok()) {
            Some(gpu) => Ok(gpu.clone()),
            None => Ok(held.insert(Arc::new(self.open()?)).clone()),
        }
    }

    /// Whether a device is open for work.
    pub fn has_gpu(&self) -> bool {
        let is_optional_open = self.optional.get().is_some() && self.may_have_optional();
        self.preferences.backend == Backend::Gpu || is_optional_open
    }

    /// Whether there is a device to help the CPU, or none has been looked for yet.
    pub fn may_have_optional(&self) -> bool {
        !self.is_retired.load(Ordering::Relaxed) && !matches!(self.optional.get(), Some(None))
    }

    /// The device that helps the CPU. The first call loads the graphics drivers.
    pub fn optional(&self) -> Option<Arc<Gpu>> {
        let open = || match self.open() {
            Ok(mut gpu) => {
                gpu.demanded = false;
                Some(Arc::new(gpu))
            }
            Err(error) => {
                if self.preferences.backend == Backend::Both {
                    self.tell(&error);
                }
                None
            }
        };
        (self.may_have_optional()).then(|| self.optional.get_or_init(open).clone())?
    }

    /// Takes in that work failed on the optional device, and goes to the CPU. If later work would
    /// fail too, the device is retired, and the user is told once.
    pub fn failed(&self, gpu: &Gpu, error: &Error) {
        // A device's loss is reported only when it is polled.
        gpu.poll().ok();
        let failures = self.failures.fetch_add(1, Ordering::Relaxed) + 1;
        if failures < MOST_FAILURES && !gpu.is_unfit() {
            tracing::warn!(%error, "the CPU does this work instead");
        } else if !self.is_retired.swap(true, Ordering::Relaxed) {
            self.tell(error);
        }
    }

    fn tell(&self, error: &Error) {
        (self.preferences.note)(&format!("{error}; the CPU does the work from here on"));
    }

    /// The device for work that goes whole to one side and would take the CPU this long, or none to
    /// stay on the CPU. Unless it is demanded, a software adapter never gets such work.
    pub fn for_unshared(&self, cpu_time: Duration) -> Result<Option<Arc<Gpu>>> {
        if self.preferences.backend == Backend::Gpu {
            return self.demanded().map(Some);
        }
        if cpu_time < ROUND_TRIP {
            return Ok(None);
        }
        let mut total = lock(&self.unshared);
        *total = total.saturating_add(cpu_time);
        let repays = *total >= START_UP || self.optional.get().is_some();
        drop(total);
        let gpu = repays.then(|| self.optional()).flatten();
        Ok(gpu.filter(|gpu| !gpu.is_software))
    }

    /// If no adapter opens, the best one's error is the one to tell.
    fn open(&self) -> Result<Gpu> {
        let wanted = &self.preferences;
        let mut adapters = gpu::choose(wanted.adapter.as_deref())?;
        if wanted.backend == Backend::Auto {
            adapters.retain(|adapter| !gpu::is_software(&adapter.info));
        }
        let open =
            |adapter| Gpu::open_cached(adapter, wanted.timeout, wanted.pipeline_cache.as_deref());
        let mut attempts = adapters.iter().map(open);
        let best = (attempts.next()).ok_or_else(|| Error::NoAdapter("none is hardware".into()))?;
        best.or_else(|error| attempts.find_map(Result::ok).ok_or(error))
    }
}
