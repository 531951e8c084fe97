//! Ericsson's `.pkm`: a 16-byte header and one ETC image. It records no colour space, so sRGB is assumed.

use std::io::Write;

use super::{
    Texels, Texture,
    reader::{Reader, undecodable},
};
use crate::basics::{Limits, Result};
use crate::codec::Format;
use crate::texture::TextureInfo;

pub(super) const MAGIC: [u8; 4] = *b"PKM ";
/// Sides are stored in 16 bits, also when rounded up to whole blocks.
pub(super) const LONGEST_SIDE: u32 = 0xFFFC;

/// The number of a format that it can hold.
pub(super) fn code_of(format: Format) -> Option<u16> {
    match format {
        Format::Etc2 => Some(1),
        Format::Etc2a => Some(3),
        Format::Etc2a1 => Some(4),
        Format::EacR => Some(5),
        Format::EacRg => Some(6),
        _ => None,
    }
}

pub(super) fn read(bytes: &[u8], limits: &Limits) -> Result<Texture> {
    let mut reader = Reader::new(bytes);
    let header = reader.take(16)?;
    let [code, width, height] =
        [6, 12, 14].map(|at| u16::from_be_bytes([header[at], header[at + 1]]));
    let texels = match code {
        // ETC1, and the sRGB variants that later versions of Ericsson's tool number apart.
        0 | 9 => Texels::Encoded(Format::Etc2),
        10 => Texels::Encoded(Format::Etc2a),
        11 => Texels::Encoded(Format::Etc2a1),
        7 => Texels::SignedEacR,
        8 => Texels::SignedEacRg,
        _ => (Format::all().find(|&format| code_of(format) == Some(code)))
            .map(Texels::Encoded)
            .ok_or_else(|| undecodable(format_args!("in PKM format {code}")))?,
    };
    let mut texture = Texture::announced(
        texels,
        TextureInfo::new(width.into(), height.into()),
        limits,
    )?;
    texture.read_level(0, &mut reader)?;
    Ok(texture)
}

/// The format and size have been checked.
pub(super) fn write(texture: &Texture, format: Format, output: &mut dyn Write) -> Result<()> {
    let (width, height) = (texture.info.width as u16, texture.info.height as u16);
    let code = code_of(format).unwrap_or_default();
    let fields = [
        code,
        width.next_multiple_of(4),
        height.next_multiple_of(4),
        width,
        height,
    ];
    output.write_all(
        &[
            &MAGIC[..],
            b"20",
            fields.map(u16::to_be_bytes).as_flattened(),
        ]
        .concat(),
    )?;
    texture.write_level(0, output)
}
