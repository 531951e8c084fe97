//! `texkiln bake` and `texkiln worker`, the latter against a real NATS server on loopback.

mod assets;
#[cfg(feature = "farm")]
mod farm;
mod incremental;
mod library;
mod lone;
mod manifest;
#[cfg(feature = "farm")]
mod nats;
mod pruning;
#[path = "../cli/support.rs"]
#[expect(dead_code, reason = "the texture commands use the rest")]
mod scratch;
mod skipped;
mod support;
mod tiles;
