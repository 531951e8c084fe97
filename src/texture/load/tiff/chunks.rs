//! Decompresses one strip or tile of a TIFF file, and undoes its predictor.

use std::{borrow::Cow, io::Cursor, io::Read};

use image::{ImageDecoder, codecs::webp::WebPDecoder};
use zune_jpeg::{
    JpegDecoder,
    zune_core::{bytestream::ZCursor, options::DecoderOptions},
};

use crate::basics::{Error, Result};
use crate::texture::load::samples::{Depth, unpack_bits};
use crate::texture::load::stored::{self, unreadable};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Compression {
    None,
    Fax4,
    Lzw,
    Jpeg,
    Deflate,
    PackBits,
    Zstd,
    WebP,
}

impl Compression {
    pub fn of(number: u16) -> Result<Self> {
        let name = match number {
            1 => return Ok(Self::None),
            4 => return Ok(Self::Fax4),
            5 => return Ok(Self::Lzw),
            7 => return Ok(Self::Jpeg),
            8 | 32946 => return Ok(Self::Deflate),
            32773 => return Ok(Self::PackBits),
            50000 => return Ok(Self::Zstd),
            50001 => return Ok(Self::WebP),
            2 | 3 | 32771 => "Group 3 fax".into(),
            6 => "old-style JPEG".into(),
            34712 => "JPEG 2000".into(),
            34887 => "LERC".into(),
            34925 => "LZMA".into(),
            50002 | 52546 => "JPEG XL".into(),
            _ => format!("number {number}"),
        };
        Err(unreadable("TIFF", format_args!("compression: {name}")))
    }

    /// The bits of a sample, for a method that is read at one depth only.
    pub fn bits(self) -> Option<usize> {
        match self {
            Self::Fax4 => Some(1),
            Self::Jpeg | Self::WebP => Some(8),
            _ => None,
        }
    }
}

/// How every chunk of an image is stored.
pub(super) struct Coding {
    pub compression: Compression,
    pub depth: Depth,
    /// The samples of a pixel that one chunk holds, and its size in pixels.
    pub samples: usize,
    pub width: usize,
    pub height: usize,
    pub predictor: u16,
    /// `FillOrder` 2: each stored byte has its first bit lowest.
    pub bits_reversed: bool,
    pub jpeg_tables: Vec<u8>,
}

impl Coding {
    pub fn row_len(&self) -> usize {
        self.depth.row_len(self.width * self.samples)
    }

    /// The first `rows` of the chunk that is `stored_len` bytes at the start of `rest`.
    pub fn decode(&self, rest: &[u8], stored_len: u64, rows: usize) -> Result<Vec<u8>> {
        let len = self.row_len() * rows;
        // Writers often misstate the length of an uncompressed chunk, and its size implies it.
        let stored_len = match self.compression {
            Compression::None => len,
            _ => usize::try_from(stored_len).unwrap_or(usize::MAX),
        };
        let stored = rest.get(..stored_len);
        let mut stored = Cow::Borrowed(stored.ok_or_else(|| damaged("it ends early"))?);
        if self.bits_reversed && self.compression != Compression::Jpeg {
            (stored.to_mut().iter_mut()).for_each(|byte| *byte = byte.reverse_bits());
        }
        let mut bytes = match self.compression {
            Compression::None => stored.into_owned(),
            Compression::Fax4 => self.fax(&stored, rows)?,
            Compression::Lzw => lzw(&stored, len)?,
            Compression::Jpeg => self.jpeg(&stored)?,
            Compression::Deflate => read_up_to(flate2::bufread::ZlibDecoder::new(&*stored), len)?,
            Compression::PackBits => unpack_bits(&stored, len),
            Compression::Zstd => read_up_to(zstd::Decoder::with_buffer(&*stored)?, len)?,
            Compression::WebP => self.webp(&stored)?,
        };
        if bytes.len() < len {
            return Err(damaged("the samples do not fill the image"));
        }
        bytes.truncate(len);
        // Only these methods take a predictor. Converters leave the tag behind on others.
        if let Compression::Lzw | Compression::Deflate | Compression::Zstd = self.compression {
            (bytes.chunks_mut(self.row_len())).try_for_each(|row| self.unpredict(row))?;
        }
        Ok(bytes)
    }

