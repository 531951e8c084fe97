//! The formats of half floats: BC6H, and RGB9E5 and RGBA16F for devices without it.
//!
//! BC6H interpolates the bits of half floats, which are nearly logarithms, so its search runs in
//! integers and makes relative errors small. One kernel encodes a block at every preset: it fits
//! one line, ranks the partitions, fits two lines to the best few, and steps the quantised endpoints.

mod block;
mod cpu;
mod decode;
mod fit;
mod gpu;
pub(super) mod kernels;
mod modes;
mod pack;
mod plain;
mod plan;
mod quantise;
mod rank;
mod search;

pub(crate) use decode::decode_halves;
pub(crate) use gpu::dispatch_blocks;

pub(super) static CODEC: super::table::Codec = super::table::Codec {
    grain: |options| super::table::Grain {
        band_rows: Some(options.format.block_size().1 as usize),
        state_words: options.format.block_bytes() / 4,
    },
    encode_on_cpu: cpu::encode,
    describe_job: gpu::describe_job,
    decode: decode::decode,
};
