//! A texture compressor whose GPU and CPU back ends give the same bytes.

mod codec;
mod compressor;
mod error;
mod limits;
mod texture;

pub use codec::{AstcBlock, ColorSpace, Edges, EncodeOptions, Format, Quality, decode};
pub use compressor::{Backend, Compressor, CompressorOptions, Encoded};
pub use error::{Error, Result};
pub use limits::Limits;
pub use texture::Image;
