//! DirectDraw Surface, with or without the DX10 header. Each face's whole mip chain is stored in turn.

use std::io::Write;

use super::{
    Texels, Texture,
    codes::Api,
    dds_formats::{HAS_FOURCC, PixelFormat, dxgi_meaning, fourcc_of},
    packed::{Number, Packed},
    reader::{Reader, damaged, refuse_volume},
    reading::Reading,
    words,
};
use crate::basics::{Error, Limits, Result};
use crate::codec::Format;
use crate::texture::{ColorSpace, Shape, TextureInfo};

pub(super) const MAGIC: [u8; 4] = *b"DDS ";
const HEADER_LEN: u32 = 124;
const DX10: [u8; 4] = *b"DX10";

/// The old header has no field for the colour space. This in its first reserved word says linear.
const LINEAR_MARK: u32 = u32::from_le_bytes(*b"TKLN");

/// Header flags: caps, height, width and pixel format are set.
const REQUIRED_FIELDS: u32 = 0x1007;
const HAS_PITCH: u32 = 0x8;
const HAS_LINEAR_SIZE: u32 = 0x8_0000;
const HAS_MIP_COUNT: u32 = 0x2_0000;

// Capabilities, first and second word.
const COMPLEX: u32 = 0x8;
const TEXTURE: u32 = 0x1000;
const MIPMAP: u32 = 0x40_0000;
const CUBE: u32 = 0x200;
const ALL_FACES: u32 = 0xFC00;
const VOLUME: u32 = 0x20_0000;

// The DX10 header.
const TEXTURE_2D: u32 = 3;
const TEXTURE_3D: u32 = 4;
const DX10_CUBE: u32 = 0x4;
const ALPHA_STRAIGHT: u32 = 1;
const ALPHA_PREMULTIPLIED: u32 = 2;
const ALPHA_OPAQUE: u32 = 3;

pub(super) fn read(bytes: &[u8], limits: &Limits) -> Result<Texture> {
    let mut reader = Reader::new(bytes);
    let [_, header_len, _flags, height, width, _pitch, depth, levels] = reader.words()?;
    let [mark, ..]: [u32; 11] = reader.words()?;
    let pixel_format = PixelFormat::new(reader.words()?);
    let [_, caps, _, _, _] = reader.words()?;
    // One game's exporter writes 24.
    if header_len != HEADER_LEN && header_len != 24 {
        return Err(damaged(format!(
            "a DDS header has {HEADER_LEN} bytes, not {header_len}"
        )));
    }
    let mut info = TextureInfo::new(width, height);
    // Writers overstate the count, but no chain goes on past 1x1.
    info.levels = levels.min(info.full_chain()).max(1);
    let (mut volume, mut opaque) = (caps & VOLUME != 0, false);

    let (texels, reading) = if pixel_format.fourcc == Some(DX10) {
        let [code, dimension, flags, layers, alpha] = reader.words()?;
        let meaning = dxgi_meaning(code)?;
        // The header counts cubes, not faces.
        info.layers = layers.max(1);
        info.shape = Shape::new(layers > 1, flags & DX10_CUBE != 0);
        info.color_space = meaning.color_space;
        info.premultiplied = alpha & 7 == ALPHA_PREMULTIPLIED;
        opaque = alpha & 7 == ALPHA_OPAQUE;
        volume |= dimension == TEXTURE_3D;
        (meaning.texels, Reading::default())
    } else {
        if caps & CUBE != 0 && caps & ALL_FACES != ALL_FACES {
            return Err(Error::Unsupported(
                "the cube map lacks some faces; export all six".into(),
            ));
        }
        let (texels, reading) = (pixel_format.texels()?, pixel_format.reading());
        info.shape = Shape::new(false, caps & CUBE != 0);
        info.premultiplied = reading.multiplied_as_stored;
        if mark == LINEAR_MARK || texels.is_data() || pixel_format.is_normal_map() {
            info.color_space = ColorSpace::Linear;
        }
        (texels, reading)
    };
    refuse_volume(if volume { depth } else { 1 })?;
    let palette = (pixel_format.has_palette())
        .then(|| reader.take(4 * 256))
        .transpose()?;
    let mut texture = Texture::announced(texels, info, limits)?;
    (texture.opaque, texture.reading) = (opaque, reading);
    fit_to_data(&mut texture, reader.rest.len() as u64);
    texture.read_chains(&mut reader)?;
    if let Some(palette) = palette {
        limits.check_images(width, height, texture.info.images_per_level())?;
        look_up(&mut texture, palette.as_chunks().0);
        texture.opaque = !pixel_format.has_alpha();
    }
    Ok(texture)
}

