//! Arm's `.astc`: a 16-byte header and one image. It records no colour space, so sRGB is assumed.

use std::io::Write;

use super::{
    Texels, Texture,
    reader::{Reader, refuse_volume, undecodable},
};
use crate::basics::{Limits, Result};
use crate::codec::{AstcBlock, Format};
use crate::texture::TextureInfo;

pub(super) const MAGIC: [u8; 4] = 0x5CA1_AB13_u32.to_le_bytes();
/// Sides are stored in three bytes.
pub(super) const LONGEST_SIDE: u32 = 0xFF_FFFF;

pub(super) fn read(bytes: &[u8], limits: &Limits) -> Result<Texture> {
    let mut reader = Reader::new(bytes);
    let header = reader.take(16)?;
    let [x, y, z] = [4, 5, 6].map(|at| u32::from(header[at]));
    let [width, height, depth] =
        [7, 10, 13].map(|at| u32::from_le_bytes([header[at], header[at + 1], header[at + 2], 0]));
    refuse_volume(depth)?;
    let block = AstcBlock::new(x, y).filter(|_| z == 1);
    let block = block.ok_or_else(|| undecodable(format_args!("ASTC with {x}x{y}x{z} blocks")))?;
    let mut texture = Texture::announced(
        Texels::Encoded(Format::Astc(block)),
        TextureInfo::new(width, height),
        limits,
    )?;
    texture.read_level(0, &mut reader)?;
    Ok(texture)
}

pub(super) fn write(texture: &Texture, format: Format, output: &mut dyn Write) -> Result<()> {
    let (x, y) = format.block_size();
    let mut header = [&MAGIC[..], &[x as u8, y as u8, 1]].concat();
    for side in [texture.info.width, texture.info.height, 1] {
        header.extend(&side.to_le_bytes()[..3]);
    }
    output.write_all(&header)?;
    texture.write_level(0, output)
}
