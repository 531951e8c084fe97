//! The WGSL kernels, and the constants that they share with their twins.

use super::endpoints::{BARRED, FOLLOW};
use super::estimate::{
    CAP, COARSE_RANGES, COLOR_NOISE, MISPLACED, REFITTED, SPARE_LEVEL, UNAVERAGED,
};
use super::layout::{MAX_TEXELS, WHOLE};
use super::pack::{COLORS, HEADER, MODE, VALUE_ORDERS, WEIGHTS};
use super::survey::VOID;
use super::tables::{
    COLORS_AT, DUAL, FULL, KINDS_AT, LUMINANCE, MODE_BITS, MODE_COLORS, MODE_HEIGHT, MODE_NOISE,
    MODE_RANGE, MODE_TAPS, MODE_WIDTH, MODE_WORDS, MOVES_AT, QUINTS_AT, RANGES_AT, REMAINDERS_AT,
    SCALED, STEPS_AT, TRITS_AT, WEIGHT_CODES_AT,
};
use super::trial::MOVE_BITS;
use crate::codec::contest;
use crate::device::gpu::{constants, kernels};

#[rustfmt::skip]
fn prelude() -> String {
    contest::kernels::prelude() + &constants!(
        BARRED, FOLLOW, CAP, COARSE_RANGES, COLOR_NOISE, MISPLACED, REFITTED, SPARE_LEVEL,
        UNAVERAGED, MAX_TEXELS, WHOLE, COLORS, HEADER, MODE, VALUE_ORDERS, WEIGHTS, VOID, COLORS_AT,
        DUAL, FULL, KINDS_AT, LUMINANCE, MODE_BITS, MODE_COLORS, MODE_HEIGHT, MODE_NOISE,
        MODE_RANGE, MODE_TAPS, MODE_WIDTH, MODE_WORDS, MOVES_AT, QUINTS_AT, RANGES_AT,
        REMAINDERS_AT, SCALED, STEPS_AT, TRITS_AT, WEIGHT_CODES_AT, MOVE_BITS,
    )
}

kernels! {
    "astc", prelude;
    SURVEY = contest::state contest::batch contest::moments tables block survey;
    PARTITION = contest::state contest::batch contest::moments contest::cluster segment::matching tables block partition;
    ESTIMATE = contest::state contest::batch contest::moments tables block lines endpoints estimate;
    TRIAL = contest::state contest::batch contest::moments contest::moves tables block lines endpoints weights trial;
    PACK = contest::state contest::batch contest::bits tables pack;
}
