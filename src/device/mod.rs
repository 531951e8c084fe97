//! Where kernels run: a GPU through wgpu, or the CPU's threads and vector units.

pub(crate) mod cpu;
pub(crate) mod gpu;
pub(crate) mod layout;
pub(crate) mod routing;
pub(crate) mod simd;
