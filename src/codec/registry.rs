//! Finds the codec of a format.

use super::encoder::Encoder;
use super::format::Format;
use super::options::EncodeOptions;
use super::table::Codec;
use super::{astc, bc7, direct, pvrtc, uastc};
use crate::basics::{Error, Result};
use crate::texture::{ColorSpace, Image};

fn codec_of(format: Format) -> &'static Codec {
    match format {
        Format::Pvrtc4 | Format::Pvrtc2 => &pvrtc::CODEC,
        Format::Bc7 => &bc7::CODEC,
        Format::Uastc => &uastc::CODEC,
        Format::Astc(_) => &astc::CODEC,
        Format::Bc1 | Format::Bc3 | Format::Bc4 | Format::Bc5 => &direct::CODEC,
        Format::Etc2 | Format::Etc2a1 | Format::Etc2a | Format::EacR | Format::EacRg => {
            &direct::CODEC
        }
    }
}

impl Encoder {
    pub fn new(options: &[EncodeOptions]) -> Self {
        Self::of(codec_of(options[0].format), options)
    }
}

/// Decodes one level of blocks, exactly as the format's specification does.
///
/// # Errors
/// If `blocks` is not [`Format::encoded_len`] bytes long, or the format cannot have this size.
pub fn decode(
    format: Format,
    color_space: ColorSpace,
    width: u32,
    height: u32,
    blocks: &[u8],
) -> Result<Image> {
    format.check_size(width, height)?;
    let needed = format.encoded_len(width, height);
    if blocks.len() as u64 != needed {
        return Err(Error::InvalidData(format!(
            "{width}x{height} in {format} takes {needed} bytes, not {}",
            blocks.len()
        )));
    }
    let rgba = (codec_of(format).decode)(format, color_space, (width, height), blocks);
    Image::new(width, height, rgba)
}
