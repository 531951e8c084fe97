//! What the `image` crate leaves undone for PNG: the `cICP` chunk, which names a colour space.

use std::io::Write;

use image::{ExtendedColorType, ImageEncoder, ImageFormat, codecs::png::PngEncoder};

use super::common;
use super::options::LoadOptions;
use super::stored::Stored;
use crate::basics::{Error, Result};
use crate::texture::{ColorSpace, Gamut, Image};

const SIGNATURE_LEN: usize = 8;
/// A chunk's length, type and checksum.
const FRAME_LEN: usize = 12;
const HEADER_CHUNK_LEN: usize = FRAME_LEN + 13;

pub(super) fn read(bytes: &[u8], options: &LoadOptions) -> Result<Stored> {
    let gamut = match find_chunk(bytes, b"cICP") {
        Some(&[primaries, transfer, ..]) => Gamut::of_cicp(primaries, transfer),
        _ => None,
    };
    Ok(Stored {
        gamut,
        ..common::read(bytes, ImageFormat::Png, options)?
    })
}

/// The contents of a chunk that comes before the pixels.
fn find_chunk<'a>(file: &'a [u8], wanted: &[u8; 4]) -> Option<&'a [u8]> {
    let mut rest = file.get(SIGNATURE_LEN..)?;
    loop {
        let len = u32::from_be_bytes(*rest.first_chunk()?) as usize;
        let chunk = rest.split_off(..len.checked_add(FRAME_LEN)?)?;
        match &chunk[4..8] {
            b"IDAT" => return None,
            kind if kind == wanted => return Some(&chunk[8..8 + len]),
            _ => {}
        }
    }
}

/// A linear picture is marked so twice: by `cICP`, and by `gAMA` for older readers.
pub(crate) fn write_png(
    image: &Image,
    color_space: ColorSpace,
    mut output: impl Write,
) -> Result<()> {
    let (mut file, (width, height)) = (Vec::new(), image.size());
    PngEncoder::new(&mut file)
        .write_image(image.rgba(), width, height, ExtendedColorType::Rgba8)
        .map_err(|error| Error::Unsupported(error.to_string()))?;
    let (header, rest) = file.split_at(SIGNATURE_LEN + HEADER_CHUNK_LEN);
    output.write_all(header)?;
    if color_space == ColorSpace::Linear {
        // BT.709 primaries, linear, RGB and full range; and a gamma of 1, in 100,000ths.
        for chunk in [
            [*b"cICP", [1, 8, 0, 1]],
            [*b"gAMA", 100_000_u32.to_be_bytes()],
        ] {
            let chunk = chunk.as_flattened();
            let checksum = crc32fast::hash(chunk).to_be_bytes();
            output.write_all(&[&4_u32.to_be_bytes(), chunk, &checksum].concat())?;
        }
    }
    Ok(output.write_all(rest)?)
}
