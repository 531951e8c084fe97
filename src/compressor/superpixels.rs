//! Segments a whole image on the chosen back end, for `texkiln segment`.

use std::time::Duration;

use super::Compressor;
use crate::basics::Result;
use crate::basics::trace::{Trace, words_of};
use crate::codec::segment::{self, Grid, STRIP, Segments};
use crate::device::cpu::{CHUNK_PIXELS, Cpu};
use crate::device::gpu::{Outside, Picture};
use crate::texture::Image;

impl Compressor {
    /// The superpixels of each strip of [`STRIP`] rows.
    pub(crate) fn segment(&self, image: &Image, alpha: bool) -> Result<Vec<Segments>> {
        let (width, height) = (image.width() as usize, image.height() as usize);
        let strips: Vec<_> = (0..height)
            .step_by(STRIP)
            .map(|top| top..height.min(top + STRIP))
            .collect();
        let Some(gpu) = self.0.router.gpu_for(Duration::ZERO, &self.0.options)? else {
            let cpu = Cpu {
                parallel: self.threads() > 1,
                ..Cpu::serial(self.0.level)
            };
            return Ok(cpu.map(strips.len(), |i| {
                segment::segment(cpu, image, strips[i].clone(), alpha, Trace(None))
            }));
        };
        let outputs = gpu.run(CHUNK_PIXELS, Trace(None), |job| {
            strips.iter().try_for_each(|rows| {
                let texels = Picture::Memory(image).rows(
                    job,
                    rows.start as i32..rows.end as i32,
                    width,
                    Outside::Edge,
                )?;
                let found =
                    segment::gpu::segment(job, (&texels, width), width, rows.clone(), alpha)?;
                let bytes = found.grid.width() * found.grid.height() * 4;
                job.begin_output(bytes);
                job.read_back(&found.labels, bytes as u64);
                job.checkpoint()
            })
        })?;
        let strips = strips.into_iter().zip(outputs);
        Ok(strips
            .map(|(rows, labels)| Segments::new(Grid::new(width, rows), words_of(&labels)))
            .collect())
    }
}
