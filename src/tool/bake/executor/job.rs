//! Work as an executor takes it: bytes in and bytes out, with no paths.

use std::{collections::BTreeMap, sync::Arc};

use crate::basics::Error;
use crate::texture;
use crate::tool::bake::config::settings::{Kind, Spec};
use crate::tool::recipe::TextureRecipe;

/// One asset or tile.
#[derive(Default)]
pub(crate) struct Job {
    /// The image or the model; for a lightmap, a manifest of its frames.
    pub main: Vec<u8>,
    /// The files that it names. The names are only looked up here.
    pub others: BTreeMap<String, Vec<u8>>,
    /// What was amiss in gathering them.
    pub warnings: Vec<String>,
}

/// Jobs with one spec, which are run together.
pub(crate) struct Batch {
    pub spec: Arc<Spec>,
    /// Whether textures are to be decoded again for their PSNR.
    pub measure: bool,
    pub jobs: Vec<Job>,
}

/// What a job made.
#[derive(Default)]
pub(crate) struct Product {
    /// Each file, with what follows the stem in its name.
    pub files: Vec<(String, Vec<u8>)>,
    /// A texture's PSNR if it was measured, or the SNR of a lightmap's worst frame.
    pub decibels: Option<f64>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub cause: String,
    /// Whether the machine is to blame and not the asset, so that another might succeed.
    #[cfg_attr(not(feature = "farm"), expect(dead_code))]
    pub transient: bool,
}

impl Fault {
    #[cfg(feature = "farm")]
    pub fn permanent(cause: impl Into<String>) -> Self {
        Self {
            cause: cause.into(),
            transient: false,
        }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self {
            cause: error.advised(),
            transient: matches!(error, Error::Gpu(_) | Error::NoAdapter(_)),
        }
    }
}

pub(crate) type JobResult = Result<Product, Fault>;

/// What batches cost an executor, from which their size and number are chosen.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    /// How many batches keep it busy.
    pub batches: usize,
    /// Small images are gathered up to this many pixels.
    pub pixels: u64,
    /// What this process holds for each pixel of a batch.
    pub bytes_per_pixel: u64,
}

/// Where batches are baked: on this machine, or on a farm.
pub(crate) trait Executor: Sync {
    fn cost(&self) -> Cost;

    /// Gives a result for each job.
    fn run(&self, batch: &Batch) -> Vec<JobResult>;
}

impl Job {
    pub fn bytes(&self) -> u64 {
        (self.main.len() + self.others.values().map(Vec::len).sum::<usize>()) as u64
    }

    /// As many pixels of an ordinary texture as would need the job's memory.
    pub fn pixels(&self, spec: &Spec) -> u64 {
        match spec.kind {
            // A texture file has at most four pixels in a byte, unless it is supercompressed.
            Kind::Texture | Kind::Tiles => {
                let pixels = texture::pixels_in(&self.main).unwrap_or(4 * self.bytes());
                // A rate-distortion search holds several encodings and their pixels, and HDR pixels are wide.
                let is_heavy = texture::is_hdr_file(&self.main)
                    || spec.texture().is_some_and(|TextureRecipe { encode, .. }| {
                        encode.format.is_hdr()
                            || encode.rdo.lambda() > 0.0
                            || encode.target.is_some()
                    });
                pixels.saturating_mul(if is_heavy { 3 } else { 1 })
            }
            Kind::Lightmap => self.bytes(),
            Kind::Mesh => 2 * self.bytes(),
        }
    }
}
