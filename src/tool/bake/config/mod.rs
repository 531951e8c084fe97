//! What the user asked for: the manifest, and the settings that it gives each asset.

pub(super) mod manifest;
pub(super) mod settings;
