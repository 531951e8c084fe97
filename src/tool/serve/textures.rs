//! From an image and a recipe to the bytes on the wire: cached in memory or on disk, merged, or made.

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
        original::etag(self.digest())
    }

    fn digest(&self) -> original::Digest {
        let choices = format!(
            "{} {} {}",
            revision(),
            self.recipe.canonical(),
            self.coding.recipe()
        );
        original::digest(&[&self.image, choices.as_bytes()].concat())
    }
}

impl Service {
    /// Makes a texture that is not in the cache, and with `keep` puts it there. Gives the time that
    /// encoding took, which is zero if there was none.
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
            let (texture, time) = match key.coding {
                Coding::Identity => this.recall_or_encode(&key, image, keep).await?,
                coding => {
                    let plain = TextureKey {
                        coding: Coding::Identity,
                        ..key.clone()
                    };
                    let (plain, time) = this.make_texture(plain, image, keep).await?;
                    let pack = move || Ok(coding.pack(&plain.bytes).map_err(Error::Io)?);
                    (
                        Encoded::new(in_turn(&this.packers, pack).await?, key.etag()),
                        time,
                    )
                }
            };
            if keep {
                this.cache.keep_texture(key, &texture);
            }
            Ok((texture, time))
        };
        self.cache.making.join(flight, make).boxed()
    }

    /// A texture without a content coding. The disk cache has no part in one that may not be kept.
    async fn recall_or_encode(
        &self,
        key: &TextureKey,
        image: Bytes,
        keep: bool,
    ) -> Answer<(Arc<Encoded>, Duration)> {
        let (digest, disk) = (key.digest(), self.disk_cache.as_ref().filter(|_| keep));
        if let Some(disk) = disk
            && let Some(file) = disk
                .get(digest, self.settings.tile_limits().max_bytes)
                .await
        {
            self.metrics.disk_hits.add(1);
            return Ok((Encoded::new(file, original::etag(digest)), Duration::ZERO));
        }
        let (file, time) = self.workers.encode(image, key.recipe.clone()).await?;
        let texture = Encoded::new(file, original::etag(digest));
        if disk.is_some_and(|disk| !disk.keep(digest, &texture.bytes)) {
            self.metrics.disk_dropped.add(1);
        }
        Ok((texture, time))
    }
}
