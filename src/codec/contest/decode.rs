//! Assembles an image from independently decoded 16-byte blocks.

use rayon::prelude::*;

use crate::codec::Format;

/// Decodes one block into its texels, in raster order.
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
    let rows = blocks.as_chunks().0.par_chunks(width.div_ceil(block_width));
    let bands = pixels.par_chunks_mut(width * block_height as usize);
    bands.zip(rows).for_each(|(band, row)| {
        let mut texels = vec![[0; 4]; block_width * block_height as usize];
        for (&block, left) in row.iter().zip((0..).step_by(block_width)) {
            decode(block, &mut texels);
            let visible = block_width.min(width - left);
            for (line, source) in band.chunks_mut(width).zip(texels.chunks(block_width)) {
                line[left..left + visible].copy_from_slice(&source[..visible]);
            }
        }
    });
    pixels.into_flattened()
}
