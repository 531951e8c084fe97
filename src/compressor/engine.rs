//! The engine path: from the caller's texture to the caller's buffer or texture, in the caller's
//! command encoder, with no read-back.
//!
//! wgpu reports a bad command only when the encoder is finished, which is the caller's business.
//! So everything is checked here, before anything is recorded.

use wgpu::{TexelCopyTextureInfo, TextureFormat, TextureUsages};

use super::routing::Router;
use super::{Compressor, CompressorOptions};
use crate::basics::{Error, Result};
use crate::codec::{Codec, Destination, EncodeOptions, Format};
use crate::device::cpu::CHUNK_PIXELS;
use crate::device::gpu::{Gpu, Picture};
use crate::texture::ColorSpace;

impl Format {
    /// The matching texture format. wgpu has none for PVRTC.
    pub fn to_wgpu(self, color_space: ColorSpace) -> Option<TextureFormat> {
        use wgpu::AstcBlock::*;
        let linear = match self {
            Self::Pvrtc4 | Self::Pvrtc2 => return None,
            Self::Bc7 => TextureFormat::Bc7RgbaUnorm,
            Self::Astc(block) => TextureFormat::Astc {
                block: [
                    B4x4, B5x4, B5x5, B6x5, B6x6, B8x5, B8x6, B8x8, B10x5, B10x6, B10x8, B10x10,
                    B12x10, B12x12,
                ][block.index() as usize],
                channel: wgpu::AstcChannel::Unorm,
            },
        };
        Some(match color_space {
            ColorSpace::Srgb => linear.add_srgb_suffix(),
            ColorSpace::Linear => linear,
        })
    }
}

impl Compressor {
    /// Makes a compressor that uses the caller's device, which needs only default limits. The
    /// device's own error and loss callbacks are left alone.
    ///
    /// # Errors
    /// If threads cannot be started.
    pub fn with_device(
        device: wgpu::Device,
        queue: wgpu::Queue,
        options: CompressorOptions,
    ) -> Result<Self> {
        let router = Router::adopting(Gpu::adopt(device, queue, options.timeout));
        Self::with_router(options, router)
    }

    /// Records the encoding of one level and layer of `source`, from its origin to its far
    /// corner, into a compressed texture. The work runs when the caller submits `encoder`.
    ///
    /// `source` is `Rgba8Unorm` or `Bgra8Unorm`, sRGB or not, with `COPY_SRC`. `target` has the
    /// format that [`Format::to_wgpu`] gives, `COPY_DST`, and room for the blocks from its origin.
    ///
    /// # Errors
    /// If a texture does not suit, in which case nothing is recorded; if the compressor was not
    /// made by [`Self::with_device`]; or if the device fails.
    pub fn record_to_texture(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: TexelCopyTextureInfo,
        target: TexelCopyTextureInfo,
        options: &EncodeOptions,
    ) -> Result<()> {
        let (width, height) = source_size(source)?;
        let (format, found) = (options.format, target.texture.format());
        require(
            format.to_wgpu(ColorSpace::Linear) == Some(found.remove_srgb_suffix()),
            format_args!("a {found:?} texture cannot hold {format}"),
        )?;
        let room = room("target", target, TextureUsages::COPY_DST)?;
        let (block_width, block_height) = format.block_size();
        require(
            target.origin.x.is_multiple_of(block_width)
                && target.origin.y.is_multiple_of(block_height),
            format_args!("the target's origin must be a multiple of {block_width}x{block_height}"),
        )?;
        require(
            width <= room.0 && height <= room.1,
            format_args!(
                "the source is {width}x{height}, and the target has room for {}x{}",
                room.0, room.1
            ),
        )?;
        self.record(encoder, source, Destination::Texture(target), options)
    }

    /// Like [`Self::record_to_texture`], into [`Format::encoded_len`] bytes of a `COPY_DST` buffer
    /// from `offset`, a multiple of 4. The bytes are those that [`Self::encode`] gives.
    ///
    /// # Errors
    /// As [`Self::record_to_texture`].
    pub fn record_to_buffer(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: TexelCopyTextureInfo,
        target: &wgpu::Buffer,
        offset: u64,
        options: &EncodeOptions,
    ) -> Result<()> {
        let (width, height) = source_size(source)?;
        let needed = options.format.encoded_len(width, height);
        require(
            target.usage().contains(wgpu::BufferUsages::COPY_DST) && offset.is_multiple_of(4),
            format_args!(
                "the target needs the COPY_DST usage, and an offset that is a multiple of 4"
            ),
        )?;
        require(
            offset.saturating_add(needed) <= target.size(),
            format_args!(
                "{needed} bytes from offset {offset} do not fit a buffer of {}",
                target.size()
            ),
        )?;
        self.record(
            encoder,
            source,
            Destination::Buffer(target, offset),
            options,
        )
    }

    fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: TexelCopyTextureInfo,
        destination: Destination,
        options: &EncodeOptions,
    ) -> Result<()> {
        let gpu = self.0.router.adopted().ok_or_else(|| {
            Error::InvalidArgument(
                "recording needs a compressor made by `Compressor::with_device`".into(),
            )
        })?;
        let (codec, picture) = (Codec::of(options.format), Picture::Texture(source));
        // wgpu's OpenGL back end silently drops a compressed upload whose rows are padded.
        let columns = options.format.blocks(picture.size().0, 1).0 as usize;
        if destination.stride(columns) != columns
            && gpu.device.adapter_info().backend == wgpu::Backend::Gl
        {
            return Err(Error::Unsupported(format!(
                "on OpenGL a compressed texture can be filled only in rows of 16 blocks, not {columns}; \
                 pad the source, or use another API"
            )));
        }
        self.check(picture.size(), options)?;
        gpu.record(encoder, CHUNK_PIXELS, |job| {
            (codec.encode_on_gpu)(job, picture, options, destination)
        })
    }
}

fn require(holds: bool, otherwise: std::fmt::Arguments) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Error::InvalidArgument(otherwise.to_string()))
    }
}

fn source_size(source: TexelCopyTextureInfo) -> Result<(u32, u32)> {
    let format = source.texture.format();
    require(
        matches!(
            format.remove_srgb_suffix(),
            TextureFormat::Rgba8Unorm | TextureFormat::Bgra8Unorm
        ),
        format_args!("the source must be Rgba8Unorm or Bgra8Unorm, not {format:?}"),
    )?;
    room("source", source, TextureUsages::COPY_SRC)
}

/// The texels from a copy's origin to the far corner of its level, in whole blocks.
fn room(role: &str, info: TexelCopyTextureInfo, usage: TextureUsages) -> Result<(u32, u32)> {
    let texture = info.texture;
    require(
        texture.usage().contains(usage),
        format_args!("the {role} needs the usage {usage:?}"),
    )?;
    require(
        texture.dimension() == wgpu::TextureDimension::D2
            && texture.sample_count() == 1
            && info.aspect == wgpu::TextureAspect::All,
        format_args!("the {role} must be a whole 2D texture that is not multisampled"),
    )?;
    require(
        info.mip_level < texture.mip_level_count(),
        format_args!("the {role} has no level {}", info.mip_level),
    )?;
    let size = (texture
        .size()
        .mip_level_size(info.mip_level, texture.dimension()))
    .physical_size(texture.format());
    let origin = info.origin;
    require(
        origin.x < size.width && origin.y < size.height && origin.z < size.depth_or_array_layers,
        format_args!("the {role}'s origin {origin:?} lies outside it"),
    )?;
    Ok((size.width - origin.x, size.height - origin.y))
}
