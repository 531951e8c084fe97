//! How a texture will be sampled.

use crate::basics::names::named;

/// What lies beyond a texture's edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Edges {
    /// The opposite edge: the texture repeats.
    #[default]
    Wrap,
    /// Nothing, or another tile.
    Clamp,
}

/// What the stored colour values mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColorSpace {
    /// Colour with the sRGB transfer function.
    #[default]
    Srgb,
    /// Linear colour, or data such as normals.
    Linear,
}

named!(Edges, "edge mode", Wrap = "wrap", Clamp = "clamp");
named!(ColorSpace, "colour space", Srgb = "srgb", Linear = "linear");
