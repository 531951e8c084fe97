//! A tile as its source holds it.

use std::time::Instant;

use axum::{body::Bytes, http::HeaderValue};

use super::problem::Answer;
use crate::tool::tiles::TileKind;

/// The first half of a SHA-256.
pub(super) type Digest = [u8; 16];

pub(super) fn digest(bytes: &[u8]) -> Digest {
    let hash = ring::digest::digest(&ring::digest::SHA256, bytes);
    std::array::from_fn(|i| hash.as_ref()[i])
}

/// A digest as a strong entity tag.
pub(super) fn etag(digest: Digest) -> HeaderValue {
    let tag = format!("\"{:032x}\"", u128::from_be_bytes(digest));
    HeaderValue::try_from(tag).expect("hexadecimal digits are valid in a header")
}

#[derive(Clone)]
pub(super) struct Tile {
    pub bytes: Bytes,
    pub kind: TileKind,
    pub digest: Digest,
}

impl Tile {
    pub fn new(bytes: Vec<u8>) -> Answer<Self> {
        Ok(Self {
            kind: TileKind::of(&bytes)?,
            digest: digest(&bytes),
            // The cache counts lengths, so spare capacity would escape its bound.
            bytes: bytes.into_boxed_slice().into(),
        })
    }
}

/// What a source last said of one place.
pub(super) struct Original {
    /// None where the source has no tile.
    pub tile: Option<Tile>,
    /// When to ask the source again.
    pub fresh_until: Instant,
    /// What an upstream said about caching; none for a tile from disk.
    pub terms: Option<super::freshness::Terms>,
}

impl Original {
    pub fn may_be_stored(&self) -> bool {
        self.terms.as_ref().is_none_or(|terms| terms.store)
    }
}
