//! The uncompressed image that every codec takes and gives.

use crate::basics::{Error, Result};

/// Eight-bit RGBA pixels, row by row from the top left, with no padding. Never empty.
#[derive(Clone, PartialEq, Eq)]
pub struct Image {
    width: u32,
    height: u32,
    rgba: Vec<u8>,
}

impl Image {
    /// Wraps `width * height * 4` bytes of RGBA.
    ///
    /// # Errors
    /// If a side is zero or `rgba` has another length.
    pub fn new(width: u32, height: u32, rgba: Vec<u8>) -> Result<Self> {
        let needed = u128::from(width) * u128::from(height) * 4;
        if needed == 0 {
            return Err(Error::InvalidArgument(format!(
                "a {width}x{height} image has no pixels"
            )));
        }
        if needed != rgba.len() as u128 {
            return Err(Error::InvalidArgument(format!(
                "a {width}x{height} RGBA image takes {needed} bytes, not {}",
                rgba.len()
            )));
        }
        Ok(Self {
            width,
            height,
            rgba,
        })
    }

    /// Builds an image from the colour at each `(x, y)`. Both sides must be at least 1.
    pub(crate) fn from_fn(
        width: u32,
        height: u32,
        mut colour: impl FnMut(u32, u32) -> [u8; 4],
    ) -> Self {
        assert!(width > 0 && height > 0);
        let mut rgba = Vec::with_capacity(width as usize * height as usize * 4);
        for y in 0..height {
            for x in 0..width {
                rgba.extend(colour(x, y));
            }
        }
        Self {
            width,
            height,
            rgba,
        }
    }

    /// The width in pixels.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The height in pixels.
    pub fn height(&self) -> u32 {
        self.height
    }

    /// The pixels, four bytes each.
    pub fn rgba(&self) -> &[u8] {
        &self.rgba
    }

    /// Gives up the pixels without copying them.
    pub fn into_rgba(self) -> Vec<u8> {
        self.rgba
    }

    pub(crate) fn pixels(&self) -> &[[u8; 4]] {
        self.rgba.as_chunks().0
    }

    pub(crate) fn pixels_mut(&mut self) -> &mut [[u8; 4]] {
        self.rgba.as_chunks_mut().0
    }

    /// Whether any pixel is less than opaque.
    pub(crate) fn has_alpha(&self) -> bool {
        self.pixels().iter().any(|pixel| pixel[3] < 255)
    }

    pub(crate) fn size(&self) -> (u32, u32) {
        (self.width, self.height)
    }

    /// Transparent black, to be drawn on. Both sides must be at least 1.
    pub(crate) fn blank(width: u32, height: u32) -> Self {
        assert!(width > 0 && height > 0);
        Self {
            width,
            height,
            rgba: vec![0; width as usize * height as usize * 4],
        }
    }

    pub(crate) fn pixel(&self, x: u32, y: u32) -> [u8; 4] {
        self.pixels()[y as usize * self.width as usize + x as usize]
    }
}

impl std::fmt::Debug for Image {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Image({}x{})", self.width, self.height)
    }
}
