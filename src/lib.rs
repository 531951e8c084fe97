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

#[cfg(feature = "cli")]
mod advice;
#[cfg(feature = "cli")]
mod bake;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod codec;
mod compressor;
mod container;
mod cpu;
#[cfg(feature = "cli")]
mod disk;
mod error;
#[cfg(any(feature = "fuzz", all(test, feature = "serve", feature = "farm")))]
#[doc(hidden)]
pub mod fuzz;
mod gpu;
pub mod lightmap;
mod limits;
#[cfg(feature = "cli")]
mod lods;
pub mod mesh;
mod metrics;
mod names;
#[cfg(any(feature = "cli", test))]
mod parity;
mod pipeline;
#[cfg(feature = "cli")]
mod recipe;
mod segment;
#[cfg(feature = "serve")]
mod serve;
#[cfg(any(feature = "serve", feature = "farm"))]
mod signal;
mod simd;
mod text;
mod texture;
#[cfg(feature = "cli")]
mod tiles;
mod trace;
#[cfg(feature = "cli")]
mod units;

pub use codec::{AstcBlock, EncodeOptions, Format, Quality, decode};
pub use compressor::{Backend, Compressor, CompressorOptions, Encoded};
pub use container::{Container, Texture, WriteOptions};
pub use error::{Error, Result};
pub use limits::Limits;
pub use metrics::{Comparison, compare, difference};
pub use pipeline::{DecodeOptions, EncodedTexture};
pub use texture::{
    AlphaMode, ColorSpace, Edges, Filter, Fit, Image, LoadOptions, PrepareOptions, Prepared,
    Resize, Shape, Source, TextureInfo,
};
/// The wgpu that [`Compressor::with_device`] takes its device from.
pub use wgpu;
