//! What the `image` crate leaves undone for TGA: one-bit and premultiplied alpha, and padding.

use image::ImageFormat;

use super::common;
use super::options::LoadOptions;
use super::stored::{Stored, damaged};
use crate::basics::Result;
use crate::texture::{ColorSpace, Note, unpremultiply};

// Places in the header.
const ID_LEN: usize = 0;
const HAS_PALETTE: usize = 1;
const IMAGE_TYPE: usize = 2;
const PALETTE_LEN: usize = 5;
const PALETTE_DEPTH: usize = 7;
const DEPTH: usize = 16;
/// Its low four bits count the bits of alpha.
const DESCRIPTOR: usize = 17;
const HEADER_LEN: usize = 18;

/// TGA has no signature, but few other files begin with a palette flag, image type and depth that agree.
pub(super) fn matches(bytes: &[u8]) -> bool {
    bytes.len() >= HEADER_LEN
        && matches!(
            (bytes[HAS_PALETTE], bytes[IMAGE_TYPE], bytes[DEPTH]),
            (1, 1 | 9, 8 | 16) | (0 | 1, 2 | 10, 15 | 16 | 24 | 32) | (0, 3 | 11, 8 | 16)
        )
}

pub(super) fn read(bytes: &[u8], options: &LoadOptions) -> Result<Stored> {
    let decode = |bytes: &[u8]| common::read(bytes, ImageFormat::Tga, options);
    let mut stored = decode(bytes)?;
    // What the optional extension area says of alpha: 0 to 2 mean none, and 4 premultiplied.
    let attributes = attributes_type(bytes);
    if bytes[DESCRIPTOR] & 15 == 1 && !matches!(attributes, Some(0..=2)) {
        let flags = decode(&with_high_bytes_as_alpha(bytes)?)?.image;
        // Many writers announce the bit and never set it.
        if flags.pixels().iter().any(|flags| flags[3] >= 128) {
            for (pixel, flags) in stored.image.pixels_mut().iter_mut().zip(flags.pixels()) {
                pixel[3] = if flags[3] >= 128 { 255 } else { 0 };
            }
        }
    }
    // A fourth byte that the header does not announce is alpha in most files, but may be padding.
    if (bytes[DEPTH], bytes[DESCRIPTOR] & 15) == (32, 0) && !options.extra_channel {
        let first = stored.image.pixels()[0][3];
        let varies = stored.image.pixels().iter().any(|pixel| pixel[3] != first);
        if matches!(attributes, Some(0..=2)) || (first == 0 && !varies) {
            (stored.image.pixels_mut().iter_mut()).for_each(|pixel| pixel[3] = 255);
            (stored.notes).extend(varies.then_some(Note::FourthChannelLeftOut));
        }
    }
    if attributes == Some(4) {
        unpremultiply(&mut stored.image, ColorSpace::Linear);
    }
    Ok(stored)
}

/// A copy of a file of 16-bit colours that decodes with each colour's high byte as alpha. The alpha
/// bit is the top one of that byte.
fn with_high_bytes_as_alpha(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut copy = bytes.to_vec();
    copy[DESCRIPTOR] = copy[DESCRIPTOR] & !15 | 8;
    if matches!(bytes[IMAGE_TYPE], 2 | 10) {
        // True colour becomes grey with alpha.
        copy[IMAGE_TYPE] += 1;
        return Ok(copy);
    }
    let start = HEADER_LEN + usize::from(bytes[ID_LEN]);
    let entries = u16::from_le_bytes([bytes[PALETTE_LEN], bytes[PALETTE_LEN + 1]]);
    let palette = start..start + 2 * usize::from(entries);
    let colours = (bytes.get(palette.clone())).ok_or_else(|| damaged("TGA", "a short palette"))?;
    copy.splice(palette, colours.chunks(2).flat_map(|pair| [pair[1]; 4]));
    copy[PALETTE_DEPTH] = 32;
    Ok(copy)
}

fn attributes_type(bytes: &[u8]) -> Option<u8> {
    const PLACE_IN_EXTENSION: usize = 494;
    let footer = bytes
        .strip_suffix(b"TRUEVISION-XFILE.\0")?
        .last_chunk::<8>()?;
    let extension = u32::from_le_bytes(*footer.first_chunk()?) as usize;
    let area = bytes.get(extension..).filter(|_| extension != 0)?;
    area.get(PLACE_IN_EXTENSION).copied()
}
