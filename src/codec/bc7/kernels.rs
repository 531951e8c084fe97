//! The WGSL kernels, and the tables and constants that they share with their twins.

use super::analyse::{ALPHA_INDEX_LOSS, ENDPOINT_NOISE, INDEX_LOSS};
use super::modes::{KINDS, NO_P_BITS, OWN_P_BITS};
use super::plan::Plan;
use super::quantise::{EVEN_COSTS, EVEN_FOLLOW};
use super::shapes::{anchors, subset_masks};
use crate::codec::contest::{self, MOVES};
use crate::device::gpu::{Kernel, Variant, constants, kernels};

/// Where each table starts.
const MASKS_AT: usize = 0;
const ANCHORS_AT: usize = MASKS_AT + 3 * 64;
const KINDS_AT: usize = ANCHORS_AT + 3 * 64;
const MOVES_AT: usize = KINDS_AT + 8 * KINDS.len();
const SLOTS_AT: usize = MOVES_AT + 10 * MOVES.len();
/// For each slot, its kind.
const SLOT_KINDS_AT: usize = SLOTS_AT + KINDS.len() + 1;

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
    .chain((0..KINDS.len()).flat_map(|kind| plan.slots(kind).map(move |_| kind as i32)))
    .collect()
}

#[rustfmt::skip]
fn prelude() -> String {
    contest::kernels::prelude() + &constants!(
        MASKS_AT, ANCHORS_AT, KINDS_AT, MOVES_AT, SLOTS_AT, NO_P_BITS, OWN_P_BITS, INDEX_LOSS,
        ALPHA_INDEX_LOSS, ENDPOINT_NOISE, EVEN_FOLLOW, EVEN_COSTS, SLOT_KINDS_AT,
    )
}

kernels! {
    "bc7", prelude;
    ANALYSE = gpu::regions gpu::grid contest::state contest::chunk contest::moments
        gpu::column block contest::bits pack analyse => analyse;
    RANK2 (SUBSETS = 2) = gpu::regions gpu::grid contest::state contest::chunk contest::moments
        gpu::column block contest::cluster segment::matching rank gpu::listed => rank;
    RANK3 (SUBSETS = 3) = gpu::regions gpu::grid contest::state contest::chunk contest::moments
        gpu::column block contest::cluster segment::matching rank gpu::listed => rank;
    LEAD = gpu::regions gpu::grid contest::state contest::chunk contest::moments
        gpu::column block contest::bits pack quantise contest::moves fit trial => trial_of_lead;
    TRIAL = gpu::regions gpu::grid contest::state contest::chunk contest::moments
        gpu::column block contest::bits pack quantise contest::moves fit trial gpu::listed => trial;
    REALTIME (SUBSETS = 2) = gpu::regions gpu::grid contest::state contest::chunk contest::moments
        gpu::column block contest::bits pack analyse contest::cluster segment::matching rank
        quantise contest::moves fit trial realtime;
}

pub(crate) fn variant(kernel: &'static Kernel) -> Variant {
    crate::codec::grid::variant(kernel, (4, 4), 4).with_column(16)
}
