//! Runs a contest on the CPU, a chunk of blocks to a thread.

use std::ops::Range;

use super::batch::Chunk;
use super::course::{Course, Named, Superpixels, band_height};
use super::state::PROPOSED;
use crate::basics::trace::Trace;
use crate::codec::segment::{self, Pattern, Segments};
use crate::device::cpu::Cpu;
use crate::device::simd::dispatch;
use crate::texture::Image;

/// A chunk's pixels, or its state, in words: small enough to stay in cache through every step,
/// and large enough that short lists still fill their vectors.
const CHUNK_WORDS: usize = 1 << 17;

/// Runs a stage of the course with this number on a chunk's listed blocks.
type Kernel<'a, Stage> = &'a (dyn Fn(usize, &mut Chunk, Stage) + Sync);

/// Gives the blocks of each course.
pub(crate) fn run_on_cpu<Stage: Named>(
    cpu: Cpu,
    image: &Image,
    courses: &[Course<Stage>],
    mut trace: Trace,
    kernel: Kernel<Stage>,
) -> Vec<Vec<u8>> {
    let words = match trace.0 {
        // An observer sees the bands that the GPU has.
        Some(_) => cpu.chunk_pixels,
        None if cpu.parallel => {
            let share = image.pixels().len() / (2 * rayon::current_num_threads());
            share
                .clamp(CHUNK_WORDS / 8, CHUNK_WORDS)
                .min(cpu.chunk_pixels)
        }
        None => CHUNK_WORDS.min(cpu.chunk_pixels),
    };
    let (size, band_height) = (
        image.size(),
        band_height(courses.iter(), image.size(), words),
    );
    let grids = courses.iter().map(|course| course.grid(size));
    let mut blocks: Vec<_> = grids
        .map(|(columns, rows)| vec![[0; 16]; columns * rows])
        .collect();
    let mut bands: Vec<Vec<_>> = (0..size.1)
        .step_by(band_height)
        .map(|_| Vec::new())
        .collect();
    for (course, blocks) in courses.iter().zip(&mut blocks) {
        let outputs = blocks.chunks_mut(band_height / course.block.1 * course.grid(size).0);
        bands
            .iter_mut()
            .zip(outputs)
            .for_each(|(band, output)| band.push(output));
    }
    let run = |index: usize, outputs: &mut [&mut [[u8; 16]]], mut trace: Trace| {
        let mut segments = None;
        for (number, (course, output)) in courses.iter().zip(outputs).enumerate() {
            let band = Band {
                cpu: cpu.on_one_thread(),
                image,
                course,
                columns: course.grid(size).0,
                rows: course.rows_holding(index * band_height, band_height, size),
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
    image: &'a Image,
    course: &'a Course<Stage>,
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
        output: &mut [[u8; 16]],
    ) {
        let course = self.course;
        let mut chunk = Chunk::new(
            self.image,
            course.block,
            self.rows.clone(),
            course.slots,
            course.fields(),
        );
        let note = |trace: &mut Trace, stage, chunk: &Chunk| {
            let state =
                || bytemuck::cast_slice(&chunk.state[..course.fields() * chunk.count]).to_vec();
            trace.stage(course.label(stage, self.columns, self.rows.start), state);
        };
        if let Some(superpixels) = course.superpixels {
            let height = course.block.1;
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
        for &(stage, filter) in &course.steps {
            dispatch!(self.cpu.level, s => chunk.select(s, filter));
            if !chunk.list.is_empty() {
                kernel(&mut chunk, stage);
            }
            note(&mut trace, stage.name(), &chunk);
        }
        for field in 0..4 {
            for (block, word) in output.iter_mut().zip(chunk.field(field)) {
                block.as_chunks_mut().0[field] = word.to_le_bytes();
            }
        }
    }

    /// Notes the shapes nearest to each block's superpixels.
    fn propose(&self, superpixels: Superpixels, segments: &Segments, chunk: &mut Chunk) {
        let (width, height) = self.course.block;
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
