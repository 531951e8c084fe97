//! What to ask of the packer.

use crate::basics::names::named;
use crate::basics::{Error, Result};
use crate::lightmap::format::layout::MAX_IMAGES;

/// How segments are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The smaller of keyframes and a basis, segment by segment.
    #[default]
    Auto,
    /// Keyframes chosen by their true error. The cheapest to play.
    Keyframes,
    /// A few images for the whole day, with weights for each frame.
    Basis,
    /// The published method, for comparison.
    Paper,
}

named!(
    Method,
    "method",
    Auto = "auto",
    Keyframes = "keyframes",
    Basis = "basis",
    Paper = "paper"
);

/// How to pack.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PackOptions {
    /// How segments are stored.
    pub method: Method,
    /// The signal-to-noise ratio that every frame reaches, from 1 to 60 dB. The default is 40.
    /// Only [`Method::Paper`] may go without, and is then ruled by its thresholds alone.
    pub snr: Option<f64>,
    /// The most error that a player sees in any frame of irradiance, in steps of 255 and from 1 up.
    /// A frame is exposed for its median and tone-mapped, and all but a thousandth of its values
    /// keep to this. There is none by default; the command asks for 8. Other kinds ignore it.
    pub display_error: Option<f32>,
    /// How far any one value may be off, as a share of itself or of its frame's root mean square
    /// if that is more. By default ten times the noise that `snr` allows: 0.1 at 40 dB.
    pub max_error: Option<f32>,
    /// The playback budget: the most images that a basis sums for a texel, from 8 to 256. The
    /// default is 64. Keyframes sum six, or eight with alpha.
    pub max_images: usize,
    /// For [`Method::Paper`], the edge strength at which the atlas is cut. The default is 0.8.
    pub spatial_threshold: f32,
    /// For [`Method::Paper`], the summed change that makes a key. The default is 0.01; it is halved
    /// until `snr` is reached.
    pub temporal_threshold: f32,
}

impl Default for PackOptions {
    fn default() -> Self {
        Self {
            method: Method::default(),
            snr: Some(40.0),
            display_error: None,
            max_error: None,
            max_images: 64,
            spatial_threshold: 0.8,
            temporal_threshold: 0.01,
        }
    }
}

impl Method {
    /// What the tool promises when it is asked for no quality in particular.
    pub(crate) fn usual_display_error(self) -> Option<f32> {
        (self != Self::Paper).then_some(8.0)
    }
}

impl PackOptions {
    pub(crate) fn check(&self) -> Result<()> {
        let fault = if !self.snr.map_or(self.method == Method::Paper, |snr| {
            (1.0..=60.0).contains(&snr)
        }) {
            "the SNR must be from 1 to 60 dB, which is about what half floats hold"
        } else if self
            .max_error
            .is_some_and(|share| !(0.005..).contains(&share))
        {
            "the largest error must be at least 0.005"
        } else if self
            .display_error
            .is_some_and(|steps| !(1.0..=255.0).contains(&steps))
        {
            "the display error must be from 1 to 255 steps"
        } else if !(8..=MAX_IMAGES).contains(&self.max_images) {
            "the playback budget must be from 8 to 256 images"
        } else if !(self.spatial_threshold >= 0.0 && self.temporal_threshold >= 0.0) {
            "a threshold cannot be negative"
        } else {
            return Ok(());
        };
        Err(Error::InvalidArgument(fault.into()))
    }
}
