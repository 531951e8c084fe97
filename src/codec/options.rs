//! What the caller asks of an encoder.

use std::{fmt, str::FromStr};

use super::Format;
use crate::{Error, Result};

/// How to encode. Start from [`EncodeOptions::new`] or `default()` and set fields.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct EncodeOptions {
    /// The format to write.
    pub format: Format,
    /// The trade between time and error.
    pub quality: Quality,
    /// How the texture will be sampled at its edges. Only PVRTC depends on it.
    pub edges: Edges,
    /// How the texture will be sampled. Only ASTC, whose decoding differs, depends on it.
    pub color_space: ColorSpace,
    /// Weights green above red and blue, as the eye does, in BC7 and ASTC. Off, all four channels
    /// count alike.
    pub perceptual: bool,
}

impl EncodeOptions {
    /// The defaults, with this format and quality.
    pub fn new(format: Format, quality: Quality) -> Self {
        Self {
            format,
            quality,
            ..Self::default()
        }
    }
}

/// A preset: how long the encoder searches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quality {
    /// For textures made every frame.
    Realtime,
    /// For tiles served on the fly.
    Fast,
    /// For everyday builds.
    #[default]
    Balanced,
    /// For shipping builds.
    Best,
    /// The published method that the codec grew from, for comparison.
    Paper,
}

impl Quality {
    /// Every preset.
    pub fn all() -> impl Iterator<Item = Self> {
        use Quality::*;
        [Realtime, Fast, Balanced, Best, Paper].into_iter()
    }
}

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

/// Finds the choice that prints as `name`, in any case; the error lists them all.
pub(crate) fn parse_name<T: fmt::Display>(
    what: &str,
    name: &str,
    choices: impl IntoIterator<Item = T>,
) -> Result<T> {
    let mut names = Vec::new();
    for choice in choices {
        let printed = choice.to_string();
        if printed.eq_ignore_ascii_case(name) {
            return Ok(choice);
        }
        names.push(printed);
    }
    Err(Error::InvalidArgument(format!(
        "unknown {what} {name:?}; choose from {}",
        names.join(", ")
    )))
}

/// Gives an enum of plain variants `Display` and `FromStr` from one list of names.
macro_rules! named {
    ($type:ty, $what:literal, $($variant:ident = $name:literal),+) => {
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $name,)+
                })
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self> {
                parse_name($what, name, [$(Self::$variant),+])
            }
        }
    };
}

named!(
    Quality,
    "quality",
    Realtime = "realtime",
    Fast = "fast",
    Balanced = "balanced",
    Best = "best",
    Paper = "paper"
);
named!(Edges, "edge mode", Wrap = "wrap", Clamp = "clamp");
named!(ColorSpace, "colour space", Srgb = "srgb", Linear = "linear");
