//! What each family of formats provides.

use super::batch::{Batch, Ports};
use super::format::Format;
use super::options::EncodeOptions;
use crate::basics::Result;
use crate::basics::trace::Trace;
use crate::device::cpu::Cpu;
use crate::device::gpu::Job;
use crate::texture::{ColorSpace, ImageView};

/// An image's blocks, for each encoding that was asked for.
pub(crate) type Blocks = Vec<Vec<u8>>;

/// Tells a long encode that its result is no longer wanted.
pub(crate) type Abandoned<'a> = &'a (dyn Fn() -> bool + Sync);

/// Gives RGBA from blocks of the right length for this width and height.
type Decoder = fn(Format, ColorSpace, (u32, u32), &[u8]) -> Vec<u8>;

/// How an encoder's work divides.
#[derive(Clone, Copy)]
pub(super) struct Grain {
    /// An image may be cut at multiples of this many rows, into bands that are encoded as images of
    /// their own. None if every block depends on the whole image.
    pub band_rows: Option<usize>,
    /// The 32-bit words of working state for one block.
    pub state_words: usize,
}

/// One family of formats. Sizes have been checked before any of these is called. Only ASTC is
/// given several encodings at once, which differ in block size.
pub(super) struct Codec {
    pub grain: fn(&EncodeOptions) -> Grain,
    /// None if it was abandoned.
    pub encode_on_cpu: fn(Cpu, ImageView, &[EncodeOptions], Trace, Abandoned) -> Option<Blocks>,
    pub describe_job: fn(&mut Job, &Batch, &[EncodeOptions]) -> Result<Ports>,
    pub decode: Decoder,
}
