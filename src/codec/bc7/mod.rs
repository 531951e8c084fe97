//! BC7: 4x4 blocks in one of eight modes, each of which puts the texels on one to three lines
//! through colour space.
//!
//! The encoder is a [`contest`](super::contest). `analyse` and `rank` estimate each candidate's
//! error from covariances, and `trial` encodes those that could win. The `paper` preset takes its
//! shapes from superpixels, after Krajcevski and Manocha, "SegTC: Fast Texture Compression using
//! Image Segmentation".

mod analyse;
mod cpu;
mod decode;
mod fit;
mod gpu;
pub(super) mod kernels;
mod modes;
mod pack;
mod plan;
mod quantise;
mod rank;
mod shapes;
mod trial;

pub(super) use shapes::SHAPES2;

pub(super) static CODEC: super::table::Codec = super::table::Codec {
    grain: plan::grain,
    encode_on_cpu: cpu::encode,
    describe_job: gpu::describe_job,
    decode: decode::decode,
};
