//! Superpixels, and the search for the shape of a format that is nearest to a block's.
//!
//! Segmentation is Achanta et al., "SLIC Superpixels Compared to State-of-the-art Superpixel
//! Methods"; its use here is from Krajcevski and Manocha, "SegTC: Fast Texture Compression using
//! Image Segmentation". Nothing here knows a texture format, and one segmentation serves every
//! block size.

mod assign;
mod cells;
mod connect;
mod cpu;
pub(crate) mod gpu;
mod lab;
mod pattern;
#[cfg(test)]
mod tests;
mod tree;
mod update;

pub(crate) use cells::{Grid, STRIP};
pub(crate) use cpu::{Segments, segment};
pub(crate) use pattern::{Matching, Pattern};
pub(crate) use tree::Tree;
