//! The `texkiln` command, run as a user runs it.
#![cfg(feature = "cli")]

mod encode;
mod files;
mod inspect;
mod support;
