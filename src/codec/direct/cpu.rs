//! Runs a format's parts on the CPU, some rows of blocks to a thread.

use std::ops::Range;

use super::packets::encode_row;
use super::plan::parts;
use crate::basics::trace::{Trace, words_of};
use crate::codec::options::EncodeOptions;
use crate::codec::table::{Abandoned, Blocks};
use crate::device::cpu::Cpu;
use crate::device::simd::dispatch;
use crate::texture::ImageView;

pub(super) fn encode(
    cpu: Cpu,
    image: ImageView,
    options: &[EncodeOptions],
    mut trace: Trace,
    _: Abandoned,
) -> Option<Blocks> {
    let (format, quality) = (options[0].format, options[0].quality);
    let (parts, (columns, rows)) = (parts(format), format.blocks(image.width(), image.height()));
    let (columns, last_row) = (columns as usize, image.height() as usize - 1);
    let row_len = columns * parts.len();
    let band_rows = (cpu.chunk_words(image.area()) / (16 * columns)).max(1);
    let mut blocks = vec![[0; 8]; row_len * rows as usize];
    let run = |blocks: &mut [[u8; 8]], numbers: Range<usize>| {
        cpu.for_chunks(blocks, band_rows * row_len, &|band, output| {
            for (row, output) in (band * band_rows..).zip(output.chunks_mut(row_len)) {
                let pixels = [0, 1, 2, 3].map(|y| image.row((4 * row + y).min(last_row)));
                for number in numbers.clone() {
                    let (part, output) = (parts[number], &mut output[number..]);
                    let search = (part, &part.effort(quality));
                    dispatch!(cpu.level, s => encode_row(s, pixels, search, output, parts.len()));
                }
            }
        });
    };
    if trace.0.is_none() {
        run(&mut blocks, 0..parts.len());
        return Some(vec![blocks.into_flattened()]);
    }
    // An observer sees one part of the whole image at a time, as on the GPU.
    for (number, part) in parts.iter().enumerate() {
        run(&mut blocks, number..number + 1);
        trace.stage(part.label(columns), || {
            let words = words_of(blocks.as_flattened());
            let plane = |word| words[2 * number + word..].iter().step_by(2 * parts.len());
            plane(0).chain(plane(1)).copied().collect()
        });
    }
    Some(vec![blocks.into_flattened()])
}
