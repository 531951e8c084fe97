//! The WGSL kernel, and the tables and constants that it shares with its twin.

use super::hints::{SOLID_SIGNS, bias_deltas};
use super::modes::{
    MODES, Mode, NEAREST, PATTERNS, PATTERNS_FROM, PLANES, THREE, WEIGHT_SCALES, WHOLE, group_bits,
};
use super::plan::{BIASES, CANDIDATES};
use super::search::INDEX_LOSS;
use crate::codec::direct::{EAC_ROWS, ETC_LARGE, ETC_SMALL};
use crate::codec::grid::{self, Region};
use crate::device::gpu::{
    Kernel, Params, Variant, constants, kernels, params, region_prelude, table_starts,
};

params! {
    /// The fields of a [`Plan`](super::plan::Plan).
    Uniforms {
        first_candidate,
        end_candidate,
        refits,
        biases,
    }
}

/// A mode's fields, in the order of the WGSL struct.
fn mode_words(mode: Mode) -> [i32; 12] {
    let [base, plain] = mode.digits();
    [
        mode.code.into(),
        mode.code_bits.into(),
        mode.division.into(),
        mode.variant_bits.into(),
        mode.channels.into(),
        mode.range.into(),
        mode.weight_bits.into(),
        mode.short_hints.into(),
        mode.subsets() as i32,
        mode.hint_bits() as i32,
        base as i32,
        plain as i32,
    ]
}

fn named_tables() -> [(&'static str, Vec<i32>); 12] {
    let groups =
        (0..=5).flat_map(|base| (0..=5).map(move |digits| group_bits(base.max(1), digits) as i32));
    [
        ("MODES_AT", MODES.map(mode_words).concat()),
        ("PATTERNS_AT", PATTERNS.clone()),
        (
            "PATTERNS_FROM_AT",
            PATTERNS_FROM.map(|start| start as i32).into(),
        ),
        ("NEAREST_AT", NEAREST.concat()),
        ("WEIGHT_SCALES_AT", WEIGHT_SCALES.into()),
        ("GROUP_BITS_AT", groups.collect()),
        ("CANDIDATES_AT", CANDIDATES.concat()),
        ("BIASES_AT", BIASES.into()),
        ("BIAS_DELTAS_AT", BIASES.map(bias_deltas).concat().concat()),
        (
            "AMOUNTS_AT",
            (0..8)
                .flat_map(|table| [ETC_SMALL[table], ETC_LARGE[table]].map(i32::from))
                .collect(),
        ),
        ("EAC_ROWS_AT", EAC_ROWS.into()),
        ("SOLID_SIGNS_AT", SOLID_SIGNS.concat()),
    ]
}

pub(super) fn tables() -> Vec<i32> {
    named_tables().map(|(_, table)| table).concat()
}

fn prelude() -> String {
    const SOLID_CODE: u8 = MODES[super::modes::SOLID].code;
    constants!(WHOLE, THREE, PLANES, INDEX_LOSS, SOLID_CODE)
        + &table_starts(&named_tables())
        + Uniforms::WGSL
        + &region_prelude::<Region>()
}

kernels! {
    "uastc", prelude;
    SEARCH = gpu::regions gpu::grid gpu::column contest::moments modes fit pack hints search;
}

pub(crate) fn variant(kernel: &'static Kernel) -> Variant {
    grid::variant(kernel, (4, 4), 4).with_column(64)
}
