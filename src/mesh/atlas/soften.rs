//! Blurs each texel by as much as it slides over the original when the view changes. A texel that
//! lies off the original shows a different point from each direction, and their mean is nearest to
//! them all. Twin of `soften.wgsl`.

use bytemuck::{Pod, Zeroable};
use glam::Vec4;
use rayon::prelude::*;

use crate::basics::Result;
use crate::device::gpu::{Gpu, Params, constants, kernels, params};
use crate::mesh::buffers::{floats, output, upload};

params! {
    /// The size of the band of texels.
    Uniforms {
        width,
        height,
    }
}

kernels! {
    "mesh", || floats!(TAP_VARIANCE) + &constants!(LONGEST_TAP) + Uniforms::WGSL;
    SOFTEN = soften;
}

/// The variance of a texel's slide along each axis, divided by its squared distance from the original.
pub(super) const SLIDE: f32 = 0.6;
/// The largest variance that three taps can give, in squared steps.
const TAP_VARIANCE: f32 = 0.6;
/// The longest step between taps, in texels.
const LONGEST_TAP: usize = 3;
/// Texels that go to the GPU at a time.
const BAND: usize = 1 << 22;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::mesh) struct Spread {
    /// In squared texels.
    pub variance: f32,
    /// Texels of other charts are left out.
    pub chart: u32,
}

fn texel(texels: &[[u8; 4]], spreads: &[Spread], size: usize, index: usize) -> [u8; 4] {
    let own = spreads[index];
    let variance = own.variance.min(TAP_VARIANCE * LONGEST_TAP.pow(2) as f32);
    let step =
        1 + usize::from(variance > TAP_VARIANCE) + usize::from(variance > 4.0 * TAP_VARIANCE);
    let side = 0.5 * variance / (step * step) as f32;
    let taps = |at: usize, end: usize| {
        [
            (at.saturating_sub(step), side),
            (at, 1.0 - 2.0 * side),
            ((at + step).min(end - 1), side),
        ]
    };
    let mut sum = Vec4::splat(0.5);
    for (y, row_weight) in taps(index / size, texels.len() / size) {
        for (x, weight) in taps(index % size, size) {
            let from = if spreads[y * size + x].chart == own.chart {
                y * size + x
            } else {
                index
            };
            sum += Vec4::from(texels[from].map(f32::from)) * (weight * row_weight);
        }
    }
    sum.to_array().map(|value| value as u8)
}

/// Blurs a picture whose rows have `size` texels.
pub(in crate::mesh) fn soften(
    gpu: Option<&Gpu>,
    texels: &[[u8; 4]],
    spreads: &[Spread],
    size: usize,
) -> Result<Vec<[u8; 4]>> {
    let Some(gpu) = gpu else {
        let indices = (0..texels.len()).into_par_iter().with_min_len(size);
        return Ok(indices
            .map(|index| texel(texels, spreads, size, index))
            .collect());
    };
    let (mut softened, band, margin) = (Vec::new(), BAND / size * size, LONGEST_TAP * size);
    for first in (0..texels.len()).step_by(band) {
        let held = first.saturating_sub(margin)..texels.len().min(first + band + margin);
        let outputs = gpu.run(|job| {
            let inputs = [
                upload(job, &texels[held.clone()])?,
                upload(job, &spreads[held.clone()])?,
            ];
            let uniforms = Uniforms {
                width: size as i32,
                height: (held.len() / size) as i32,
            };
            let results = job.storage(held.len())?;
            job.dispatch(
                &SOFTEN,
                uniforms,
                &[&inputs[0], &inputs[1], &results],
                (held.len(), 9),
            )?;
            output(job, &results, held.len());
            Ok(())
        })?;
        softened.extend(
            outputs[0]
                .as_chunks()
                .0
                .iter()
                .skip(first - held.start)
                .take(band),
        );
    }
    Ok(softened)
}
