//! Meshes through the library and the command line.

mod atlas;
mod carried;
#[cfg(feature = "cli")]
mod commands;
mod files;
mod gltf;
mod metric;
#[cfg(all(feature = "draco", feature = "meshopt"))]
mod pack;
mod progressive;
mod scenes;
#[cfg(feature = "cli")]
#[path = "../cli/support.rs"]
#[expect(dead_code, reason = "the texture commands use the rest")]
mod scratch;
#[cfg(feature = "cli")]
mod shipping;
mod simplify;
mod support;
mod unattended;
