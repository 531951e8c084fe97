//! The codecs through the public API, checked against decoders that we did not write.

mod astc;
mod bc7;
mod compressor;
#[cfg(feature = "cli")]
mod devices;
mod direct;
mod engine;
mod hdr;
mod pvrtc;
mod quality;
mod rate;
mod support;
