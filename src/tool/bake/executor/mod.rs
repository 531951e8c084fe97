//! Turns the bytes of assets into the bytes of outputs, in batches. Nothing here touches the disk.

pub(super) mod feed;
pub(super) mod job;
pub(super) mod local;