    fn unpredict(&self, row: &mut [u8]) -> Result<()> {
        let (depth, size, count) = (self.depth, self.depth.bits / 8, self.width * self.samples);
        let sum_bytes = |row: &mut [u8]| {
            (self.samples..row.len())
                .for_each(|i| row[i] = row[i].wrapping_add(row[i - self.samples]));
        };
        let store = |row: &mut [u8], index: usize, value: u64| {
            let sample = &mut row[index * size..][..size];
            sample.copy_from_slice(&value.to_le_bytes()[..size]);
            if depth.big_endian {
                sample.reverse();
            }
        };
        match (self.predictor, depth.bits) {
            (1, _) => {}
            (2, 8) => sum_bytes(row),
            (2, 16 | 32 | 64) => {
                for i in self.samples..count {
                    store(
                        row,
                        i,
                        depth
                            .raw(row, i)
                            .wrapping_add(depth.raw(row, i - self.samples)),
                    );
                }
            }
            // A row of floats is stored as all their highest bytes, then all the next, and so on.
            (3, 16 | 32 | 64) => {
                sum_bytes(row);
                let planes = row.to_vec();
                for i in 0..count {
                    let bytes = planes[i..].iter().step_by(count);
                    store(
                        row,
                        i,
                        bytes.fold(0, |word, &byte| word << 8 | u64::from(byte)),
                    );
                }
            }
            (predictor, bits) => {
                return Err(unreadable(
                    "TIFF",
                    format_args!("predictor {predictor} at {bits} bits"),
                ));
            }
        }
        Ok(())
    }

    fn fax(&self, stored: &[u8], rows: usize) -> Result<Vec<u8>> {
        let width = u16::try_from(self.width).ok().filter(|_| self.samples == 1);
        let width = width.ok_or_else(|| unreadable("TIFF", "a fax over 65,535 pixels wide"))?;
        let invalid = || damaged("its fax coding is invalid");
        let input = stored
            .iter()
            .map(|&byte| Ok::<_, std::convert::Infallible>(byte));
        let Ok(mut decoder) = fax::decoder::Group4Decoder::new(input, width);
        let mut bytes = vec![0; self.row_len() * rows];
        for row in bytes.chunks_mut(self.row_len()) {
            if decoder.advance().map_err(|_| invalid())? == fax::decoder::DecodeStatus::End {
                break;
            }
            for (x, colour) in decoder.line().pels().enumerate() {
                row[x / 8] |= u8::from(colour == fax::Color::Black) << (7 - x % 8);
            }
        }
        Ok(bytes)
    }

    /// Samples stay in the colour model that they were stored in, which the directory names.
    fn jpeg(&self, stored: &[u8]) -> Result<Vec<u8>> {
        // The shared tables are a JPEG file of their own. Its end marker and the chunk's start go.
        let file = match (self.jpeg_tables.split_last_chunk::<2>(), stored.get(2..)) {
            (Some((tables, _)), Some(scan)) => Cow::Owned([tables, scan].concat()),
            _ => Cow::Borrowed(stored),
        };
        let options = DecoderOptions::default()
            .set_max_width(self.width)
            .set_max_height(self.height);
        let mut decoder = JpegDecoder::new_with_options(ZCursor::new(&*file), options);
        decoder.decode_headers().map_err(damaged)?;
        let model = decoder
            .input_colorspace()
            .filter(|model| model.num_components() == self.samples);
        let model = model.filter(|_| {
            decoder
                .dimensions()
                .is_some_and(|size| size.0 == self.width)
        });
        let model = model.ok_or_else(|| unreadable("TIFF", "JPEG planes of different sizes"))?;
        decoder.set_options(options.jpeg_set_out_colorspace(model));
        decoder.decode().map_err(damaged)
    }

    fn webp(&self, stored: &[u8]) -> Result<Vec<u8>> {
        let decoder = WebPDecoder::new(Cursor::new(stored)).map_err(damaged)?;
        let (width, height) = decoder.dimensions();
        if width as usize != self.width || height as usize > self.height || self.samples > 4 {
            return Err(damaged("a WebP tile has the wrong size"));
        }
        // A tile that is wholly opaque has no alpha, whatever the directory says.
        let rgba = image::DynamicImage::from_decoder(decoder)
            .map_err(damaged)?
            .into_rgba8();
        Ok(rgba
            .chunks(4)
            .flat_map(|pixel| &pixel[..self.samples])
            .copied()
            .collect())
    }
}

fn lzw(stored: &[u8], len: usize) -> Result<Vec<u8>> {
    use weezl::{BitOrder, decode::Configuration};
    // Files from before TIFF 6 pack codes from the low bit, so their first code reads as 0, odd.
    let configuration = match stored {
        [0, second, ..] if second & 1 == 1 => Configuration::new(BitOrder::Lsb, 8),
        _ => Configuration::with_tiff_size_switch(BitOrder::Msb, 8),
    };
    let mut decoder = configuration.with_yield_on_full_buffer(true).build();
    let (mut bytes, mut read, mut written) = (vec![0; len], 0, 0);
    while written < len {
        let step = decoder.decode_bytes(&stored[read..], &mut bytes[written..]);
        (read, written) = (read + step.consumed_in, written + step.consumed_out);
        if written < len && !matches!(step.status.map_err(damaged)?, weezl::LzwStatus::Ok) {
            break;
        }
    }
    bytes.truncate(written);
    Ok(bytes)
}

fn read_up_to(input: impl Read, len: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    (input.take(len as u64).read_to_end(&mut bytes)).map_err(damaged)?;
    Ok(bytes)
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    stored::damaged("TIFF", cause)
}
