//! The `.tkl` format: what a file holds, and how its chunks decode to images.

pub(super) mod basis;
pub(super) mod coefficients;
pub(super) mod entropy;
pub(super) mod file;
pub(super) mod floats;
pub(super) mod gains;
pub(super) mod header;
pub(super) mod images;
pub(super) mod info;
pub(super) mod keyframes;
pub(super) mod layout;
pub(super) mod paper;
pub(super) mod piece;
pub(super) mod segment;
pub(super) mod wavelet;
