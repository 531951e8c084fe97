//! What is to be made of each asset, from which files, and whether it is up to date.

pub(super) mod check;
pub(super) mod plan;
pub(super) mod skipped;
pub(super) mod sources;
pub(super) mod task;
