//! UASTC LDR 4x4, by Geldreich: a subset of ASTC in a simpler block, which loaders transcode to
//! whatever the device has. It is what glTF's `KHR_texture_basisu` carries.
//!
//! One kernel ranks each block's patterns from covariances, fits the candidates of a preset, and
//! chooses the hints for transcoding.

mod cpu;
mod decode;
mod fit;
mod gpu;
mod hints;
pub(super) mod kernels;
mod lines;
mod modes;
mod pack;
mod plan;
mod search;

pub(crate) use decode::has_alpha;
pub(super) use lines::Lines;

pub(super) static CODEC: super::table::Codec = super::table::Codec {
    grain: |_| super::table::Grain {
        band_rows: Some(4),
        state_words: 4,
    },
    encode_on_cpu: cpu::encode,
    describe_job: gpu::describe_job,
    decode: decode::decode,
};
