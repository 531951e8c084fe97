//! The engine path: from the caller's texture to the caller's buffer or texture, in the caller's
//! command encoder, with no read-back.
//!
//! wgpu reports a bad command only when the encoder is finished, which is the caller's business.
//! So everything is checked here, before anything is recorded.

use std::sync::{Arc, Mutex};

use wgpu::{TexelCopyTextureInfo, TextureFormat, TextureUsages};

use crate::basics::{Error, Result, lock};
use crate::codec::{Batch, Division, EncodeOptions, Encoder, Format, Piece, Ports, Rows};
use crate::device::gpu::{Gpu, Recording};
use crate::texture::ColorSpace;

/// Recordings are kept for this many sizes and sets of options, and up to this much device memory.
const MOST_KEPT: usize = 64;
const MOST_KEPT_BYTES: u64 = 256 << 20;
/// What a copy between a texture and a buffer needs of its rows.
const ROW_ALIGNMENT: usize = wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize;

impl Format {
    /// The matching texture format. wgpu has none for PVRTC or UASTC.
    pub fn to_wgpu(self, color_space: ColorSpace) -> Option<TextureFormat> {
        use wgpu::AstcBlock::*;
        let linear = match self {
            Self::Pvrtc4 | Self::Pvrtc2 | Self::Uastc => return None,
            Self::Bc7 => TextureFormat::Bc7RgbaUnorm,
            Self::Bc6h => TextureFormat::Bc6hRgbUfloat,
            Self::Bc6hSigned => TextureFormat::Bc6hRgbFloat,
            Self::Rgb9e5 => TextureFormat::Rgb9e5Ufloat,
            Self::Rgba16f => TextureFormat::Rgba16Float,
            Self::Bc1 => TextureFormat::Bc1RgbaUnorm,
            Self::Bc3 => TextureFormat::Bc3RgbaUnorm,
            Self::Bc4 => TextureFormat::Bc4RUnorm,
            Self::Bc5 => TextureFormat::Bc5RgUnorm,
            Self::Etc2 => TextureFormat::Etc2Rgb8Unorm,
            Self::Etc2a1 => TextureFormat::Etc2Rgb8A1Unorm,
            Self::Etc2a => TextureFormat::Etc2Rgba8Unorm,
            Self::EacR => TextureFormat::EacR11Unorm,
            Self::EacRg => TextureFormat::EacRg11Unorm,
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

/// Where the blocks go.
#[derive(Clone, Copy)]
pub(super) enum Target<'a> {
    /// From this offset.
    Buffer(&'a wgpu::Buffer, u64),
    Texture(TexelCopyTextureInfo<'a>),
}

/// Everything that a recording depends on.
#[derive(PartialEq)]
struct Key {
    options: EncodeOptions,
    size: (u32, u32),
    is_bgra: bool,
    is_to_texture: bool,
}

/// One batch of an image's pieces.
struct Part {
    pieces: Vec<Piece>,
    recording: Recording,
    ports: Ports,
}

/// Recent recordings, the latest last.
#[derive(Default)]
pub(super) struct Recordings(Mutex<Vec<(Key, Arc<[Part]>)>>);

impl std::fmt::Debug for Recordings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Recordings({})", lock(&self.0).len())
    }
}

impl Recordings {
    /// The source, of this size, and the target have been checked.
    pub fn record(
        &self,
        gpu: &Gpu,
        encoder: &mut wgpu::CommandEncoder,
        (source, size): (TexelCopyTextureInfo, (u32, u32)),
        target: Target,
        options: &EncodeOptions,
    ) -> Result<()> {
        if options.rdo.lambda > 0 {
            return Err(Error::Unsupported(
                "rate-distortion optimisation is for files, and cannot be recorded".into(),
            ));
        }
        let key = Key {
            options: options.clone(),
            size,
            is_bgra: source.texture.format().remove_srgb_suffix() == TextureFormat::Bgra8Unorm,
            is_to_texture: matches!(target, Target::Texture(_)),
        };
        for part in self.parts(gpu, key)?.iter() {
            for rows in &part.ports.pixels {
                let mut source = source;
                source.origin.y += part.pieces[rows.image].rows.start + rows.rows.start;
                let extent = extent(size.0, rows.rows.len() as u32);
                encoder.copy_texture_to_buffer(source, in_buffer(rows), extent);
            }
            part.recording.encode(gpu, encoder);
            for rows in &part.ports.blocks[0] {
                let top = part.pieces[rows.image].rows.start;
                deliver(encoder, rows, (options.format, size.0, top), target);
            }
        }
        Ok(())
    }

    fn parts(&self, gpu: &Gpu, key: Key) -> Result<Arc<[Part]>> {
        gpu.health()?;
        let known = lock(&self.0)
            .iter()
            .find(|kept| kept.0 == key)
            .map(|kept| kept.1.clone());
        let parts = known.map_or_else(|| prepare(gpu, &key), Ok)?;
        let mut kept = lock(&self.0);
        kept.retain(|kept| kept.0 != key);
        kept.push((key, parts.clone()));
        let bytes = |kept: &[(Key, Arc<[Part]>)]| -> u64 {
            let parts = kept.iter().flat_map(|(_, parts)| parts.iter());
            parts.map(|part| part.recording.bytes).sum()
        };
        // The latest stays whatever its size, for an engine that records it every frame.
        while kept.len() > MOST_KEPT || (kept.len() > 1 && bytes(&kept) > MOST_KEPT_BYTES) {
            kept.remove(0);
        }
        Ok(parts)
    }
}

fn prepare(gpu: &Gpu, key: &Key) -> Result<Arc<[Part]>> {
    let (format, division) = (key.options.format, Division::default());
    // wgpu's OpenGL back end silently drops a compressed upload whose rows are padded.
    let (columns, aligned) = (
        format.blocks(key.size.0, 1).0 as usize,
        ROW_ALIGNMENT / format.block_bytes(),
    );
    let is_gl = gpu.device.adapter_info().backend == wgpu::Backend::Gl;
    if key.is_to_texture && is_gl && !format.is_uncompressed() && !columns.is_multiple_of(aligned) {
        return Err(Error::Unsupported(format!(
            "on OpenGL a compressed texture can be filled only in rows of {aligned} blocks, not {columns}; \
             pad the source, or use another API"
        )));
    }
    let encoder = Encoder::new(std::slice::from_ref(&key.options));
    let part = |pieces: Vec<Piece>| {
        let batch = Batch {
            sizes: (pieces.iter())
                .map(|piece| (key.size.0, piece.rows.len() as u32))
                .collect(),
            pixel_alignment: ROW_ALIGNMENT,
            block_alignment: if key.is_to_texture { ROW_ALIGNMENT } else { 1 },
            is_bgra: key.is_bgra,
            band_pixels: division.band_pixels,
        };
        let recording = Recording::new(gpu, |job| encoder.describe_job(job, &batch));
        let (recording, ports) = gpu.block_on(recording)?;
        Ok(Part {
            pieces,
            recording,
            ports,
        })
    };
    let batches = encoder.batches([key.size].into_iter(), gpu.binding_words(), division);
    batches.into_iter().map(part).collect()
}

fn extent(width: u32, height: u32) -> wgpu::Extent3d {
    wgpu::Extent3d {
        width,
        height,
        depth_or_array_layers: 1,
    }
}

fn in_buffer(rows: &Rows) -> wgpu::TexelCopyBufferInfo<'_> {
    wgpu::TexelCopyBufferInfo {
        buffer: &rows.buffer,
        layout: wgpu::TexelCopyBufferLayout {
            offset: rows.offset as u64,
            bytes_per_row: Some(rows.stride as u32),
            rows_per_image: None,
        },
    }
}

/// Copies out the blocks of a piece that starts at pixel row `top` of an image of this width.
fn deliver(
    encoder: &mut wgpu::CommandEncoder,
    rows: &Rows,
    (format, width, top): (Format, u32, u32),
    target: Target,
) {
    let (block_width, block_height) = format.block_size();
    match target {
        Target::Buffer(buffer, offset) => {
            let offset = offset + u64::from(top / block_height) * rows.stride as u64;
            let bytes = rows.bytes().len() as u64;
            encoder.copy_buffer_to_buffer(&rows.buffer, rows.offset as u64, buffer, offset, bytes);
        }
        Target::Texture(mut texture) => {
            texture.origin.y += top;
            let height = rows.rows.len() as u32 * block_height;
            let extent = extent(width.next_multiple_of(block_width), height);
            encoder.copy_buffer_to_texture(in_buffer(rows), texture, extent);
        }
    }
}

/// Refuses a source or a target that does not suit. Gives the source's size.
pub(super) fn check(
    source: TexelCopyTextureInfo,
    target: Target,
    format: Format,
) -> Result<(u32, u32)> {
    let size = source_size(source, format)?;
    match target {
        Target::Texture(texture) => check_texture(texture, format, size),
        Target::Buffer(buffer, offset) => {
            check_buffer(buffer, offset, format.encoded_len(size.0, size.1))
        }
    }?;
    Ok(size)
}

fn check_texture(
    target: TexelCopyTextureInfo,
    format: Format,
    (width, height): (u32, u32),
) -> Result<()> {
    let found = target.texture.format();
    require(
        format.to_wgpu(ColorSpace::Linear) == Some(found.remove_srgb_suffix()),
        format_args!("a {found:?} texture cannot hold {format}"),
    )?;
    let room = room("target", target, TextureUsages::COPY_DST)?;
    let (block_width, block_height) = format.block_size();
    require(
        target.origin.x.is_multiple_of(block_width) && target.origin.y.is_multiple_of(block_height),
        format_args!("the target's origin must be a multiple of {block_width}x{block_height}"),
    )?;
    require(
        width <= room.0 && height <= room.1,
        format_args!(
            "the source is {width}x{height}, and the target has room for {}x{}",
            room.0, room.1
        ),
    )
}

fn check_buffer(target: &wgpu::Buffer, offset: u64, needed: u64) -> Result<()> {
    require(
        target.usage().contains(wgpu::BufferUsages::COPY_DST) && offset.is_multiple_of(4),
        format_args!("the target needs the COPY_DST usage, and an offset that is a multiple of 4"),
    )?;
    require(
        offset.saturating_add(needed) <= target.size(),
        format_args!(
            "{needed} bytes from offset {offset} do not fit a buffer of {}",
            target.size()
        ),
    )
}

fn require(holds: bool, otherwise: std::fmt::Arguments) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Error::InvalidArgument(otherwise.to_string()))
    }
}

fn source_size(source: TexelCopyTextureInfo, format: Format) -> Result<(u32, u32)> {
    let found = source.texture.format();
    let suitable: &[_] = match format.is_hdr() {
        true => &[TextureFormat::Rgba16Float],
        false => &[TextureFormat::Rgba8Unorm, TextureFormat::Bgra8Unorm],
    };
    let names: Vec<_> = suitable.iter().map(|name| format!("{name:?}")).collect();
    require(
        suitable.contains(&found.remove_srgb_suffix()),
        format_args!("the source must be {}, not {found:?}", names.join(" or ")),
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
