//! What every layer uses: the error type, limits on input, names of options, text files, and the
//! tracing of an encoder's stages.

mod error;
mod limits;
pub(crate) mod names;
pub(crate) mod text;
pub(crate) mod trace;

pub use error::{Error, Result};
pub use limits::Limits;
