//! Mesh simplification that keeps the look, and the image metric that measures it.
//!
//! A [`Model`] comes from a file or from plain [`Slices`], and a [`Compressor`](crate::Compressor)
//! does the work:
//!
//! ```
//! use texkiln::mesh::{CompareOptions, Model, SimplifyOptions, Slices, Target};
//! use texkiln::{Compressor, CompressorOptions};
//!
//! // A wavy sheet of 800 triangles.
//! let positions: Vec<_> = (0..441)
//!     .map(|k| [(k % 21) as f32, (k / 21) as f32, ((k % 21) as f32 / 4.0).sin()])
//!     .collect();
//! let cells = (0..420).filter(|k| k % 21 < 20);
//! let indices: Vec<u32> = cells.flat_map(|k| [k, k + 1, k + 22, k, k + 22, k + 21]).collect();
//! let model = Model::from_slices(&[Slices::new(&positions, &indices)])?;
//!
//! let compressor = Compressor::new(CompressorOptions::default())?;
//! let options = SimplifyOptions::new(Target::Triangles(100));
//! let simple = compressor.simplify_mesh(&model, &options)?.model;
//! assert!(simple.slices()[0].indices.len() <= 300);
//! assert!(compressor.compare_meshes(&model, &simple, &CompareOptions::default())?.rms < 0.02);
//! # Ok::<(), texkiln::Error>(())
//! ```

mod atlas;
mod buffers;
mod compare;
mod document;
mod frames;
mod index;
pub(crate) mod io;
mod locate;
mod map;
mod material;
mod model;
mod options;
mod order;
pub(crate) mod parity;
mod progressive;
mod reduce;
mod render;
mod simplify;
mod steer;
mod tree;

pub use atlas::Atlas;
pub use compare::{CompareOptions, Comparison};
pub use io::{FileFormat, Slices};
pub use model::Model;
pub use options::{Effort, Method, SimplifyOptions, Target};
pub use progressive::ProgressiveMesh;
pub use reduce::Simplified;

pub(crate) use compare::compare;
pub(crate) use compare::draw_repeatedly;
pub(crate) use reduce::simplify;

/// Every kernel of this module.
#[cfg(test)]
pub(crate) fn kernels() -> Vec<&'static crate::device::gpu::Kernel> {
    [
        simplify::stages::ALL,
        render::gpu::ALL,
        locate::ALL,
        atlas::cover::ALL,
        atlas::soften::ALL,
        atlas::bake::ALL,
    ]
    .concat()
}
