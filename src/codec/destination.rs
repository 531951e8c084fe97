//! Where the GPU puts finished blocks.

use std::ops::Range;

use crate::codec::Format;
use crate::device::gpu::Job;

#[derive(Clone, Copy)]
pub(crate) enum Destination<'a> {
    /// The job's latest output.
    Memory,
    /// The caller's buffer, from this offset.
    Buffer(&'a wgpu::Buffer, u64),
    /// The caller's compressed texture.
    Texture(wgpu::TexelCopyTextureInfo<'a>),
}

impl Destination<'_> {
    /// How far apart rows of 16-byte blocks must start: a copy to a texture needs them aligned.
    pub(crate) fn stride(self, columns: usize) -> usize {
        match self {
            Self::Texture(_) => {
                columns.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize / 16)
            }
            _ => columns,
        }
    }

    /// Copies these block rows of an image of this size, which `blocks` starts with.
    pub(super) fn deliver(
        self,
        job: &mut Job,
        blocks: &wgpu::Buffer,
        format: Format,
        (width, height): (u32, u32),
        rows: Range<u32>,
    ) {
        let columns = format.blocks(width, height).0;
        let row_bytes = u64::from(columns) * format.block_bytes() as u64;
        let bytes = row_bytes * rows.len() as u64;
        match self {
            Self::Memory => job.read_back(blocks, bytes),
            Self::Buffer(buffer, offset) => {
                let offset = offset + u64::from(rows.start) * row_bytes;
                job.commands()
                    .copy_buffer_to_buffer(blocks, 0, buffer, offset, bytes);
            }
            Self::Texture(mut texture) => {
                let (block_width, block_height) = format.block_size();
                let layout = wgpu::TexelCopyBufferLayout {
                    bytes_per_row: Some(
                        (self.stride(columns as usize) * format.block_bytes()) as u32,
                    ),
                    ..Default::default()
                };
                texture.origin.y += rows.start * block_height;
                let size = wgpu::Extent3d {
                    width: columns * block_width,
                    height: rows.len() as u32 * block_height,
                    depth_or_array_layers: 1,
                };
                let source = wgpu::TexelCopyBufferInfo {
                    buffer: blocks,
                    layout,
                };
                job.commands().copy_buffer_to_texture(source, texture, size);
            }
        }
    }
}
