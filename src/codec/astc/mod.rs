//! Low dynamic range ASTC, after Nystad et al., "Adaptive Scalable Texture Compression": blocks of
//! 4x4 to 12x12 texels on up to four lines through colour space, with a grid of weights that may be
//! coarser than the block.
//!
//! The encoder is a [`contest`](super::contest) at two levels. `survey` and `partition` rank
//! *layouts*: how the texels divide among subsets, or the channels between two planes. For each
//! layout that could win, `estimate` ranks the block modes, and `trial` encodes the best of them
//! as a symbolic block. `pack` turns the winner into bits.

mod cpu;
mod decode;
mod endpoints;
mod estimate;
mod gpu;
mod grids;
pub(super) mod kernels;
mod layout;
mod lines;
mod modes;
mod pack;
mod partition;
mod patterns;
mod plan;
mod ranges;
mod survey;
mod tables;
mod trial;
mod useful;
mod weights;

pub(super) use lines::Lines;
pub(super) use patterns::labels;
pub(super) use ranges::{RANGES, color_value, levels};

pub(super) static CODEC: super::table::Codec = super::table::Codec {
    grain: plan::grain,
    encode_on_cpu: cpu::encode,
    describe_job: gpu::describe_job,
    decode: decode::decode,
};
