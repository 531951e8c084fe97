//! Runs WGSL kernels through wgpu. It knows no texture format.
//!
//! A [`Gpu`] is an open device with its pipelines and spare buffers. A [`Job`] records one piece
//! of work on it, as dispatches of [`Kernel`]s over the rows of a [`Picture`].

mod adapter;
mod device;
mod job;
mod kernel;
mod picture;
mod pool;
#[cfg(test)]
mod tests;

pub(crate) use adapter::{Adapter, adapters, choose, is_software};
pub(crate) use device::Gpu;
pub(crate) use job::Job;
pub(crate) use kernel::{Kernel, Literal, Params, constants, kernels, params};
pub(crate) use picture::{Outside, Picture};
