//! Runs a contest on the CPU, a chunk of blocks to a thread.

use std::ops::Range;

use super::chunk::Chunk;
use super::schedule::{Named, Schedule, Superpixels, band_height};
use super::state::{ERROR, PROPOSED};
use crate::basics::trace::Trace;
use crate::codec::segment::{self, Pattern, Segments};
use crate::device::cpu::Cpu;
use crate::device::simd::dispatch;
use crate::texture::ImageView;

/// Runs a stage of the schedule with this number on a chunk's listed blocks.
type Kernel<'a, Stage> = &'a (dyn Fn(usize, &mut Chunk, Stage) + Sync);

/// Gives the blocks of each schedule.
pub(crate) fn run_on_cpu<Stage: Named>(
    cpu: Cpu,
    image: ImageView,
    schedules: &[Schedule<Stage>],
    mut trace: Trace,
    kernel: Kernel<Stage>,
) -> Vec<Vec<u8>> {
    let words = match trace.0 {
        // An observer sees the image as one band, as on the GPU.
        Some(_) => usize::MAX,
        None => cpu.chunk_words(image.area()),
    };
    let (size, band_height) = (
        image.size(),
        band_height(schedules.iter(), image.size(), words),
    );
    let row_words = |schedule: &Schedule<Stage>| schedule.grid(size).0 * schedule.block_words;
    let mut blocks: Vec<_> = (schedules.iter())
        .map(|schedule| vec![[0; 4]; row_words(schedule) * schedule.grid(size).1])
        .collect();
    let mut bands: Vec<Vec<_>> = (0..size.1)
        .step_by(band_height)
        .map(|_| Vec::new())
        .collect();
    for (schedule, blocks) in schedules.iter().zip(&mut blocks) {
        let outputs = blocks.chunks_mut(band_height / schedule.block.1 * row_words(schedule));
        bands
            .iter_mut()
            .zip(outputs)
            .for_each(|(band, output)| band.push(output));
    }
    let run = |index: usize, outputs: &mut [&mut [[u8; 4]]], mut trace: Trace| {
        let mut segments = None;
        for (number, (schedule, output)) in schedules.iter().zip(outputs).enumerate() {
            let band = Band {
                cpu: cpu.on_one_thread(),
                image,
                schedule,
                columns: schedule.grid(size).0,
                rows: schedule.rows_holding(index * band_height, band_height, size),
            };
            let kernel = |chunk: &mut Chunk, stage| kernel(number, chunk, stage);
            band.run(trace.reborrow(), &kernel, &mut segments, output);
        }
    };
    if trace.0.is_some() {
        for (index, outputs) in bands.iter_mut().enumerate() {
            run(index, outputs, trace.reborrow());
        }
    } else {
        cpu.for_chunks(&mut bands, 1, &|index, band| {
            run(index, &mut band[0], Trace(None))
        });
    }
    blocks.into_iter().map(Vec::into_flattened).collect()
}

struct Band<'a, Stage> {
    cpu: Cpu,
    image: ImageView<'a>,
    schedule: &'a Schedule<Stage>,
    columns: usize,
    rows: Range<usize>,
}

impl<Stage: Named> Band<'_, Stage> {
    /// `segments` are the band's superpixels, which are found here if they are not yet known.
    fn run(
        &self,
        mut trace: Trace,
        kernel: &dyn Fn(&mut Chunk, Stage),
        segments: &mut Option<Segments>,
        output: &mut [[u8; 4]],
    ) {
        let schedule = self.schedule;
        let mut chunk = Chunk::new(
            self.image,
            schedule.block,
            self.rows.clone(),
            schedule.slots,
            schedule.fields(),
        );
        let note = |trace: &mut Trace, stage, chunk: &Chunk| {
            let state = || {
                let words = &chunk.state[..schedule.block_words * chunk.count];
                let rest = &chunk.state[ERROR * chunk.count..schedule.fields() * chunk.count];
                bytemuck::cast_vec([words, rest].concat())
            };
            trace.stage(schedule.label(stage, self.columns, self.rows.start), state);
        };
        if let Some(superpixels) = schedule.superpixels {
            let height = schedule.block.1;
            let rows = self.rows.start * height
                ..(self.rows.end * height).min(self.image.height() as usize);
            let find = || {
                segment::segment(
                    self.cpu,
                    self.image,
                    rows,
                    superpixels.alpha,
                    trace.reborrow(),
                )
            };
            self.propose(superpixels, segments.get_or_insert_with(find), &mut chunk);
            note(&mut trace, "propose", &chunk);
        }
        for &(stage, filter) in &schedule.steps {
            dispatch!(self.cpu.level, s => chunk.select(s, filter));
            if !chunk.list.is_empty() {
                kernel(&mut chunk, stage);
            }
            note(&mut trace, stage.name(), &chunk);
        }
        for field in 0..schedule.block_words {
            let blocks = output.chunks_exact_mut(schedule.block_words);
            for (block, word) in blocks.zip(chunk.field(field)) {
                block[field] = word.to_le_bytes();
            }
        }
    }

    /// Notes the shapes nearest to each block's superpixels.
    fn propose(&self, superpixels: Superpixels, segments: &Segments, chunk: &mut Chunk) {
        let (width, height) = self.schedule.block;
        let mut labels = vec![0; width * height];
        for block in 0..chunk.count {
            let (left, top) = (block % self.columns * width, block / self.columns * height);
            for (y, line) in (top..).zip(labels.chunks_mut(width)) {
                for (x, label) in (left..).zip(line) {
                    *label = segments.label(x, y);
                }
            }
            for (index, tree) in superpixels.trees.iter().enumerate() {
                let [first, second, third] = tree.nearest(&Pattern::new(&labels, index + 2));
                chunk.field(PROPOSED + index)[block] = (first | second << 10 | third << 20) as i32;
            }
        }
    }
}
