//! Images, and the steps from a file to levels that are ready to encode.
//!
//! Preparation gives the same bytes on every machine. It uses integers, and of floating point only
//! `+ - * /` and `sqrt`, which IEEE 754 specifies exactly and Rust never fuses or reorders.

mod alpha;
pub(crate) mod flatten;
mod gamut;
mod geometry;
pub(crate) mod hdr;
mod image;
mod info;
mod load;
pub(crate) mod metrics;
pub(crate) mod normal;
mod note;
mod options;
mod panorama;
mod prepare;
mod resample;
mod sampling;
mod source;
mod swizzle;
mod transfer;
mod view;

pub(crate) use alpha::unpremultiply;
pub(crate) use gamut::Gamut;
pub(crate) use geometry::{crop, flip_x, flip_y};
pub use image::Image;
pub(crate) use image::{HALF_ONE, bytes_of, halves_of};
pub use info::{Shape, TextureInfo};
pub use load::LoadOptions;
pub(crate) use load::{is_hdr_file, load_image, load_source, pixels_in, write_png};
pub use note::Note;
pub use options::{AlphaMode, Filter, Fit, NormalChannels, PrepareOptions, Resize};
pub use prepare::Prepared;
pub use sampling::{ColorSpace, Edges};
pub use source::Source;
pub use swizzle::Swizzle;
pub(crate) use transfer::{clamp_float, linear16};
pub use view::ImageView;
