//! Runs a contest on the CPU, a chunk of blocks to a thread.

use std::ops::Range;

use super::batch::Chunk;
use super::course::{Course, Named, Superpixels};
use super::state::PROPOSED;
use crate::Image;
use crate::cpu::Cpu;
use crate::segment::{self, Pattern, STRIP, Segments};
use crate::simd::dispatch;
use crate::trace::Trace;

/// A chunk's pixels, or its state, in words: small enough to stay in cache through every step,
/// and large enough that short lists still fill their vectors.
const CHUNK_WORDS: usize = 1 << 17;

/// Runs a stage on a chunk's listed blocks.
type Kernel<'a, Stage> = &'a (dyn Fn(&mut Chunk, Stage) + Sync);

pub(crate) fn run_on_cpu<Stage: Named>(
    cpu: Cpu,
    image: &Image,
    course: &Course<Stage>,
    mut trace: Trace,
    kernel: Kernel<Stage>,
) -> Vec<u8> {
    let (columns, rows) = course.grid((image.width(), image.height()));
    let mut blocks = vec![[0; 16]; columns * rows];
    let band = |first: usize, output: &mut [[u8; 16]], trace: Trace| {
        let band = Band {
            cpu: cpu.on_one_thread(),
            image,
            course,
            columns,
            rows: first..first + output.len() / columns,
        };
        band.run(trace, kernel, &mut None, output);
    };
    if trace.0.is_some() {
        // An observer sees the bands that the GPU has.
        let band_rows = course.band_rows(columns, cpu.chunk_pixels);
        for (index, output) in blocks.chunks_mut(band_rows * columns).enumerate() {
            band(index * band_rows, output, trace.reborrow());
        }
    } else {
        let share = if cpu.parallel {
            image.pixels().len() / (2 * rayon::current_num_threads())
        } else {
            usize::MAX
        };
        let band_rows = course.band_rows(
            columns,
            CHUNK_WORDS
                .min(share.max(CHUNK_WORDS / 8))
                .min(cpu.chunk_pixels),
        );
        cpu.for_chunks(&mut blocks, band_rows * columns, &|index, output| {
            band(index * band_rows, output, Trace(None))
        });
    }
    blocks.into_flattened()
}

/// Runs contests of several block sizes strip by strip, so that they share its superpixels.
pub(crate) fn run_together_on_cpu<Stage: Named>(
    cpu: Cpu,
    image: &Image,
    courses: &[Course<Stage>],
    kernel: &(dyn Fn(usize, &mut Chunk, Stage) + Sync),
) -> Vec<Vec<u8>> {
    let height = image.height() as usize;
    let strips = cpu.map(height.div_ceil(STRIP), |strip| {
        let mut segments = None;
        let encode = |(number, course): (usize, &Course<Stage>)| {
            let columns = course.grid((image.width(), image.height())).0;
            let rows = course.rows_holding(strip * STRIP..height.min((strip + 1) * STRIP));
            let mut output = vec![[0; 16]; columns * rows.len()];
            let band = Band {
                cpu: cpu.on_one_thread(),
                image,
                course,
                columns,
                rows,
            };
            band.run(
                Trace(None),
                &|chunk, stage| kernel(number, chunk, stage),
                &mut segments,
                &mut output,
            );
            output.into_flattened()
        };
        courses.iter().enumerate().map(encode).collect::<Vec<_>>()
    });
    let of_course = |number: usize| {
        strips
            .iter()
            .flat_map(|strip| &strip[number])
            .copied()
            .collect()
    };
    (0..courses.len()).map(of_course).collect()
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
        kernel: Kernel<Stage>,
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
            kernel(&mut chunk, stage);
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
