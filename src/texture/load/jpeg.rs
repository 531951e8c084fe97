//! What the `image` crate leaves undone for JPEG: noticing truncation, and giving CMYK inks as they are.

use zune_jpeg::{
    JpegDecoder,
    zune_core::{bytestream::ZCursor, colorspace::ColorSpace, options::DecoderOptions},
};

use super::common;
use super::options::LoadOptions;
use super::stored::{Stored, damaged, unreadable};
use crate::basics::Result;

pub(super) fn read(bytes: &[u8], options: &LoadOptions) -> Result<Stored> {
    check_markers(bytes)?;
    let mut stored = common::read(bytes, image::ImageFormat::Jpeg, options)?;
    if stored.profile.is_some() && options.manages_color() {
        stored.inks = read_inks(bytes)?;
    }
    Ok(stored)
}

/// Refuses a file that stops before its end marker, whose rest the decoder would fill with grey, and
/// names the codings that the decoder would call damaged.
fn check_markers(mut bytes: &[u8]) -> Result<()> {
    while let Some(marker) = bytes.iter().position(|&byte| byte == 0xFF) {
        let skip = match bytes[marker + 1..] {
            [0xD9, ..] => return Ok(()),
            [0xC3 | 0xC5..=0xC7, ..] => return Err(unreadable("JPEG", "lossless or hierarchical")),
            [0xC9..=0xCB | 0xCD..=0xCF, ..] => return Err(unreadable("JPEG", "arithmetic coding")),
            [0xC1 | 0xC2, _, _, 12, ..] => return Err(unreadable("JPEG", "12 bits a sample")),
            // Fill, a stuffed zero, a restart or the start marker: none has a length.
            [0xFF | 0x00 | 0x01 | 0xD0..=0xD8, ..] => 1,
            // Skipping whole segments passes over the end marker of an embedded thumbnail.
            [_, high, low, ..] => 2 + usize::from(u16::from_be_bytes([high, low])),
            _ => break,
        };
        bytes = bytes.get(marker + skip..).unwrap_or_default();
    }
    Err(damaged("JPEG", "it has no end marker"))
}

/// Cyan, magenta, yellow and black for each pixel, 255 being full ink; `None` if the file has no inks.
fn read_inks(bytes: &[u8]) -> Result<Option<Vec<u8>>> {
    let damaged = |cause| damaged("JPEG", cause);
    let options = DecoderOptions::default()
        .set_max_width(usize::MAX)
        .set_max_height(usize::MAX);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(bytes), options);
    decoder.decode_headers().map_err(damaged)?;
    let Some(stored @ (ColorSpace::CMYK | ColorSpace::YCCK)) = decoder.input_colorspace() else {
        return Ok(None);
    };
    decoder.set_options(options.jpeg_set_out_colorspace(stored));
    let mut inks = decoder.decode().map_err(damaged)?;
    // Adobe's files, which all others follow, store each ink inverted; YCCK inverts three again.
    for pixel in inks.as_chunks_mut().0 {
        let [first, second, third, black] = *pixel;
        let [c, m, y] = match stored {
            ColorSpace::YCCK => ycbcr_to_rgb(first, second, third),
            _ => [!first, !second, !third],
        };
        *pixel = [c, m, y, !black];
    }
    Ok(Some(inks))
}

/// JFIF's matrix, in 16 fractional bits.
pub(super) fn ycbcr_to_rgb(luma: u8, cb: u8, cr: u8) -> [u8; 3] {
    let (cb, cr) = (i32::from(cb) - 128, i32::from(cr) - 128);
    [91_881 * cr, -22_554 * cb - 46_802 * cr, 116_130 * cb]
        .map(|chroma| (i32::from(luma) + ((chroma + 32_768) >> 16)).clamp(0, 255) as u8)
}
