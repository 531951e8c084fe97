//! PVR version 3: a 52-byte header, tagged metadata, then levels largest first.

use std::io::Write;

use super::{
    Texels, Texture,
    packed::{Number, Packed},
    reader::{Reader, basis, damaged, is_cube, refuse_volume, undecodable},
    words,
};
use crate::basics::{Limits, Result};
use crate::codec::Format;
use crate::texture::{ColorSpace, Shape, TextureInfo};

pub(super) const MAGIC: [u8; 4] = *b"PVR\x03";
const PREMULTIPLIED: u32 = 0x2;
/// Channel types. Those before them are integers.
const SIGNED_FLOAT: u32 = 12;
const UNSIGNED_FLOAT: u32 = 13;

/// A metadata entry is tagged with its author's FourCC and a key. The orientation has a byte for each
/// axis, which is non-zero if the axis is reversed.
const ORIENTATION: [u32; 2] = [u32::from_le_bytes(MAGIC), 3];
/// Two words: the width and height of the picture in a padded texture.
const CONTENT_SIZE: [u32; 2] = [u32::from_le_bytes(*b"TKLN"), 0];

fn code_of(format: Format) -> u32 {
    match format {
        Format::Pvrtc2 => 1,
        Format::Pvrtc4 => 3,
        Format::Bc7 => 15,
        Format::Bc6h | Format::Bc6hSigned => 14,
        Format::Rgb9e5 => 19,
        // An uncompressed format is spelled by its channels, with their bits in the next word.
        Format::Rgba16f => u32::from_le_bytes(*b"rgba"),
        Format::Uastc => 52,
        Format::Bc1 => 7,
        Format::Bc3 => 11,
        Format::Bc4 => 12,
        Format::Bc5 => 13,
        Format::Etc2 => 22,
        Format::Etc2a => 23,
        Format::Etc2a1 => 24,
        Format::EacR => 25,
        Format::EacRg => 26,
        Format::Astc(block) => 27 + block.index(),
    }
}

pub(super) fn read(bytes: &[u8], limits: &Limits) -> Result<Texture> {
    let mut reader = Reader::new(bytes);
    let [_, flags, code, channel_bits, color_space, channel_type] = reader.words()?;
    let [height, width, depth, layers, faces, levels, metadata_len] = reader.words()?;
    let texels = match channel_bits {
        0 => compressed(code, channel_type)?,
        _ => uncompressed(code.to_le_bytes(), channel_bits.to_le_bytes(), channel_type)?,
    };
    refuse_volume(depth)?;
    let is_code = |codes: [u32; 2]| channel_bits == 0 && codes.contains(&code);
    let info = TextureInfo {
        levels: levels.max(1),
        layers: layers.max(1),
        shape: Shape::new(layers > 1, is_cube(faces)?),
        color_space: if color_space == 1 {
            ColorSpace::Srgb
        } else {
            ColorSpace::Linear
        },
        // DXT2 and DXT4 are premultiplied by definition.
        premultiplied: flags & PREMULTIPLIED != 0 || is_code([8, 10]),
        ..TextureInfo::new(width, height)
    };
    let mut texture = Texture::announced(texels, info, limits)?;
    texture.opaque = is_code([0, 2]);
    texture.reading.multiplied_as_stored = is_code([8, 10]);
    read_metadata(Reader::new(reader.take(metadata_len.into())?), &mut texture)?;
    for level in 0..texture.info.levels {
        texture.read_level(level, &mut reader)?;
    }
    Ok(texture)
}

fn read_metadata(mut metadata: Reader, texture: &mut Texture) -> Result<()> {
    while metadata.rest.len() >= 12 {
        let [tag @ .., len] = metadata.words::<3>()?;
        match (tag, metadata.take(len.into())?) {
            (ORIENTATION, &[x, y, ..]) => {
                (texture.flipped_x, texture.info.flipped_y) = (x != 0, y != 0)
            }
            (CONTENT_SIZE, size) => {
                texture.info.content_size = Some(Reader::new(size).words::<2>()?.into())
            }
            _ => {}
        }
    }
    texture.info.validate(damaged)
}

