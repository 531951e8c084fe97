//! The driver and arithmetic that codecs with independent blocks share.
//!
//! Such an encoder is a contest among candidate encodings of each block. Cheap stages estimate
//! every candidate's error and keep the best few as *keys* in numbered *slots*. Costly stages each
//! encode one slot's candidate, and only for the blocks that pass the step's [`Filter`]. Those
//! blocks are gathered into a list first, so SIMD lanes and GPU warps are full and do not diverge.
//! A block's result never depends on which others are in the list.

mod bits;
mod chunk;
mod cluster;
mod cpu;
mod decode;
mod gpu;
pub(super) mod kernels;
mod moments;
mod moves;
mod schedule;
mod state;

pub(super) use bits::Bits;
pub(super) use chunk::{Chunk, Packet};
pub(super) use cluster::{best_overlap, cluster};
pub(super) use cpu::run_on_cpu;
pub(super) use decode::decode_blocks;
pub(super) use gpu::{Pass, Program, describe_job};
pub(super) use moments::{Moments, Planar, Spread, fill_planar, planar};
pub(super) use moves::{Effort, MOVES, moved};
pub(super) use schedule::{Named, Schedule, Superpixels};
pub(super) use state::{
    ERROR, Filter, KEYS, LEAD, NONE, PROPOSED, Ranking, Test, VARIANT, proposal,
};
