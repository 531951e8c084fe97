//! The WGSL kernel, and the constants that it shares with its twin.

use super::choose::{DISTANCE_BITS, ESTIMATE_CAP, MATCH_COST, REPEAT_COST, RUN_ON_COST};
use super::record::*;
use crate::device::gpu::{Params, constants, kernels};

#[rustfmt::skip]
fn prelude() -> String {
    constants!(
        STEPS, CLASS, LAMBDA, SOURCE, ENDS, HIGHEST, COSTS, WEIGHT_MEAN, WEIGHT_VARIANCE, TEXELS,
        CHOICE_WORDS, OWN, COPY, NEW_ENDS, NEW_INDICES, MATCH_COST, REPEAT_COST, RUN_ON_COST,
        ESTIMATE_CAP, DISTANCE_BITS,
    ) + Search::WGSL
}

kernels! {
    "rdo", prelude;
    CHOOSE = choose;
}
