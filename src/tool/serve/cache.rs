//! One byte-bounded store for originals and textures, and the merging of concurrent misses.
//!
//! Originals are found by place and go stale. Textures are found by content and never do, so a
//! changed source needs no purge, and a tile that repeats, such as open sea, is encoded once.

use std::{
    collections::HashMap,
    hash::Hash,
    sync::{Arc, Mutex},
};

use axum::{body::Bytes, http::HeaderValue};
use futures_util::{
    FutureExt,
    future::{BoxFuture, WeakShared},
};
use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter, sync};

use super::{
    coding::Coding,
    lock,
    metrics::Counter,
    original::{Digest, Original},
    problem::Answer,
};
use crate::tool::tiles::TileId;

/// What an entry costs beside its bytes: its key, its slot and their allocations.
const OVERHEAD: usize = 512;
/// The store is split for concurrency into parts of at least this size, each with its own bound.
const SHARD_BYTES: u64 = 64 << 20;

/// Everything that a texture's bytes depend on, within one build.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct TextureKey {
    pub image: Digest,
    pub recipe: crate::tool::recipe::TextureRecipe,
    pub coding: Coding,
}

/// A texture file, as it goes on the wire.
pub(super) struct Encoded {
    pub bytes: Bytes,
    pub etag: HeaderValue,
}

impl Encoded {
    pub fn new(bytes: Vec<u8>, etag: HeaderValue) -> Arc<Self> {
        // The allocator keeps a shrunken buffer where it is, beyond the cache's count.
        let bytes = match bytes.capacity() - bytes.len() <= bytes.len() / 16 {
            true => bytes.into(),
            false => Bytes::copy_from_slice(&bytes),
        };
        Arc::new(Self { bytes, etag })
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Original(usize, TileId),
    Texture(TextureKey),
}

#[derive(Clone)]
enum Value {
    Original(Arc<Original>),
    Texture(Arc<Encoded>),
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<Key, Value> for ByBytes {
    fn weight(&self, _: &Key, value: &Value) -> u64 {
        let bytes = match value {
            Value::Original(original) => {
                original.tile.as_ref().map_or(0, |tile| tile.bytes.len())
                    + original
                        .terms
                        .as_ref()
                        .map_or(0, |terms| terms.bytes_held())
            }
            Value::Texture(texture) => texture.bytes.len(),
        };
        (bytes + OVERHEAD) as u64
    }
}

pub(super) struct Cache {
    store: sync::Cache<Key, Value, ByBytes>,
    pub reading: Flights<(usize, TileId), Arc<Original>>,
    pub making: Flights<TextureKey, (Arc<Encoded>, std::time::Duration)>,
}

impl Cache {
    pub fn new(bytes: u64) -> Self {
        let options = OptionsBuilder::new()
            .weight_capacity(bytes)
            .estimated_items_capacity((bytes >> 14).clamp(64, 1 << 24) as usize)
            .shards(1 << (bytes / SHARD_BYTES).clamp(1, 64).ilog2())
            .build()
            .expect("both capacities are set");
        let (hasher, lifecycle) = (DefaultHashBuilder::default(), Default::default());
        Self {
            store: sync::Cache::with_options(options, ByBytes, hasher, lifecycle),
            reading: Flights::new(),
            making: Flights::new(),
        }
    }

    pub fn bytes(&self) -> u64 {
        self.store.weight()
    }

    pub fn original(&self, source: usize, id: TileId) -> Option<Arc<Original>> {
        match self.store.get(&Key::Original(source, id))? {
            Value::Original(original) => Some(original),
            Value::Texture(_) => None,
        }
    }

    pub fn keep_original(&self, source: usize, id: TileId, original: &Arc<Original>) {
        let key = Key::Original(source, id);
        if original.may_be_stored() {
            self.store.insert(key, Value::Original(original.clone()));
        } else {
            self.store.remove(&key);
        }
    }

    pub fn texture(&self, key: &TextureKey) -> Option<Arc<Encoded>> {
        match self.store.get(&Key::Texture(key.clone()))? {
            Value::Texture(texture) => Some(texture),
            Value::Original(_) => None,
        }
    }

    pub fn keep_texture(&self, key: TextureKey, texture: &Arc<Encoded>) {
        self.store
            .insert(Key::Texture(key), Value::Texture(texture.clone()));
    }
}

type Table<K, V> = Arc<Mutex<HashMap<K, WeakShared<BoxFuture<'static, Answer<V>>>>>>;

/// Work in progress, by key. Those who wait for a piece of work own it: any of them drives it, all
/// get its result or its failure, and it is dropped when the last one leaves.
pub(super) struct Flights<K, V> {
    table: Table<K, V>,
    /// Callers that found their work already under way.
    pub merged: Counter,
}

/// Removes an entry of [`Flights`] when its work ends or is dropped.
struct FlightGuard<K: Hash + Eq, V>(Table<K, V>, K);

impl<K: Hash + Eq, V> Drop for FlightGuard<K, V> {
    fn drop(&mut self) {
        // At worst this removes a successor that has just begun, which then merges no others.
        lock(&self.0).remove(&self.1);
    }
}

impl<K, V> Flights<K, V>
where
    K: Hash + Eq + Clone + Send + 'static,
    V: Clone + Send + Sync + 'static,
{
    fn new() -> Self {
        Self {
            table: Arc::default(),
            merged: Counter::default(),
        }
    }

    /// Waits for the work on `key`, which is `work` unless some is already under way.
    pub fn join<F: Future<Output = Answer<V>> + Send + 'static>(
        &self,
        key: K,
        work: F,
    ) -> impl Future<Output = Answer<V>> + use<K, V, F> {
        let mut table = lock(&self.table);
        if let Some(flight) = table.get(&key).and_then(WeakShared::upgrade) {
            drop(table);
            self.merged.add(1);
            return flight;
        }
        let guard = FlightGuard(self.table.clone(), key.clone());
        let flight = async move {
            let _guard = guard;
            work.await
        };
        let flight = flight.boxed().shared();
        table.extend(flight.downgrade().map(|weak| (key, weak)));
        flight
    }
}
