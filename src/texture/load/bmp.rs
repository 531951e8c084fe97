//! Names the valid kinds of BMP that the `image` crate would call damaged.

use image::ImageFormat;

use super::common;
use super::options::LoadOptions;
use super::stored::{Stored, unreadable};
use crate::basics::Result;

// Places in the file.
const HEADER_LEN: usize = 14;
const COMPRESSION: usize = 30;
const MASKS: usize = 54;

pub(super) fn read(bytes: &[u8], options: &LoadOptions) -> Result<Stored> {
    let word = |at: usize| Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
    let lacks_a_mask = || (0..3).any(|channel| word(MASKS + 4 * channel) == Some(0));
    match (word(HEADER_LEN), word(COMPRESSION)) {
        (Some(40..), Some(6)) => Err(unreadable("BMP", "Windows CE's alpha bit fields")),
        (Some(40..), Some(3)) if lacks_a_mask() => Err(unreadable("BMP", "a channel of no bits")),
        _ => common::read(bytes, ImageFormat::Bmp, options),
    }
}
