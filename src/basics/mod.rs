//! What every layer uses: the error type, limits on input, names of options, text files, and the
//! tracing of an encoder's stages.

mod error;
mod limits;
pub(crate) mod names;
mod panics;
pub(crate) mod text;
pub(crate) mod trace;

pub use error::{Error, Result};
pub use limits::Limits;
pub(crate) use panics::{contain_panics, silence_contained_panics};

/// Locks a mutex whose contents stay usable after a panic in another thread.
pub(crate) fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    (mutex.lock()).unwrap_or_else(std::sync::PoisonError::into_inner)
}
