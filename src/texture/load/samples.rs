//! Gathers rows of samples, of any depth and colour model, into RGBA. TIFF and PSD share it.

use super::jpeg::ycbcr_to_rgb;
use super::options::Floats;
use super::stored::Stored;
use crate::basics::{Error, Result};
use crate::texture::{HALF_ONE, Image, bytes_of, clamp_float, halves_of};

/// What a pixel's samples are, apart from alpha.
#[derive(Clone, PartialEq)]
pub(super) enum Model {
    Grey,
    InvertedGrey,
    /// The colour of each index. An index is at most 8 bits.
    Palette(Vec<[u8; 3]>),
    Rgb,
    /// With JFIF's matrix and range.
    YCbCr,
    /// Inks, 0 being none.
    Cmyk,
    InvertedCmyk,
}

impl Model {
    pub fn channels(&self) -> usize {
        match self {
            Self::Grey | Self::InvertedGrey | Self::Palette(_) => 1,
            Self::Rgb | Self::YCbCr => 3,
            Self::Cmyk | Self::InvertedCmyk => 4,
        }
    }
}

/// How a sample is stored. Samples of 16, 32 and 64 bits are in the file's byte order, and others
/// are packed from the high bit of each byte down.
#[derive(Clone, Copy)]
pub(super) struct Depth {
    pub bits: usize,
    pub big_endian: bool,
    /// For IEEE floats, how to store them.
    pub float: Option<Floats>,
}

impl Depth {
    pub fn row_len(self, samples: usize) -> usize {
        (samples * self.bits).div_ceil(8)
    }

    /// The bits of a row's sample.
    pub fn raw(self, row: &[u8], index: usize) -> u64 {
        let (start, end) = (index * self.bits, (index + 1) * self.bits);
        let bytes = row[start / 8..end.div_ceil(8)].iter();
        let join = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        let word = match self.big_endian || !self.bits.is_multiple_of(8) {
            true => bytes.fold(0, join),
            false => bytes.rfold(0, join),
        };
        word >> (end.next_multiple_of(8) - end) & u64::MAX >> (64 - self.bits)
    }

    fn to_byte(self, raw: u64, is_alpha: bool) -> u8 {
        let Some(Floats::Clamped(color_space)) = self.float else {
            let most = (1 << self.bits) - 1;
            return ((raw * 255 + most / 2) / most) as u8;
        };
        clamp_float([self.to_float(raw); 4], color_space)[if is_alpha { 3 } else { 0 }]
    }

    fn to_float(self, raw: u64) -> f32 {
        match self.bits {
            16 => half::f16::from_bits(raw as u16).to_f32(),
            32 => f32::from_bits(raw as u32),
            _ => f64::from_bits(raw) as f32,
        }
    }
}

/// An image being filled, a channel of a row at a time.
pub(super) struct Canvas {
    model: Model,
    depth: Depth,
    has_alpha: bool,
    /// The model's channels from the first byte of each pixel, and alpha in the last if there is room.
    image: Image,
    /// Where there is not.
    alpha_of_inks: Vec<u8>,
}

impl Canvas {
    /// The caller has checked the size against its limits.
    pub fn new(
        (width, height): (u32, u32),
        model: Model,
        depth: Depth,
        has_alpha: bool,
    ) -> Result<Self> {
        let image = match (depth.float, &model) {
            (Some(Floats::Halves), Model::Grey | Model::Rgb) => Image::blank_hdr(width, height),
            (Some(Floats::Halves), _) => return Err(Error::FloatInput),
            _ => Image::blank(width, height),
        };
        let apart = has_alpha && model.channels() == 4;
        Ok(Self {
            alpha_of_inks: vec![0; if apart { image.pixels().len() } else { 0 }],
            model,
            depth,
            has_alpha,
            image,
        })
    }

    /// The model's channels, and alpha if there is any.
    pub fn channels(&self) -> usize {
        self.model.channels() + usize::from(self.has_alpha)
    }

    /// Fills one channel rightwards from a pixel, with these samples of `row`, up to the image's edge.
    pub fn put(
        &mut self,
        (x, y): (usize, usize),
        channel: usize,
        row: &[u8],
        samples: impl Iterator<Item = usize>,
    ) {
        let (width, depth) = (self.image.width() as usize, self.depth);
        let is_alpha = channel == self.model.channels();
        let (run, place) = (
            y * width + x..(y + 1) * width,
            if is_alpha { 3 } else { channel },
        );
        if self.image.is_hdr() {
            for (pixel, sample) in self.image.half_pixels_mut()[run].iter_mut().zip(samples) {
                let half = half::f16::from_f32(depth.to_float(depth.raw(row, sample)));
                pixel[2 * place..][..2].copy_from_slice(&half.to_le_bytes());
            }
            return;
        }
        let is_index = matches!(self.model, Model::Palette(_)) && !is_alpha;
        let values = samples.map(|sample| match depth.bits {
            8 => row[sample],
            _ if is_index => depth.raw(row, sample) as u8,
            _ => depth.to_byte(depth.raw(row, sample), is_alpha),
        });
        if channel == 4 {
            let alphas = self.alpha_of_inks[run].iter_mut();
            alphas.zip(values).for_each(|(alpha, value)| *alpha = value);
        } else {
            let pixels = self.image.pixels_mut()[run].iter_mut();
            pixels
                .zip(values)
                .for_each(|(pixel, value)| pixel[place] = value);
        }
    }

    pub fn finish(mut self) -> Stored {
        if self.image.is_hdr() {
            for pixel in self.image.half_pixels_mut() {
                let [r, g, b, a] = halves_of(pixel);
                let [g, b] = if self.model == Model::Grey {
                    [r; 2]
                } else {
                    [g, b]
                };
                *pixel = bytes_of([r, g, b, if self.has_alpha { a } else { HALF_ONE }]);
            }
            return self.image.into();
        }
        if self.model == Model::InvertedCmyk {
            let inks = self.image.pixels_mut().as_flattened_mut();
            inks.iter_mut().for_each(|ink| *ink = !*ink);
        }
        let inks = (self.model.channels() == 4).then(|| self.image.rgba().to_vec());
        for (number, pixel) in self.image.pixels_mut().iter_mut().enumerate() {
            let [first, second, third, last] = *pixel;
            let [r, g, b] = match &self.model {
                Model::Grey => [first; 3],
                Model::InvertedGrey => [!first; 3],
                Model::Palette(colours) => colours[usize::from(first)],
                Model::Rgb => [first, second, third],
                Model::YCbCr => ycbcr_to_rgb(first, second, third),
                Model::Cmyk | Model::InvertedCmyk => [first, second, third]
                    .map(|ink| ((u32::from(!ink) * u32::from(!last) + 127) / 255) as u8),
            };
            let alpha = match self.has_alpha {
                true => self.alpha_of_inks.get(number).copied().unwrap_or(last),
                false => 255,
            };
            *pixel = [r, g, b, alpha];
        }
        Stored {
            inks,
            ..self.image.into()
        }
    }
}

/// Expands Apple's PackBits run-length coding, until `len` bytes are there or the input ends.
pub(super) fn unpack_bits(mut packed: &[u8], len: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let (true, Some(&count)) = (bytes.len() < len, packed.split_off_first()) {
        let count = usize::from(count);
        match count {
            ..128 => bytes.extend(packed.split_off(..count + 1).unwrap_or_default()),
            128 => {}
            _ => bytes.extend(
                (packed.split_off_first().into_iter())
                    .cycle()
                    .take(257 - count),
            ),
        }
    }
    bytes
}
