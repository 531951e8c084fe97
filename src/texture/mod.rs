//! Images, and the steps from a file to levels that are ready to encode.
//!
//! Preparation gives the same bytes on every machine. It uses integers, and of floating point only
//! `+ - * /` and `sqrt`, which IEEE 754 specifies exactly and Rust never fuses or reorders.

mod alpha;
mod geometry;
mod icc;
mod image;
mod info;
mod jpeg;
mod load;
pub(crate) mod metrics;
mod normal;
mod options;
mod prepare;
mod resample;
mod sampling;
mod source;
mod stored;
mod tiff;
mod transfer;
mod view;

pub(crate) use alpha::unpremultiply;
pub(crate) use geometry::{crop, flip_x, flip_y};
pub use image::Image;
pub use info::{Shape, TextureInfo};
pub use load::LoadOptions;
pub(crate) use load::load_image;
pub(crate) use load::pixels_in;
pub use options::{AlphaMode, Filter, Fit, PrepareOptions, Resize};
pub use prepare::Prepared;
pub use sampling::{ColorSpace, Edges};
pub use source::Source;
pub(crate) use transfer::{clamp_float, linear16};
pub use view::ImageView;
