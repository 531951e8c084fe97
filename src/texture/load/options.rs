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
    /// Accepts floating-point input as an HDR image of half floats, unless `clamp_float` is set. NaN
    /// becomes 0, and infinity the largest half float, with a note.
    pub hdr: bool,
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

    /// How to store floating-point values, if they are accepted.
    pub(super) fn floats(&self) -> Result<Floats> {
        match (self.clamp_float, self.hdr) {
            (true, _) => Ok(Floats::Clamped(self.color_space.unwrap_or_default())),
            (false, true) => Ok(Floats::Halves),
            (false, false) => Err(Error::FloatInput),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Floats {
    /// In eight bits, from 0 to 1.
    Clamped(ColorSpace),
    Halves,
}