fn compressed(code: u32, channel_type: u32) -> Result<Texels> {
    // Integer channel types alternate, unsigned first.
    let signed =
        channel_type == SIGNED_FLOAT || (channel_type < SIGNED_FLOAT && channel_type % 2 == 1);
    Ok(match code {
        0 => Texels::Encoded(Format::Pvrtc2),
        2 => Texels::Encoded(Format::Pvrtc4),
        4 | 5 => return Err(undecodable("PVRTC2")),
        6 => Texels::Encoded(Format::Etc2),
        8 | 9 => Texels::Bc2,
        10 => Texels::Encoded(Format::Bc3),
        12 if signed => Texels::SignedBc4,
        13 if signed => Texels::SignedBc5,
        25 if signed => Texels::SignedEacR,
        26 if signed => Texels::SignedEacRg,
        14 if signed => Texels::Encoded(Format::Bc6hSigned),
        14 => Texels::Encoded(Format::Bc6h),
        19 => Texels::Encoded(Format::Rgb9e5),
        27..=40 if channel_type >= 12 => return Err(undecodable("HDR ASTC")),
        51 | 52 => return Err(basis()),
        _ => Format::all()
            .find(|&format| code_of(format) == code)
            .map(Texels::Encoded)
            .ok_or_else(|| undecodable(format_args!("in PVR format {code}")))?,
    })
}

fn uncompressed(mut names: [u8; 4], mut bits: [u8; 4], channel_type: u32) -> Result<Texels> {
    let count = bits.iter().take_while(|&&bits| bits > 0).count();
    let (names, bits) = (&mut names[..count], &mut bits[..count]);
    let total: u32 = bits.iter().map(|&bits| u32::from(bits)).sum();
    let whole_bytes = bits.iter().all(|bits| matches!(bits, 8 | 16 | 32));
    let number = match channel_type {
        12.. => Number::Float,
        even if even.is_multiple_of(2) => Number::Unsigned,
        _ => Number::Signed,
    };
    let readable = match number {
        Number::Float => bits.iter().all(|bits| matches!(bits, 16 | 32)),
        _ => whole_bytes || matches!(total, 8 | 16 | 32),
    };
    if count == 0 || !readable || !names.iter().all(|name| b"rgbalx".contains(name)) {
        return Err(undecodable(format_args!(
            "in an unusual {total}-bit PVR format"
        )));
    }
    // Channels that share bytes are listed from the highest bits down.
    if !whole_bytes {
        names.reverse();
        bits.reverse();
    }
    Ok(Texels::Packed(Packed::new(names, bits, number)))
}

pub(super) fn write(texture: &Texture, format: Format, output: &mut dyn Write) -> Result<()> {
    let info = &texture.info;
    // Metadata is written only where it says something, so blocks usually start at byte 52.
    let mut metadata = Vec::new();
    if let Some((width, height)) = info.content_size {
        metadata.extend([words(&CONTENT_SIZE), words(&[8, width, height])].concat());
    }
    if info.flipped_y || texture.flipped_x {
        metadata.extend([words(&ORIENTATION), words(&[3])].concat());
        metadata.extend([texture.flipped_x, info.flipped_y, false].map(u8::from));
    }
    let flags = if info.premultiplied { PREMULTIPLIED } else { 0 };
    let srgb = info.color_space == ColorSpace::Srgb;
    let (channel_bits, channel_type) = match format {
        Format::Rgba16f => (u32::from_le_bytes([16; 4]), SIGNED_FLOAT),
        Format::Bc6hSigned => (0, SIGNED_FLOAT),
        Format::Bc6h | Format::Rgb9e5 => (0, UNSIGNED_FLOAT),
        _ => (0, 0),
    };
    let format_fields = words(&[
        flags,
        code_of(format),
        channel_bits,
        srgb.into(),
        channel_type,
    ]);
    let size_fields = words(&[
        info.height,
        info.width,
        1,
        info.layers,
        info.shape.faces(),
        info.levels,
        metadata.len() as u32,
    ]);
    output.write_all(&[&MAGIC[..], &format_fields, &size_fields, &metadata].concat())?;
    (0..info.levels).try_for_each(|level| texture.write_level(level, output))
}
