//! Decodes the formats that texkiln only reads: BC2, ETC1S, the signed ones, and uncompressed texels.

use rayon::prelude::*;

use super::Texels;
use crate::basics::{Error, Result};
use crate::codec::signed_eac;
use crate::texture::{ColorSpace, Image, hdr};

type Tile = [[u8; 4]; 16];

impl Texels {
    /// Decodes one image from exactly [`Self::len`] bytes. Floating-point values are clamped.
    pub(crate) fn decode(
        self,
        color_space: ColorSpace,
        (width, height): (u32, u32),
        bytes: &[u8],
    ) -> Result<Image> {
        let blocks = |decode: &(dyn Fn(&[u8], &mut Tile) + Sync)| {
            self.each_block(width, height, bytes, decode)
        };
        Ok(match self {
            Self::Encoded(format) => {
                crate::codec::decode(format, color_space, width, height, bytes)?
            }
            Self::Packed(packed) => {
                blocks(&|texel, tile| tile[0] = packed.unpack(texel, color_space))
            }
            Self::Etc1s => Image::new(width, height, bytes.to_vec())?,
            Self::Bc2 => blocks(&|block, tile| bcdec_rs::bc2(block, tile.as_flattened_mut(), 16)),
            Self::SignedBc4 | Self::SignedBc5 => {
                blocks(&|block, tile| *tile = channels(block, signed_bc4))
            }
            Self::SignedEacR | Self::SignedEacRg => {
                blocks(&|block, tile| *tile = channels(block, signed_eac))
            }
        })
    }

    /// Decodes floating-point texels to half floats.
    pub(crate) fn decode_hdr(self, size: (u32, u32), bytes: &[u8]) -> Result<Image> {
        match self {
            Self::Encoded(format) => crate::codec::decode_hdr(format, size.0, size.1, bytes),
            Self::Packed(packed) => Ok(hdr::from_fn(size, |place| {
                packed.light(&bytes[place * packed.bytes()..][..packed.bytes()])
            })),
            other => Err(Error::InvalidArgument(format!("{other} holds no floats"))),
        }
    }

    fn each_block(
        self,
        width: u32,
        height: u32,
        bytes: &[u8],
        decode: &(dyn Fn(&[u8], &mut Tile) + Sync),
    ) -> Image {
        let mut image = Image::blank(width, height);
        let (side, _, block_bytes) = self.block();
        let (side, width) = (side as usize, width as usize);
        let block_rows = bytes.par_chunks(width.div_ceil(side) * block_bytes);
        image
            .pixels_mut()
            .par_chunks_mut(width * side)
            .zip(block_rows)
            .for_each(|(rows, blocks)| {
                let mut tile = Tile::default();
                for (left, block) in (0..).step_by(side).zip(blocks.chunks(block_bytes)) {
                    decode(block, &mut tile);
                    let visible = side.min(width - left);
                    for (row, texels) in rows.chunks_mut(width).zip(tile.chunks(side)) {
                        row[left..][..visible].copy_from_slice(&texels[..visible]);
                    }
                }
            });
        image
    }
}

/// Red, and green if there is any, from eight bytes each.
fn channels(block: &[u8], decode: fn([u8; 8]) -> [u8; 16]) -> Tile {
    let mut tile = [[0, 0, 0, 255]; 16];
    for (channel, &part) in block.as_chunks().0.iter().enumerate() {
        (tile.iter_mut().zip(decode(part))).for_each(|(texel, value)| texel[channel] = value);
    }
    tile
}

/// Values from -1 to 1 are stored from 0 to 255, as in a normal map.
fn signed_bc4(block: [u8; 8]) -> [u8; 16] {
    let mut values = [0; 16];
    bcdec_rs::bc4(&block, &mut values, 4, true);
    values.map(|value| (((i32::from(value as i8).max(-127) + 127) * 255 + 127) / 254) as u8)
}
