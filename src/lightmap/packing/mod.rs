//! From frames to a `.tkl` file: cuts the atlas into segments, encodes each, and plays the result
//! to check it.

mod basis;
mod charts;
mod control;
mod display;
mod keyframes;
mod measure;
mod options;
mod pack;
mod paper;
mod promise;
mod rate;
mod sequence;
mod source;
mod trial;

pub(crate) use display::{Exposed, shown};
pub use options::{Method, PackOptions};
pub use pack::Packed;
pub(crate) use promise::snr;
pub use sequence::Sequence;
