//! The WGSL kernels, and the constants that they share with their twins.

use super::endpoints::{BARRED, FOLLOW};
use super::estimate::{
    CAP, COARSE_RANGES, COLOR_NOISE, MISPLACED, REFITTED, SPARE_LEVEL, UNAVERAGED,
};
use super::layout::WHOLE;
use super::pack::{
    COLORS, HEADER, HEADER_COLOR_RANGE, HEADER_DIVISION, HEADER_ENDPOINT_MODE, HEADER_KIND, MODE,
    VALUE_ORDERS, WEIGHTS,
};
use super::survey::VOID;
use super::tables::{
    COLORS_AT, DUAL, FULL, KINDS_AT, LUMINANCE, MODE_BITS, MODE_COLORS, MODE_HEIGHT, MODE_NOISE,
    MODE_RANGE, MODE_TAPS, MODE_WIDTH, MODE_WORDS, MOVES_AT, QUINTS_AT, RANGES_AT, REMAINDERS_AT,
    SCALED, STEPS_AT, TRITS_AT, WEIGHT_CODES_AT,
};
use super::trial::MOVE_BITS;
use crate::codec::contest;
use crate::device::gpu::{Kernel, Variant, constants, kernels};

#[rustfmt::skip]
fn prelude() -> String {
    contest::kernels::prelude() + &constants!(
        BARRED, FOLLOW, CAP, COARSE_RANGES, COLOR_NOISE, MISPLACED, REFITTED, SPARE_LEVEL,
        UNAVERAGED, WHOLE, COLORS, HEADER, MODE, VALUE_ORDERS, WEIGHTS, VOID, COLORS_AT,
        DUAL, FULL, KINDS_AT, LUMINANCE, MODE_BITS, MODE_COLORS, MODE_HEIGHT, MODE_NOISE,
        MODE_RANGE, MODE_TAPS, MODE_WIDTH, MODE_WORDS, MOVES_AT, QUINTS_AT, RANGES_AT,
        REMAINDERS_AT, SCALED, STEPS_AT, TRITS_AT, WEIGHT_CODES_AT, MOVE_BITS,
        HEADER_COLOR_RANGE, HEADER_DIVISION, HEADER_ENDPOINT_MODE, HEADER_KIND,
    )
}

kernels! {
    "astc", prelude;
    SURVEY = gpu::regions gpu::grid contest::state contest::chunk contest::moments tables layout survey;
    PARTITION2 (SUBSETS = 2) = gpu::regions gpu::grid contest::state contest::chunk contest::moments tables
        gpu::column contest::cluster segment::matching partition gpu::listed;
    PARTITION3 (SUBSETS = 3) = gpu::regions gpu::grid contest::state contest::chunk contest::moments tables
        gpu::column contest::cluster segment::matching partition gpu::listed;
    PARTITION4 (SUBSETS = 4) = gpu::regions gpu::grid contest::state contest::chunk contest::moments tables
        gpu::column contest::cluster segment::matching partition gpu::listed;
    ESTIMATE = gpu::regions gpu::grid contest::state contest::chunk contest::moments tables
        gpu::column layout endpoints estimate gpu::listed;
    TRIAL = gpu::regions gpu::grid contest::state contest::chunk contest::moments tables
        gpu::column layout endpoints contest::moves weights trial gpu::listed;
    PACK = gpu::regions gpu::grid contest::state contest::chunk contest::moments tables contest::bits pack;
}

/// A kernel for one block size, with a column of the size that its file describes.
pub(crate) fn variant(kernel: &'static Kernel, block: (usize, usize)) -> Variant {
    let (variant, texels) = (
        crate::codec::grid::variant(kernel, block, 4),
        block.0 * block.1,
    );
    if kernel.name == TRIAL.name {
        // A block has at most 64 weights, and at most two for each texel.
        let weight_words = (2 * texels).min(64).div_ceil(4);
        (variant.with("WEIGHT_WORDS", weight_words)).with_column(weight_words + texels.div_ceil(2))
    } else if kernel.name == SURVEY.name || kernel.name == PACK.name {
        variant
    } else {
        variant.with_column(texels)
    }
}
