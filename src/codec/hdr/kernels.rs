//! The WGSL kernels, and what they share with their twins.

use super::block::{FULL_WEIGHT, GRID, LEAST_WEIGHT, NARROWEST, UNIT_GAIN, WEIGHT_A_STOP};
use super::fit::{MARGIN, UNUSABLE};
use super::modes::{DESCRIPTIONS, LAYOUTS, ONE_REGION, Run, WHOLE};
use super::plan::{Effort, MOVES, PRESETS};
use super::rank::PARTITIONS;
use crate::basics::trace::Label;
use crate::codec::bc7::SHAPES2;
use crate::codec::format::Format;
use crate::codec::grid::{self, Region};
use crate::codec::options::{EncodeOptions, Quality};
use crate::device::gpu::{
    Kernel, Params, Variant, constants, kernels, params, region_prelude, table_starts,
};

params! {
    /// The last six are the fields of an [`Effort`].
    Uniforms {
        is_signed,
        fills_empty,
        refits,
        partitions,
        split_above,
        modes,
        polish,
        moves,
    }
}

pub(super) fn effort_of(options: &EncodeOptions) -> &'static Effort {
    &PRESETS[match options.quality {
        Quality::Realtime => 0,
        Quality::Fast => 1,
        Quality::Balanced | Quality::Paper => 2,
        Quality::Best => 3,
    }]
}

/// The one stage of a format, over rows of this many blocks.
pub(super) fn label(format: Format, columns: usize) -> Label {
    Label::new(
        "hdr",
        format.block_bytes() / 4,
        columns,
        format.block_size(),
    )
}

fn named_tables() -> [(&'static str, Vec<i32>); 5] {
    let word =
        |run: &Run| (run.value as u32 | run.low << 4 | run.count << 8 | run.position << 16) as i32;
    let starts = (0..=LAYOUTS.len()).map(|mode| LAYOUTS[..mode].iter().flatten().count() as i32);
    [
        ("DESCRIPTIONS_AT", DESCRIPTIONS.into()),
        ("SHAPES_AT", SHAPES2.map(|shape| shape as i32).into()),
        ("MOVES_AT", MOVES.concat()),
        ("RUN_STARTS_AT", starts.collect()),
        ("RUNS_AT", LAYOUTS.iter().flatten().map(word).collect()),
    ]
}

pub(super) fn tables() -> Vec<i32> {
    named_tables().map(|(_, table)| table).concat()
}

#[rustfmt::skip]
fn prelude() -> String {
    const FIRST_OF_ONE_REGION: usize = ONE_REGION.start;
    const MODES: usize = ONE_REGION.end;
    let source = constants!(
        GRID, UNIT_GAIN, NARROWEST, FULL_WEIGHT, LEAST_WEIGHT, WEIGHT_A_STOP, MARGIN, UNUSABLE, WHOLE,
        PARTITIONS, FIRST_OF_ONE_REGION, MODES,
    );
    source + &table_starts(&named_tables()) + Uniforms::WGSL + &region_prelude::<Region>()
}

kernels! {
    "hdr", prelude;
    BC6H = gpu::regions gpu::grid gpu::column halves block fit quantise rank pack search;
    PLAIN = gpu::regions gpu::grid halves plain;
}

/// BC6H's column holds the texels, and then the partitions' keys.
pub(crate) fn variant(kernel: &'static Kernel, format: Format) -> Variant {
    let side = format.block_size().0 as usize;
    let variant = grid::variant(kernel, (side, side), format.block_bytes() / 4);
    match side {
        1 => variant,
        _ => variant.with_column(16 + PARTITIONS),
    }
}
