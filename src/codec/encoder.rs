//! Runs a codec: cuts images into pieces, gathers pieces into batches, and encodes them.

use std::ops::Range;

use super::batch::{Batch, Ports};
use super::format::Format;
use super::options::EncodeOptions;
use super::pvrtc;
use super::segment::STRIP;
use super::table::{Abandoned, Blocks, Codec, Grain};
use crate::basics::Result;
use crate::basics::trace::{Order, Trace};
use crate::device::cpu::{CHUNK_PIXELS, Cpu};
use crate::device::gpu::Job;
use crate::texture::ImageView;

/// How work is divided for a GPU. It never changes the output.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Division {
    /// The most pixels in a band of an image, and in a batch.
    pub band_pixels: usize,
    pub batch_pixels: usize,
    /// The most work in a submission, in place of what the device's speed suggests.
    pub budget: Option<u64>,
}

impl Default for Division {
    /// A batch has half a million 4x4 blocks, which fills any GPU, in under 150 MiB.
    fn default() -> Self {
        Self {
            band_pixels: CHUNK_PIXELS,
            batch_pixels: 2 * CHUNK_PIXELS,
            budget: None,
        }
    }
}

/// Rows of an image that can be encoded by themselves.
#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub image: usize,
    pub rows: Range<u32>,
    pub load: Load,
}

impl Piece {
    pub fn view<'a>(&self, images: &[ImageView<'a>]) -> ImageView<'a> {
        images[self.image].rows(self.rows.clone())
    }
}

/// What a piece, or a batch of them, amounts to.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Load {
    /// Those of whole blocks.
    pub pixels: usize,
    /// Its working state, in 32-bit words.
    pub words: usize,
}

impl Load {
    /// The load of a batch that takes in `more`, unless that is too much for one.
    pub fn joined(self, more: Self, most: Self) -> Option<Self> {
        let (pixels, words) = (self.pixels + more.pixels, self.words + more.words);
        let fits = self.pixels == 0 || (pixels <= most.pixels && words <= most.words);
        fits.then_some(Self { pixels, words })
    }
}

/// One encoding, or several that differ only in ASTC's block size.
#[derive(Clone)]
pub(crate) struct Encoder {
    codec: &'static Codec,
    pub options: Vec<EncodeOptions>,
    grains: Vec<Grain>,
}

impl Encoder {
    pub(super) fn of(codec: &'static Codec, options: &[EncodeOptions]) -> Self {
        Self {
            codec,
            options: options.into(),
            grains: options.iter().map(codec.grain).collect(),
        }
    }

    pub fn load(&self, (width, height): (u32, u32)) -> Load {
        let mut load = Load::default();
        for (options, grain) in self.options.iter().zip(&self.grains) {
            let (columns, rows) = options.format.blocks(width, height);
            let (block_width, block_height) = options.format.block_size();
            let blocks = columns as usize * rows as usize;
            load.pixels += blocks * (block_width * block_height) as usize;
            load.words += blocks * grain.state_words;
        }
        load
    }

    /// The order in which a format stores its blocks, unless that is row by row.
    pub fn block_order(format: Format) -> Option<Order> {
        format.is_pvrtc().then_some(pvrtc::morton as Order)
    }

    /// The bytes of an image in each encoding.
    pub fn lengths(&self, (width, height): (u32, u32)) -> impl Iterator<Item = usize> {
        (self.options.iter()).map(move |options| options.format.encoded_len(width, height) as usize)
    }

    /// The most that one batch holds on a device that binds this many words.
    pub fn batch_limit(binding_words: usize, division: Division) -> Load {
        // The `paper` presets need up to three words for each pixel in one buffer.
        let words = (3 * division.batch_pixels).min(binding_words);
        Load {
            pixels: words / 3,
            words,
        }
    }

    /// Cuts images into pieces of at most this load, as far as the format allows.
    pub fn pieces(&self, sizes: impl Iterator<Item = (u32, u32)>, most: Load) -> Vec<Piece> {
        // A strip is whole blocks of every size.
        let unit = match self.grains[..] {
            [only] => only.band_rows,
            _ => Some(STRIP),
        };
        let mut pieces = Vec::new();
        for (image, (width, height)) in sizes.enumerate() {
            let band = unit.map_or(height as usize, |unit| {
                let load = self.load((width, unit as u32));
                let units = (most.pixels / load.pixels).min(most.words / load.words);
                unit * units.clamp(1, height as usize)
            });
            for top in (0..height).step_by(band) {
                let rows = top..height.min(top.saturating_add(band as u32));
                let load = self.load((width, rows.len() as u32));
                pieces.push(Piece { image, rows, load });
            }
        }
        pieces
    }

    /// Cuts images into pieces for a device, and gathers those into batches.
    pub fn batches(
        &self,
        sizes: impl Iterator<Item = (u32, u32)>,
        binding_words: usize,
        division: Division,
    ) -> Vec<Vec<Piece>> {
        let most = Self::batch_limit(binding_words, division);
        // Bands are a fraction of a batch, so that batches come out nearly full.
        let band = Load {
            pixels: division.band_pixels.min(most.pixels / 8),
            words: most.words / 8,
        };
        let (mut batches, mut load) = (Vec::<Vec<Piece>>::new(), Load::default());
        for piece in self.pieces(sizes, band) {
            match (batches.last_mut(), load.joined(piece.load, most)) {
                (Some(batch), Some(joined)) => {
                    load = joined;
                    batch.push(piece);
                }
                _ => {
                    load = piece.load;
                    batches.push(vec![piece]);
                }
            }
        }
        batches
    }

    pub fn on_cpu(
        &self,
        cpu: Cpu,
        image: ImageView,
        trace: Trace,
        abandoned: Abandoned,
    ) -> Option<Blocks> {
        let cpu = cpu.for_pixels(image.area());
        (self.codec.encode_on_cpu)(cpu, image, &self.options, trace, abandoned)
    }

    /// The same, to the end.
    pub fn whole_on_cpu(&self, cpu: Cpu, image: ImageView, trace: Trace) -> Blocks {
        (self.on_cpu(cpu, image, trace, &|| false)).expect("it is never abandoned")
    }

    pub fn describe_job(&self, job: &mut Job, batch: &Batch) -> Result<Ports> {
        (self.codec.describe_job)(job, batch, &self.options)
    }
}
