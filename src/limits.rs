//! Bounds on input size, checked before memory is allocated.

use crate::{Error, Result};

/// Bounds on what texkiln accepts. The defaults are well above real use.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The most pixels in one image. The default is 16384 x 16384.
    pub max_pixels: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_pixels: 16384 * 16384,
        }
    }
}

impl Limits {
    /// Refuses an image of this size if it is over the limit.
    pub(crate) fn check_pixels(&self, width: u32, height: u32) -> Result<()> {
        if u64::from(width) * u64::from(height) > self.max_pixels {
            return Err(Error::LimitExceeded(format!(
                "{width}x{height} is over the limit of {} pixels",
                self.max_pixels
            )));
        }
        Ok(())
    }
}
