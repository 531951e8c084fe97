//! From an image and a recipe to the bytes on the wire: cached, merged, or made.

use std::{sync::Arc, time::Duration};

use axum::{body::Bytes, http::HeaderValue};
use futures_util::{FutureExt, future::BoxFuture};

use super::{
    Service,
    cache::{Encoded, TextureKey},
    coding::Coding,
    in_turn, original,
    problem::Answer,
};
use crate::basics::Error;
use crate::compressor::revision;

impl TextureKey {
    /// A texture's entity tag, found without encoding it. It depends on nothing in this process, so replicas agree.
    pub fn etag(&self) -> HeaderValue {
        let choices = format!(
            "{} {} {}",
            revision(),
            self.recipe.canonical(),
            self.coding.recipe()
        );
        original::etag(original::digest(
            &[&self.image, choices.as_bytes()].concat(),
        ))
    }
}

impl Service {
    /// Makes a texture that is not in the cache, and with `keep` puts it there. Gives the time that
    /// encoding took.
    pub(super) fn make_texture(
        self: &Arc<Self>,
        key: TextureKey,
        image: Bytes,
        keep: bool,
    ) -> BoxFuture<'static, Answer<(Arc<Encoded>, Duration)>> {
        let (this, flight) = (self.clone(), key.clone());
        let make = async move {
            // Another request may have finished this texture since the caller looked.
            if let Some(texture) = this.cache.texture(&key) {
                return Ok((texture, Duration::ZERO));
            }
            let (bytes, time) = match key.coding {
                Coding::Identity => this.workers.encode(image, key.recipe.clone()).await?,
                coding => {
                    let plain = TextureKey {
                        coding: Coding::Identity,
                        ..key.clone()
                    };
                    let (plain, time) = this.make_texture(plain, image, keep).await?;
                    let pack = move || Ok(coding.pack(&plain.bytes).map_err(Error::Io)?);
                    (in_turn(&this.packers, pack).await?, time)
                }
            };
            // The allocator keeps a shrunken buffer where it is, beyond the cache's count.
            let tight = bytes.capacity() - bytes.len() <= bytes.len() / 16;
            let texture = Arc::new(Encoded {
                bytes: if tight {
                    bytes.into()
                } else {
                    Bytes::copy_from_slice(&bytes)
                },
                etag: key.etag(),
            });
            if keep {
                this.cache.keep_texture(key, &texture);
            }
            Ok((texture, time))
        };
        self.cache.making.join(flight, make).boxed()
    }
}
