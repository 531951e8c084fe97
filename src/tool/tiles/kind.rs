//! The file formats of tiles, and the reasons for refusing others.

use std::{fmt, io::Cursor};

use image::{ImageFormat, ImageReader};

use super::own_limits;
use crate::basics::{Error, Result};
use crate::container::{Container, Texture};

/// The file format of a tile. It prints as its extension.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TileKind {
    Png,
    Jpeg,
    Webp,
    /// A tile of a baked set.
    Texture(Container),
}

impl TileKind {
    /// Those of images.
    pub const EXTENSIONS: [&str; 4] = ["png", "jpg", "jpeg", "webp"];

    /// Tells the kind by content. A format that has a name, but no decoder here, is `Unsupported`.
    pub fn of(bytes: &[u8]) -> Result<Self> {
        let foreign = match (image::guess_format(bytes), bytes) {
            (Ok(ImageFormat::Png), _) => return Ok(Self::Png),
            (Ok(ImageFormat::Jpeg), _) => return Ok(Self::Jpeg),
            (Ok(ImageFormat::WebP), _) => return Ok(Self::Webp),
            (Ok(ImageFormat::Gif), _) => Some("GIF"),
            (Ok(ImageFormat::Tiff), _) => Some("TIFF"),
            (_, [_, _, _, _, b'f', b't', b'y', b'p', b'a', b'v', b'i', ..]) => Some("AVIF"),
            (_, [0xff, 0x0a, ..] | [0, 0, 0, 12, b'J', b'X', b'L', ..]) => Some("JPEG XL"),
            _ => None,
        };
        match (Container::detect(bytes), foreign) {
            (Some(container), _) => Ok(Self::Texture(container)),
            (None, Some(name)) => Err(format_refusal(name)),
            (None, None) => Err(Error::InvalidData(
                "the tile is not a PNG, JPEG or WebP image; render it again as one".into(),
            )),
        }
    }

    /// The kind that an extension or a media type names.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        match name.trim_start_matches("image/") {
            "png" => Some(Self::Png),
            "jpg" | "jpeg" => Some(Self::Jpeg),
            "webp" => Some(Self::Webp),
            "vnd-ms.dds" => Some(Self::Texture(Container::Dds)),
            other => other.parse().ok().map(Self::Texture),
        }
    }

    #[cfg(feature = "serve")]
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Png => "image/png",
            Self::Jpeg => "image/jpeg",
            Self::Webp => "image/webp",
            Self::Texture(container) => container.media_type(),
        }
    }
}

impl fmt::Display for TileKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Png => f.write_str("png"),
            Self::Jpeg => f.write_str("jpg"),
            Self::Webp => f.write_str("webp"),
            Self::Texture(container) => container.fmt(f),
        }
    }
}

/// A tile's width in pixels.
pub(crate) fn tile_size(tile: &[u8]) -> Option<u32> {
    if Container::detect(tile).is_some() {
        return Some(Texture::read(tile, &own_limits()).ok()?.info().width);
    }
    let reader = ImageReader::new(Cursor::new(tile)).with_guessed_format();
    Some(reader.ok()?.into_dimensions().ok()?.0)
}

/// Refuses tiles whose extension says that they cannot be used. `subject` is what ends in it.
pub(crate) fn refuse_extension(subject: &str, extension: &str) -> Result<()> {
    match extension {
        "pbf" | "mvt" | "mlt" => Err(vector_refusal(&format!("{subject} in .{extension}"))),
        "avif" => Err(format_refusal("AVIF")),
        "jxl" => Err(format_refusal("JPEG XL")),
        _ => Ok(()),
    }
}

pub(super) fn format_refusal(name: &str) -> Error {
    Error::Unsupported(format!(
        "it holds {name}, and not a PNG, JPEG or WebP image, which is all that texkiln reads \
         as a tile; convert the tiles to one of those"
    ))
}

pub(super) fn vector_refusal(evidence: &str) -> Error {
    Error::Unsupported(format!(
        "it holds vector tiles ({evidence}), which have no pixels to compress; \
         render them to PNG, JPEG or WebP first"
    ))
}
