//! Assembles an image from independently decoded blocks.

use rayon::prelude::*;

use crate::codec::Format;

/// Decodes one block into its texels, in raster order. One of eight bytes is followed by zeros.
pub(crate) type BlockDecoder<'a> = &'a (dyn Fn([u8; 16], &mut [[u8; 4]]) + Sync);

pub(crate) fn decode_blocks(
    format: Format,
    (width, height): (u32, u32),
    blocks: &[u8],
    decode: BlockDecoder,
) -> Vec<u8> {
    let (block_width, block_height) = format.block_size();
    let (width, block_width) = (width as usize, block_width as usize);
    let mut pixels = vec![[0; 4]; width * height as usize];
    let rows = blocks.par_chunks(width.div_ceil(block_width) * format.block_bytes());
    let bands = pixels.par_chunks_mut(width * block_height as usize);
    bands.zip(rows).for_each(|(band, row)| {
        let mut texels = vec![[0; 4]; block_width * block_height as usize];
        for (bytes, left) in (row.chunks(format.block_bytes())).zip((0..).step_by(block_width)) {
            let mut block = [0; 16];
            block[..bytes.len()].copy_from_slice(bytes);
            decode(block, &mut texels);
            let visible = block_width.min(width - left);
            for (line, source) in band.chunks_mut(width).zip(texels.chunks(block_width)) {
                line[left..left + visible].copy_from_slice(&source[..visible]);
            }
        }
    });
    pixels.into_flattened()
}
