//! What the CPU and a GPU have been measured to do, and the thread that gets a GPU ready.
//!
//! Opening a device and compiling its kernels takes from a tenth of a second to several. That is
//! done in the background, and only when there is enough work for it to be lost in.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Instant;

use crate::basics::trace::Trace;
use crate::basics::{Result, lock};
use crate::codec::{Division, EncodeOptions, Encoder};
use crate::device::gpu::Gpu;
use crate::device::routing::Router;
use crate::texture::{Image, ImageView};

/// The CPU seconds of work in one encoding, done and foreseen, at which a GPU is got ready for it.
/// With cached kernels that takes about a twentieth of this.
const START_SECONDS: f64 = 6.0;
/// Measurements fade over about this many seconds.
const MEMORY_SECONDS: f64 = 2.0;
/// The side of the sample that a GPU is first timed on, and the most copies of it in a batch.
const SAMPLE_SIDE: u32 = 64;
const MOST_SAMPLES: usize = 1024;

/// Whether any compressor of this process has started to get a GPU ready.
static HAS_STARTED: AtomicBool = AtomicBool::new(false);

/// Whether a graphics driver may be at work in the background.
pub(crate) fn driver_may_be_busy() -> bool {
    HAS_STARTED.load(Ordering::Relaxed)
}

/// Recent pixels, and the seconds that they took.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rate {
    pixels: f64,
    seconds: f64,
}

impl Rate {
    pub fn add(&mut self, pixels: usize, seconds: f64) {
        let kept = (-seconds / MEMORY_SECONDS).exp();
        self.pixels = kept * self.pixels + pixels as f64;
        self.seconds = kept * self.seconds + seconds;
    }

    /// None before anything has been measured.
    pub fn seconds_for(self, pixels: usize) -> Option<f64> {
        (self.pixels > 0.0).then(|| pixels as f64 * self.seconds / self.pixels)
    }
}

/// A device whose kernels for an encoding are compiled.
#[derive(Clone, Debug)]
pub(super) struct Ready {
    pub gpu: Arc<Gpu>,
    /// The seconds that even the smallest batch takes, and the rate beyond that.
    pub latency: f64,
    pub rate: Rate,
}

/// What is known of one encoding.
#[derive(Debug, Default)]
pub(super) struct Speed {
    /// Of all the threads of a call together.
    pub cpu: Rate,
    /// The CPU seconds spent so far, and those of them that a software adapter has used up.
    pub cpu_seconds: f64,
    pub lent_seconds: f64,
    pub ready: Option<Ready>,
    was_started: bool,
}

#[derive(Debug)]
pub(super) struct Speeds {
    router: Arc<Router>,
    by_encoding: Mutex<HashMap<Vec<EncodeOptions>, Arc<Mutex<Speed>>>>,
    thread: Mutex<Option<JoinHandle<()>>>,
    is_ending: Arc<AtomicBool>,
    /// If so, dropping this leaves the thread and the device as they are.
    ends_with_process: bool,
}

impl Speeds {
    pub fn new(router: Arc<Router>, ends_with_process: bool) -> Self {
        Self {
            router,
            by_encoding: Mutex::default(),
            thread: Mutex::default(),
            is_ending: Arc::default(),
            ends_with_process,
        }
    }

    pub fn of(&self, options: &[EncodeOptions]) -> Arc<Mutex<Speed>> {
        let mut by_encoding = lock(&self.by_encoding);
        by_encoding.entry(options.into()).or_default().clone()
    }

    pub fn is_ready(&self, options: &[EncodeOptions]) -> bool {
        self.router.may_have_optional() && lock(&self.of(options)).ready.is_some()
    }

    /// Starts getting a GPU ready, if with `foreseen` more CPU seconds the work calls for that.
    pub fn consider_starting(
        &self,
        speed: &Arc<Mutex<Speed>>,
        foreseen: f64,
        (encoder, image): (&Encoder, ImageView),
    ) {
        let mut known = lock(speed);
        if known.was_started || known.cpu_seconds + foreseen < START_SECONDS {
            return;
        }
        let mut thread = lock(&self.thread);
        if thread.as_ref().is_some_and(|thread| !thread.is_finished()) {
            return;
        }
        known.was_started = true;
        HAS_STARTED.store(true, Ordering::Relaxed);
        let (router, speed, is_ending) =
            (self.router.clone(), speed.clone(), self.is_ending.clone());
        let (encoder, sample) = (encoder.clone(), sample_of(image));
        let prepare = move || {
            let Some(gpu) = router.optional() else { return };
            match time_gpu(&gpu, &encoder, &sample, &is_ending) {
                Ok(ready) => lock(&speed).ready = ready,
                Err(error) => router.failed(&gpu, &error),
            }
        };
        // Without a thread, the CPU simply goes on alone.
        let builder = std::thread::Builder::new().name("texkiln-gpu".into());
        *thread = builder.spawn(prepare).ok();
    }

    /// Waits until the GPU is ready, or has failed.
    pub fn join(&self) {
        let thread = lock(&self.thread).take();
        if let Some(thread) = thread {
            thread.join().ok();
        }
    }
}

impl Drop for Speeds {
    fn drop(&mut self) {
        self.is_ending.store(true, Ordering::Relaxed);
        if self.ends_with_process && lock(&self.thread).is_some() {
            // Closing a device waits for the work that was abandoned on it.
            std::mem::forget(self.router.clone());
        } else {
            // A driver that is compiling when its library is unloaded may crash the process.
            self.join();
        }
    }
}

/// The middle of an image. Its sides are powers of two if the image's are.
fn sample_of(image: ImageView) -> Image {
    let (width, height) = (
        image.width().min(SAMPLE_SIDE),
        image.height().min(SAMPLE_SIDE),
    );
    let (left, top) = ((image.width() - width) / 2, (image.height() - height) / 2);
    image.rearranged((width, height), |x, y| (left + x, top + y))
}

/// Compiles the encoding's kernels, and times ever larger batches until their time is more than
/// latency. None if the compressor is dropped first.
fn time_gpu(
    gpu: &Arc<Gpu>,
    encoder: &Encoder,
    sample: &Image,
    is_ending: &AtomicBool,
) -> Result<Option<Ready>> {
    let time = |images: &[ImageView]| -> Result<Option<f64>> {
        if is_ending.load(Ordering::Relaxed) {
            return Ok(None);
        }
        let start = Instant::now();
        gpu.block_on(encoder.batch_on_gpu(gpu, images, Division::default(), Trace(None)))?;
        Ok(Some(start.elapsed().as_secs_f64()))
    };
    let sample = ImageView::from(sample);
    let dot = sample.rearranged((1, 1), |x, y| (x, y));
    // The first batch compiles.
    time(&[sample])?;
    let Some(latency) = time(&[(&dot).into()])? else {
        return Ok(None);
    };
    let (most, one) = (
        Encoder::batch_limit(gpu.binding_words(), Division::default()),
        encoder.load(sample.size()),
    );
    let most_copies = MOST_SAMPLES
        .min(most.pixels / one.pixels)
        .min(most.words / one.words);
    let mut copies = 1;
    while let Some(seconds) = time(&vec![sample; copies])? {
        if seconds > 4.0 * latency || 4 * copies > most_copies {
            let mut rate = Rate::default();
            rate.add(copies * one.pixels, (seconds - latency).max(seconds / 2.0));
            let gpu = gpu.clone();
            return Ok(Some(Ready { gpu, latency, rate }));
        }
        copies *= 4;
    }
    Ok(None)
}
