//! The WGSL kernels, and the tables and constants that they share with their twins.

use super::bc1::FLAT_RANGE;
use super::bc4::{NEAR_EXTREME, ROUNDING};
use super::colors::{AXIS_LENGTH, UNUSABLE};
use super::eac::FINE_RANGE;
use super::etc::halves::{self, RAMP_ERROR_CAP, RAMP_ERROR_SHIFT};
use super::etc::solid::{INDIVIDUAL_FROM, OFFSETS, T_FROM};
use super::etc::split;
use super::{bc1, bc4, eac};
use crate::codec::grid::{self, Region};
use crate::device::gpu::{
    Kernel, Params, Variant, constants, kernels, params, region_prelude, table_starts,
};

params! {
    /// A part, and the fields of its [`Effort`](super::effort::Effort).
    Uniforms {
        /// Where it starts in a block.
        word,
        channel,
        punch,
        starts,
        refits,
        trials,
        polish,
        thorough,
        splits,
        split_above,
    }
}

/// Each table, with the name of the constant that says where it starts. They are in a buffer, since
/// an array that a shader indexes by a variable may be copied to scratch memory.
fn named_tables() -> [(&'static str, Vec<i32>); 13] {
    let single = bc1::SINGLE.as_flattened().as_flattened();
    [
        (
            "SINGLE_AT",
            single.iter().map(|&ends| ends.into()).collect(),
        ),
        ("BC1_INSETS_AT", bc1::INSETS.into()),
        ("BC1_STEPS_AT", bc1::STEPS.concat()),
        ("BC4_INSETS_AT", bc4::INSETS.into()),
        ("EAC_ROWS_AT", eac::ROWS.into()),
        ("EAC_ORDER_AT", eac::ORDER.into()),
        ("EAC_SPANS_AT", eac::SPANS.concat()),
        ("EAC_TRIALS_AT", eac::TRIALS.concat()),
        ("EAC_STEPS_AT", eac::STEPS.concat()),
        ("ETC_OFFSETS_AT", OFFSETS.into()),
        ("ETC_TRIALS_AT", halves::TRIALS.concat()),
        ("ETC_STEPS_AT", halves::STEPS.concat()),
        ("ETC_BORDERS_AT", split::BORDERS.into()),
    ]
}

pub(super) fn tables() -> Vec<i32> {
    named_tables().map(|(_, table)| table).concat()
}

#[rustfmt::skip]
fn prelude() -> String {
    const EAC_STEPS: usize = eac::STEPS.len();
    const ETC_STEPS: usize = halves::STEPS.len();
    const OFFSETS_COUNT: usize = OFFSETS.len();
    let source = constants!(
        UNUSABLE, AXIS_LENGTH, FLAT_RANGE, NEAR_EXTREME, ROUNDING, FINE_RANGE, EAC_STEPS, ETC_STEPS,
        OFFSETS_COUNT, T_FROM, INDIVIDUAL_FROM, RAMP_ERROR_SHIFT, RAMP_ERROR_CAP,
    );
    source + &table_starts(&named_tables()) + Uniforms::WGSL + &region_prelude::<Region>()
}

kernels! {
    "direct", prelude;
    BC1 = gpu::regions gpu::grid gpu::column block colors bc1;
    BC4 = gpu::regions gpu::grid gpu::column block bc4;
    ETC2 = gpu::regions gpu::grid gpu::column block colors
        etc::pack etc::planar etc::solid etc::halves etc::split etc::modes;
    EAC = gpu::regions gpu::grid gpu::column block eac;
}

/// For blocks of this many words. The column holds the texels, and as much again for a search.
pub(crate) fn variant(kernel: &'static Kernel, block_words: usize) -> Variant {
    grid::variant(kernel, (4, 4), block_words).with_column(32)
}
