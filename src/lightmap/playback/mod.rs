//! From a `.tkl` file to texels at any time, on the CPU or the GPU.

mod atlas;
mod banks;
pub(super) mod blend;
mod blocks;
mod cache;
pub(crate) mod gpu;
pub(super) mod interpolate;
mod player;
mod table;

pub(crate) use blocks::bc6h_options;
pub use gpu::GpuPlayer;
pub use player::Player;
