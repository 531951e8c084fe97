//! The encoder's front door: checks a request, picks a back end and runs a codec on it.

mod engine;
mod meshes;
mod pipeline;
mod routing;
mod sizes;
#[cfg(feature = "cli")]
mod superpixels;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use crate::basics::trace::{Stopwatch, Trace};
use crate::basics::{Error, Limits, Result};
use crate::codec::{Codec, Destination, EncodeOptions};
use crate::device::cpu::{CHUNK_PIXELS, Cpu};
use crate::device::gpu::{Gpu, Picture};
use crate::device::simd::Level;
use crate::texture::Image;
pub use pipeline::{DecodeOptions, EncodedTexture};
#[cfg(feature = "cli")]
pub(crate) use pipeline::{ENCODER_REVISION, revision};
use routing::Router;

/// Twice what any GPU samples. Working memory grows with a row of blocks, so sides are bounded.
const MAX_SIDE: u32 = 1 << 16;

/// Where the work runs. The bytes are the same on all of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware adapter where the job repays its start-up, else the CPU. If the device fails,
    /// the job finishes on the CPU.
    #[default]
    Auto,
    /// The CPU. No graphics driver is loaded.
    Cpu,
    /// Any adapter, software ones included. Fails rather than fall back.
    Gpu,
}

/// How to make a [`Compressor`].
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
    /// default.
    pub timeout: Duration,
    /// Bounds on input size.
    pub limits: Limits,
}

impl Default for CompressorOptions {
    fn default() -> Self {
        Self {
            backend: Backend::default(),
            threads: 0,
            adapter: None,
            timeout: Duration::from_secs(60),
            limits: Limits::default(),
        }
    }
}

/// Encodes images. Cheap to clone and share between threads.
#[derive(Clone, Debug)]
pub struct Compressor(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    options: CompressorOptions,
    level: Level,
    pool: Option<rayon::ThreadPool>,
    router: Router,
}

/// One encoded image.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encoded {
    /// The blocks, in the order that graphics APIs and containers take them.
    pub blocks: Vec<u8>,
    /// Where the work ran: `Cpu` or `Gpu`.
    pub backend: Backend,
}

impl Compressor {
    /// Makes a compressor that opens a device of its own: at once with [`Backend::Gpu`], and
    /// with [`Backend::Auto`] when there is enough work.
    ///
    /// # Errors
    /// If threads cannot be started, or the GPU is demanded and no adapter opens.
    pub fn new(options: CompressorOptions) -> Result<Self> {
        let router = Router::new(&options)?;
        Self::with_router(options, router)
    }

    fn with_router(options: CompressorOptions, router: Router) -> Result<Self> {
        let pool = (options.threads > 1)
            .then(|| {
                rayon::ThreadPoolBuilder::new()
                    .num_threads(options.threads)
                    .build()
            })
            .transpose()
            .map_err(std::io::Error::other)?;
        Ok(Self(Arc::new(Shared {
            options,
            level: Level::fastest(),
            pool,
            router,
        })))
    }

    /// Encodes one image on another thread. It needs no particular async runtime.
    ///
    /// # Errors
    /// As [`Self::encode_batch_blocking`].
    pub async fn encode(
        &self,
        image: impl Into<Arc<Image>>,
        options: &EncodeOptions,
    ) -> Result<Encoded> {
        Ok(self
            .encode_batch(vec![image.into()], options)
            .await?
            .remove(0))
    }

    /// Encodes several images on another thread.
    ///
    /// # Errors
    /// As [`Self::encode_batch_blocking`].
    pub async fn encode_batch(
        &self,
        images: Vec<Arc<Image>>,
        options: &EncodeOptions,
    ) -> Result<Vec<Encoded>> {
        let (sender, result) = futures_channel::oneshot::channel();
        let (this, options) = (self.clone(), options.clone());
        std::thread::Builder::new().spawn(move || {
            let images: Vec<_> = images.iter().map(Arc::as_ref).collect();
            sender
                .send(this.encode_batch_blocking(&images, &options))
                .ok();
        })?;
        result
            .await
            .map_err(|_| std::io::Error::other("the encoding thread stopped"))?
    }

    /// Encodes one image.
    ///
    /// # Errors
    /// As [`Self::encode_batch_blocking`].
    pub fn encode_blocking(&self, image: &Image, options: &EncodeOptions) -> Result<Encoded> {
        Ok(self.encode_batch_blocking(&[image], options)?.remove(0))
    }

    /// Encodes several images, such as a mip chain. On the GPU small ones share a submission.
    ///
    /// # Errors
    /// If an image is over the limits or of a size that the format cannot hold; or, with
    /// [`Backend::Gpu`], if the device fails.
    pub fn encode_batch_blocking(
        &self,
        images: &[&Image],
        options: &EncodeOptions,
    ) -> Result<Vec<Encoded>> {
        self.run(images, options, Trace(None))
    }

