//! KTX 2.0, on the `ktx2` crate's header and descriptor types. Levels are listed largest first but
//! stored smallest first, each holding every layer and face.

use std::io::{Read, Write};

use ktx2::{ColorModel, Header, Index, LevelIndex, SupercompressionScheme, dfd};
use rayon::prelude::*;

use super::{
    Texels, Texture,
    codes::{Api, Meaning},
    key_values,
    reader::{Reader, damaged, is_cube, refuse_volume, truncated, undecodable},
    type_size, words,
};
use crate::basics::{Error, Limits, Result};
use crate::codec::{Format, uastc_has_alpha};
use crate::texture::{ColorSpace, Gamut, Shape, TextureInfo};

/// Opens a supercompressed level.
type Inflate = for<'a> fn(&'a [u8]) -> std::io::Result<Box<dyn Read + 'a>>;

pub(super) fn read(bytes: &[u8], limits: &Limits) -> Result<Texture> {
    // Not `ktx2::Reader`, whose descriptor parser overflows on damaged block sizes.
    let (header, level_index) = bytes.split_first_chunk().ok_or_else(truncated)?;
    let header = Header::from_bytes(header).map_err(|error| damaged(error.to_string()))?;
    let section = |offset: u64, len: u64| {
        let mut reader = Reader::new(bytes);
        reader.take(offset)?;
        reader.take(len)
    };
    let Index {
        dfd_byte_offset,
        dfd_byte_length,
        kvd_byte_offset,
        kvd_byte_length,
        ..
    } = header.index;
    let descriptor = section(dfd_byte_offset.into(), dfd_byte_length.into())?;
    let Some(&[model, primaries, transfer, flags]) = descriptor.get(12..16) else {
        return Err(damaged("it has no format descriptor".into()));
    };
    let is_etc1s = header.supercompression_scheme == Some(SupercompressionScheme::BasisLZ);
    let inflate: Option<Inflate> = match header.supercompression_scheme {
        _ if is_etc1s && cfg!(feature = "etc1s") => None,
        _ if is_etc1s => {
            return Err(undecodable(
                "Basis Universal's ETC1S in a build without the etc1s feature",
            ));
        }
        Some(SupercompressionScheme::Zstandard) => {
            Some(|stored| Ok(Box::new(zstd::Decoder::with_buffer(stored)?)))
        }
        Some(SupercompressionScheme::ZLIB) => {
            Some(|stored| Ok(Box::new(flate2::bufread::ZlibDecoder::new(stored))))
        }
        Some(scheme) => return Err(undecodable(format_args!("supercompressed with {scheme:?}"))),
        None => None,
    };
    let universal = |texels| Meaning {
        texels,
        color_space: ColorSpace::Linear,
        opaque: false,
    };
    let meaning = match header.format {
        _ if is_etc1s => universal(Texels::Etc1s),
        Some(format) => (Api::Vulkan.meaning(format.value()))
            .ok_or_else(|| undecodable(format_args!("{format:?}")))?,
        None if ColorModel::new(model) == Some(ColorModel::UASTC) => {
            universal(Texels::Encoded(Format::Uastc))
        }
        None => return Err(undecodable("in a format with no Vulkan number")),
    };
    refuse_volume(header.pixel_depth)?;
    let gamut = Gamut::of_khronos(primaries, transfer, meaning.color_space);
    let info = TextureInfo {
        levels: header.level_count.max(1),
        layers: header.layer_count.max(1),
        shape: Shape::new(header.layer_count > 0, is_cube(header.face_count)?),
        // Some formats have no sRGB variant, so the descriptor may say what the format cannot.
        color_space: match meaning.color_space {
            ColorSpace::Linear if !meaning.texels.is_float() => gamut.color_space(),
            named => named,
        },
        premultiplied: flags & dfd::DataFormatFlags::ALPHA_PREMULTIPLIED.bits() != 0,
        ..TextureInfo::new(header.pixel_width, header.pixel_height.max(1))
    };
    let mut texture = Texture::announced(meaning.texels, info, limits)?;
    texture.opaque = meaning.opaque;
    texture.reading.gamut = (!gamut.is_plain()).then_some(gamut);

    let list = section(kvd_byte_offset.into(), kvd_byte_length.into())?;
    key_values::read(Reader::new(list), &mut texture)?;

    #[cfg(feature = "etc1s")]
    if is_etc1s {
        super::etc1s::read_images(bytes, &mut texture)?;
        return Ok(texture);
    }
    let mut level_index = level_index.as_chunks().0.iter().map(LevelIndex::from_bytes);
    for level in 0..texture.info.levels {
        let entry = level_index.next().ok_or_else(truncated)?;
        let stored = section(entry.byte_offset, entry.byte_length)?;
        let needed = texture.level_len(level);
        let inflated = inflate
            .map(|how| inflated(how, stored, needed))
            .transpose()?;
        let data = inflated.as_deref().unwrap_or(stored);
        if data.len() as u64 != needed {
            return Err(damaged(format!("level {level} should have {needed} bytes")));
        }
        texture.read_level(level, &mut Reader::new(data))?;
    }
    Ok(texture)
}

