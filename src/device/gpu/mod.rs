//! Runs WGSL kernels through wgpu. It knows no texture format.
//!
//! A [`Gpu`] is an open device, with the pipelines, tables and spare buffers that outlive a job. A
//! [`Job`] lists one piece of work as dispatches of [`Kernel`]s. It is then either executed, in
//! submissions whose length follows the device's measured speed, or kept as a [`Recording`] for the
//! caller's command encoder.
//!
//! Building and executing a job never blocks and starts no thread. [`Gpu::block_on`] is the one
//! place that waits.

mod adapter;
mod call;
mod device;
mod disk_cache;
mod execute;
mod job;
mod kernel;
mod pace;
mod pipelines;
mod regions;
mod segment;
#[cfg(test)]
mod tests;
mod timeline;
mod workspace;

pub(crate) use adapter::{adapters, choose, is_software};
pub(crate) use call::{Call, Span, View};
pub(crate) use device::Gpu;
pub(crate) use job::{Buffer, Job};
pub(crate) use kernel::{
    Kernel, Literal, Params, Variant, constants, kernels, params, table_starts,
};
pub(crate) use regions::{region_prelude, region_words, upload_regions};
pub(crate) use segment::Recording;

/// Where [`kernels!`] finds its files.
macro_rules! shader_folder {
    () => {
        concat!(env!("CARGO_MANIFEST_DIR"), "/shaders/")
    };
}
pub(crate) use shader_folder;
