//! Lightmaps through the library and the command line.

#[cfg(feature = "cli")]
mod commands;
mod display;
mod file;
mod playback;
mod promise;
mod scene;
