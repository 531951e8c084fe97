//! The WGSL kernels of this module. They work in floats, so each agrees with its twin only within
//! the tolerance that `parity` states.

use bytemuck::Pod;

use super::atlas::soften::{LONGEST_TAP, TAP_VARIANCE};
use super::locate::{AVERTED, VISITS};
use super::material::{CLAMP, MIRROR};
use super::render::{BACKGROUND, BAND_PIXELS, DISTANCE, FOCAL, VIEWS};
use super::simplify::{RIDGE, SLIVER};
use crate::basics::Result;
use crate::device::gpu::{Job, Params, constants, kernels, params};

params! {
    /// For the simplifier; for the pictures; and for the two maps of a batch.
    Uniforms {
        channels,
        size,
        first_triangle,
        triangles,
        base_width,
        base_height,
        base_wrap_s,
        base_wrap_t,
        normal_width,
        normal_height,
        normal_wrap_s,
        normal_wrap_t,
    }
}

fn prelude() -> String {
    let floats = [
        ("AVERTED", AVERTED),
        ("BACKGROUND", BACKGROUND),
        ("DISTANCE", DISTANCE),
        ("FOCAL", FOCAL),
        ("RIDGE", RIDGE),
        ("SLIVER", SLIVER),
        ("TAP_VARIANCE", TAP_VARIANCE),
    ];
    floats
        .map(|(name, value)| format!("const {name} = f32({value:?});\n"))
        .concat()
        + &constants!(CLAMP, MIRROR, BAND_PIXELS, LONGEST_TAP, VIEWS, VISITS)
        + Uniforms::WGSL
}

kernels! {
    "mesh", prelude;
    FANS = quadric fans;
    EDGES = quadric edges;
    DEPTH (CLAIMING = false) = project raster;
    CLAIM (CLAIMING = true) = project raster;
    SHADE = project sample shade;
    LOCATE = tree locate;
    COVER = tree cover;
    SOFTEN = soften;
    BAKE = project sample bake;
    CLEAR = clear;
    SQUARES = squares;
    SUM = sum;
}

/// A storage buffer of these values. It is never empty, which WebGPU forbids.
pub(super) fn upload<T: Pod>(job: &mut Job, values: &[T]) -> Result<wgpu::Buffer> {
    let bytes: &[u8] = bytemuck::cast_slice(values);
    let buffer = job.storage((bytes.len() / 4).max(16))?;
    job.write(&buffer, 0, bytes);
    Ok(buffer)
}

/// Makes the first words of a buffer the job's next output.
pub(super) fn output(job: &mut Job, buffer: &wgpu::Buffer, words: usize) {
    job.begin_output(4 * words);
    job.read_back(buffer, 4 * words as u64);
}

pub(super) fn floats_of(bytes: &[u8]) -> Vec<f32> {
    bytemuck::pod_collect_to_vec(bytes)
}
