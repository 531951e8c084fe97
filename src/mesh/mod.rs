//! Mesh simplification that keeps the look, the image metric that measures it, and packing for delivery.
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
mod contacts;
mod distance;
mod document;
mod foliage;
mod frames;
mod index;
mod influences;
pub(crate) mod io;
pub(crate) mod levels;
mod locate;
mod map;
mod material;
mod model;
mod options;
mod order;
#[cfg(feature = "meshopt")]
mod pack;
#[cfg(feature = "meshopt")]
mod pack_options;
pub(crate) mod parity;
mod poses;
mod progressive;
mod reduce;
mod render;
mod review;
mod sharing;
mod simplify;
mod sizes;
mod steer;
mod tree;

pub use atlas::Atlas;
pub use compare::{CompareOptions, Comparison};
pub use io::{FileFormat, Slices};
pub use model::Model;
pub use options::{Effort, Method, SimplifyOptions, Target};
#[cfg(feature = "meshopt")]
pub use pack::Packed;
#[cfg(feature = "meshopt")]
pub use pack_options::{PackOptions, Textures};
pub use progressive::ProgressiveMesh;
pub use reduce::Simplified;
pub use sizes::Sizes;

pub(crate) use compare::compare;
pub(crate) use compare::draw_repeatedly;
#[cfg(feature = "meshopt")]
pub(crate) use pack::pack;
pub(crate) use reduce::simplify;
pub(crate) use review::review;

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
