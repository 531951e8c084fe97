//! The WGSL kernels, and the parameters and constants that they share.

use super::block::{
    BOTH_AXES, CLEAR, DIRECT, GAP_SHIFT, HORIZONTAL, MODE, OPAQUE, OPAQUE_ALPHA, PUNCH_THROUGH,
    VERTICAL,
};
use super::choose::PENALTY;
use super::dilate::REACH;
use super::extrema::{MAXIMUM, MINIMUM};
use super::fit::{DAMPING, EVEN_SYSTEM, FULL, TO_TARGET};
use super::intensity::LUMINANCE;
use super::layout::{ONE_AXIS_BIT, VERTICAL_BIT};
use super::plan::{MARGIN, Search};
use super::seed::{SEED_INTENSITY, SEED_REACH};
use crate::device::gpu::{Kernel, Params, Variant, constants, kernels, params, region_prelude};

params! {
    /// A band of an image.
    Region {
        /// The image's number in the batch, and its size in pixels and in blocks.
        image,
        width,
        height,
        columns,
        rows,
        /// Where the image's blocks start in the state.
        first_block,
        /// The band's rows of blocks.
        band_top,
        band_rows,
        /// The band's pixels: where they start, the image's row there, and a row's length.
        origin,
        first_row,
        stride,
        /// Where the band starts in the planes of the published method.
        plane,
    }
}

params! {
    /// The phase being run, and the fields of the step.
    Uniforms {
        border,
        phase,
        search,
        relax,
        shake,
        inset,
        moves,
        salt,
    }
}

#[rustfmt::skip]
fn prelude() -> String {
    const SEARCH_STANDARD: i32 = Search::Standard as i32;
    const SEARCH_QUICK: i32 = Search::Quick as i32;
    const SEARCH_ALPHA_ONLY: i32 = Search::AlphaOnly as i32;
    constants!(
        MODE, PUNCH_THROUGH, DIRECT, BOTH_AXES, HORIZONTAL, VERTICAL, OPAQUE, CLEAR, GAP_SHIFT,
        OPAQUE_ALPHA, PENALTY, REACH, MINIMUM, MAXIMUM, DAMPING, EVEN_SYSTEM, FULL,
        TO_TARGET, LUMINANCE, ONE_AXIS_BIT, VERTICAL_BIT, MARGIN, SEED_INTENSITY, SEED_REACH,
        SEARCH_STANDARD, SEARCH_QUICK, SEARCH_ALPHA_ONLY,
    ) + Uniforms::WGSL + &region_prelude::<Region>()
}

kernels! {
    "pvrtc", prelude;
    SURVEY = gpu::regions block texels survey;
    INTENSITY = gpu::regions block planes texels luminance intensity;
    EXTREMA = gpu::regions block planes extrema;
    DILATE = gpu::regions block planes texels dilate;
    COLORS = gpu::regions block planes texels state luminance fit colors;
    SEED = gpu::regions block texels state fit seed;
    MODULATE = gpu::regions block texels state upscale choose modulate;
    CHECKER = gpu::regions block texels state upscale stored checker;
    WEIGHTS = gpu::regions block stored weights;
    REFINE = gpu::regions block texels state upscale choose fit measure scramble refine;
    TRIAL = gpu::regions block texels state upscale choose fit measure scramble trial;
    PACK = gpu::regions block pack;
}

pub(crate) fn variant(kernel: &'static Kernel, block_width: usize) -> Variant {
    let variant = Variant::from(kernel).with("BLOCK_WIDTH", block_width);
    // An invocation for each of the four modes.
    let team = if kernel.name == CHECKER.name { 4 } else { 1 };
    variant.in_teams_of(team).with_counted_loops()
}
