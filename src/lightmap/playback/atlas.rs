//! The played texels on the GPU, in as few buffers as the device can bind.

use std::ops::Range;

use crate::basics::Result;
use crate::device::gpu::{Gpu, Job};
use crate::lightmap::format::file::Contents;

/// The texels as last computed, with the layers stacked. They are in pages of whole rows.
#[derive(Clone)]
pub(super) struct Atlas {
    pub shared_exponent: bool,
    /// Words from one row to the next.
    pub stride: usize,
    /// Rows in every page but the last.
    pub page_rows: usize,
    pub pages: Vec<(Range<usize>, wgpu::Buffer)>,
}

impl Atlas {
    pub fn new(
        gpu: &Gpu,
        contents: &Contents,
        shared_exponent: bool,
        limit: usize,
    ) -> Result<Self> {
        let info = &contents.header.info;
        let stride = (info.width as usize * if shared_exponent { 1 } else { 2 })
            .next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize / 4);
        // A page is whole rows of BC6H's blocks, unless a binding holds less.
        let (rows, fitting) = (
            (info.height * info.layers) as usize,
            (limit / stride).max(1),
        );
        let page_rows = if fitting < 4 {
            fitting
        } else {
            fitting / 4 * 4
        };
        let page = |first: usize| {
            let rows = first..rows.min(first + page_rows);
            Ok((rows.clone(), gpu.lasting(stride * rows.len(), &[])?))
        };
        let pages = (0..rows)
            .step_by(page_rows)
            .map(page)
            .collect::<Result<_>>()?;
        Ok(Self {
            shared_exponent,
            stride,
            page_rows,
            pages,
        })
    }

    pub fn copy_to(&self, job: &mut Job, target: &wgpu::Texture) {
        for (rows, buffer) in &self.pages {
            copy_rows(job, (buffer, self.stride), rows.clone(), target);
        }
    }
}

/// Copies a page that holds these rows of texels, with `stride` words to each row of the target's blocks.
pub(super) fn copy_rows(
    job: &mut Job,
    (buffer, stride): (&wgpu::Buffer, usize),
    rows: Range<usize>,
    target: &wgpu::Texture,
) {
    let (height, block) = (
        target.height() as usize,
        target.format().block_dimensions().1 as usize,
    );
    let mut row = rows.start;
    while row < rows.end {
        // Whole layers if the page has any from here, and else part of one.
        let (y, left) = (row % height, rows.end - row);
        let count = left.min(height - y);
        let layers = if count == height { left / height } else { 1 };
        let layout = wgpu::TexelCopyBufferLayout {
            offset: 4 * ((row - rows.start) / block * stride) as u64,
            bytes_per_row: Some(4 * stride as u32),
            rows_per_image: Some((count / block) as u32),
        };
        let origin = wgpu::Origin3d {
            x: 0,
            y: y as u32,
            z: (row / height) as u32,
        };
        let extent = wgpu::Extent3d {
            width: target.width(),
            height: count as u32,
            depth_or_array_layers: layers as u32,
        };
        let (page, target) = (buffer.clone(), target.clone());
        job.commands(move |encoder| {
            let source = wgpu::TexelCopyBufferInfo {
                buffer: &page,
                layout,
            };
            let target = wgpu::TexelCopyTextureInfo {
                origin,
                ..target.as_image_copy()
            };
            encoder.copy_buffer_to_texture(source, target, extent);
        });
        row += count * layers;
    }
}
