//! What the clones of a compressor share, and how it runs work on the chosen back end.

use std::sync::Arc;
use std::time::Duration;

use super::engine::Recordings;
use super::options::CompressorOptions;
use super::sharing::{self, Outcome};
use super::speeds::Speeds;
use crate::basics::trace::{Stopwatch, Trace};
use crate::basics::{Error, Result};
use crate::codec::segment::{self, STRIP, Segments};
use crate::codec::{Division, EncodeOptions, Encoder, rdo};
use crate::device::cpu::Cpu;
use crate::device::gpu::Gpu;
use crate::device::routing::{Backend, Router};
use crate::device::simd::Level;
use crate::mesh::Model;
use crate::texture::{Image, ImageView, hdr};

/// Twice what any GPU samples. Working memory grows with a row of blocks, so sides are bounded.
const MAX_SIDE: u32 = 1 << 16;

/// One encoded image.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encoded {
    /// The blocks, in the order that graphics APIs and containers take them.
    pub blocks: Vec<u8>,
    /// Where most of the work ran: `Cpu` or `Gpu`.
    pub backend: Backend,
    /// How many of its pixels a GPU encoded.
    pub(crate) gpu_pixels: usize,
}

/// All the images in half floats, if an HDR format is given any of eight bits.
fn widened(images: &[ImageView], options: &EncodeOptions) -> Result<Option<Vec<Image>>> {
    let widen = |&image: &ImageView| match image.is_hdr() {
        true => image.rearranged(image.size(), |x, y| (x, y)),
        false => hdr::widened(image, options.color_space),
    };
    match options.format.is_hdr() {
        wanted if images.iter().all(|image| image.is_hdr() == wanted) => Ok(None),
        true => Ok(Some(images.iter().map(widen).collect())),
        false => Err(Error::FloatInput),
    }
}

#[derive(Debug)]
pub(super) struct Runner {
    pub options: CompressorOptions,
    pub speeds: Speeds,
    pub router: Arc<Router>,
    pub recordings: Recordings,
    level: Level,
    pool: Option<rayon::ThreadPool>,
}

impl Runner {
    pub fn new(options: CompressorOptions, router: Router) -> Result<Self> {
        let pool = (options.threads > 1).then(|| pool_of(options.threads));
        let router = Arc::new(router);
        Ok(Self {
            speeds: Speeds::new(router.clone(), options.ends_with_process),
            options,
            router,
            recordings: Recordings::default(),
            level: Level::fastest(),
            pool: pool.transpose()?,
        })
    }

    pub fn check(&self, (width, height): (u32, u32), options: &EncodeOptions) -> Result<()> {
        self.options.limits.check_pixels(width, height)?;
        if width.max(height) > MAX_SIDE {
            return Err(Error::Unsupported(format!(
                "{width}x{height} is too long to encode; a side may be at most {MAX_SIDE}"
            )));
        }
        options.check()?;
        if options.target.is_some() {
            return Err(Error::InvalidArgument(
                "a target is for a whole texture; use encode_texture".into(),
            ));
        }
        options.format.check_size(width, height)
    }

    /// Gives each image in each encoding in turn. Several encodings differ only in ASTC's block size.
    pub fn encode(&self, images: &[ImageView], options: &[EncodeOptions]) -> Result<Vec<Encoded>> {
        let (Some(first), false) = (options.first(), images.is_empty()) else {
            return Ok(Vec::new());
        };
        (images.iter()).try_for_each(|image| self.check(image.size(), first))?;
        if let Some(widened) = widened(images, first)? {
            let views: Vec<_> = widened.iter().map(ImageView::from).collect();
            return self.encode(&views, options);
        }
        if first.rdo.lambda > 0 {
            let each = options.iter().map(|options| {
                let alternatives = self.encode_alternatives(images, options)?;
                Ok(self.optimise(images, &alternatives, options)?.into_iter())
            });
            let mut each = each.collect::<Result<Vec<_>>>()?;
            let of_image = |_| {
                each.iter_mut()
                    .filter_map(Iterator::next)
                    .collect::<Vec<_>>()
            };
            return Ok(images.iter().flat_map(of_image).collect());
        }
        let encoder = &Encoder::new(options);
        let outcomes: Vec<Outcome> = if self.options.backend == Backend::Gpu {
            let gpu = self.router.demanded()?;
            let blocks = gpu.block_on(encoder.on_gpu(&gpu, images, Division::default()))?;
            (blocks
                .into_iter()
                .zip(images.iter().map(|image| image.area())))
            .collect()
        } else if self.router.may_have_optional() {
            self.on_threads(|cpu| {
                sharing::encode((&self.router, &self.speeds), cpu, encoder, images)
            })
        } else {
            self.on_threads(|cpu| {
                let whole = |image| (encoder.whole_on_cpu(cpu, image, Trace(None)), 0);
                match images {
                    [only] => vec![whole(*only)],
                    _ => cpu.map(images.len(), |index| whole(images[index])),
                }
            })
        };
        let encoded = outcomes
            .into_iter()
            .zip(images)
            .flat_map(|((each, gpu_pixels), image)| {
                let backend = match 2 * gpu_pixels > image.area() {
                    true => Backend::Gpu,
                    false => Backend::Cpu,
                };
                each.into_iter().map(move |blocks| Encoded {
                    blocks,
                    backend,
                    gpu_pixels,
                })
            });
        Ok(encoded.collect())
    }

