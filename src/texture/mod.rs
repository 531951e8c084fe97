//! Images, and the steps from a file to levels that are ready to encode.

mod image;

pub use image::Image;
