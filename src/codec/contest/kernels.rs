//! The contest's own WGSL kernels, and what its codecs' kernels share.

use super::state::{
    ERROR, ERROR_CAP, ERROR_SHIFT, KEYS, LEAD, NONE, PERCEPTUAL, PROPOSED, TRIED, Test, VARIANT,
};
use crate::codec::Partitions;
use crate::device::gpu::{Params, constants, kernels, params};

params! {
    /// The band and the step, which the driver fills in; then what a codec's stage may need.
    Uniforms {
        blocks,
        columns,
        block_width,
        block_height,
        slots,
        stride,
        step,
        test,
        slot,
        amount,
        perceptual,
        source,
        proposals,
        cluster_rounds,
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
    const TEST_LEAD: i32 = Test::Lead as i32;
    const TEST_UNTRIED: i32 = Test::Untried as i32;
    const TEST_TRIED: i32 = Test::Tried as i32;
    const FROM_CLUSTERS: i32 = Partitions::Clusters as i32;
    const FROM_ALL: i32 = Partitions::All as i32;
    constants!(
        ERROR, LEAD, PROPOSED, KEYS, NONE, ERROR_SHIFT, ERROR_CAP, TRIED, VARIANT, PERCEPTUAL,
        TEST_ABOVE, TEST_LEAD, TEST_UNTRIED, TEST_TRIED, FROM_CLUSTERS, FROM_ALL,
    ) + Uniforms::WGSL
}

kernels! {
    "contest", prelude;
    SELECT = state select;
    COLLECT = state collect;
}
