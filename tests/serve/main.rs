//! The tile service, run as a command on loopback and asked through an unrelated HTTP client.

mod http;
mod load;
mod sources;
mod support;
mod upstream;
