//! Runs a kernel on a row of blocks, with one block in each lane.

use super::colors::plane;
use super::effort::Effort;
use super::plan::Part;
use super::{bc1, bc4, eac, etc};
use crate::device::simd::{Int, MAX_LANES, Simd, deinterleave, vectorized};

/// Encodes the blocks that these four rows of pixels hold. Each block's part goes at the start of
/// its `stride` entries in `output`. A block that overhangs the image repeats its edge.
pub(super) fn encode_row<S: Simd>(
    s: S,
    rows: [&[[u8; 4]]; 4],
    (part, effort): (Part, &Effort),
    output: &mut [[u8; 8]],
    stride: usize,
) {
    macro_rules! each {
        ($by_columns:literal, $pixels:ident => $kernel:expr) => {
            for_packets::<S, $by_columns, 2>(
                s,
                rows,
                (output, stride),
                #[inline(always)]
                |$pixels| $kernel,
            )
        };
    }
    match part {
        Part::Bc1 { punch } => each!(false, pixels => bc1::encode(pixels, punch, effort)),
        Part::Bc4 { channel } => {
            each!(false, pixels => bc4::encode(&plane(&pixels, channel), effort))
        }
        Part::Etc { punch } => each!(true, pixels => etc::encode(pixels, punch, effort)),
        Part::Eac { channel } => {
            each!(true, pixels => eac::encode(plane(&pixels, channel), channel < 3, effort))
        }
    }
}

/// Runs a kernel, which must be `#[inline(always)]`, as [`encode_row`] describes. The ETC formats number texels by columns, and their words are big-endian.
#[inline(never)]
pub(crate) fn for_packets<S: Simd, const ETC: bool, const WORDS: usize>(
    s: S,
    rows: [&[[u8; 4]]; 4],
    (output, stride): (&mut [[u8; 8]], usize),
    kernel: impl Fn([Int<S>; 16]) -> [Int<S>; WORDS],
) {
    vectorized!(s, {
        let (lanes, width) = (S::LANES, rows[0].len());
        let mut edge = [[0; 4]; 4 * MAX_LANES];
        for (left, blocks) in (0..width)
            .step_by(4 * lanes)
            .zip(output.chunks_mut(lanes * stride))
        {
            let mut pixels = [Int::splat(s, 0); 16];
            for (y, row) in rows.iter().enumerate() {
                let mut run = &row[left..];
                if run.len() < 4 * lanes {
                    edge.fill(row[width - 1]);
                    edge[..run.len()].copy_from_slice(run);
                    run = &edge;
                }
                let mut vectors = [pixels[0]; 4];
                for i in 0..4 {
                    vectors[i] = Int::load_pixels(s, &run[i * lanes..]);
                }
                for (x, vector) in deinterleave(vectors).into_iter().enumerate() {
                    pixels[if ETC { 4 * x + y } else { 4 * y + x }] = vector;
                }
            }
            for (part, [first, second]) in kernel(pixels).as_chunks().0.iter().enumerate() {
                let words = first.lanes().iter().zip(second.lanes());
                for (block, (&first, &second)) in
                    blocks[part..].iter_mut().step_by(stride).zip(words)
                {
                    let (first, second) = (u64::from(first as u32), u64::from(second as u32));
                    *block = match ETC {
                        true => (first << 32 | second).to_be_bytes(),
                        false => (second << 32 | first).to_le_bytes(),
                    };
                }
            }
        }
    })
}
