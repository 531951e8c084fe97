//! The uncompressed image that every codec takes and gives.

use crate::basics::{Error, Result};

/// The bits of the half float 1.
pub(crate) const HALF_ONE: u16 = 0x3c00;

/// The bits of an HDR pixel's four half floats.
pub(crate) fn halves_of(pixel: &[u8; 8]) -> [u16; 4] {
    std::array::from_fn(|channel| u16::from_le_bytes(pixel.as_chunks().0[channel]))
}

pub(crate) fn bytes_of(halves: [u16; 4]) -> [u8; 8] {
    bytemuck::cast(halves.map(u16::to_le_bytes))
}

/// RGBA pixels, row by row from the top left, with no padding. Never empty.
///
/// A channel has eight bits. Only an image that was asked for as HDR has half floats instead.
#[derive(Clone, PartialEq, Eq)]
pub struct Image {
    width: u32,
    height: u32,
    rgba: Vec<u8>,
    is_hdr: bool,
}

impl Image {
    /// Wraps `width * height * 4` bytes of RGBA.
    ///
    /// # Errors
    /// If a side is zero or `rgba` has another length.
    pub fn new(width: u32, height: u32, rgba: Vec<u8>) -> Result<Self> {
        Self::of_bytes((width, height), rgba, false)
    }

    /// Makes an HDR image from the bits of `width * height * 4` half floats, which are linear RGBA.
    ///
    /// # Errors
    /// If a side is zero or `halves` has another length.
    pub fn from_halves(width: u32, height: u32, halves: &[u16]) -> Result<Self> {
        let bytes = halves.iter().flat_map(|half| half.to_le_bytes());
        Self::of_bytes((width, height), bytes.collect(), true)
    }

    pub(super) fn of_bytes(
        (width, height): (u32, u32),
        rgba: Vec<u8>,
        is_hdr: bool,
    ) -> Result<Self> {
        let needed = u128::from(width) * u128::from(height) * if is_hdr { 8 } else { 4 };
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
            is_hdr,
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
            is_hdr: false,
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

    /// Whether its channels are half floats.
    pub fn is_hdr(&self) -> bool {
        self.is_hdr
    }

    /// The pixels, four bytes each. Those of an HDR image are four little-endian half floats.
    pub fn rgba(&self) -> &[u8] {
        &self.rgba
    }

    /// Gives up the pixels without copying them.
    pub fn into_rgba(self) -> Vec<u8> {
        self.rgba
    }

    /// Those of an HDR image.
    pub(crate) fn half_pixels(&self) -> &[[u8; 8]] {
        self.rgba.as_chunks().0
    }

    pub(crate) fn half_pixels_mut(&mut self) -> &mut [[u8; 8]] {
        self.rgba.as_chunks_mut().0
    }

    pub(crate) fn area(&self) -> usize {
        self.width as usize * self.height as usize
    }

    /// Those of an eight-bit image. An HDR pixel is two of these.
    pub(crate) fn pixels(&self) -> &[[u8; 4]] {
        self.rgba.as_chunks().0
    }

    pub(crate) fn pixels_mut(&mut self) -> &mut [[u8; 4]] {
        self.rgba.as_chunks_mut().0
    }

    /// Whether any pixel is less than opaque.
    pub(crate) fn has_alpha(&self) -> bool {
        match self.is_hdr {
            true => (self.half_pixels().iter()).any(|pixel| halves_of(pixel)[3] != HALF_ONE),
            false => self.pixels().iter().any(|pixel| pixel[3] < 255),
        }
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
            is_hdr: false,
        }
    }

    /// The same in half floats.
    pub(crate) fn blank_hdr(width: u32, height: u32) -> Self {
        assert!(width > 0 && height > 0);
        Self {
            width,
            height,
            rgba: vec![0; width as usize * height as usize * 8],
            is_hdr: true,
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
