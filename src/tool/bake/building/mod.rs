//! Carries a plan out: builds the stale tasks, writes their outputs and prunes old ones.

mod context;
pub(super) mod driver;
mod forecast;
mod prune;
mod tasks;
mod tiles;
mod triage;
