//! Where a model's bytes go.

/// A model's size in bytes, by part.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sizes {
    /// Vertices, indices and morph targets, as its files store them.
    pub geometry: u64,
    /// Keyframes and skins.
    pub animation: u64,
    /// Image files.
    pub images: u64,
    /// JSON, and all else.
    pub other: u64,
    /// Vertex and index buffers on a GPU.
    pub gpu_geometry: u64,
    /// Textures on a GPU, with mips: four bytes a texel, or one for KTX2.
    pub gpu_images: u64,
}

impl Sizes {
    /// The size of its files.
    pub fn total(&self) -> u64 {
        self.geometry + self.animation + self.images + self.other
    }
}
