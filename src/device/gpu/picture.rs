//! Brings rows of an image, from memory or from a texture, into a storage buffer.

use std::ops::Range;

use super::{Job, Params, kernels, params};
use crate::basics::Result;
use crate::texture::Image;

/// Eight-bit pixels for kernels to read.
#[derive(Clone, Copy)]
pub(crate) enum Picture<'a> {
    Memory(&'a Image),
    /// One level and layer of an RGBA or BGRA texture, from its origin to its far corner.
    Texture(wgpu::TexelCopyTextureInfo<'a>),
}

/// What a picture holds beyond its edges.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outside {
    Repeat,
    Edge,
}

params! {
    Gather {
        source_width,
        source_stride,
        width,
        repeat,
        bgra,
    }
}

kernels! {
    "gpu", || Gather::WGSL.into();
    GATHER = gather;
}

impl Picture<'_> {
    pub fn size(self) -> (u32, u32) {
        match self {
            Self::Memory(image) => (image.width(), image.height()),
            Self::Texture(info) => {
                let size = info
                    .texture
                    .size()
                    .mip_level_size(info.mip_level, info.texture.dimension());
                (size.width - info.origin.x, size.height - info.origin.y)
            }
        }
    }

    /// These rows, `width` texels each, as packed RGBA words. They may lie outside the picture.
    pub fn rows(
        self,
        job: &mut Job,
        rows: Range<i32>,
        width: usize,
        outside: Outside,
    ) -> Result<wgpu::Buffer> {
        let (source_width, height) = (self.size().0 as usize, self.size().1 as i32);
        let (stride, bgra) = match self {
            Self::Memory(_) => (source_width, false),
            Self::Texture(info) => (
                source_width.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize / 4),
                info.texture.format().remove_srgb_suffix() == wgpu::TextureFormat::Bgra8Unorm,
            ),
        };
        let source = job.storage(stride * rows.len())?;
        let mut y = rows.start;
        while y < rows.end {
            let first = match outside {
                Outside::Repeat => y.rem_euclid(height),
                Outside::Edge => y.clamp(0, height - 1),
            };
            let run = if outside == Outside::Edge && y < 0 {
                1
            } else {
                (height - first).min(rows.end - y)
            };
            let offset = (y - rows.start) as usize * stride * 4;
            self.copy_rows(
                job,
                first as u32..(first + run) as u32,
                (&source, offset),
                stride * 4,
            );
            y += run;
        }
        if stride == width && source_width == width && !bgra {
            return Ok(source);
        }
        let texels = job.storage(width * rows.len())?;
        let params = Gather {
            source_width: source_width as i32,
            source_stride: stride as i32,
            width: width as i32,
            repeat: (outside == Outside::Repeat).into(),
            bgra: bgra.into(),
        };
        job.dispatch(
            &GATHER,
            params,
            &[&source, &texels],
            (width * rows.len(), 1),
        )?;
        Ok(texels)
    }

    fn copy_rows(
        self,
        job: &mut Job,
        rows: Range<u32>,
        (buffer, offset): (&wgpu::Buffer, usize),
        row_bytes: usize,
    ) {
        match self {
            Self::Memory(image) => {
                let bytes = rows.start as usize * row_bytes..rows.end as usize * row_bytes;
                job.write(buffer, offset, &image.rgba()[bytes]);
            }
            Self::Texture(mut info) => {
                info.origin.y += rows.start;
                let layout = wgpu::TexelCopyBufferLayout {
                    offset: offset as u64,
                    bytes_per_row: Some(row_bytes as u32),
                    rows_per_image: None,
                };
                let size = wgpu::Extent3d {
                    width: self.size().0,
                    height: rows.len() as u32,
                    depth_or_array_layers: 1,
                };
                let target = wgpu::TexelCopyBufferInfo { buffer, layout };
                job.commands().copy_texture_to_buffer(info, target, size);
            }
        }
    }
}