/// Decompresses at most `needed` bytes and one more, so neither the header nor the stream can make
/// it allocate more than it really holds.
fn inflated(inflate: Inflate, stored: &[u8], needed: u64) -> Result<Vec<u8>> {
    let mut data = Vec::new();
    inflate(stored)
        .and_then(|decoder| {
            decoder
                .take(needed.saturating_add(1))
                .read_to_end(&mut data)
        })
        .map_err(|error| damaged(format!("a level does not decompress: {error}")))?;
    Ok(data)
}

pub(super) fn write(
    texture: &Texture,
    format: Format,
    zstd: Option<u8>,
    output: &mut dyn Write,
) -> Result<()> {
    let info = &texture.info;
    let vk_format = ktx2::Format::new(Api::Vulkan.code(format, info.color_space));
    let descriptor = match format {
        Format::Uastc => uastc_descriptor(texture),
        _ => descriptor(vk_format, info.premultiplied)?,
    };
    let list = key_values::write(texture, 2);
    let deflate = |effort: u8| {
        let level = |level| zstd::bulk::compress(&texture.level(level).concat(), effort.into());
        (0..info.levels)
            .into_par_iter()
            .map(level)
            .collect::<Result<Vec<_>, _>>()
    };
    let deflated = zstd.map(deflate).transpose()?;

    let descriptor_start = Header::LENGTH + LevelIndex::LENGTH * info.levels as usize;
    let list_start = descriptor_start + descriptor.len();
    // Every level is a whole number of blocks, so aligning the first aligns them all.
    let alignment = if deflated.is_some() {
        1
    } else {
        format.block_bytes()
    };
    let data_start = (list_start + list.len()).next_multiple_of(alignment);
    let header = Header {
        format: vk_format,
        type_size: type_size(format),
        pixel_width: info.width,
        pixel_height: info.height,
        pixel_depth: 0,
        layer_count: if info.shape.is_array() {
            info.layers
        } else {
            0
        },
        face_count: info.shape.faces(),
        level_count: info.levels,
        supercompression_scheme: zstd.map(|_| SupercompressionScheme::Zstandard),
        index: Index {
            dfd_byte_offset: descriptor_start as u32,
            dfd_byte_length: descriptor.len() as u32,
            kvd_byte_offset: list_start as u32,
            kvd_byte_length: list.len() as u32,
            sgd_byte_offset: 0,
            sgd_byte_length: 0,
        },
    };
    let stored_len = |level: u32| match &deflated {
        Some(levels) => levels[level as usize].len() as u64,
        None => texture.level_len(level),
    };
    let mut head = header.as_bytes().to_vec();
    for level in 0..info.levels {
        let index = LevelIndex {
            byte_offset: data_start as u64 + (level + 1..info.levels).map(stored_len).sum::<u64>(),
            byte_length: stored_len(level),
            uncompressed_byte_length: texture.level_len(level),
        };
        head.extend(index.as_bytes());
    }
    head.extend(descriptor);
    head.extend(list);
    head.resize(data_start, 0);
    output.write_all(&head)?;
    (0..info.levels)
        .rev()
        .try_for_each(|level| match &deflated {
            Some(levels) => Ok(output.write_all(&levels[level as usize])?),
            None => texture.write_level(level, output),
        })
}

/// The data format descriptor, with its leading total size.
fn descriptor(format: Option<ktx2::Format>, premultiplied: bool) -> Result<Vec<u8>> {
    let built = format.and_then(|format| dfd::Basic::from_format(format).ok());
    let (mut basic, _) = built
        .ok_or_else(|| Error::Unsupported(format!("KTX2 has no descriptor for {format:?}")))?;
    basic
        .flags
        .set(dfd::DataFormatFlags::ALPHA_PREMULTIPLIED, premultiplied);
    let block = dfd::Block::Basic(basic).to_vec();
    Ok([words(&[block.len() as u32 + 4]), block].concat())
}

/// As `KHR_texture_basisu` requires it: linear data has no primaries. Loaders choose what to
/// transcode to by whether it announces alpha.
fn uastc_descriptor(texture: &Texture) -> Vec<u8> {
    const VERSION_AND_SIZE: u32 = 2 | 40 << 16;
    const RGBA: u32 = 3;
    let (primaries, transfer) = match texture.info.color_space {
        ColorSpace::Srgb => (1, 2),
        _ => (0, 1),
    };
    let model = [
        ColorModel::UASTC.value(),
        primaries,
        transfer,
        texture.info.premultiplied.into(),
    ];
    let has_alpha = texture.images.iter().any(|blocks| uastc_has_alpha(blocks));
    // Blocks of 4x4 and 16 bytes, and one sample of 128 bits.
    let sample = 127 << 16 | if has_alpha { RGBA << 24 } else { 0 };
    words(&[
        44,
        0,
        VERSION_AND_SIZE,
        u32::from_le_bytes(model),
        0x0303,
        16,
        0,
        sample,
        0,
        0,
        u32::MAX,
    ])
}
