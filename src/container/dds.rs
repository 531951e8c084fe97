//! DirectDraw Surface, with or without the DX10 header. Each face's whole mip chain is stored in turn.

use std::io::Write;

use super::{
    Texels, Texture,
    codes::Api,
    packed::Packed,
    reader::{Reader, damaged, refuse_volume, undecodable},
    words,
};
use crate::basics::{Error, Limits, Result};
use crate::codec::Format;
use crate::texture::{ColorSpace, Shape, TextureInfo};

pub(super) const MAGIC: [u8; 4] = *b"DDS ";
const HEADER_LEN: u32 = 124;
const DX10: [u8; 4] = *b"DX10";

/// Header flags: caps, height, width, pixel format and linear size are set.
const REQUIRED_FIELDS: u32 = 0x8_1007;
const HAS_MIP_COUNT: u32 = 0x2_0000;

// Pixel format flags.
const HAS_ALPHA: u32 = 0x1 | 0x2;
const HAS_FOURCC: u32 = 0x4;
const LUMINANCE: u32 = 0x2_0000;
const SIGNED: u32 = 0x8_0000;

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
    let _reserved: [u32; 11] = reader.words()?;
    let [_, pixel_flags, fourcc, texel_bits, masks @ ..] = reader.words::<8>()?;
    let [_, caps, _, _, _] = reader.words()?;
    if header_len != HEADER_LEN {
        return Err(damaged(format!(
            "a DDS header has {HEADER_LEN} bytes, not {header_len}"
        )));
    }
    let fourcc = (pixel_flags & HAS_FOURCC != 0).then(|| fourcc.to_le_bytes());
    let mut info = TextureInfo {
        levels: levels.max(1),
        ..TextureInfo::new(width, height)
    };
    let (mut volume, mut opaque) = (caps & VOLUME != 0, false);

    let texels = if fourcc == Some(DX10) {
        let [code, dimension, flags, layers, alpha] = reader.words()?;
        let meaning = Api::Dxgi.meaning(typed(code));
        let meaning = meaning.ok_or_else(|| undecodable(format_args!("in DXGI format {code}")))?;
        // The header counts cubes, not faces.
        info.layers = layers.max(1);
        info.shape = Shape::new(layers > 1, flags & DX10_CUBE != 0);
        info.color_space = meaning.color_space;
        info.premultiplied = alpha & 7 == ALPHA_PREMULTIPLIED;
        opaque = alpha & 7 == ALPHA_OPAQUE;
        volume |= dimension == TEXTURE_3D;
        meaning.texels
    } else {
        if caps & CUBE != 0 && caps & ALL_FACES != ALL_FACES {
            return Err(Error::Unsupported(
                "the cube map lacks some faces; export all six".into(),
            ));
        }
        let texels = match fourcc {
            Some(fourcc) => from_fourcc(fourcc)?,
            None => from_masks(pixel_flags, masks, texel_bits)?,
        };
        info.shape = Shape::new(false, caps & CUBE != 0);
        info.premultiplied = matches!(fourcc.as_ref(), Some(b"DXT2" | b"DXT4"));
        // The old header records no colour space. These formats have no sRGB variant.
        if matches!(texels, Texels::Bc4 { .. } | Texels::Bc5 { .. }) || texels.is_float() {
            info.color_space = ColorSpace::Linear;
        }
        texels
    };
    refuse_volume(if volume { depth } else { 1 })?;
    let mut texture = Texture::announced(texels, info, limits)?;
    texture.opaque = opaque;
    texture.read_chains(&mut reader)?;
    Ok(texture)
}

/// Reads a typeless format as its unsigned normalised variant.
fn typed(code: u32) -> u32 {
    match code {
        27 | 70 | 73 | 76 | 79 | 82 | 94 | 97 => code + 1,
        90 => 87,
        92 => 88,
        _ => code,
    }
}

fn from_fourcc(fourcc: [u8; 4]) -> Result<Texels> {
    let dxgi = match &fourcc {
        b"DXT1" => 71,
        b"DXT2" | b"DXT3" => 74,
        b"DXT4" | b"DXT5" => 77,
        b"ATI1" | b"BC4U" => 80,
        b"BC4S" => 81,
        b"ATI2" | b"BC5U" => 83,
        b"BC5S" => 84,
        // Direct3D 9 numbers, for 16-bit and floating-point channels.
        [36, 0, 0, 0] => 11,
        [number @ 111..=116, 0, 0, 0] => [54, 34, 10, 41, 16, 2][usize::from(number - 111)],
        _ => 0,
    };
    let meaning = Api::Dxgi.meaning(dxgi).map(|meaning| meaning.texels);
    meaning.ok_or_else(|| undecodable(format_args!("in DDS format \"{}\"", fourcc.escape_ascii())))
}

fn from_masks(flags: u32, [red, green, blue, alpha]: [u32; 4], texel_bits: u32) -> Result<Texels> {
    let alpha = if flags & HAS_ALPHA != 0 { alpha } else { 0 };
    let packed = if flags & SIGNED != 0 {
        None
    } else if flags & LUMINANCE != 0 {
        // Some writers leave nonsense in the masks of 8-bit grey, with or without alpha.
        Packed::from_masks(*b"lxxa", [red, 0, 0, alpha], texel_bits).or(match texel_bits {
            8 => Some(Packed::new(b"l", &[8], false)),
            16 => Some(Packed::new(b"la", &[8; 2], false)),
            _ => None,
        })
    } else {
        Packed::from_masks(*b"rgba", [red, green, blue, alpha], texel_bits)
    };
    packed
        .map(Texels::Packed)
        .ok_or_else(|| undecodable(format_args!("in an unusual {texel_bits}-bit DDS format")))
}

pub(super) fn write(texture: &Texture, format: Format, output: &mut dyn Write) -> Result<()> {
    let info = &texture.info;
    let when = |condition: bool, flags: u32| if condition { flags } else { 0 };
    let (mips, cube) = (info.levels > 1, info.shape.is_cube());
    let flags = REQUIRED_FIELDS | when(mips, HAS_MIP_COUNT);
    // Readers work the size out for themselves, so one that overflows is left out.
    let base_len = u32::try_from(format.encoded_len(info.width, info.height)).unwrap_or(0);
    let caps = TEXTURE | when(mips, COMPLEX | MIPMAP) | when(cube, COMPLEX);
    let code = Api::Dxgi.code(format, info.color_space);
    let alpha = if info.premultiplied {
        ALPHA_PREMULTIPLIED
    } else {
        ALPHA_STRAIGHT
    };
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
        words(&[0; 11]),
        words(&[32, HAS_FOURCC, u32::from_le_bytes(DX10), 0, 0, 0, 0, 0]),
        words(&[caps, when(cube, CUBE | ALL_FACES), 0, 0, 0]),
        words(&[code, TEXTURE_2D, when(cube, DX10_CUBE), info.layers, alpha]),
    ];
    output.write_all(&header.concat())?;
    for image in 0..info.images_per_level() {
        for level in 0..info.levels {
            output.write_all(&texture.level(level)[image])?;
        }
    }
    Ok(())
}
