//! KTX 1.1: OpenGL's format numbers, either byte order, and levels largest first, each led by its size.

use std::io::Write;

use super::{
    Texels, Texture,
    codes::{Api, Meaning},
    key_values,
    packed::{Number, Packed},
    reader::{Reader, damaged, is_cube, refuse_volume, undecodable},
    words,
};
use crate::basics::{Error, Limits, Result};
use crate::codec::Format;
use crate::texture::{ColorSpace, Shape, TextureInfo};

pub(super) const MAGIC: [u8; 12] = *b"\xABKTX 11\xBB\r\n\x1A\n";
const BYTE_ORDER: u32 = 0x0403_0201;
const GL_RED: u32 = 0x1903;
const GL_RG: u32 = 0x8227;
const GL_RGB: u32 = 0x1907;
const GL_RGBA: u32 = 0x1908;
const GL_HALF_FLOAT: u32 = 0x140B;
const GL_UNSIGNED_INT_5_9_9_9_REV: u32 = 0x8C3E;

pub(super) fn read(bytes: &[u8], limits: &Limits) -> Result<Texture> {
    let mut reader = Reader::new(bytes);
    let [_, _, _, byte_order] = reader.words()?;
    if byte_order != BYTE_ORDER && byte_order != BYTE_ORDER.swap_bytes() {
        return Err(damaged("the byte order mark is wrong".into()));
    }
    reader.big_endian = byte_order != BYTE_ORDER;
    let [gl_type, type_size, gl_format, internal_format, _base_format] = reader.words()?;
    let [width, height, depth, layers, faces, levels, list_len] = reader.words()?;
    let meaning = match gl_type {
        0 => Api::OpenGl.meaning(internal_format),
        _ => uncompressed(gl_type, gl_format, internal_format),
    };
    let meaning = meaning.ok_or_else(|| match internal_format {
        0x9137 | 0x9138 | 0x93F0 | 0x93F1 => undecodable("PVRTC2"),
        _ => undecodable(format_args!("in OpenGL format {internal_format:#06x}")),
    })?;
    refuse_volume(depth)?;
    let info = TextureInfo {
        levels: levels.max(1),
        layers: layers.max(1),
        shape: Shape::new(layers > 0, is_cube(faces)?),
        color_space: meaning.color_space,
        ..TextureInfo::new(width, height.max(1))
    };
    let mut texture = Texture::announced(meaning.texels, info, limits)?;
    texture.opaque = meaning.opaque;
    key_values::read(
        Reader {
            rest: reader.take(list_len.into())?,
            ..reader
        },
        &mut texture,
    )?;

    for level in 0..texture.info.levels {
        // Writers disagree on what the level's size counts, and the header implies it anyway.
        let [_size] = reader.words()?;
        match texture.texels.block() {
            (1, 1, _) => read_padded_level(&mut texture, level, type_size, &mut reader)?,
            _ => texture.read_level(level, &mut reader)?,
        }
    }
    Ok(texture)
}

/// Uncompressed rows are padded to 4 bytes, and their values are in the file's byte order.
fn read_padded_level(
    texture: &mut Texture,
    level: u32,
    type_size: u32,
    reader: &mut Reader,
) -> Result<()> {
    let (width, height) = texture.info.level_size(level);
    let row_len = texture.texels.len((width, 1));
    for _ in 0..texture.info.images_per_level() {
        let mut image = Vec::new();
        for _ in 0..height {
            image.extend(&reader.take(row_len.next_multiple_of(4))?[..row_len as usize]);
        }
        if reader.big_endian && type_size > 1 {
            image
                .chunks_mut(type_size as usize)
                .for_each(<[u8]>::reverse);
        }
        texture.images.push(image);
    }
    Ok(())
}

fn uncompressed(gl_type: u32, gl_format: u32, internal_format: u32) -> Option<Meaning> {
    let names: &[u8] = match gl_format {
        GL_RED => b"r",
        0x1906 => b"a",
        GL_RGB | 0x8C40 => b"rgb",
        GL_RGBA | 0x8C42 => b"rgba",
        0x1909 | 0x8C46 => b"l",
        0x190A | 0x8C44 => b"la",
        0x80E0 => b"bgr",
        0x80E1 => b"bgra",
        GL_RG => b"rg",
        _ => return None,
    };
    let reversed: Vec<u8> = names.iter().rev().copied().collect();
    let packed = match (gl_type, names.len()) {
        (0x1401, _) | (0x8367, 4) => Packed::new(names, &[8; 4], Number::Unsigned),
        (0x1400, _) => Packed::new(names, &[8; 4], Number::Signed),
        (0x1402, _) => Packed::new(names, &[16; 4], Number::Signed),
        (0x8C3B, 3) => Packed::new(names, &[11, 11, 10], Number::Float),
        (GL_UNSIGNED_INT_5_9_9_9_REV, 3) => {
            Packed::new(b"rgbe", &[9, 9, 9, 5], Number::SharedExponent)
        }
        (0x1403, _) => Packed::new(names, &[16; 4], Number::Unsigned),
        (GL_HALF_FLOAT | 0x8D61, _) => Packed::new(names, &[16; 4], Number::Float),
        (0x1406, _) => Packed::new(names, &[32; 4], Number::Float),
        (0x8368, 4) => Packed::new(names, &[10, 10, 10, 2], Number::Unsigned),
        // These three put the first channel in the highest bits.
        (0x8363, 3) => Packed::new(&reversed, &[5, 6, 5], Number::Unsigned),
        (0x8033, 4) => Packed::new(&reversed, &[4; 4], Number::Unsigned),
        (0x8034, 4) => Packed::new(&reversed, &[1, 5, 5, 5], Number::Unsigned),
        _ => return None,
    };
    let color_space = match internal_format {
        0x8C40..=0x8C47 | 0x8FBD | 0x8FBE => ColorSpace::Srgb,
        _ => ColorSpace::Linear,
    };
    Some(Meaning {
        texels: Texels::Packed(packed),
        color_space,
        opaque: false,
    })
}

pub(super) fn write(texture: &Texture, format: Format, output: &mut dyn Write) -> Result<()> {
    let info = &texture.info;
    // A plain cube map gives the size of one face; every other shape, of the whole level.
    let size = |level| texture.level_len(level) / if info.shape == Shape::Cube { 6 } else { 1 };
    if size(0) > u32::MAX.into() {
        return Err(Error::Unsupported(
            "a .ktx file cannot hold a level of 4 GiB; use .ktx2".into(),
        ));
    }
    let list = key_values::write(texture, 1);
    let code = Api::OpenGl.code(format, info.color_space);
    let base_format = [GL_RED, GL_RG, GL_RGB, GL_RGBA][format.channels() - 1];
    let layers = if info.shape.is_array() {
        info.layers
    } else {
        0
    };
    let (gl_type, gl_format) = match format {
        Format::Rgb9e5 => (GL_UNSIGNED_INT_5_9_9_9_REV, base_format),
        Format::Rgba16f => (GL_HALF_FLOAT, base_format),
        _ => (0, 0),
    };
    let format_fields = words(&[
        BYTE_ORDER,
        gl_type,
        super::type_size(format),
        gl_format,
        code,
        base_format,
    ]);
    let size_fields = words(&[
        info.width,
        info.height,
        0,
        layers,
        info.shape.faces(),
        info.levels,
        list.len() as u32,
    ]);
    output.write_all(&[&MAGIC[..], &format_fields, &size_fields, &list].concat())?;
    (0..info.levels).try_for_each(|level| {
        output.write_all(&words(&[size(level) as u32]))?;
        texture.write_level(level, output)
    })
}
