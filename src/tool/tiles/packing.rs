//! The general-purpose compression that archives and servers wrap round a tile.

use flate2::bufread::MultiGzDecoder;

use super::read_at_most;
use crate::basics::{Error, Result};

#[derive(Clone, Copy)]
pub(crate) enum Packing {
    Gzip,
    Brotli,
    Zstd,
}

impl Packing {
    /// Decompresses `what` to at most `limit` bytes. Damage is an [`Error::Io`].
    pub fn unpack(self, packed: &[u8], limit: u64, what: &str) -> Result<Vec<u8>> {
        const BUFFER: usize = 4096;
        match self {
            Self::Gzip => read_at_most(MultiGzDecoder::new(packed), limit, what),
            Self::Brotli => {
                let decoder = brotli_decompressor::Decompressor::new(packed, BUFFER);
                read_at_most(decoder, limit, what)
            }
            Self::Zstd => read_at_most(zstd::Decoder::with_buffer(packed)?, limit, what),
        }
    }
}

/// A tile without the gzip that some tools add unannounced. Any other file is left as it is.
pub(crate) fn without_gzip(tile: Vec<u8>, limit: u64) -> Result<Vec<u8>> {
    if !tile.starts_with(&[0x1f, 0x8b]) {
        return Ok(tile);
    }
    match Packing::Gzip.unpack(&tile, limit, "the tile") {
        Err(Error::Io(_)) => Ok(tile),
        unpacked => unpacked,
    }
}
