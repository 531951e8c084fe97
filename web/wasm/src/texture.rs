//! The part of the library's `texture` that makes mip levels.

#[path = "../../../src/texture/alpha.rs"]
pub(crate) mod alpha;
#[path = "../../../src/texture/image.rs"]
mod image;
#[path = "../../../src/texture/options.rs"]
mod options;
#[path = "../../../src/texture/resample.rs"]
pub(crate) mod resample;
#[path = "../../../src/texture/sampling.rs"]
mod sampling;
#[path = "../../../src/texture/swizzle.rs"]
mod swizzle;
#[path = "../../../src/texture/transfer.rs"]
pub(crate) mod transfer;
#[path = "../../../src/texture/view.rs"]
mod view;

pub(crate) use image::Image;
pub(crate) use options::{AlphaMode, Filter, NormalChannels};
pub(crate) use sampling::{ColorSpace, Edges};
pub(crate) use swizzle::Swizzle;
pub(crate) use transfer::linear16;
pub(crate) use view::ImageView;
