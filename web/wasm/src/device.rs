//! The library's `device`, with one instruction set, and with [`crate::job`] in place of wgpu.

#[path = "../../../src/device/cpu.rs"]
pub(crate) mod cpu;

#[path = "../../../src/device/gpu"]
pub(crate) mod gpu {
    mod call;
    pub(crate) mod kernel;
    mod regions;

    use crate::job;
    pub(crate) use call::{Call, Span, View};
    pub(crate) use job::{Buffer, Job};
    pub(crate) use kernel::{
        Kernel, Literal, Params, Variant, constants, kernels, params, table_starts,
    };
    pub(crate) use regions::{region_prelude, upload_regions};

    macro_rules! shader_folder {
        () => {
            concat!(env!("CARGO_MANIFEST_DIR"), "/../../shaders/")
        };
    }
    pub(crate) use shader_folder;
}

#[path = "../../../src/device/simd"]
pub(crate) mod simd {
    mod color;
    mod int;
    mod set;
    mod transpose;

    pub(crate) use color::{Color, Pair};
    pub(crate) use int::{Int, Mask};
    pub(crate) use set::{MAX_LANES, Simd, vectorized};
    pub(crate) use transpose::deinterleave;

    /// WebAssembly's SIMD is chosen when a module is built, so there is no other level.
    #[cfg(target_family = "wasm")]
    #[derive(Clone, Copy, Debug)]
    pub(crate) struct Level(pub set::Vector<fearless_simd::WasmSimd128>);

    /// Linters build this crate for the host.
    #[cfg(not(target_family = "wasm"))]
    #[derive(Clone, Copy, Debug)]
    pub(crate) struct Level(pub set::Scalar);

    impl Level {
        pub fn new() -> Self {
            #[cfg(target_family = "wasm")]
            return Self(set::Vector(fearless_simd::WasmSimd128::assume_supported()));
            #[cfg(not(target_family = "wasm"))]
            Self(set::Scalar)
        }
    }

    macro_rules! dispatch {
        ($level:expr, $s:ident => $body:expr) => {{
            let $s = $level.0;
            $body
        }};
    }
    pub(crate) use dispatch;
}
