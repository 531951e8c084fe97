//! BC1, BC3, BC4, BC5, ETC2 and EAC: 4x4 blocks made of one or two parts of eight bytes.
//!
//! A part has few modes, so one kernel searches them all and keeps no state between steps. BC3 is
//! BC4 beside BC1, BC5 is two BC4, and ETC2 with alpha is EAC beside ETC2. On a GPU, a batch takes
//! one dispatch for each part, at every preset.

mod bc1;
mod bc4;
mod colors;
mod cpu;
mod decode;
mod eac;
mod effort;
mod etc;
mod gpu;
pub(super) mod kernels;
mod packets;
mod plan;

pub(crate) use decode::signed_eac;
pub(super) use eac::ROWS as EAC_ROWS;
pub(super) use etc::halves::{LARGE as ETC_LARGE, SMALL as ETC_SMALL};
pub(super) use packets::for_packets;

pub(super) static CODEC: super::table::Codec = super::table::Codec {
    grain: |_| super::table::Grain {
        band_rows: Some(4),
        state_words: 4,
    },
    encode_on_cpu: cpu::encode,
    describe_job: gpu::describe_job,
    decode: decode::decode,
};
