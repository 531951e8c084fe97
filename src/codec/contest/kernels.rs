//! The contest's own WGSL kernels, and what its codecs' kernels share.

use super::state::{
    ERROR, ERROR_CAP, ERROR_SHIFT, Filter, KEYS, LEAD, NONE, PROPOSED, TRIED, Test, VARIANT,
};
use crate::codec::Partitions;
use crate::codec::grid::Region;
use crate::device::gpu::{Params, Variant, constants, kernels, params, region_prelude};

params! {
    /// The batch and the step's filter, which the driver fills in; then what a codec's stage needs.
    Uniforms {
        blocks,
        slots,
        test,
        slot,
        amount,
        /// A byte for each channel, red lowest.
        weights,
        source,
        proposals,
        cluster_rounds,
        rotations,
        kind,
        layout_slot,
        first_slot,
        end_slot,
        loss,
        refits,
        moves,
        thorough,
    }
}

#[rustfmt::skip]
pub(crate) fn prelude() -> String {
    const TEST_ABOVE: i32 = Test::Above as i32;
    const TEST_TRIED: i32 = Test::Tried as i32;
    const FROM_CLUSTERS: i32 = Partitions::Clusters as i32;
    const FROM_ALL: i32 = Partitions::All as i32;
    constants!(
        ERROR, LEAD, PROPOSED, KEYS, NONE, ERROR_SHIFT, ERROR_CAP, TRIED, VARIANT,
        TEST_ABOVE, TEST_TRIED, FROM_CLUSTERS, FROM_ALL,
    ) + Uniforms::WGSL + &region_prelude::<Region>()
}

kernels! {
    "contest", prelude;
    SELECT = state select gpu::compact;
}

pub(crate) fn select() -> Variant {
    Variant::from(&SELECT).compacting().with_counted_loops()
}

impl Uniforms {
    pub fn set_weights(&mut self, weights: Option<[i32; 4]>) {
        self.weights = i32::from_le_bytes(weights.unwrap_or([1; 4]).map(|weight| weight as u8));
    }

    pub fn with_filter(self, filter: Filter) -> Self {
        Self {
            test: filter.test as i32,
            slot: filter.slot as i32,
            amount: filter.amount,
            ..self
        }
    }
}
