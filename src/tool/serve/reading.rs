//! From a source and a place to its original: cached, merged, or read; and when the source allows
//! it, served stale (RFC 5861).

use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Instant,
};

use super::{
    Service,
    original::{Original, Tile},
    problem::{Answer, Problem},
};
use crate::tool::tiles::{self, TileId, elevation};

impl Service {
    pub(super) fn source_named(&self, name: &str) -> Answer<usize> {
        let found = self.sources.iter().position(|source| source.name == name);
        found.ok_or_else(|| {
            Problem::not_found(format_args!("no source is named {name:?}; see /catalog"))
        })
    }

    /// What a source holds at `id`. With `to_encode`, a tile that is not known at all is not read
    /// while the encoders have no room for it.
    pub(super) async fn original(
        self: &Arc<Self>,
        source: usize,
        id: TileId,
        to_encode: bool,
    ) -> Answer<Arc<Original>> {
        let now = Instant::now();
        let stale = match self.cache.original(source, id) {
            Some(known) if now < known.expiry.fresh => return Ok(known),
            Some(known) if now < known.expiry.while_revalidating => {
                self.metrics.stale.add(1);
                self.revalidate(source, id, known.clone());
                return Ok(known);
            }
            None if to_encode && !self.workers.has_room() => return Err(Problem::busy()),
            stale => stale,
        };
        match (self.read(source, id, stale.clone()).await, stale) {
            (Err(problem), Some(held))
                if problem.status.is_server_error() && Instant::now() < held.expiry.on_error =>
            {
                self.metrics.stale.add(1);
                self.tell_of_stale(source, id, problem);
                Ok(held)
            }
            (read, _) => read,
        }
    }

    fn read(
        self: &Arc<Self>,
        source: usize,
        id: TileId,
        stale: Option<Arc<Original>>,
    ) -> impl Future<Output = Answer<Arc<Original>>> + use<> {
        let this = self.clone();
        let read = async move {
            this.metrics.source_reads.add(1);
            let original = Arc::new(this.sources[source].read(id, stale).await?);
            this.cache.keep_original(source, id, &original);
            if let Some(tile) = &original.tile {
                this.sample(source, tile);
            }
            Ok(original)
        };
        self.cache.reading.join((source, id), read)
    }

    /// Asks the source again with no client waiting, unless that is under way.
    fn revalidate(self: &Arc<Self>, source: usize, id: TileId, stale: Arc<Original>) {
        if stale.is_being_revalidated.swap(true, Relaxed) {
            return;
        }
        let this = self.clone();
        tokio::spawn(async move {
            if let Err(problem) = this.read(source, id, Some(stale.clone())).await {
                this.tell_of_stale(source, id, problem);
                stale.is_being_revalidated.store(false, Relaxed);
            }
        });
    }

    fn tell_of_stale(&self, source: usize, id: TileId, problem: Problem) {
        if problem.code != "busy" {
            let message = self.sources[source].blame(id, problem).message;
            self.log.tell(format_args!("served stale: {message}"));
        }
    }

    /// Learns from the first few tiles of a source what a set on disk shows at start.
    fn sample(self: &Arc<Self>, source: usize, tile: &Tile) {
        let own = &self.sources[source];
        if (own
            .unsampled
            .fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)))
        .is_err()
        {
            return;
        }
        if let Some(size) = tiles::tile_size(&tile.bytes) {
            own.tile_size.get_or_init(|| size);
        }
        let (this, bytes) = (self.clone(), tile.bytes.clone());
        tokio::spawn(async move {
            let found = super::in_turn(&this.packers, move || Ok(elevation::in_tile(&bytes)));
            let own = &this.sources[source];
            if let Ok(Some(warning)) = found.await
                && !own.has_warned.swap(true, Relaxed)
            {
                (this.log).tell(format_args!("warning: {}: {warning}", own.name));
            }
        });
    }
}
