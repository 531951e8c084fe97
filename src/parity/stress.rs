//! Encodes large, mixed batches again and again, to catch what only shows under load: a race
//! between workgroups, a missing barrier, or a fault where work is divided.

use std::time::Instant;

use super::patterns;
use super::report::Speed;
use super::stages::{Case, Difference, compare_blocks};
use super::subject::Subject;
use crate::basics::Result;
use crate::codec::{Division, EncodeOptions, Encoder, Quality};
use crate::device::simd::Level;
use crate::texture::{Image, ImageView};

/// A batch's largest image is twice this wide and once this high, for the quick presets. It gives
/// hardware thousands of workgroups. The slow presets get half of it, and an adapter that is a
/// program, like the CPU itself, an eighth.
const SIDE: u32 = 1024;

/// The work of a submission in the finely divided rounds, for each pixel of the batch. It splits the
/// preset's longest passes into a few dispatches.
fn work_a_pixel(quality: Quality) -> u64 {
    match quality {
        Quality::Realtime => 2,
        Quality::Fast => 4,
        Quality::Balanced | Quality::Paper => 32,
        Quality::Best => 128,
    }
}

/// A batch, and what the CPU's fastest instruction set makes of it. The scalar reference would take
/// too long, and vouches for that instruction set on the patterns.
pub(super) struct Stress<'a> {
    options: &'a EncodeOptions,
    encoder: Encoder,
    pub images: Vec<(String, Image)>,
    pub expected: Vec<Vec<u8>>,
}

pub(super) struct Outcome {
    pub blocks: usize,
    pub speed: Speed,
    /// With what the subject encoded of that image.
    pub difference: Option<(Difference, Vec<u8>)>,
}

/// The size of batch that suits a subject.
pub(super) fn side_for(is_hardware: bool, quality: Quality) -> u32 {
    let is_quick = matches!(quality, Quality::Realtime | Quality::Fast);
    SIDE / if is_hardware { 1 } else { 8 } / if is_quick { 1 } else { 2 }
}

impl<'a> Stress<'a> {
    pub fn new(options: &'a EncodeOptions, side: u32) -> Result<Self> {
        let mut images = patterns::mixed_batch(side);
        images.retain(|(_, image)| {
            (options.format.check_size(image.width(), image.height())).is_ok()
        });
        for (_, image) in &mut images {
            *image = patterns::suited(image, options.format).into_owned();
        }
        let mut stress = Self {
            options,
            encoder: Encoder::new(std::slice::from_ref(options)),
            images,
            expected: Vec::new(),
        };
        let fastest = Subject::Cpu(Level::fastest());
        stress.expected = fastest.encode(&stress.encoder, &stress.views(), Division::default())?;
        Ok(stress)
    }

    fn views(&self) -> Vec<ImageView<'_>> {
        self.images.iter().map(|(_, image)| image.into()).collect()
    }

    /// Each round encodes the batch whole, and then in several bands, batches and submissions.
    pub fn check(&self, subject: &Subject, rounds: usize) -> Result<Outcome> {
        let images = &self.views();
        let pixels = images.iter().map(|image| image.area()).sum::<usize>();
        let mut outcome = Outcome {
            blocks: 0,
            speed: Speed {
                format: self.options.format,
                quality: self.options.quality,
                pixels,
                megapixels_per_second: 0.0,
            },
            difference: None,
        };
        for round in 0..rounds {
            // No two rounds divide the work in the same places.
            let fine = Division {
                band_pixels: pixels / (5 + round % 8),
                batch_pixels: pixels / 2,
                budget: Some(
                    work_a_pixel(self.options.quality) * pixels as u64 + 4099 * round as u64,
                ),
            };
            for division in [Division::default(), fine] {
                let start = Instant::now();
                let mut found = subject.encode(&self.encoder, images, division)?;
                let speed = &mut outcome.speed.megapixels_per_second;
                *speed = speed.max(pixels as f64 / 1e6 / start.elapsed().as_secs_f64());
                let case = Case {
                    images,
                    options: self.options,
                    division,
                };
                if let Some(difference) = compare_blocks(case, &self.expected, &found) {
                    let blocks = found.swap_remove(difference.image);
                    outcome.difference = Some((difference, blocks));
                    return Ok(outcome);
                }
                let bytes: usize = found.iter().map(Vec::len).sum();
                outcome.blocks += bytes / self.options.format.block_bytes();
            }
        }
        Ok(outcome)
    }
}
