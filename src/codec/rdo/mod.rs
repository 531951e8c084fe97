//! Rate-distortion optimisation: rewrites encoded blocks so that zstd and deflate shrink them, at the
//! least error plus lambda times bits.
//!
//! An image is cut into *runs*, which are fixed tiles of blocks. Runs are independent, and each is one
//! lane of a vector or one invocation of a kernel. Its blocks are decided in order. A block keeps one
//! of its own encodings, or takes bytes from an earlier block of the run: all of them; its indices,
//! with endpoints fitted anew; or its endpoints, with new indices.
//!
//! The search knows no format. It sees each encoding as decoded texels and, where the block is one
//! [`Line`](super::scheme::Line), as endpoints and weights. A format's
//! [`Scheme`](super::scheme::Scheme) gives that view, and writes the bytes for each choice.

mod bc;
mod choose;
mod gpu;
pub(super) mod kernels;
mod pass;
mod record;

pub(crate) use pass::{Pass, alternatives};
