//! What the `image` crate leaves undone for TIFF: palettes, grey with alpha or in 2 or 4 bits,
//! premultiplied alpha, and giving CMYK inks as they are.

use std::{borrow::Cow, io::Cursor};

use image::metadata::Orientation;
use tiff::{
    ColorType, TiffResult,
    decoder::{Decoder, DecodingResult},
    tags::Tag,
};

use super::{Image, stored::Stored};
use crate::basics::{Error, Limits, Result};

// Values of the photometric interpretation.
const BLACK_IS_ZERO: u16 = 1;
const PALETTE: u16 = 3;

type File<'a> = Decoder<Cursor<&'a [u8]>>;

fn open(bytes: &[u8]) -> TiffResult<File<'_>> {
    Decoder::new(Cursor::new(bytes))
}

fn first_value(file: &mut File, tag: Tag) -> Option<u16> {
    file.find_tag_unsigned_vec(tag).ok()??.first().copied()
}

pub(super) fn is_premultiplied(bytes: &[u8]) -> bool {
    open(bytes).is_ok_and(|mut file| first_value(&mut file, Tag::ExtraSamples) == Some(1))
}

/// The `image` crate silently drops a profile that is large beside the picture.
pub(super) fn profile(bytes: &[u8]) -> Option<Vec<u8>> {
    open(bytes).ok()?.get_tag_u8_vec(Tag::IccProfile).ok()
}

/// Reads a palette or grey file that the `image` crate refuses; `None` if it is neither.
pub(super) fn read_unusual(bytes: &[u8], limits: &Limits) -> Result<Option<Stored>> {
    let Ok(mut file) = open(bytes) else {
        return Ok(None);
    };
    let (bytes, palette) = match first_value(&mut file, Tag::PhotometricInterpretation) {
        Some(BLACK_IS_ZERO) => (Cow::Borrowed(bytes), None),
        Some(PALETTE) => {
            let palette = file.get_tag_u16_vec(Tag::ColorMap).map_err(damaged)?;
            (
                Cow::Owned(relabelled_as_grey(bytes, &mut file)),
                Some(palette),
            )
        }
        _ => return Ok(None),
    };
    let mut file = open(&bytes).map_err(damaged)?;
    let planar = first_value(&mut file, Tag::PlanarConfiguration) == Some(2);
    let (bits, channels) = match file.colortype() {
        Ok(ColorType::Gray(bits @ (1 | 2 | 4 | 8))) => (bits, 1),
        Ok(ColorType::Multiband {
            bit_depth: bits @ (8 | 16),
            num_samples: 2,
        }) if !planar => (bits, 2),
        _ => return Ok(None),
    };
    if palette
        .as_ref()
        .is_some_and(|palette| bits > 8 || palette.len() != 3 << bits)
    {
        return Err(damaged("the palette has the wrong length"));
    }
    let (width, height) = file.dimensions().map_err(damaged)?;
    limits.check_images(width, height, 1)?;
    let orientation = first_value(&mut file, Tag::Orientation)
        .and_then(|exif| Orientation::from_exif(exif as u8));
    let Some(samples) = read_samples(file, bytes.len())? else {
        return Ok(None);
    };

    let bits = usize::from(bits.min(8));
    let most = (1 << bits) - 1;
    let row_len = (width as usize * channels * bits).div_ceil(8);
    if samples.is_empty() || samples.len() != row_len * height as usize {
        return Err(damaged("the samples do not fill the image"));
    }
    let image = Image::from_fn(width, height, |x, y| {
        let (row, bit) = (
            &samples[y as usize * row_len..],
            x as usize * channels * bits,
        );
        let value = usize::from(row[bit / 8] >> (8 - bits - bit % 8)) & most;
        // A palette lists all its reds, then its greens, then its blues.
        let [r, g, b] = [0, 1, 2].map(|channel| match &palette {
            Some(palette) => (palette[(channel << bits) + value] >> 8) as u8,
            None => (value * 255 / most) as u8,
        });
        [r, g, b, if channels == 2 { row[bit / 8 + 1] } else { 255 }]
    });
    Ok(Some(Stored {
        image,
        orientation,
        profile: profile(&bytes),
    }))
}

/// Cyan, magenta, yellow and black for each pixel; `None` if the file does not interleave four inks.
/// The caller has checked the size against its limits.
pub(super) fn read_inks(bytes: &[u8]) -> Result<Option<Vec<u8>>> {
    let mut file = open(bytes).map_err(damaged)?;
    let planar = first_value(&mut file, Tag::PlanarConfiguration) == Some(2);
    match file.colortype() {
        Ok(ColorType::CMYK(8 | 16)) if !planar => read_samples(file, bytes.len()),
        _ => Ok(None),
    }
}

/// Unsigned samples as they are packed, but with 16 bits rounded to 8.
///
/// The caller has checked the picture's size, so the crate's limit on it is lifted. That limit also
/// bounds the length of a tag, so none may be read afterwards.
fn read_samples(file: File, file_len: usize) -> Result<Option<Vec<u8>>> {
    let mut limits = tiff::decoder::Limits::default();
    limits.decoding_buffer_size = usize::MAX;
    limits.intermediate_buffer_size = limits.intermediate_buffer_size.max(file_len);
    Ok(
        match file.with_limits(limits).read_image().map_err(damaged)? {
            DecodingResult::U8(samples) => Some(samples),
            DecodingResult::U16(samples) => Some(
                samples
                    .iter()
                    .map(|&wide| ((u32::from(wide) + 128) / 257) as u8)
                    .collect(),
            ),
            _ => None,
        },
    )
}

/// The `tiff` crate decodes no palette file, but gives the indices of one that claims to be grey.
fn relabelled_as_grey(bytes: &[u8], file: &mut File) -> Vec<u8> {
    // A directory entry: the tag, the type "short", a count of 1 in two halves, and the value.
    let entry = |value: u16| match bytes.starts_with(b"MM") {
        true => [262, 3, 0, 1, value].map(u16::to_be_bytes),
        false => [262, 3, 1, 0, value].map(u16::to_le_bytes),
    };
    let mut copy = bytes.to_vec();
    let first_entry = file
        .ifd_pointer()
        .map_or(0, |directory| directory.0 as usize + 2);
    let mut entries = copy
        .get_mut(first_entry..)
        .unwrap_or_default()
        .chunks_mut(12);
    if let Some(found) = entries.find(|found| found.starts_with(entry(PALETTE).as_flattened())) {
        found[..10].copy_from_slice(entry(BLACK_IS_ZERO).as_flattened());
    }
    copy
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    super::stored::damaged("TIFF", cause)
}
