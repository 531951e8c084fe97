//! Something whose bytes are checked.

use std::sync::Arc;

use crate::basics::Result;
use crate::basics::trace::Trace;
use crate::codec::{Division, Encoder};
use crate::device::cpu::Cpu;
use crate::device::gpu::Gpu;
use crate::device::simd::Level;
use crate::texture::ImageView;

pub(crate) enum Subject {
    Cpu(Level),
    Gpu(Arc<Gpu>),
}

/// All threads, at this level.
pub(super) fn cpu_for(level: Level, division: Division) -> Cpu {
    Cpu {
        level,
        parallel: true,
        chunk_pixels: division.band_pixels,
    }
}

impl Subject {
    /// Each image's blocks, made as a user's would be, with nobody watching.
    pub(super) fn encode(
        &self,
        encoder: &Encoder,
        images: &[ImageView],
        division: Division,
    ) -> Result<Vec<Vec<u8>>> {
        let blocks = match self {
            Self::Cpu(level) => {
                let cpu = cpu_for(*level, division);
                cpu.map(images.len(), |i| {
                    encoder.whole_on_cpu(cpu, images[i], Trace(None))
                })
            }
            Self::Gpu(gpu) => gpu.block_on(encoder.on_gpu(gpu, images, division))?,
        };
        Ok(blocks.into_iter().flatten().collect())
    }
}
