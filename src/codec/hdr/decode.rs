//! Decodes the HDR formats.

use half::f16;
use rayon::prelude::*;

use crate::codec::format::Format;
use crate::texture::{ColorSpace, HALF_ONE, Image, bytes_of, hdr};

/// From blocks of the right length for this size.
pub(crate) fn decode_halves(format: Format, (width, height): (u32, u32), blocks: &[u8]) -> Image {
    let (side, mut image) = (
        format.block_size().0 as usize,
        Image::blank_hdr(width, height),
    );
    let (width, block_bytes) = (width as usize, format.block_bytes());
    let rows = image.half_pixels_mut().par_chunks_mut(side * width);
    (rows.zip(blocks.par_chunks(width.div_ceil(side) * block_bytes))).for_each(|(rows, blocks)| {
        for (left, block) in (0..).step_by(side).zip(blocks.chunks(block_bytes)) {
            match format {
                Format::Rgba16f => rows[left].copy_from_slice(block),
                Format::Rgb9e5 => rows[left] = bytes_of(rgb9e5(block)),
                _ => {
                    let mut texels = [[0; 3]; 16];
                    let signed = format == Format::Bc6hSigned;
                    bcdec_rs::bc6h_half(block, texels.as_flattened_mut(), 12, signed);
                    for (row, texels) in rows.chunks_mut(width).zip(texels.chunks(4)) {
                        for (pixel, &[r, g, b]) in row[left..].iter_mut().zip(texels) {
                            *pixel = bytes_of([r, g, b, HALF_ONE]);
                        }
                    }
                }
            }
        }
    });
    image
}

/// Every value of it is a half float.
fn rgb9e5(bytes: &[u8]) -> [u16; 4] {
    let word = (bytes.iter()).rfold(0, |word, &byte| word << 8 | u64::from(byte));
    let light = |shift: u32| ((word >> shift & 511) << (word >> 27)) as f32 / (1 << 24) as f32;
    let [r, g, b] = [0, 9, 18].map(|shift| f16::from_f32(light(shift)).to_bits());
    [r, g, b, HALF_ONE]
}

/// Clamped to the range 0 to 1.
pub(super) fn decode(
    format: Format,
    space: ColorSpace,
    size: (u32, u32),
    blocks: &[u8],
) -> Vec<u8> {
    hdr::clamped(&decode_halves(format, size, blocks), space).into_rgba()
}
