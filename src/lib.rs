//! A texture compressor whose GPU and CPU back ends give the same bytes.
//!
//! A file becomes a texture in four steps, and a texture becomes a picture in two:
//!
//! ```
//! use texkiln::*;
//!
//! let source = Source::load(&std::fs::read("fixtures/photo.png")?, &LoadOptions::default())?;
//! let mut prepare = PrepareOptions::default();
//! prepare.mips = true;
//! let levels = source.prepare(&prepare)?;
//! let compressor = Compressor::new(CompressorOptions::default())?;
//! let options = EncodeOptions::new(Format::Pvrtc4, Quality::Fast);
//! let encoded = compressor.encode_texture_blocking(&levels, &options)?;
//! let mut file = Vec::new();
//! encoded.texture.write(&mut file, &WriteOptions::new(Container::Ktx2))?;
//!
//! let picture = Texture::read(&file, &Limits::default())?.decode(&DecodeOptions::default())?;
//! assert!(compare(&levels.images()[0], &picture)?.psnr > 25.0);
//! # Ok::<(), Error>(())
//! ```

#![warn(missing_docs)]
// Some of the library's internals serve only the tool. The default build finds what nothing uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod basics;
mod codec;
mod compressor;
mod container;
mod device;
pub mod lightmap;
pub mod mesh;
pub mod parity;
mod texture;
#[cfg(feature = "cli")]
mod tool;

pub use basics::{Error, Limits, Result};
pub use codec::{AstcBlock, EncodeOptions, Format, Quality, RateTarget, Rdo, decode, decode_hdr};
pub use compressor::{
    Compressor, CompressorOptions, DecodeOptions, Encoded, EncodedTexture, Reached,
};
pub use container::{Container, Texture, WriteOptions};
pub use device::routing::Backend;
pub use texture::metrics::{Comparison, HdrComparison, compare, compare_hdr, difference};
pub use texture::{
    AlphaMode, ColorSpace, Edges, Filter, Fit, Image, ImageView, LoadOptions, NormalChannels, Note,
    PrepareOptions, Prepared, Resize, Shape, Source, Swizzle, TextureInfo,
};
#[cfg(feature = "cli")]
pub use tool::*;
/// The wgpu that [`Compressor::with_device`] takes its device from.
pub use wgpu;
