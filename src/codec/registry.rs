//! Finds the codec of a format.

use super::encoder::Encoder;
use super::format::Format;
use super::options::EncodeOptions;
use super::table::Codec;
use super::{astc, bc7, direct, hdr, pvrtc, uastc};
use crate::basics::{Error, Result};
use crate::texture::{ColorSpace, Image};

fn codec_of(format: Format) -> &'static Codec {
    match format {
        Format::Pvrtc4 | Format::Pvrtc2 => &pvrtc::CODEC,
        Format::Bc7 => &bc7::CODEC,
        Format::Uastc => &uastc::CODEC,
        Format::Bc6h | Format::Bc6hSigned | Format::Rgb9e5 | Format::Rgba16f => &hdr::CODEC,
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

/// Decodes one level of blocks, exactly as the format's specification does. An HDR format is
/// clamped to the range 0 to 1; [`decode_hdr`] keeps its values.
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
    check_length(format, width, height, blocks)?;
    let rgba = (codec_of(format).decode)(format, color_space, (width, height), blocks);
    Image::new(width, height, rgba)
}

/// Decodes one level of an HDR format to half floats.
///
/// # Errors
/// As [`decode`], and if the format is not an HDR one.
pub fn decode_hdr(format: Format, width: u32, height: u32, blocks: &[u8]) -> Result<Image> {
    if !format.is_hdr() {
        return Err(Error::InvalidArgument(format!(
            "{format} holds no half floats"
        )));
    }
    check_length(format, width, height, blocks)?;
    Ok(hdr::decode_halves(format, (width, height), blocks))
}

fn check_length(format: Format, width: u32, height: u32, blocks: &[u8]) -> Result<()> {
    format.check_size(width, height)?;
    let needed = format.encoded_len(width, height);
    if blocks.len() as u64 != needed {
        return Err(Error::InvalidData(format!(
            "{width}x{height} in {format} takes {needed} bytes, not {}",
            blocks.len()
        )));
    }
    Ok(())
}
