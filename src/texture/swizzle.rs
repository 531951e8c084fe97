//! Rearranging channels.

use std::{fmt, str::FromStr};

use super::image::{HALF_ONE, Image, bytes_of, halves_of};
use crate::basics::{Error, Result};

/// What a channel can be taken from: the four channels, and the constants 0 and 1.
const SOURCES: &str = "rgba01";

/// Where red, green, blue and alpha each come from. It prints and parses as four of `r`, `g`, `b`,
/// `a`, `0` and `1`, such as `rrr1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Swizzle([u8; 4]);

impl Default for Swizzle {
    fn default() -> Self {
        Self([0, 1, 2, 3])
    }
}

impl Swizzle {
    /// `rgb1`.
    pub(crate) const OPAQUE: Self = Self([0, 1, 2, 5]);

    pub(crate) fn pick(self, [r, g, b, a]: [u8; 4]) -> [u8; 4] {
        self.0
            .map(|source| [r, g, b, a, 0, 255][usize::from(source)])
    }

    pub(crate) fn apply(self, image: &mut Image) {
        if self == Self::default() {
            return;
        }
        if !image.is_hdr() {
            return (image.pixels_mut().iter_mut()).for_each(|texel| *texel = self.pick(*texel));
        }
        for texel in image.half_pixels_mut() {
            let [r, g, b, a] = halves_of(texel);
            *texel =
                bytes_of((self.0).map(|source| [r, g, b, a, 0, HALF_ONE][usize::from(source)]));
        }
    }

    pub(crate) fn reads_alpha(self) -> bool {
        self.0.contains(&3)
    }
}

impl FromStr for Swizzle {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let source = |letter: char| Some(SOURCES.find(letter.to_ascii_lowercase())? as u8);
        let sources: Option<Vec<_>> = text.chars().map(source).collect();
        let sources = sources.and_then(|sources| sources.try_into().ok());
        sources.map(Self).ok_or_else(|| {
            Error::InvalidArgument(format!(
                "{text:?} is not a swizzle; write four of r, g, b, a, 0 and 1, such as rrr1"
            ))
        })
    }
}

impl fmt::Display for Swizzle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = |source: u8| char::from(SOURCES.as_bytes()[usize::from(source)]);
        f.pad(&String::from_iter(self.0.map(letter)))
    }
}
