//! The output folder, and what it remembers from one bake to the next.

pub(super) mod ledger;
pub(super) mod output;
pub(super) mod snapshot;
pub(super) mod store;
