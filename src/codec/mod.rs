//! The block codecs, behind one table of entry points. They do no I/O.

#![expect(
    clippy::needless_range_loop,
    reason = "an iterator adaptor that is not inlined spills every vector register of a kernel"
)]

pub(crate) mod astc;
mod bc7;
mod contest;
mod destination;
mod format;
mod options;
mod pvrtc;
pub(crate) mod segment;

use std::time::Duration;

pub(crate) use destination::Destination;
pub use format::{AstcBlock, Format};
pub(crate) use options::Partitions;
pub use options::{EncodeOptions, Quality};

use crate::basics::trace::Trace;
use crate::basics::{Error, Result};
use crate::device::cpu::Cpu;
use crate::device::gpu::{Job, Picture};
use crate::texture::{ColorSpace, Image};

/// Gives RGBA from blocks of the right length for this width and height.
type Decoder = fn(Format, ColorSpace, (u32, u32), &[u8]) -> Vec<u8>;

/// One family of formats. Sizes have been checked before any of these is called.
pub(crate) struct Codec {
    pub encode_on_cpu: fn(Cpu, &Image, &EncodeOptions, Trace) -> Vec<u8>,
    pub encode_on_gpu: fn(&mut Job, Picture, &EncodeOptions, Destination) -> Result<()>,
    decode: Decoder,
    /// Rough nanoseconds a pixel on one core, for each of [`Quality::all`]. They only decide
    /// whether a job repays starting a GPU.
    cost: [u32; 5],
}

impl Codec {
    pub fn of(format: Format) -> &'static Self {
        match format {
            Format::Pvrtc4 | Format::Pvrtc2 => &pvrtc::CODEC,
            Format::Bc7 => &bc7::CODEC,
            Format::Astc(_) => &astc::CODEC,
        }
    }

    pub fn cpu_time(&self, pixels: u64, quality: Quality) -> Duration {
        Duration::from_nanos(pixels.saturating_mul(self.cost[quality as usize].into()))
    }
}

/// Every kernel of every codec.
#[cfg(test)]
pub(crate) fn kernels() -> Vec<&'static crate::device::gpu::Kernel> {
    [
        pvrtc::kernels::ALL,
        contest::kernels::ALL,
        crate::codec::segment::gpu::ALL,
        bc7::kernels::ALL,
        astc::kernels::ALL,
    ]
    .concat()
}

/// Decodes one level of blocks, exactly as the format's specification does.
///
/// # Errors
/// If `blocks` is not [`Format::encoded_len`] bytes long, or the format cannot have this size.
pub fn decode(
    format: Format,
    color_space: ColorSpace,
    width: u32,
    height: u32,
    blocks: &[u8],
) -> Result<Image> {
    format.check_size(width, height)?;
    let needed = format.encoded_len(width, height);
    if blocks.len() as u64 != needed {
        return Err(Error::InvalidData(format!(
            "{width}x{height} in {format} takes {needed} bytes, not {}",
            blocks.len()
        )));
    }
    let rgba = (Codec::of(format).decode)(format, color_space, (width, height), blocks);
    Image::new(width, height, rgba)
}
