//! Separable resampling in linear light, weighted by alpha: the one filter behind mips, resizing
//! and bleeding.
//!
//! Each source row is linearised and filtered across once, into a ring that holds as many rows as
//! the vertical filter has taps. Strips of output rows run in parallel; every texel's sums are taken
//! in one fixed order, so the split does not show in the result. For the web package,
//! `shaders/texture/resample.wgsl` takes the same sums.

use rayon::prelude::*;

use super::{
    Filter, Image,
    transfer::{STEPS, Transfer, into_low_bits},
};
use crate::texture::{ColorSpace, Edges};

/// Output rows in one parallel job. Each job filters again the few rows it shares with the next.
const STRIP_ROWS: usize = 32;

/// The most rows that the ring holds. A steeper reduction filters rows again instead.
const RING_ROWS: usize = 64;

/// The weight of a clear texel, where alpha 1 has weight 1. It is too small to tint a visible
/// neighbour, but lets a wholly clear area keep its colour.
const CLEAR_WEIGHT: f32 = 1.0 / 65536.0;

/// Below this alpha, the cubic's negative lobes can cancel the weight that colour is divided by.
const FAINT_ALPHA: u8 = 32;

/// Linear colour, times its weight where alpha is opacity, and then alpha from 0 to 255.
type Sample = [f32; 4];

/// How to resample.
#[derive(Clone, Copy)]
pub(crate) struct Resampler {
    pub filter: Filter,
    pub edges: Edges,
    pub color_space: ColorSpace,
    /// Whether alpha is opacity, by which colour is weighted.
    pub weighted: bool,
}

impl Resampler {
    /// Resamples to a size whose sides are at least 1.
    pub(crate) fn resize(self, source: &Image, size: (u32, u32)) -> Image {
        let mut output = self.filtered(source, size);
        let faint = |texel: &[u8; 4]| texel[3] < FAINT_ALPHA;
        if self.filter == Filter::Cubic && self.weighted && output.pixels().iter().any(faint) {
            let calm = Self {
                filter: Filter::Tent,
                ..self
            }
            .filtered(source, size);
            for (texel, calm) in output.pixels_mut().iter_mut().zip(calm.pixels()) {
                if faint(texel) {
                    texel[..3].copy_from_slice(&calm[..3]);
                }
            }
        }
        output
    }

    fn filtered(self, source: &Image, (width, height): (u32, u32)) -> Image {
        let across = Taps::new(self.filter, source.width(), width);
        let down = Taps::new(self.filter, source.height(), height);
        let mut output = Image::blank(width, height);
        let strips = output
            .pixels_mut()
            .par_chunks_mut(width as usize * STRIP_ROWS);
        strips.enumerate().for_each(|(index, strip)| {
            self.fill_strip(source, &across, &down, index * STRIP_ROWS, strip);
        });
        output
    }

    fn fill_strip(
        self,
        source: &Image,
        across: &Taps,
        down: &Taps,
        top: usize,
        strip: &mut [[u8; 4]],
    ) {
        let (source_width, width) = (source.width() as usize, across.first.len());
        let mut line = vec![[0.0; 4]; source_width + 2 * across.count];
        let slots = down.count.min(RING_ROWS);
        let mut ring = vec![(None, vec![[0.0; 4]; width]); slots];
        let mut sums = vec![[0.0; 4]; width];
        for (y, output) in (top..).zip(strip.chunks_mut(width)) {
            sums.fill([0.0; 4]);
            let groups = down.weights[y * down.count..][..down.count].chunks(4);
            for (first, weights) in (down.first[y]..).step_by(4).zip(groups) {
                for row in first..first + weights.len() {
                    let (held, filtered) = &mut ring[row % slots];
                    if held.replace(row) != Some(row) {
                        let source_row =
                            self.source_index(row, down.count, source.height() as usize);
                        self.linearise(
                            &source.pixels()[source_row * source_width..][..source_width],
                            &mut line,
                        );
                        across.apply(&line, filtered);
                    }
                }
                add_rows(&mut sums, weights, |tap| &ring[(first + tap) % slots].1);
            }
            self.store(&mut sums, output);
        }
    }

    /// The texel at a position that counts from `margin` texels before the edge.
    pub(super) fn source_index(self, position: usize, margin: usize, len: usize) -> usize {
        match self.edges {
            Edges::Wrap => (position + len - margin % len) % len,
            Edges::Clamp => position.saturating_sub(margin).min(len - 1),
        }
    }

    /// Fills `line` with a row's samples and an equal margin on either side.
    fn linearise(self, row: &[[u8; 4]], line: &mut [Sample]) {
        let transfer = Transfer::of(self.color_space);
        let margin = (line.len() - row.len()) / 2;
        for (sample, &[r, g, b, a]) in line[margin..].iter_mut().zip(row) {
            let alpha = ALPHA[usize::from(a)];
            let weight = if self.weighted { alpha } else { 1.0 };
            let [r, g, b] = [r, g, b].map(|value| transfer.decode(value) * weight);
            *sample = [r, g, b, alpha];
        }
        for position in (0..margin).chain(margin + row.len()..line.len()) {
            line[position] = line[margin + self.source_index(position, margin, row.len())];
        }
    }

