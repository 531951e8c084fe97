//! PVRTC1 at 4 and 2 bits a pixel.
//!
//! The format is from Fenney, "Texture Compression using Low-Frequency Signal Modulation": each
//! block holds two endpoints, the endpoints of all blocks are upscaled to two images, and each
//! texel's modulation blends between them. The encoder grows from Krajcevski and Manocha, "Fast
//! PVRTC Texture Compression using Intensity Dilation". `plan` lists the stages of each preset,
//! and `cpu` and `gpu` run them.
//!
//! Kernels take the block width as `W`: 4 at 4bpp, 8 at 2bpp. `ALPHA` is false for an image that
//! is opaque all over.

mod block;
mod checker;
mod choose;
mod colors;
mod cpu;
mod decode;
mod dilate;
mod extrema;
mod fit;
mod gpu;
mod intensity;
pub(super) mod kernels;
mod layout;
mod measure;
mod modulate;
mod pack;
mod plan;
mod refine;
mod seed;
mod strips;
mod survey;
mod trial;
mod upscale;
mod weights;

pub(super) use layout::morton;

pub(super) static CODEC: super::table::Codec = super::table::Codec {
    grain: plan::grain,
    encode_on_cpu: cpu::encode,
    describe_job: gpu::describe_job,
    decode: decode::decode,
};
