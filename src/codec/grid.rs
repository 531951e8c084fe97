//! The blocks of a batch on the GPU, for codecs that encode each block by itself. `grid.wgsl` finds
//! a block's pixels and its output.

use super::batch::{Batch, Placed, Rows};
use crate::basics::Result;
use crate::device::gpu::{Buffer, Job, Kernel, Span, Variant, params, upload_regions};

params! {
    /// An image of the batch.
    Region {
        /// Its size in pixels, and its columns of blocks.
        width,
        height,
        columns,
        /// Where its pixels start, and the length of a row there.
        origin,
        stride,
        /// The same for its encoded blocks, in words.
        output,
        output_stride,
    }
}

/// A codec's kernel, for blocks of this width and height that are encoded in `words` words.
pub(crate) fn variant(kernel: &'static Kernel, block: (usize, usize), words: usize) -> Variant {
    (Variant::from(kernel).with("BLOCK_WORDS", words))
        .with("BLOCK_WIDTH", block.0)
        .with("BLOCK_HEIGHT", block.1)
        .with_counted_loops()
}

pub(super) struct Grid {
    /// Each image's columns and rows of blocks, and how many blocks there are in all.
    pub sizes: Vec<(usize, usize)>,
    pub count: usize,
    pub regions: Buffer,
    pub encoded: Buffer,
    pub outputs: Vec<Rows>,
    block_words: usize,
}

impl Grid {
    pub fn new(
        job: &mut Job,
        batch: &Batch,
        placed: &[Placed],
        block: (usize, usize),
        block_words: usize,
    ) -> Result<Self> {
        let sizes: Vec<_> = (batch.sizes.iter())
            .map(|&size| {
                (
                    (size.0 as usize).div_ceil(block.0),
                    (size.1 as usize).div_ceil(block.1),
                )
            })
            .collect();
        let (mut regions, mut words) = (Vec::new(), 0);
        for ((size, placed), &(columns, rows)) in batch.sizes.iter().zip(placed).zip(&sizes) {
            let row_bytes = (4 * block_words * columns).next_multiple_of(batch.block_alignment);
            let region = Region {
                width: size.0 as i32,
                height: size.1 as i32,
                columns: columns as i32,
                origin: placed.origin,
                stride: placed.stride,
                output: words as i32,
                output_stride: (row_bytes / 4) as i32,
            };
            regions.push((columns * rows, region));
            words += row_bytes / 4 * rows;
        }
        // Every block gets an encoding in the end, but an observer looks before that.
        let encoded = match job.is_observed() {
            true => job.zeroed(words)?,
            false => job.storage(words)?,
        };
        let output = |(image, (_, region)): (usize, &(usize, Region))| Rows {
            buffer: encoded.clone(),
            image,
            rows: 0..sizes[image].1 as u32,
            offset: 4 * region.output as usize,
            stride: 4 * region.output_stride as usize,
        };
        let outputs = regions.iter().enumerate().map(output).collect();
        let (regions, count) = upload_regions(job, &regions)?;
        Ok(Self {
            sizes,
            count,
            regions,
            encoded,
            outputs,
            block_words,
        })
    }

    /// One word of each of an image's blocks, for an observer whose first buffer is `encoded`.
    pub fn span(&self, image: usize, word: usize) -> Span {
        Span {
            buffer: 0,
            first: self.outputs[image].offset / 4 + word,
            len: self.sizes[image].0 * self.sizes[image].1,
            step: self.block_words,
        }
    }
}