    /// The images in each of the encodings that rate-distortion optimisation chooses among.
    pub fn encode_alternatives(
        &self,
        images: &[ImageView],
        options: &EncodeOptions,
    ) -> Result<Vec<Vec<Encoded>>> {
        let alternatives = rdo::alternatives(options).into_iter();
        alternatives
            .map(|options| self.encode(images, &[options]))
            .collect()
    }

    /// Rewrites the blocks for `options.rdo`: on a demanded GPU, and otherwise on the CPU.
    pub fn optimise(
        &self,
        images: &[ImageView],
        alternatives: &[Vec<Encoded>],
        options: &EncodeOptions,
    ) -> Result<Vec<Encoded>> {
        let blocks_of = |image: usize| alternatives.iter().map(move |each| &each[image].blocks[..]);
        let subjects: Vec<_> = (images.iter().enumerate())
            .map(|(number, &image)| (image, blocks_of(number).collect()))
            .collect();
        let gpu = (self.options.backend == Backend::Gpu)
            .then(|| self.router.demanded())
            .transpose()?;
        let blocks = self.on_threads(|cpu| {
            let pass = rdo::Pass::new(options, &subjects)?;
            gpu.map_or_else(|| Ok(pass.on_cpu(cpu)), |gpu| pass.on_gpu(&gpu))
        })?;
        let rewritten = |(blocks, first): (_, &Encoded)| Encoded {
            blocks,
            backend: first.backend,
            gpu_pixels: first.gpu_pixels,
        };
        Ok(blocks
            .into_iter()
            .zip(&alternatives[0])
            .map(rewritten)
            .collect())
    }

    /// Whether a GPU takes part in this encoding now, so that gathering images into batches pays.
    pub fn uses_gpu(&self, options: &EncodeOptions) -> bool {
        self.options.backend == Backend::Gpu || self.speeds.is_ready(std::slice::from_ref(options))
    }

    /// Times each stage on a demanded GPU, and otherwise on the CPU.
    pub fn time_stages(&self, image: ImageView, options: &EncodeOptions) -> Result<Stopwatch> {
        self.check(image.size(), options)?;
        let widened = widened(&[image], options)?;
        let image = widened.as_ref().map_or(image, |images| (&images[0]).into());
        let (encoder, division) = (
            Encoder::new(std::slice::from_ref(options)),
            Division::default(),
        );
        let gpu = self.router.for_unshared(Duration::ZERO)?;
        let binding_words = gpu.as_ref().map_or(usize::MAX, |gpu| gpu.binding_words());
        let mut stopwatch = Stopwatch::start();
        for batch in encoder.batches([image.size()].into_iter(), binding_words, division) {
            let views: Vec<_> = batch.iter().map(|piece| piece.view(&[image])).collect();
            let mut trace = Trace(Some(&mut stopwatch));
            match &gpu {
                Some(gpu) => {
                    drop(gpu.block_on(encoder.batch_on_gpu(gpu, &views, division, trace))?)
                }
                None => self.on_threads(|cpu| {
                    for view in views {
                        encoder.whole_on_cpu(cpu, view, trace.reborrow());
                    }
                }),
            }
        }
        Ok(stopwatch)
    }

    /// The superpixels of each strip of [`STRIP`] rows.
    pub fn segment(&self, image: ImageView, alpha: bool) -> Result<Vec<Segments>> {
        let strip = |top: u32| image.rows(top..image.height().min(top + STRIP as u32));
        let strips: Vec<_> = (0..image.height()).step_by(STRIP).map(strip).collect();
        let Some(gpu) = self.router.for_unshared(Duration::ZERO)? else {
            return Ok(self.on_threads(|cpu| {
                cpu.map(strips.len(), |i| {
                    let rows = 0..strips[i].height() as usize;
                    segment::segment(cpu, strips[i], rows, alpha, Trace(None))
                })
            }));
        };
        let per_batch = (Division::default().batch_pixels / strips[0].area()).max(1);
        let batches = (strips.chunks(per_batch))
            .map(|batch| crate::codec::segment_strips(&gpu, batch, alpha));
        Ok(batches
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect())
    }

    /// Runs work that would take the CPU about this long, on a GPU or else on this one's threads.
    pub fn on_meshes<T: Send>(
        &self,
        models: &[&Model],
        cpu_time: Duration,
        work: impl Fn(Option<&Gpu>) -> Result<T> + Sync,
    ) -> Result<T> {
        let limits = &self.options.limits;
        (models.iter()).try_for_each(|model| limits.check_triangles(model.triangles() as u64))?;
        let gpu = self.router.for_unshared(cpu_time)?;
        let run = || match (work(gpu.as_deref()), &gpu) {
            (Err(error @ Error::Gpu(_)), Some(gpu)) if !gpu.is_demanded() => {
                self.router.failed(gpu, &error);
                work(None)
            }
            (outcome, _) => outcome,
        };
        match &self.pool {
            Some(pool) => pool.install(run),
            None if self.threads() == rayon::current_num_threads() => run(),
            None => pool_of(1)?.install(run),
        }
    }

    fn on_threads<T: Send>(&self, work: impl FnOnce(Cpu) -> T + Send) -> T {
        let cpu = Cpu {
            parallel: self.threads() > 1,
            ..Cpu::serial(self.level)
        };
        match &self.pool {
            Some(pool) => pool.install(|| work(cpu)),
            None => work(cpu),
        }
    }

    fn threads(&self) -> usize {
        match self.options.threads {
            0 => rayon::current_num_threads(),
            threads => threads,
        }
    }
}

fn pool_of(threads: usize) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    Ok(pool.map_err(std::io::Error::other)?)
}
