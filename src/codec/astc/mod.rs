//! Low dynamic range ASTC, after Nystad et al., "Adaptive Scalable Texture Compression": blocks of
//! 4x4 to 12x12 texels on up to four lines through colour space, with a grid of weights that may be
//! coarser than the block.
//!
//! The encoder is a [`contest`](super::contest) at two levels. `survey` and `partition` rank
//! *layouts*: how the texels divide among subsets, or the channels between two planes. For each
//! layout that could win, `estimate` ranks the block modes, and `trial` encodes the best of them
//! as a symbolic block. `pack` turns the winner into bits.

pub(crate) mod cpu;
mod decode;
mod endpoints;
mod estimate;
pub(crate) mod gpu;
mod grids;
pub(super) mod kernels;
mod layout;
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

pub(super) static CODEC: super::Codec = super::Codec {
    encode_on_cpu: cpu::encode,
    encode_on_gpu: gpu::encode,
    decode: decode::decode,
    cost: [22, 45, 270, 1400, 1000],
};
