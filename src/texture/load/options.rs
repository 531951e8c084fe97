//! What the caller asks of loading.

use crate::basics::{Error, Limits, Result};
use crate::texture::ColorSpace;

/// How to read a file into a [`Source`](crate::Source).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoadOptions {
    /// What the values mean. `None` keeps what the file records, and takes one that records nothing
    /// as sRGB. Linear values are data, so no ICC profile is applied to them.
    pub color_space: Option<ColorSpace>,
    /// Takes the values as they are, whatever ICC profile or primaries the file has.
    pub ignore_profile: bool,
    /// Accepts floating-point input by clamping it to the range 0 to 1.
    pub clamp_float: bool,
    /// Loads a fourth channel even if the file does not call it alpha.
    pub extra_channel: bool,
    /// Loads a texture file's mip levels, which preparation then uses instead of making its own.
    pub keep_mips: bool,
    /// Bounds on input size.
    pub limits: Limits,
}

impl LoadOptions {
    /// Whether colours are to be converted to sRGB's primaries.
    pub(crate) fn manages_color(&self) -> bool {
        self.color_space != Some(ColorSpace::Linear) && !self.ignore_profile
    }

    /// The colour space in which to store floating-point values, if they are accepted.
    pub(super) fn space_for_floats(&self) -> Result<ColorSpace> {
        match self.clamp_float {
            true => Ok(self.color_space.unwrap_or_default()),
            false => Err(Error::FloatInput),
        }
    }
}
