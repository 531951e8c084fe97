//! The WGSL kernels, and the parameters and constants that they share.

use super::block::{
    BOTH_AXES, CLEAR, DIRECT, GAP_SHIFT, HORIZONTAL, MODE, OPAQUE, OPAQUE_ALPHA, PUNCH_THROUGH,
    VERTICAL,
};
use super::checker::{RING, STRIDE};
use super::choose::PENALTY;
use super::dilate::REACH;
use super::extrema::{MAXIMUM, MINIMUM};
use super::fit::{DAMPING, EVEN_SYSTEM, FULL, TO_TARGET};
use super::intensity::LUMINANCE;
use super::layout::{ONE_AXIS_BIT, VERTICAL_BIT};
use super::plan::{MARGIN, Search};
use super::seed::{SEED_INTENSITY, SEED_REACH};
use crate::device::gpu::{Params, constants, kernels, params};

params! {
    /// The layout, the band and phase being run, and the fields of the step.
    Uniforms {
        columns,
        rows,
        block_width,
        border,
        band_top,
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
        OPAQUE_ALPHA, RING, STRIDE, PENALTY, REACH, MINIMUM, MAXIMUM, DAMPING, EVEN_SYSTEM, FULL,
        TO_TARGET, LUMINANCE, ONE_AXIS_BIT, VERTICAL_BIT, MARGIN, SEED_INTENSITY, SEED_REACH,
        SEARCH_STANDARD, SEARCH_QUICK, SEARCH_ALPHA_ONLY,
    ) + Uniforms::WGSL
}

kernels! {
    "pvrtc", prelude;
    SURVEY = block texels survey;
    INTENSITY = block texels luminance intensity;
    EXTREMA = block extrema;
    DILATE = block texels dilate;
    COLORS = block texels state luminance fit colors;
    SEED = block texels state fit seed;
    MODULATE = block texels state upscale choose modulate;
    CHECKER = block texels state upscale stored checker;
    WEIGHTS = block stored weights;
    REFINE = block texels state upscale choose fit measure scramble refine;
    TRIAL = block texels state upscale choose fit measure scramble trial;
    PACK = block pack;
}
