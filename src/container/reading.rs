//! What other tools' files say about reading their texels, beyond what a sampler does.

use crate::texture::{Gamut, Swizzle};

/// The default is a file that says none of it, as texkiln's own do not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reading {
    pub swizzle: Swizzle,
    /// Primaries or a transfer function that are not sRGB's or linear.
    pub gamut: Option<Gamut>,
    /// Alpha was multiplied into the stored values, and not into the light that they stand for.
    pub multiplied_as_stored: bool,
    /// The mip levels that the header announces and the file lacks.
    pub missing_levels: u32,
}

impl Reading {
    /// What a copy in a container of texkiln's writing would lose, if anything.
    pub(super) fn unwritable(self) -> Option<&'static str> {
        [
            (self.swizzle != Swizzle::default(), "a swizzle"),
            (self.gamut.is_some(), "a colour space other than sRGB"),
            (
                self.multiplied_as_stored,
                "DXT2's or DXT4's premultiplied alpha",
            ),
        ]
        .into_iter()
        .find_map(|(present, name)| present.then_some(name))
    }
}
