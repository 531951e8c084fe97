//! The tile service, run as a command on loopback and asked through an unrelated HTTP client.

mod archives;
mod baked;
mod disk_cache;
mod geotiff;
mod grids;
mod http;
mod load;
mod packages;
mod sources;
mod support;
mod upstream;
mod urls;
