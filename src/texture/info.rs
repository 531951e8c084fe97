//! What a container records about a texture, apart from its format.

use crate::basics::names::named;
use crate::basics::{Error, Limits, Result};
use crate::texture::ColorSpace;

/// How a texture's images are arranged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Shape {
    /// One image.
    #[default]
    Single,
    /// Layers of one size.
    Array,
    /// Six square faces, in the order +X, -X, +Y, -Y, +Z, -Z.
    Cube,
    /// Layers of six faces each.
    CubeArray,
}

named!(
    Shape,
    "shape",
    Single = "single",
    Array = "array",
    Cube = "cube",
    CubeArray = "cube-array"
);

impl Shape {
    pub(crate) fn new(array: bool, cube: bool) -> Self {
        match (array, cube) {
            (false, false) => Self::Single,
            (true, false) => Self::Array,
            (false, true) => Self::Cube,
            (true, true) => Self::CubeArray,
        }
    }

    /// The faces in each layer: 6 for a cube, else 1.
    pub fn faces(self) -> u32 {
        if self.is_cube() { 6 } else { 1 }
    }

    pub(crate) fn is_cube(self) -> bool {
        matches!(self, Self::Cube | Self::CubeArray)
    }

    pub(crate) fn is_array(self) -> bool {
        matches!(self, Self::Array | Self::CubeArray)
    }
}

/// The size and arrangement of a texture, and what its values mean.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextureInfo {
    /// The width of the largest level, in texels.
    pub width: u32,
    /// The height of the largest level, in texels.
    pub height: u32,
    /// The number of mip levels: 1 without mips.
    pub levels: u32,
    /// The number of layers: 1 unless `shape` is an array.
    pub layers: u32,
    /// Whether this is a cube map or an array.
    pub shape: Shape,
    /// What the colour values mean.
    pub color_space: ColorSpace,
    /// Whether colour has been multiplied by alpha.
    pub premultiplied: bool,
    /// Whether the first stored row is the bottom of the picture.
    pub flipped_y: bool,
    /// The size of the picture, where the texture was padded. It starts at the first stored texel.
    pub content_size: Option<(u32, u32)>,
}

impl TextureInfo {
    /// One sRGB image with no mips.
    pub fn new(width: u32, height: u32) -> Self {
        Self {
            width,
            height,
            levels: 1,
            layers: 1,
            shape: Shape::Single,
            color_space: ColorSpace::Srgb,
            premultiplied: false,
            flipped_y: false,
            content_size: None,
        }
    }

    /// The width and height of a mip level. Each halves the one before, rounding down to at least 1.
    pub fn level_size(&self, level: u32) -> (u32, u32) {
        let halved = |side: u32| side.checked_shr(level).unwrap_or(0).max(1);
        (halved(self.width), halved(self.height))
    }

    /// The levels in a chain that ends at 1x1.
    pub(crate) fn full_chain(&self) -> u32 {
        u32::BITS - self.width.max(self.height).leading_zeros()
    }

    /// The images in each level: every face of every layer.
    pub(crate) fn images_per_level(&self) -> usize {
        self.layers as usize * self.shape.faces() as usize
    }

    /// Refuses fields that contradict each other, with the error that `blame` makes.
    pub(crate) fn validate(&self, blame: fn(String) -> Error) -> Result<()> {
        let Self {
            width,
            height,
            levels,
            layers,
            shape,
            ..
        } = *self;
        let (inner_width, inner_height) = self.content_size.unwrap_or((width, height));
        let fault = if width == 0 || height == 0 {
            format!("a {width}x{height} texture has no texels")
        } else if !(1..=self.full_chain()).contains(&levels) {
            format!("a {width}x{height} texture cannot have {levels} levels")
        } else if layers == 0 || (layers > 1 && !shape.is_array()) {
            format!("a texture of shape {shape} cannot have {layers} layers")
        } else if shape.is_cube() && width != height {
            format!("cube faces must be square, not {width}x{height}")
        } else if !(1..=width).contains(&inner_width) || !(1..=height).contains(&inner_height) {
            format!("a {width}x{height} texture cannot hold a {inner_width}x{inner_height} picture")
        } else {
            return Ok(());
        };
        Err(blame(fault))
    }

    pub(crate) fn check_limits(&self, limits: &Limits) -> Result<()> {
        limits.check_pixels(self.width, self.height)?;
        limits.check_levels(self.levels.into())?;
        limits.check_layers(self.layers)
    }
}
