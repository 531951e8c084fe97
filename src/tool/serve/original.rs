//! A tile as its source holds it.

use std::sync::atomic::AtomicBool;

use axum::{body::Bytes, http::HeaderValue};

use super::{
    Settings,
    freshness::{Expiry, Terms},
    problem::Answer,
};
use crate::basics::{Error, Limits};
use crate::codec::Format;
use crate::container::{Container, Texture};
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

/// What a tile is that is a texture already.
#[derive(Clone)]
pub(super) struct Baked {
    pub container: Container,
    /// None for one that texkiln does not write.
    pub format: Option<Format>,
    pub is_supercompressed: bool,
}

impl Baked {
    pub fn of(kind: TileKind, file: &[u8], limits: impl FnOnce() -> Limits) -> Option<Self> {
        /// Where a KTX2 header has its supercompression scheme.
        const SCHEME: std::ops::Range<usize> = 44..48;
        let TileKind::Texture(container) = kind else {
            return None;
        };
        Some(Self {
            container,
            format: (Texture::read(file, &limits()).ok()).and_then(|texture| texture.format()),
            is_supercompressed: container == Container::Ktx2
                && file.get(SCHEME).is_some_and(|scheme| scheme != [0; 4]),
        })
    }
}

#[derive(Clone)]
pub(super) struct Tile {
    pub bytes: Bytes,
    pub kind: TileKind,
    pub digest: Digest,
    pub baked: Option<Baked>,
}

impl Tile {
    /// None for an empty file, if the operator counts that as a missing tile.
    pub fn new(bytes: Vec<u8>, settings: &Settings) -> Answer<Option<Self>> {
        if bytes.is_empty() {
            let fault = "the tile is empty; if that stands for a missing one, pass --missing empty";
            return match settings.is_empty_missing() {
                true => Ok(None),
                false => Err(Error::InvalidData(fault.into()).into()),
            };
        }
        let kind = TileKind::of(&bytes)?;
        Ok(Some(Self {
            kind,
            digest: digest(&bytes),
            baked: Baked::of(kind, &bytes, || settings.tile_limits()),
            // The cache counts lengths, so spare capacity would escape its bound.
            bytes: bytes.into_boxed_slice().into(),
        }))
    }
}

/// What a source last said of one place.
pub(super) struct Original {
    /// None where the source has no tile.
    pub tile: Option<Tile>,
    pub expiry: Expiry,
    /// What an upstream said about caching; none for a tile from a file or a folder.
    pub terms: Option<Terms>,
    /// Which edition of a file on another server it is from.
    pub edition: Option<u64>,
    pub is_being_revalidated: AtomicBool,
}

impl Original {
    pub fn new(tile: Option<Tile>, expiry: Expiry, terms: Option<Terms>) -> Self {
        Self {
            tile,
            expiry,
            terms,
            edition: None,
            is_being_revalidated: AtomicBool::new(false),
        }
    }

    pub fn may_be_stored(&self) -> bool {
        self.terms.as_ref().is_none_or(|terms| terms.store)
    }
}
