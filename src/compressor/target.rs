//! Finds the lambda, and for ASTC the block size, that brings a texture to a PSNR or a size.

use super::candidates;
use super::pipeline::{EncodedTexture, Reached};
use super::runner::{Encoded, Runner};
use crate::basics::Result;
use crate::codec::{EncodeOptions, Format, RateTarget, Rdo, decode};
use crate::texture::{Image, ImageView, Prepared, metrics};

/// The level at which sizes are measured, which is the command's default.
const ZSTD_LEVEL: i32 = 9;
/// The search is over the logarithm of lambda, in this many halvings, between these in 256ths.
const HALVINGS: usize = 7;
const LAMBDAS: (u64, u64) = (8, Rdo::MOST_LAMBDA as u64);
/// How many block sizes are searched, around the one that meets the target with a lambda of 0.
const SIZES_SEARCHED: usize = 3;

struct Attempt {
    format: Format,
    images: Vec<Encoded>,
    reached: Reached,
}

struct Search<'a> {
    runner: &'a Runner,
    levels: &'a Prepared,
    options: &'a EncodeOptions,
    target: RateTarget,
}

pub(super) fn encode(
    runner: &Runner,
    levels: &Prepared,
    options: &EncodeOptions,
    target: RateTarget,
) -> Result<EncodedTexture> {
    options.check()?;
    let search = Search {
        runner,
        levels,
        options,
        target,
    };
    let formats = if options.any_block_size {
        search.block_sizes()?
    } else {
        vec![options.format]
    };
    let mut best = search.best_in(formats[0])?;
    for &format in &formats[1..] {
        best = search.better(best, search.best_in(format)?);
    }
    let mut encoded = EncodedTexture::new(best.format, levels.info().clone(), best.images)?;
    encoded.reached = Some(best.reached);
    Ok(encoded)
}

impl Search<'_> {
    /// One that meets the target is better than one that does not. Of two that do, the better is the
    /// better in the other measure, and of two that do not, the nearer.
    fn better(&self, a: Attempt, b: Attempt) -> Attempt {
        let rank = |Attempt { reached, .. }: &Attempt| match reached.is_met == self.target.is_psnr {
            true => (reached.is_met, -reached.bits_per_pixel),
            false => (reached.is_met, reached.psnr),
        };
        if rank(&b) > rank(&a) { b } else { a }
    }

    /// Larger blocks lose less than a large lambda does, so the best size is at or just below the
    /// largest that reaches a PSNR, or the smallest that fits a size.
    fn block_sizes(&self) -> Result<Vec<Format>> {
        let mut sizes: Vec<_> = Format::all()
            .filter(|format| matches!(format, Format::Astc(_)))
            .collect();
        sizes.sort_by_key(|format| format.block_size().0 * format.block_size().1);
        let (mut low, mut high) = (0, sizes.len() - 1);
        while low < high {
            let middle = (low + high + usize::from(self.target.is_psnr)) / 2;
            let is_met = self
                .with_inputs(sizes[middle], |inputs, options| {
                    self.measure(
                        options,
                        self.runner.encode(inputs, std::slice::from_ref(options))?,
                    )
                })?
                .reached
                .is_met;
            (low, high) = match (self.target.is_psnr, is_met) {
                (true, true) => (middle, high),
                (true, false) => (low, middle - 1),
                (false, true) => (low, middle),
                (false, false) => (middle + 1, high),
            };
        }
        Ok(sizes[(low + 1).saturating_sub(SIZES_SEARCHED)..=low].into())
    }

    fn with_inputs<T>(
        &self,
        format: Format,
        work: impl FnOnce(&[ImageView], &EncodeOptions) -> T,
    ) -> T {
        let options = EncodeOptions {
            format,
            ..self.options.clone()
        };
        let images: Vec<&Image> = self.levels.images().iter().collect();
        let inputs = candidates::of(&images, &options);
        let inputs: Vec<ImageView> = inputs.iter().map(|image| (&**image).into()).collect();
        work(
            &inputs,
            &EncodeOptions {
                target: None,
                any_block_size: false,
                ..options
            },
        )
    }

    fn best_in(&self, format: Format) -> Result<Attempt> {
        self.with_inputs(format, |inputs, options| {
            let alternatives = self.runner.encode_alternatives(inputs, options)?;
            let mut best = self.measure(options, alternatives[0].clone())?;
            // No lambda raises the PSNR, and none is needed where the size is already small enough.
            if best.reached.is_met != self.target.is_psnr {
                return Ok(best);
            }
            let (mut low, mut high) = LAMBDAS;
            for _ in 0..HALVINGS {
                let middle = (low * high).isqrt();
                let rdo = Rdo {
                    lambda: middle as u32,
                    ..options.rdo
                };
                let options = EncodeOptions {
                    rdo,
                    ..options.clone()
                };
                let attempt = self.measure(
                    &options,
                    self.runner.optimise(inputs, &alternatives, &options)?,
                )?;
                (low, high) = if attempt.reached.is_met == self.target.is_psnr {
                    (middle, high)
                } else {
                    (low, middle)
                };
                best = self.better(best, attempt);
            }
            Ok(best)
        })
    }

    fn measure(&self, options: &EncodeOptions, images: Vec<Encoded>) -> Result<Attempt> {
        let (info, format) = (self.levels.info(), options.format);
        let (count, mut bytes, mut psnr) = (info.images_per_level(), 0, f64::INFINITY);
        for level in images.chunks(count) {
            let blocks: Vec<_> = level
                .iter()
                .flat_map(|image| &image.blocks)
                .copied()
                .collect();
            bytes += zstd::bulk::compress(&blocks, ZSTD_LEVEL)?.len();
        }
        for (source, encoded) in self.levels.images().iter().zip(&images).take(count) {
            let decoded = decode(
                format,
                options.color_space,
                info.width,
                info.height,
                &encoded.blocks,
            )?;
            psnr = psnr.min(metrics::psnr(source, &decoded, format.channels())?);
        }
        let bits_per_pixel =
            8.0 * bytes as f64 / (f64::from(info.width) * f64::from(info.height) * count as f64);
        let is_met = match self.target.is_psnr {
            true => psnr >= self.target.amount(),
            false => bits_per_pixel <= self.target.amount(),
        };
        let reached = Reached {
            lambda: options.rdo.lambda(),
            psnr,
            bits_per_pixel,
            is_met,
        };
        Ok(Attempt {
            format,
            images,
            reached,
        })
    }
}
