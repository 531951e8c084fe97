//! What the readers of image files share.

use std::fmt::Display;

use super::options::Floats;
use crate::basics::Error;
use crate::texture::hdr::{self, Light};
use crate::texture::{ColorSpace, Gamut, Image, Note, clamp_float};

/// A file's pixels, before its profile and orientation are applied.
pub(super) struct Stored {
    pub image: Image,
    /// For a CMYK file, each pixel's four inks. `image` then has colours made without a profile.
    pub inks: Option<Vec<u8>>,
    /// An ICC profile. A gamut overrides it.
    pub profile: Option<Vec<u8>>,
    pub gamut: Option<Gamut>,
    /// As EXIF numbers it, from 1 to 8.
    pub orientation: u8,
    /// Only half floats are left so.
    pub premultiplied: bool,
    pub notes: Vec<Note>,
}

impl From<Image> for Stored {
    fn from(image: Image) -> Self {
        Self {
            image,
            inks: None,
            profile: None,
            gamut: None,
            orientation: 1,
            premultiplied: false,
            notes: Vec::new(),
        }
    }
}

impl Stored {
    /// From the light at each place, in raster order.
    pub fn of_light(
        size: (u32, u32),
        (floats, premultiplied): (Floats, bool),
        light: impl Fn(usize) -> Light + Sync,
    ) -> Self {
        let image = match floats {
            Floats::Halves => hdr::from_fn(size, light),
            Floats::Clamped(color_space) => Image::from_fn(size.0, size.1, |x, y| {
                let place = y as usize * size.0 as usize + x as usize;
                store_light(light(place), color_space, premultiplied)
            }),
        };
        Self {
            premultiplied: premultiplied && image.is_hdr() && image.has_alpha(),
            ..image.into()
        }
    }
}

/// A floating-point pixel in 8 bits, with straight alpha. Linear values are data, and stay as they are.
fn store_light([r, g, b, a]: [f32; 4], color_space: ColorSpace, premultiplied: bool) -> [u8; 4] {
    let divided = premultiplied && color_space == ColorSpace::Srgb && a > 0.0 && a < 1.0;
    let cover = if divided { a } else { 1.0 };
    clamp_float([r / cover, g / cover, b / cover, a], color_space)
}

pub(super) fn damaged(format: &str, cause: impl Display) -> Error {
    Error::InvalidData(format!(
        "the {format} file is damaged or truncated ({cause}); export or copy it again"
    ))
}

/// For a valid file that uses a feature which texkiln lacks.
pub(super) fn unreadable(format: &str, feature: impl Display) -> Error {
    Error::Unsupported(format!(
        "texkiln does not read this kind of {format} file ({feature}); save it as 8-bit RGBA"
    ))
}
