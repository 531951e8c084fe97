//! The WGSL kernels, and the tables and constants that they share with their twins.

use super::analyse::{ALPHA_INDEX_LOSS, ENDPOINT_NOISE, INDEX_LOSS};
use super::modes::{KINDS, NO_P_BITS, OWN_P_BITS};
use super::plan::Plan;
use super::quantise::{EVEN_COSTS, EVEN_FOLLOW};
use super::shapes::{anchors, subset_masks};
use crate::codec::contest::{self, MOVES};
use crate::device::gpu::{constants, kernels};

/// Where each table starts.
const MASKS_AT: usize = 0;
const ANCHORS_AT: usize = MASKS_AT + 3 * 64;
const KINDS_AT: usize = ANCHORS_AT + 3 * 64;
const MOVES_AT: usize = KINDS_AT + 8 * KINDS.len();
const SLOTS_AT: usize = MOVES_AT + 10 * MOVES.len();

pub(super) fn tables(plan: &Plan) -> Vec<i32> {
    let shapes = || (1..=3).flat_map(|subsets| (0..64).map(move |shape| (subsets, shape)));
    let masks = shapes().map(|(subsets, shape)| {
        let [_, second, third] = subset_masks(subsets, shape);
        second | third << 16
    });
    let kinds = KINDS.iter().flat_map(|k| {
        [
            k.mode,
            k.subsets,
            k.variant_bits,
            k.color_bits,
            k.alpha_bits,
            k.p_bits,
            k.index_bits,
            k.alpha_index_bits,
        ]
    });
    (masks
        .chain(shapes().map(|(subsets, shape)| anchors(subsets, shape)))
        .chain(kinds))
    .map(|word| word as i32)
    .chain(MOVES.as_flattened().as_flattened().iter().copied())
    .chain(plan.starts.map(|start| start as i32))
    .collect()
}

#[rustfmt::skip]
fn prelude() -> String {
    contest::kernels::prelude() + &constants!(
        MASKS_AT, ANCHORS_AT, KINDS_AT, MOVES_AT, SLOTS_AT, NO_P_BITS, OWN_P_BITS, INDEX_LOSS,
        ALPHA_INDEX_LOSS, ENDPOINT_NOISE, EVEN_FOLLOW, EVEN_COSTS,
    )
}

kernels! {
    "bc7", prelude;
    ANALYSE = contest::state contest::batch contest::bits contest::moments block pack analyse;
    RANK2 (SUBSETS = 2) = contest::state contest::batch contest::moments contest::cluster segment::matching block rank;
    RANK3 (SUBSETS = 3) = contest::state contest::batch contest::moments contest::cluster segment::matching block rank;
    TRIAL = contest::state contest::batch contest::bits contest::moments block pack quantise contest::moves fit trial;
}
