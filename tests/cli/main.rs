//! The `texkiln` command, run as a user runs it.
#![cfg(feature = "cli")]

mod channels;
mod encode;
mod files;
mod hdr;
mod inspect;
#[cfg(target_os = "linux")]
mod limits;
mod manual;
mod notes;
mod platforms;
mod rate;
mod support;
