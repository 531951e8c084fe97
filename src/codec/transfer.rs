//! Runs the codecs' jobs on a GPU, for pixels that come from memory and results that go there.

use std::pin::Pin;
use std::task::Poll;

use super::batch::{Batch, Ports, Rows};
use super::encoder::{Division, Encoder, Piece};
use super::segment::{self, Segments};
use super::table::Blocks;
use crate::basics::Result;
use crate::basics::trace::{Trace, words_of};
use crate::device::gpu::{Gpu, Job};
use crate::texture::ImageView;

/// Batches under way at once: one is computed while the other is read back and replaced.
pub(crate) const BATCHES_IN_FLIGHT: usize = 2;

impl Ports {
    /// Copies the pixels of a packed batch, with one transfer for each buffer.
    pub fn upload(&self, job: &Job, images: &[ImageView]) {
        for runs in self.pixels.chunk_by(|a, b| a.buffer == b.buffer) {
            let size = wgpu::BufferSize::new(runs[runs.len() - 1].bytes().end as u64);
            let staging =
                size.and_then(|size| job.gpu.queue.write_buffer_with(&runs[0].buffer, 0, size));
            // Without one, wgpu has raised an error, which fails the job.
            let Some(mut staging) = staging else { return };
            for run in runs {
                for (y, at) in run.rows.clone().zip(run.bytes().step_by(run.stride)) {
                    let row = images[run.image].row(y as usize).as_flattened();
                    staging.slice(at..at + row.len()).copy_from_slice(row);
                }
            }
        }
    }

    /// Gives the job an output for each encoding and image in turn.
    pub fn read_back(&self, job: &mut Job) {
        for images in &self.blocks {
            job.read_back_each(&images[0].buffer, images.iter().map(Rows::bytes));
        }
    }
}

impl Encoder {
    /// Encodes one batch, with one upload and one read-back.
    pub async fn batch_on_gpu(
        &self,
        gpu: &Gpu,
        images: &[ImageView<'_>],
        division: Division,
        trace: Trace<'_>,
    ) -> Result<Vec<Blocks>> {
        let sizes = images.iter().map(|image| image.size()).collect();
        let batch = Batch::packed(sizes, division.band_pixels);
        let describe = |job: &mut Job| {
            job.budget = division.budget;
            let ports = self.describe_job(job, &batch)?;
            ports.upload(job, images);
            ports.read_back(job);
            Ok(())
        };
        let mut blocks = vec![Blocks::new(); images.len()];
        for (number, output) in gpu.execute(trace, describe).await?.into_iter().enumerate() {
            blocks[number % images.len()].push(output);
        }
        Ok(blocks)
    }

    /// Encodes any number of images of any size. It neither blocks nor starts a thread.
    pub async fn on_gpu(
        &self,
        gpu: &Gpu,
        images: &[ImageView<'_>],
        division: Division,
    ) -> Result<Vec<Blocks>> {
        let batches = self.batches(
            images.iter().map(|image| image.size()),
            gpu.binding_words(),
            division,
        );
        let mut waiting = batches.iter();
        let start = |batch: &Vec<Piece>| {
            let views: Vec<_> = batch.iter().map(|piece| piece.view(images)).collect();
            Box::pin(async move { self.batch_on_gpu(gpu, &views, division, Trace(None)).await })
        };
        let mut blocks = vec![Blocks::new(); images.len()];
        let mut in_flight = std::collections::VecDeque::new();
        for batch in &batches {
            let room = BATCHES_IN_FLIGHT - in_flight.len();
            in_flight.extend((waiting.by_ref().take(room)).map(|batch| (start(batch), None)));
            let encoded = std::future::poll_fn(|context| {
                for (future, result) in &mut in_flight {
                    if result.is_none()
                        && let Poll::Ready(finished) = Pin::as_mut(future).poll(context)
                    {
                        *result = Some(finished);
                    }
                }
                in_flight[0].1.take().map_or(Poll::Pending, Poll::Ready)
            });
            for (piece, encoded) in batch.iter().zip(encoded.await?) {
                append(
                    &mut blocks[piece.image],
                    encoded,
                    self.lengths(images[piece.image].size()),
                );
            }
            in_flight.pop_front();
        }
        Ok(blocks)
    }
}

/// Adds the blocks of an image's next piece. `lengths` are those of the whole image.
fn append(image: &mut Blocks, piece: Blocks, lengths: impl Iterator<Item = usize>) {
    image.resize_with(piece.len(), Vec::new);
    for ((blocks, more), length) in image.iter_mut().zip(piece).zip(lengths) {
        if more.len() == length {
            *blocks = more;
        } else {
            blocks.reserve_exact(length - blocks.len());
            blocks.extend(more);
        }
    }
}

/// Segments each of these strips, as one batch.
pub(crate) fn segment_strips(
    gpu: &Gpu,
    strips: &[ImageView],
    alpha: bool,
) -> Result<Vec<Segments>> {
    let batch = Batch::packed(
        strips.iter().map(|strip| strip.size()).collect(),
        usize::MAX,
    );
    let outputs = gpu.run(|job| {
        let mut ports = Ports::default();
        let (pixels, placed) = batch.place_all(job, &mut ports)?;
        ports.upload(job, strips);
        let found = segment::gpu::Segments::new(job, &batch, (&pixels, &placed), alpha)?;
        job.read_back_each(&found.labels, found.label_bytes());
        Ok(())
    })?;
    let segments = strips.iter().zip(outputs).map(|(strip, labels)| {
        let grid = segment::Grid::new(strip.width() as usize, 0..strip.height() as usize);
        Segments::new(grid, words_of(&labels))
    });
    Ok(segments.collect())
}
