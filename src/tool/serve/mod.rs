//! The tile service: HTTP in front of tile sets and the encoders.
//!
//! A request passes through [`listener`], [`access`] and [`routes`]. [`reading`] gives the tile's
//! original, which is known by its digest; that and a [`recipe`] name the texture, so it is found in
//! the [`cache`] or made once by the [`workers`]; and [`reply`] sends it. A [`source`] is on disk
//! or [`remote`], and one that is [`baked`] needs no workers.

mod access;
mod argument;
mod baked;
mod cache;
mod coding;
mod describe;
mod disk_cache;
mod freshness;
mod listener;
mod metrics;
mod original;
mod problem;
mod reading;
mod recipe;
mod remote;
mod reply;
mod response;
mod routes;
mod settings;
mod source;
mod textures;
mod upload;
mod workers;

use std::{
    net::TcpListener,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use tokio::sync::Semaphore;

pub(crate) use listener::Server;
pub(crate) use settings::Settings;
pub(crate) use source::Source;

use crate::basics::Result;
use crate::compressor::{Compressor, CompressorOptions};

/// Takes a line for the operator.
pub(crate) type Log = fn(&str);

/// Everything that requests share.
struct Service {
    settings: Settings,
    sources: Vec<Source>,
    cache: cache::Cache,
    disk_cache: Option<disk_cache::DiskCache>,
    workers: workers::Workers,
    metrics: Arc<metrics::Metrics>,
    /// Permits to compress a response with gzip or zstd.
    packers: Arc<Semaphore>,
    /// Bytes of posted images, and of their textures, that may be held.
    uploads: Arc<Semaphore>,
    log: problem::Journal,
}

/// Reads the bytes as a query, and their lines as headers, for fuzzing.
#[cfg(any(feature = "fuzz", all(test, feature = "serve", feature = "farm")))]
pub(crate) fn read_everything(bytes: &[u8]) {
    use axum::http::{HeaderMap, HeaderName};
    let text = String::from_utf8_lossy(bytes);
    recipe::for_upload(&text).ok();
    let pairs = text.lines().filter_map(|line| line.split_once(": "));
    let headers =
        pairs.filter_map(|(name, value)| name.parse::<HeaderName>().ok().zip(value.parse().ok()));
    let headers: HeaderMap = headers.take(100).collect();
    freshness::Terms::read(&headers, Default::default(), None)
        .conditions()
        .count();
    freshness::retry_after(&headers);
    coding::Coding::accepted(&headers);
}

/// Starts the threads of a service, which answers on `socket` once it is run.
pub(crate) fn start(
    socket: TcpListener,
    sources: Vec<Source>,
    settings: Settings,
    mut compressor: CompressorOptions,
    log: Log,
) -> Result<Server> {
    let threads = rayon::current_num_threads();
    let limits = &mut compressor.limits;
    limits.max_pixels = limits.max_pixels.min(settings.max_image_pixels);
    // Room for 16-bit samples, and for the chunks and profiles that a decoder keeps.
    let decoded = limits.max_pixels.saturating_mul(8);
    limits.max_bytes = limits.max_bytes.min(decoded.max(settings.max_image_bytes));
    let metrics = Arc::new(metrics::Metrics::default());
    let workers = workers::Workers::start(
        workers::Equipment {
            limits: compressor.limits.clone(),
            compressor: Compressor::new(compressor)?,
            metrics: metrics.clone(),
        },
        threads,
        settings.queue_length(),
        settings.queue_bytes(),
    )?;
    let on_disk = |folder: &std::path::Path| {
        disk_cache::DiskCache::open(folder, settings.cache_dir_size, threads, log)
    };
    let service = Service {
        disk_cache: settings.cache_dir.as_deref().map(on_disk).transpose()?,
        cache: cache::Cache::new(settings.cache_size),
        packers: Arc::new(Semaphore::new(threads)),
        uploads: Arc::new(Semaphore::new(settings.queue_bytes())),
        log: problem::Journal::new(log),
        settings,
        sources,
        workers,
        metrics,
    };
    Server::new(socket, Arc::new(service), threads)
}

/// No lock here guards a state that a panic could leave half-changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs blocking work off the async threads. If the caller leaves while waiting for a turn, the
/// work is never started.
async fn in_turn<T: Send + 'static>(
    turns: &Arc<Semaphore>,
    work: impl FnOnce() -> problem::Answer<T> + Send + 'static,
) -> problem::Answer<T> {
    let turn = turns.clone().acquire_owned().await;
    let done = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        work()
    });
    (done.await).unwrap_or_else(|_| Err(problem::Problem::crashed()))
}