    /// Encodes an image and gives the time that each stage took. For benchmarks; not part of the
    /// stable API.
    #[doc(hidden)]
    pub fn time_stages(
        &self,
        image: &Image,
        options: &EncodeOptions,
    ) -> Result<Vec<(&'static str, Duration)>> {
        let mut stopwatch = Stopwatch::start();
        self.run(&[image], options, Trace(Some(&mut stopwatch)))?;
        Ok(stopwatch.totals)
    }

    fn run(
        &self,
        images: &[&Image],
        options: &EncodeOptions,
        trace: Trace,
    ) -> Result<Vec<Encoded>> {
        for image in images {
            self.check((image.width(), image.height()), options)?;
        }
        let codec = Codec::of(options.format);
        let count: u64 = images.iter().map(|image| image.pixels().len() as u64).sum();
        self.route(
            codec.cpu_time(count, options.quality),
            trace,
            |gpu, trace| encode_on_gpu(gpu, CHUNK_PIXELS, images, options, trace),
            |cpu, trace| encode_on_cpu(cpu, codec, images, options, trace),
        )
    }

    /// Runs a job that would take one thread about `cpu_time`, on the back end that suits it.
    fn route(
        &self,
        cpu_time: Duration,
        mut trace: Trace,
        on_gpu: impl FnOnce(&Gpu, Trace) -> Result<Vec<Vec<u8>>>,
        on_cpu: impl FnOnce(Cpu, Trace) -> Vec<Vec<u8>> + Send,
    ) -> Result<Vec<Encoded>> {
        let label = |outputs: Vec<Vec<u8>>, backend| {
            outputs
                .into_iter()
                .map(|blocks| Encoded { blocks, backend })
                .collect()
        };
        let cpu_time = cpu_time / self.threads() as u32;
        if let Some(gpu) = self.0.router.gpu_for(cpu_time, &self.0.options)? {
            match on_gpu(&gpu, trace.reborrow()) {
                Ok(outputs) => return Ok(label(outputs, Backend::Gpu)),
                Err(Error::Gpu(cause)) if self.0.options.backend == Backend::Auto => {
                    tracing::warn!(cause, "the GPU failed; finishing on the CPU");
                }
                Err(error) => return Err(error),
            }
        }
        let cpu = Cpu {
            parallel: self.threads() > 1,
            ..Cpu::serial(self.0.level)
        };
        let work = || on_cpu(cpu, trace);
        let outputs = match &self.0.pool {
            Some(pool) => pool.install(work),
            None => work(),
        };
        Ok(label(outputs, Backend::Cpu))
    }

    /// Whether a later job might run on a GPU, so that gathering images into batches could pay.
    #[cfg(feature = "cli")]
    pub(crate) fn may_use_gpu(&self) -> bool {
        self.0.router.may_have_gpu()
    }

    fn check(&self, (width, height): (u32, u32), options: &EncodeOptions) -> Result<()> {
        self.0.options.limits.check_pixels(width, height)?;
        if width.max(height) > MAX_SIDE {
            return Err(Error::Unsupported(format!(
                "{width}x{height} is too long to encode; a side may be at most {MAX_SIDE}"
            )));
        }
        options.format.check_size(width, height)
    }

    fn threads(&self) -> usize {
        match self.0.options.threads {
            0 => rayon::current_num_threads(),
            threads => threads,
        }
    }
}

fn encode_on_cpu(
    cpu: Cpu,
    codec: &Codec,
    images: &[&Image],
    options: &EncodeOptions,
    trace: Trace,
) -> Vec<Vec<u8>> {
    let encode = |image: &Image, trace: Trace| {
        (codec.encode_on_cpu)(cpu.for_pixels(image.pixels().len()), image, options, trace)
    };
    match images {
        [only] => vec![encode(only, trace)],
        _ => cpu.map(images.len(), |index| encode(images[index], Trace(None))),
    }
}

/// Encodes images of checked sizes as one job.
pub(crate) fn encode_on_gpu(
    gpu: &Gpu,
    chunk_pixels: usize,
    images: &[&Image],
    options: &EncodeOptions,
    trace: Trace,
) -> Result<Vec<Vec<u8>>> {
    let codec = Codec::of(options.format);
    gpu.run(chunk_pixels, trace, |job| {
        images.iter().try_for_each(|image| {
            job.begin_output(options.format.encoded_len(image.width(), image.height()) as usize);
            (codec.encode_on_gpu)(job, Picture::Memory(image), options, Destination::Memory)
        })
    })
}
