//! Loading, preparation, containers and metrics, through the library.

mod containers;
mod foreign;
mod load;
mod metrics;
mod pipeline;
mod prepare;
mod support;
