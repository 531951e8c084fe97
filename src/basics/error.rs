//! The library's one error type.

/// The result of a fallible texkiln call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Each message gives the cause and, where there is one, the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data is damaged, truncated or not what it claims to be.
    #[error("{0}")]
    InvalidData(String),
    /// The arguments contradict each other or are out of range.
    #[error("{0}")]
    InvalidArgument(String),
    /// The input is valid, but texkiln or the chosen format cannot handle it.
    #[error("{0}")]
    Unsupported(String),
    /// The input holds floating-point values, and the caller did not ask to clamp them.
    #[error("the image holds floating-point values, and these formats hold 8 bits a channel")]
    FloatInput,
    /// The input's ICC profile or colour space is damaged, or of a kind that cannot be converted to sRGB.
    #[error("the colour profile cannot be used: {0}")]
    ColorProfile(String),
    /// The input is larger than [`Limits`](crate::Limits) allows.
    #[error("{0}")]
    LimitExceeded(String),
    /// The GPU back end was asked for and no adapter is usable.
    #[error("no usable GPU adapter: {0}")]
    NoAdapter(String),
    /// The device was lost, timed out, ran out of memory or refused the work.
    #[error("the GPU failed: {0}")]
    Gpu(String),
    /// texkiln, or a library that it uses, panicked on this input. Other inputs are unaffected.
    #[error("texkiln met a fault of its own ({0}); please report it, with this file")]
    Internal(String),
    /// The operating system refused a resource, such as a file or a thread.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}