    fn store(self, sums: &mut [Sample], output: &mut [[u8; 4]]) {
        // Arithmetic and table look-ups have a loop each, so that the first is all vector code.
        const LAST_STEP: f32 = STEPS as f32;
        for sum in sums.iter_mut() {
            let scale = if self.weighted {
                LAST_STEP / sum[3]
            } else {
                LAST_STEP
            };
            let (scales, most) = (
                [scale, scale, scale, 1.0],
                [LAST_STEP, LAST_STEP, LAST_STEP, 255.0],
            );
            *sum = std::array::from_fn(|channel| {
                into_low_bits(sum[channel] * scales[channel], most[channel])
            });
        }
        let transfer = Transfer::of(self.color_space);
        for (texel, sum) in output.iter_mut().zip(&*sums) {
            let [r, g, b, alpha] = sum.map(|rounded| rounded.to_bits() as u16);
            *texel = [
                transfer.encode_step(r),
                transfer.encode_step(g),
                transfer.encode_step(b),
                alpha as u8,
            ];
        }
    }
}

/// Adds each weight times its row. Four rows take one pass over the sums, in the same order.
fn add_rows<'a>(sums: &mut [Sample], weights: &[f32], row: impl Fn(usize) -> &'a [Sample]) {
    let sums = sums.as_flattened_mut();
    let len = sums.len();
    let row = |tap| &row(tap).as_flattened()[..len];
    if let &[wa, wb, wc, wd] = weights {
        let [a, b, c, d] = [0, 1, 2, 3].map(row);
        for (i, sum) in sums.iter_mut().enumerate() {
            *sum = *sum + a[i] * wa + b[i] * wb + c[i] * wc + d[i] * wd;
        }
    } else {
        for (tap, weight) in weights.iter().enumerate() {
            sums.iter_mut()
                .zip(row(tap))
                .for_each(|(sum, value)| *sum += value * weight);
        }
    }
}

/// Alpha, in the units of a `Sample`.
pub(crate) static ALPHA: [f32; 256] = {
    let (mut table, mut alpha) = ([CLEAR_WEIGHT; 256], 1);
    while alpha < 256 {
        table[alpha] = alpha as f32;
        alpha += 1;
    }
    table
};

#[inline(always)]
fn add_scaled(sum: Sample, sample: Sample, weight: f32) -> Sample {
    std::array::from_fn(|channel| sum[channel] + sample[channel] * weight)
}

/// The filter's weights along one axis.
pub(crate) struct Taps {
    /// Taps for each output texel. Positions count from this many texels before the source's edge.
    pub count: usize,
    /// The position of each output texel's first tap. It never decreases.
    pub first: Vec<usize>,
    /// `count` weights for each output texel, which sum to 1.
    pub weights: Vec<f32>,
}

impl Taps {
    pub fn new(filter: Filter, from: u32, to: u32) -> Self {
        // An axis that keeps its size is copied.
        let filter = if from == to { Filter::Box } else { filter };
        let step = f64::from(from) / f64::from(to);
        let scale = step.max(1.0);
        let radius = match filter {
            Filter::Box => (step + 1.0) / 2.0,
            Filter::Tent => scale,
            Filter::Cubic => 2.0 * scale,
        };
        let weight = |distance: f64| match (filter, distance / scale) {
            (Filter::Box, _) => (radius - distance).clamp(0.0, step.min(1.0)),
            (Filter::Tent, x) => (1.0 - x).max(0.0),
            (Filter::Cubic, x @ ..1.0) => (1.5 * x - 2.5) * x * x + 1.0,
            (Filter::Cubic, x @ ..2.0) => ((-0.5 * x + 2.5) * x - 4.0) * x + 2.0,
            (Filter::Cubic, _) => 0.0,
        };
        let centres = (0..to).map(|index| (f64::from(index) + 0.5) * step - 0.5);
        let start = |centre: f64| (centre - radius).floor() + 1.0;
        let span = |centre: f64| ((centre + radius).ceil() - start(centre)) as usize;
        let count = centres.clone().map(span).fold(1, usize::max);
        let mut taps = Self {
            count,
            first: Vec::new(),
            weights: Vec::new(),
        };
        for centre in centres {
            let start = start(centre);
            let weights = (0..count).map(|tap| weight((start + tap as f64 - centre).abs()));
            let total: f64 = weights.clone().sum();
            taps.weights
                .extend(weights.map(|weight| (weight / total) as f32));
            taps.first.push((start + count as f64) as usize);
        }
        taps
    }

    fn apply(&self, line: &[Sample], output: &mut [Sample]) {
        // A constant count unrolls the loop, for the three filters at 2:1.
        match self.count {
            2 => self.apply_with(2, line, output),
            4 => self.apply_with(4, line, output),
            8 => self.apply_with(8, line, output),
            count => self.apply_with(count, line, output),
        }
    }

    #[inline(always)]
    fn apply_with(&self, count: usize, line: &[Sample], output: &mut [Sample]) {
        let taps = self.first.iter().zip(self.weights.chunks_exact(count));
        for (sum, (&first, weights)) in output.iter_mut().zip(taps) {
            let samples = line[first..][..count].iter().zip(weights);
            *sum = samples.fold([0.0; 4], |sum, (sample, weight)| {
                add_scaled(sum, *sample, *weight)
            });
        }
    }
}
