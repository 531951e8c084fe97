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
    /// Only the view of an HDR image is.
    is_hdr: bool,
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
                is_hdr: false,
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

    pub(crate) fn is_hdr(self) -> bool {
        self.is_hdr
    }

    #[inline]
    fn pixel_words(self) -> usize {
        1 + usize::from(self.is_hdr)
    }

    /// An HDR pixel is two of these words.
    #[inline]
    pub(crate) fn row(self, y: usize) -> &'a [[u8; 4]] {
        let len = 4 * self.pixel_words() * self.width as usize;
        self.rgba[y * self.stride..][..len].as_chunks().0
    }

    /// A new image, whose pixel at each place is taken from the place that `from` gives.
    pub(crate) fn rearranged(
        self,
        size: (u32, u32),
        from: impl Fn(u32, u32) -> (u32, u32),
    ) -> Image {
        let words = self.pixel_words();
        let mut rgba = Vec::with_capacity(words * size.0 as usize * size.1 as usize);
        for (x, y) in (0..size.1).flat_map(|y| (0..size.0).map(move |x| (x, y))) {
            let (x, y) = from(x, y);
            rgba.extend_from_slice(&self.row(y as usize)[words * x as usize..][..words]);
        }
        Image::of_bytes(size, rgba.into_flattened(), self.is_hdr).expect("a size with pixels")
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
            stride: image.rgba().len() / image.height() as usize,
            rgba: image.rgba(),
            is_hdr: image.is_hdr(),
        }
    }
}

impl std::fmt::Debug for ImageView<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "ImageView({}x{})", self.width, self.height)
    }
}
