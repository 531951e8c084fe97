//! Runs the HDR formats on the CPU, a row of blocks to a thread.

use super::block::fill_empty;
use super::kernels::{effort_of, label};
use super::{plain, search};
use crate::basics::trace::{Trace, words_of};
use crate::codec::format::Format;
use crate::codec::options::EncodeOptions;
use crate::codec::table::{Abandoned, Blocks};
use crate::device::cpu::Cpu;
use crate::device::simd::{Int, MAX_LANES, Simd, deinterleave, dispatch, vectorized};
use crate::texture::{ImageView, halves_of};

pub(super) fn encode(
    cpu: Cpu,
    image: ImageView,
    options: &[EncodeOptions],
    mut trace: Trace,
    _: Abandoned,
) -> Option<Blocks> {
    let (options, format) = (&options[0], options[0].format);
    let (columns, rows) = format.blocks(image.width(), image.height());
    let (row_len, last_row) = (
        columns as usize * format.block_bytes(),
        image.height() as usize - 1,
    );
    let mut blocks = vec![0; row_len * rows as usize];
    cpu.for_chunks(&mut blocks, row_len, &|row, output| {
        let texels = || {
            image
                .row(row)
                .as_flattened()
                .as_chunks()
                .0
                .iter()
                .map(halves_of)
        };
        match format {
            Format::Rgba16f => (output.chunks_mut(8).zip(texels())).for_each(|(bytes, texel)| {
                bytes.copy_from_slice(plain::rgba16f(texel).as_flattened())
            }),
            Format::Rgb9e5 => (output.chunks_mut(4).zip(texels()))
                .for_each(|(bytes, texel)| bytes.copy_from_slice(&plain::rgb9e5(texel))),
            _ => {
                let pixels = [0, 1, 2, 3].map(|y| image.row((4 * row + y).min(last_row)));
                dispatch!(cpu.level, s => bc6h_row(s, pixels, options, output.as_chunks_mut().0));
            }
        }
    });
    trace.stage(label(format, columns as usize), || words_of(&blocks));
    Some(vec![blocks])
}

/// Encodes four rows of pixels, each of which is two words, with one block in each lane. A block
/// that overhangs the image repeats its edge.
#[inline(never)]
fn bc6h_row<S: Simd>(
    s: S,
    rows: [&[[u8; 4]]; 4],
    options: &EncodeOptions,
    output: &mut [[u8; 16]],
) {
    let (effort, signed) = (effort_of(options), options.format == Format::Bc6hSigned);
    vectorized!(s, {
        let (lanes, len) = (S::LANES, rows[0].len());
        let mut edge = [[0; 4]; 8 * MAX_LANES];
        for (left, blocks) in (0..len).step_by(8 * lanes).zip(output.chunks_mut(lanes)) {
            let mut pixels = [[Int::splat(s, 0); 2]; 16];
            for (y, row) in rows.iter().enumerate() {
                let mut run = &row[left..];
                if run.len() < 8 * lanes {
                    edge.as_chunks_mut().0.fill([row[len - 2], row[len - 1]]);
                    edge[..run.len()].copy_from_slice(run);
                    run = &edge;
                }
                let mut vectors = [pixels[0][0]; 8];
                for i in 0..8 {
                    vectors[i] = Int::load_pixels(s, &run[i * lanes..]);
                }
                for (i, vector) in deinterleave(vectors).into_iter().enumerate() {
                    pixels[4 * y + i / 2][i % 2] = vector;
                }
            }
            if options.fills_empty {
                fill_empty(&mut pixels);
            }
            for (number, word) in search::encode(&pixels, signed, effort).iter().enumerate() {
                for (block, word) in blocks.iter_mut().zip(word.lanes()) {
                    block[4 * number..][..4].copy_from_slice(&word.to_le_bytes());
                }
            }
        }
    })
}