/// Corrects two miscounts that writers make, where the data's length shows exactly what is there:
/// mips that are announced and never written, and a cube's faces counted as six cubes.
fn fit_to_data(texture: &mut Texture, len: u64) {
    let announced = texture.info.levels;
    let total = |texture: &Texture, levels| {
        (0..levels)
            .map(|level| texture.level_len(level))
            .sum::<u64>()
    };
    if let Some(levels) = (1..announced).find(|&levels| total(texture, levels) == len) {
        texture.info.levels = levels;
        texture.reading.missing_levels = announced - levels;
    } else if (texture.info.shape, texture.info.layers) == (Shape::CubeArray, 6)
        && total(texture, announced) == 6 * len
    {
        (texture.info.shape, texture.info.layers) = (Shape::Cube, 1);
    }
}

/// Replaces indices by their colours.
fn look_up(texture: &mut Texture, palette: &[[u8; 4]]) {
    texture.texels = Texels::Packed(Packed::new(b"rgba", &[8; 4], Number::Unsigned));
    for image in &mut texture.images {
        *image = image
            .iter()
            .flat_map(|&index| palette[usize::from(index)])
            .collect();
    }
}

/// Web loaders read only the old header, so that is written where it will do, unless `dx10` is set.
pub(super) fn write(
    texture: &Texture,
    format: Format,
    dx10: bool,
    output: &mut dyn Write,
) -> Result<()> {
    let info = &texture.info;
    let when = |condition: bool, flags: u32| if condition { flags } else { 0 };
    let (mips, cube) = (info.levels > 1, info.shape.is_cube());
    let (measure, rows) = match format.is_uncompressed() {
        true => (HAS_PITCH, 1),
        false => (HAS_LINEAR_SIZE, info.height),
    };
    let flags = REQUIRED_FIELDS | measure | when(mips, HAS_MIP_COUNT);
    // Readers work the size out for themselves, so one that overflows is left out.
    let base_len = u32::try_from(format.encoded_len(info.width, rows)).unwrap_or(0);
    let caps = TEXTURE | when(mips, COMPLEX | MIPMAP) | when(cube, COMPLEX);
    let code = Api::Dxgi.code(format, info.color_space);
    let alpha = if info.premultiplied {
        ALPHA_PREMULTIPLIED
    } else {
        ALPHA_STRAIGHT
    };
    let fourcc = fourcc_of(format).filter(|_| !(dx10 || info.layers > 1 || info.premultiplied));
    let is_marked = fourcc.is_some() && info.color_space == ColorSpace::Linear;
    let header = [
        MAGIC.to_vec(),
        words(&[
            HEADER_LEN,
            flags,
            info.height,
            info.width,
            base_len,
            1,
            info.levels,
        ]),
        words(&[when(is_marked, LINEAR_MARK)]),
        words(&[0; 10]),
        words(&[
            32,
            HAS_FOURCC,
            u32::from_le_bytes(fourcc.unwrap_or(DX10)),
            0,
            0,
            0,
            0,
            0,
        ]),
        words(&[caps, when(cube, CUBE | ALL_FACES), 0, 0, 0]),
    ];
    output.write_all(&header.concat())?;
    if fourcc.is_none() {
        output.write_all(&words(&[
            code,
            TEXTURE_2D,
            when(cube, DX10_CUBE),
            info.layers,
            alpha,
        ]))?;
    }
    for image in 0..info.images_per_level() {
        for level in 0..info.levels {
            output.write_all(&texture.level(level)[image])?;
        }
    }
    Ok(())
}
