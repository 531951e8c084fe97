//! Pixels that belong to someone else.

use std::ops::Range;

use super::image::Image;
use crate::basics::{Error, Result};

/// Borrowed eight-bit RGBA pixels, row by row from the top left. Rows may lie apart, as those of a
/// mapped buffer or of part of a larger image do. Never empty.
#[derive(Clone, Copy)]
pub struct ImageView<'a> {
    width: u32,
    height: u32,
    stride: usize,
    rgba: &'a [u8],
}

impl<'a> ImageView<'a> {
    /// Borrows `height` rows of `width` pixels, which start `stride` bytes apart. The last row needs
    /// no padding after it.
    ///
    /// # Errors
    /// If a side is zero, the rows overlap, or `rgba` is too short for them.
    pub fn new(width: u32, height: u32, stride: usize, rgba: &'a [u8]) -> Result<Self> {
        let row = 4 * u128::from(width);
        let needed = stride as u128 * u128::from(height.saturating_sub(1)) + row;
        let fault = if width == 0 || height == 0 {
            "has no pixels".to_owned()
        } else if (stride as u128) < row {
            format!("has rows of {row} bytes, which cannot start {stride} bytes apart")
        } else if needed > rgba.len() as u128 {
            let found = rgba.len();
            format!("with rows {stride} bytes apart takes {needed} bytes, not {found}")
        } else {
            return Ok(Self {
                width,
                height,
                stride,
                rgba,
            });
        };
        Err(Error::InvalidArgument(format!(
            "a {width}x{height} RGBA image {fault}"
        )))
    }

    /// The width in pixels.
    pub fn width(self) -> u32 {
        self.width
    }

    /// The height in pixels.
    pub fn height(self) -> u32 {
        self.height
    }

    pub(crate) fn size(self) -> (u32, u32) {
        (self.width, self.height)
    }

    pub(crate) fn area(self) -> usize {
        self.width as usize * self.height as usize
    }

    #[inline]
    pub(crate) fn row(self, y: usize) -> &'a [[u8; 4]] {
        (self.rgba[y * self.stride..][..4 * self.width as usize].as_chunks()).0
    }

    /// Some of its rows, at least one.
    pub(crate) fn rows(self, rows: Range<u32>) -> Self {
        Self {
            height: rows.len() as u32,
            rgba: &self.rgba[rows.start as usize * self.stride..],
            ..self
        }
    }
}

impl<'a> From<&'a Image> for ImageView<'a> {
    fn from(image: &'a Image) -> Self {
        Self {
            width: image.width(),
            height: image.height(),
            stride: 4 * image.width() as usize,
            rgba: image.rgba(),
        }
    }
}

impl std::fmt::Debug for ImageView<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "ImageView({}x{})", self.width, self.height)
    }
}
