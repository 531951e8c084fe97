//! What a check found.

use std::fmt;

use serde_json::{Value, json};

use crate::basics::Error;
use crate::codec::{Format, Quality};
use crate::texture::Image;

/// What was compared on one device, and the verdict. A check stops at its first failure.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The adapter and its API, or the CPU's instruction set.
    pub device: String,
    /// The adapter's driver and its version, as far as it tells them.
    pub driver: String,
    /// How many images were encoded with every stage watched.
    pub encodes: usize,
    /// How many outputs of stages were compared with the reference's.
    pub stages: usize,
    /// How many stages the device fuses with a later one, so that only that one's output exists.
    pub fused_stages: usize,
    /// How many finished blocks of the large, mixed batches were compared.
    pub stress_blocks: usize,
    /// How fast it encoded those batches.
    pub speeds: Vec<Speed>,
    /// None if everything matched.
    pub failure: Option<Failure>,
}

/// One encoding's speed from pixels in memory to blocks in memory, in the fastest round.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Speed {
    /// The format written.
    pub format: Format,
    /// Its preset.
    pub quality: Quality,
    /// The size of the batch.
    pub pixels: usize,
    /// On synthetic patterns, which are harder than most textures.
    pub megapixels_per_second: f64,
}

/// The first difference from the reference, or the error that ended the check. It displays as one
/// or two lines that say where.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure {
    /// What the reference made and what the device made, where those are pictures.
    pub pictures: Option<[Image; 2]>,
    pub(crate) text: String,
    pub(crate) details: Value,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Failure {
    pub(crate) fn of_error(error: &Error) -> Self {
        Self {
            pictures: None,
            text: error.to_string(),
            details: json!({ "error": error.to_string() }),
        }
    }
}

impl Report {
    pub(crate) fn json(&self) -> Value {
        let speed = |speed: &Speed| {
            json!({
                "format": speed.format.to_string(), "quality": speed.quality.to_string(),
                "pixels": speed.pixels, "megapixels_per_second": speed.megapixels_per_second,
            })
        };
        json!({
            "device": self.device, "driver": self.driver, "identical": self.failure.is_none(),
            "encodes": self.encodes, "stages": self.stages, "fused_stages": self.fused_stages,
            "stress_blocks": self.stress_blocks,
            "speeds": self.speeds.iter().map(speed).collect::<Vec<_>>(),
            "difference": self.failure.as_ref().map(|failure| &failure.details),
        })
    }
}
