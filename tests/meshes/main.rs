//! Meshes through the library and the command line.

mod atlas;
#[cfg(feature = "cli")]
mod commands;
mod files;
mod gltf;
mod metric;
mod progressive;
#[cfg(feature = "cli")]
#[path = "../cli/support.rs"]
#[expect(dead_code, reason = "the texture commands use the rest")]
mod scratch;
mod simplify;
mod support;
