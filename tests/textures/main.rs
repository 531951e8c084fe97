//! Loading, preparation, containers and metrics, through the library.

mod containers;
mod dds;
mod foreign;
mod image_files;
mod load;
mod metrics;
mod normals;
mod pipeline;
mod prepare;
mod support;
