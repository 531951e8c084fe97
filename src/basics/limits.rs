//! Bounds on input size, checked before memory is allocated.

use crate::basics::{Error, Result};

/// Bounds on what texkiln accepts. The defaults are well above real use.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The most pixels in one image. The default is 16384 x 16384.
    pub max_pixels: u64,
    /// The most layers in an array texture. The default is 2048.
    pub max_layers: u32,
    /// The most mip levels in a texture, and levels of detail in a chain. The default is 32.
    pub max_levels: u32,
    /// The most frames in a lightmap. The default, 16384, is also the most that a file can hold.
    pub max_frames: u32,
    /// The most tiles in a set that is baked. The default is 100 million.
    pub max_tiles: u64,
    /// The most bytes in one file, and in all that it decompresses to. The default is 8 GiB.
    pub max_bytes: u64,
    /// The most triangles in a model, counting every instance. The default is 100 million, and
    /// nothing above 250 million has any effect.
    pub max_triangles: u64,
    /// The most levels in a model's tree of nodes. The default is 1024.
    pub max_nesting: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_pixels: 16384 * 16384,
            max_layers: 2048,
            max_levels: 32,
            max_frames: 1 << 14,
            max_tiles: 100_000_000,
            max_bytes: 8 << 30,
            max_triangles: 100_000_000,
            max_nesting: 1024,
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

    /// Refuses an array of this many layers if it is over the limit.
    pub(crate) fn check_layers(&self, layers: u32) -> Result<()> {
        check(layers.into(), self.max_layers.into(), "layers")
    }

    /// Refuses this many mip levels or levels of detail if that is over the limit.
    pub(crate) fn check_levels(&self, levels: u64) -> Result<()> {
        check(levels, self.max_levels.into(), "levels")
    }

    /// Refuses a lightmap of this many frames if that is over the limit.
    pub(crate) fn check_frames(&self, frames: u64) -> Result<()> {
        check(frames, self.max_frames.into(), "frames")
    }

    /// Refuses a set of this many tiles if that is over the limit.
    pub(crate) fn check_tiles(&self, tiles: u64) -> Result<()> {
        check(tiles, self.max_tiles, "tiles")
    }

    /// Refuses this many triangles if that is over the limit, or too many to number in 32 bits.
    pub(crate) fn check_triangles(&self, triangles: u64) -> Result<()> {
        check(triangles, self.max_triangles.min(250_000_000), "triangles")
    }

    /// Refuses a node this deep in a scene if that is over the limit.
    pub(crate) fn check_nesting(&self, depth: u32) -> Result<()> {
        check(depth.into(), self.max_nesting.into(), "levels of nodes")
    }

    /// Refuses to hold this many bytes if that is over the limit.
    pub(crate) fn check_bytes(&self, bytes: u64) -> Result<()> {
        check(bytes, self.max_bytes, "bytes")
    }

    /// Refuses `count` RGBA images of this size if one, or all together, are over the limits.
    pub(crate) fn check_images(&self, width: u32, height: u32, count: usize) -> Result<()> {
        self.check_pixels(width, height)?;
        self.check_bytes((u64::from(width) * u64::from(height)).saturating_mul(4 * count as u64))
    }
}

fn check(amount: u64, limit: u64, unit: &str) -> Result<()> {
    if amount > limit {
        return Err(Error::LimitExceeded(format!(
            "{amount} {unit} is over the limit of {limit} {unit}"
        )));
    }
    Ok(())
}
