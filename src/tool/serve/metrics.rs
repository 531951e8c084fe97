//! Counters, and their report in Prometheus's text format. No label comes from a request.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use axum::{extract::State, http::StatusCode, response::Response};

use super::{Service, response};
use crate::compressor::ENCODER_REVISION;
use crate::device::routing::Backend;

/// Every status that a route gives.
const STATUSES: [u16; 14] = [
    200, 204, 304, 400, 401, 404, 405, 408, 413, 422, 500, 502, 503, 504,
];
/// The upper bounds of the latency histogram, in seconds.
const BUCKETS: [f64; 10] = [
    0.0005,
    0.002,
    0.005,
    0.02,
    0.05,
    0.2,
    0.5,
    2.0,
    10.0,
    f64::INFINITY,
];

#[derive(Default)]
pub(super) struct Counter(AtomicU64);

impl Counter {
    pub fn add(&self, amount: u64) {
        self.0.fetch_add(amount, Relaxed);
    }

    fn get(&self) -> f64 {
        self.0.load(Relaxed) as f64
    }
}

#[derive(Default)]
pub(super) struct Metrics {
    responses: [Counter; STATUSES.len()],
    latencies: [Counter; BUCKETS.len()],
    latency_micros: Counter,
    /// On the CPU, then on the GPU.
    encodes: [Counter; 2],
    batches: Counter,
    encode_micros: Counter,
    pub cache_hits: Counter,
    pub cache_misses: Counter,
    pub source_reads: Counter,
    pub stale: Counter,
    pub disk_hits: Counter,
    pub disk_dropped: Counter,
    pub abandoned: Counter,
    pub turns_begun: Counter,
    pub turns_ended: Counter,
}

impl Metrics {
    pub fn answered(&self, status: StatusCode, time: Duration) {
        if let Some(index) = STATUSES.iter().position(|&known| status == known) {
            self.responses[index].add(1);
        }
        self.latencies[BUCKETS.partition_point(|&bound| bound < time.as_secs_f64())].add(1);
        self.latency_micros.add(time.as_micros() as u64);
    }

    pub fn encoded(&self, backend: Backend, textures: usize, time: Duration) {
        self.encodes[usize::from(backend == Backend::Gpu)].add(textures as u64);
        self.batches.add(1);
        self.encode_micros.add(time.as_micros() as u64);
    }

    fn latency_samples(&self) -> Vec<Sample> {
        let (mut samples, mut count) = (Vec::new(), 0.0);
        for (bound, bucket) in BUCKETS.iter().zip(&self.latencies) {
            count += bucket.get();
            let bound = bound.to_string().replace("inf", "+Inf");
            samples.push((format!("_bucket{{le=\"{bound}\"}}"), count));
        }
        samples.push(("_sum".into(), self.latency_micros.get() / 1e6));
        samples.push(("_count".into(), count));
        samples
    }
}

/// What follows a family's name, and the value.
type Sample = (String, f64);

pub(super) async fn report(State(service): State<Arc<Service>>) -> Response {
    let metrics = &service.metrics;
    let mut text = String::new();
    let mut family = |name: &str, help: &str, samples: Vec<Sample>| {
        let kind = match name {
            "request_seconds" => "histogram",
            _ if name.ends_with("_total") => "counter",
            _ => "gauge",
        };
        text += &format!("# HELP texkiln_{name} {help}\n# TYPE texkiln_{name} {kind}\n");
        for (rest, value) in samples {
            text += &format!("texkiln_{name}{rest} {value}\n");
        }
    };
    let labelled = |label: &str, values: &[String], counters: &[Counter]| {
        let pairs = values.iter().zip(counters);
        pairs
            .map(|(value, count)| (format!("{{{label}=\"{value}\"}}"), count.get()))
            .collect()
    };
    let statuses = STATUSES.map(|status| status.to_string());
    family(
        "responses_total",
        "Responses, by status.",
        labelled("status", &statuses, &metrics.responses),
    );
    family(
        "request_seconds",
        "Time to the start of a response.",
        metrics.latency_samples(),
    );
    let backends = ["cpu", "gpu"].map(String::from);
    family(
        "encodes_total",
        "Textures encoded.",
        labelled("backend", &backends, &metrics.encodes),
    );
    for (name, help, value) in [
        (
            "batches_total",
            "Batches in which they were encoded.",
            metrics.batches.get(),
        ),
        (
            "encode_seconds_total",
            "Time that workers spent decoding and encoding.",
            metrics.encode_micros.get() / 1e6,
        ),
        (
            "abandoned_total",
            "Jobs dropped because their clients left.",
            metrics.abandoned.get(),
        ),
        (
            "cache_hits_total",
            "Requests for a texture that was cached.",
            metrics.cache_hits.get(),
        ),
        (
            "cache_misses_total",
            "Requests for a texture that was not.",
            metrics.cache_misses.get(),
        ),
        (
            "source_reads_total",
            "Tiles asked of a source.",
            metrics.source_reads.get(),
        ),
        (
            "stale_total",
            "Requests that got a stale tile, while its source was asked or because it failed.",
            metrics.stale.get(),
        ),
        (
            "disk_hits_total",
            "Textures that came from the disk cache.",
            metrics.disk_hits.get(),
        ),
        (
            "disk_dropped_total",
            "Textures that the disk cache was too slow to take.",
            metrics.disk_dropped.get(),
        ),
        (
            "disk_bytes",
            "Bytes in the disk cache.",
            service.disk_cache.as_ref().map_or(0, |disk| disk.bytes()) as f64,
        ),
        (
            "cache_bytes",
            "Bytes in the cache.",
            service.cache.bytes() as f64,
        ),
        (
            "cache_limit_bytes",
            "The bound on them.",
            service.settings.cache_size as f64,
        ),
        (
            "merged_total",
            "Reads and encodes saved by joining one under way.",
            service.cache.reading.merged.get() + service.cache.making.merged.get(),
        ),
        (
            "workers_busy",
            "Workers with a job in hand.",
            (metrics.turns_begun.get() - metrics.turns_ended.get()).max(0.0),
        ),
        (
            "queue_jobs",
            "Jobs waiting for a worker.",
            service.workers.waiting() as f64,
        ),
        (
            "queue_limit_jobs",
            "The bound on them.",
            service.settings.queue_length() as f64,
        ),
        (
            "encoder_revision",
            "Replicas that differ in this give different bytes.",
            ENCODER_REVISION.into(),
        ),
    ] {
        family(name, help, vec![(String::new(), value)]);
    }
    response::content("text/plain; version=0.0.4; charset=utf-8", text)
}
