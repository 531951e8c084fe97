//! Work as a kiln takes it: bytes in and bytes out, with no paths.

use std::{collections::BTreeMap, sync::Arc};

use super::settings::{Kind, Order};
use crate::basics::Error;
use crate::texture;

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

/// Jobs that are done alike, and together.
pub(crate) struct Batch {
    pub order: Arc<Order>,
    /// Whether textures are to be decoded again for their PSNR.
    pub measure: bool,
    pub jobs: Vec<Job>,
}

#[derive(Default)]
pub(crate) struct Made {
    /// Each file, with what follows the stem in its name.
    pub files: Vec<(String, Vec<u8>)>,
    pub decibels: Option<f64>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub cause: String,
    /// Whether the machine is to blame and not the asset, so that another might succeed.
    #[cfg_attr(not(feature = "farm"), expect(dead_code))]
    pub passing: bool,
}

impl Fault {
    pub fn lasting(cause: impl Into<String>) -> Self {
        Self {
            cause: cause.into(),
            passing: false,
        }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self {
            cause: error.advised(),
            passing: matches!(error, Error::Gpu(_) | Error::NoAdapter(_)),
        }
    }
}

pub(crate) type Fired = Result<Made, Fault>;

/// How a kiln is best kept busy.
#[derive(Clone, Copy)]
pub(crate) struct Appetite {
    /// Batches at once.
    pub batches: usize,
    /// Small images are gathered up to this many pixels.
    pub pixels: u64,
    /// What this process holds for each pixel of a batch.
    pub bytes_per_pixel: u64,
}

/// Where batches are baked: on this machine, or on a farm.
pub(crate) trait Kiln: Sync {
    fn appetite(&self) -> Appetite;

    /// Gives an outcome for each job.
    fn fire(&self, batch: &Batch) -> Vec<Fired>;
}

impl Job {
    pub fn bytes(&self) -> u64 {
        (self.main.len() + self.others.values().map(Vec::len).sum::<usize>()) as u64
    }

    /// Its pixels, or for any other job as many as would need its memory.
    pub fn pixels(&self, order: &Order) -> u64 {
        match order.kind {
            // A texture file has at most four pixels in a byte, unless it is supercompressed.
            Kind::Texture | Kind::Tiles => {
                texture::pixels_in(&self.main).unwrap_or(4 * self.bytes())
            }
            Kind::Lightmap => self.bytes(),
            Kind::Mesh => 2 * self.bytes(),
        }
    }
}
