//! From one block of a TIFF image to its pixels.

use std::{io::Cursor, panic::catch_unwind};

use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use super::damaged;
use super::directory::{Colour, JPEG, Raster, UNCOMPRESSED, ZSTD};
use crate::basics::{Error, Result};
use crate::texture::{ColorSpace, Image, LoadOptions, load_image, unpremultiply};
use crate::tool::tiles::packing::Packing;
use crate::tool::tiles::{Ranges, check_len, own_limits};

/// The blocks of one image.
pub(super) struct Blocks<'a> {
    pub file: &'a dyn Ranges,
    pub raster: &'a Raster,
    pub max_bytes: u64,
}

impl Blocks<'_> {
    /// A block's compressed bytes. A sparse file leaves out those that are empty.
    fn stored(&self, [column, row]: [u32; 2], plane: u16) -> Result<Option<Vec<u8>>> {
        let raster = self.raster;
        let [across, down] =
            [0, 1].map(|axis| raster.size[axis].div_ceil(raster.block[axis]) as usize);
        let index = (usize::from(plane) * down + row as usize) * across + column as usize;
        let span = raster.offsets.get(index).zip(raster.lengths.get(index));
        let (&start, &len) = span.ok_or_else(|| damaged("it lists too few blocks"))?;
        if len == 0 {
            return Ok(None);
        }
        check_len(len, self.max_bytes, "a block of the GeoTIFF")?;
        if start.saturating_add(len) > self.file.size() {
            return Err(damaged("it ends early"));
        }
        let bytes = self.file.read(start, len)?;
        // The tables are a JPEG stream without a picture, and the block is one without tables.
        Ok(Some(match (raster.jpeg_tables.as_deref(), &bytes[..]) {
            (Some([tables @ .., 0xff, 0xd9]), [0xff, 0xd8, picture @ ..])
                if raster.compression == JPEG =>
            {
                [tables, picture].concat()
            }
            _ => bytes,
        }))
    }

    /// A block as a JPEG or WebP file, if it is one that shows the right pixels.
    pub fn image_file(&self, place: [u32; 2]) -> Result<Option<Vec<u8>>> {
        let raster = self.raster;
        let premultiplied = raster.alpha.is_some_and(|(_, premultiplied)| premultiplied);
        if raster.kind().is_none()
            || raster.no_data.is_some()
            || premultiplied
            || self.has_other_band()
        {
            return Ok(None);
        }
        self.stored(place, 0)
    }

    /// Whether a WebP block's fourth channel is something other than alpha.
    fn has_other_band(&self) -> bool {
        self.raster.bands > 3 && self.raster.alpha.is_none()
    }

    /// A block's pixels. A mask's are transparent where the image is not valid.
    pub fn decode(&self, place: [u32; 2]) -> Result<Option<Image>> {
        let raster = self.raster;
        let image = match raster.kind() {
            Some(_) => self.decode_file(place)?,
            None => self.decode_samples(place)?,
        };
        let Some(mut image) = image else {
            let black = || Image::from_fn(raster.block[0], raster.block[1], |_, _| [0, 0, 0, 255]);
            return Ok(raster.gaps_are_black.then(black));
        };
        if raster.alpha.is_some_and(|(_, premultiplied)| premultiplied) {
            unpremultiply(&mut image, ColorSpace::Linear);
        }
        Ok(Some(image))
    }

    fn decode_file(&self, place: [u32; 2]) -> Result<Option<Image>> {
        let Some(file) = self.stored(place, 0)? else {
            return Ok(None);
        };
        let options = LoadOptions {
            limits: own_limits(),
            ..LoadOptions::default()
        };
        let mut image = load_image(&file, &options)?;
        if [image.width(), image.height()] != self.raster.block {
            return Err(damaged("a block is not of the stated size"));
        }
        for pixel in image.pixels_mut() {
            if self
                .raster
                .no_data
                .is_some_and(|none| pixel[..3] == [none; 3])
            {
                pixel[3] = 0;
            } else if self.has_other_band() {
                pixel[3] = 255;
            }
        }
        Ok(Some(image))
    }

    fn decode_samples(&self, place: [u32; 2]) -> Result<Option<Image>> {
        let raster = self.raster;
        let ([width, height], bands) = (raster.block, usize::from(raster.bands));
        let (count, each) = match raster.planar {
            true => (raster.bands, 1),
            false => (1, raster.bands),
        };
        let mut planes = Vec::new();
        for plane in 0..count {
            let stored = self.stored(place, plane)?;
            planes.push(stored.map(|stored| self.expand(stored, each)).transpose()?);
        }
        if planes.iter().all(Option::is_none) {
            return Ok(None);
        }
        let sample = |x: u32, y: u32, band: usize| {
            let pixel = (y * width + x) as usize;
            let (plane, at) = match (raster.bits, raster.planar) {
                (1, _) => (0, (y * width.div_ceil(8) + x / 8) as usize),
                (_, true) => (band, pixel),
                (_, false) => (0, pixel * bands + band),
            };
            match planes[plane].as_ref().map(|samples| samples[at]) {
                Some(byte) if raster.bits == 1 => (byte >> (7 - x % 8) & 1) * 255,
                byte => byte.or(raster.no_data).unwrap_or(0),
            }
        };
        Ok(Some(Image::from_fn(width, height, |x, y| {
            let first = sample(x, y, 0);
            let [r, g, b] = match &raster.colour {
                _ if raster.is_mask => return [0, 0, 0, first],
                Colour::Grey { inverted: true } => [!first; 3],
                Colour::Grey { inverted: false } => [first; 3],
                Colour::Palette(all) => {
                    [0, 256, 512].map(|at| (all[at + usize::from(first)] >> 8) as u8)
                }
                Colour::Rgb | Colour::YCbCr => [first, sample(x, y, 1), sample(x, y, 2)],
            };
            let is_none = |none| (0..raster.colour_bands()).all(|band| sample(x, y, band) == none);
            let alpha = match raster.alpha {
                _ if raster.no_data.is_some_and(is_none) => 0,
                Some((band, _)) => sample(x, y, band),
                None => 255,
            };
            [r, g, b, alpha]
        })))
    }

    /// Undoes compression and prediction. The `tiff` crate can read blocks only through a decoder
    /// that holds one image's whole index and one cursor, so each block is put in a file of its own.
    fn expand(&self, stored: Vec<u8>, bands: u16) -> Result<Vec<u8>> {
        let (raster, [width, height]) = (self.raster, self.raster.block);
        let row = (width * u32::from(bands) * u32::from(raster.bits)).div_ceil(8);
        let len = row as usize * height as usize;
        let (stored, compression) = match raster.compression {
            ZSTD => {
                let samples = Packing::Zstd.unpack(&stored, len as u64, "a block");
                (samples.map_err(damaged)?, UNCOMPRESSED)
            }
            compression => (stored, compression),
        };
        let file = one_strip(
            &[
                (Tag::ImageWidth, width),
                (Tag::ImageLength, height),
                (Tag::BitsPerSample, raster.bits.into()),
                (Tag::Compression, compression.into()),
                // As grey, the bands come back as they are stored.
                (Tag::PhotometricInterpretation, 1),
                (Tag::StripOffsets, HEADER_LEN),
                (Tag::SamplesPerPixel, bands.into()),
                (Tag::StripByteCounts, stored.len() as u32),
                (Tag::Predictor, raster.predictor.into()),
            ],
            &stored,
        );
        let read = catch_unwind(|| Decoder::new(Cursor::new(&file))?.read_image());
        match read.map_err(|_| -> Error { damaged("a block cannot be decoded") })? {
            Ok(DecodingResult::U8(samples)) if samples.len() == len => Ok(samples),
            Ok(_) => Err(damaged("a block is not of the stated size")),
            Err(error) => Err(damaged(error)),
        }
    }
}

const HEADER_LEN: u32 = 8;

/// A little-endian TIFF file: its header, the strip, and a directory of single numbers.
fn one_strip(entries: &[(Tag, u32)], strip: &[u8]) -> Vec<u8> {
    const SHORT: u16 = 3;
    const LONG: u16 = 4;
    let directory = HEADER_LEN + strip.len() as u32;
    let mut file = [b"II*\0", &directory.to_le_bytes()[..], strip].concat();
    file.extend((entries.len() as u16).to_le_bytes());
    for &(tag, value) in entries {
        let kind = if value > 0xffff { LONG } else { SHORT };
        file.extend([tag.to_u16(), kind].map(u16::to_le_bytes).as_flattened());
        file.extend([1, value].map(u32::to_le_bytes).as_flattened());
    }
    file.extend([0; 4]);
    file
}
