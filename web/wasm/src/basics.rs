//! The part of the library's `basics` that encoders use.

#[path = "../../../src/basics/error.rs"]
mod error;
#[path = "../../../src/basics/limits.rs"]
mod limits;
#[path = "../../../src/basics/names.rs"]
pub(crate) mod names;
#[path = "../../../src/basics/trace.rs"]
pub(crate) mod trace;

pub(crate) use error::{Error, Result};
pub(crate) use limits::Limits;
