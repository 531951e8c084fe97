//! `--for`: the format that a platform's GPUs all take, for what a texture holds.

use crate::basics::names::named;
use crate::codec::Format;
use crate::texture::{ColorSpace, Image, NormalChannels, Prepared, hdr};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Platform {
    Desktop,
    Mobile,
    Web,
}

named!(
    Platform,
    "platform",
    Desktop = "desktop",
    Mobile = "mobile",
    Web = "web"
);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Color,
    WithAlpha,
    /// Opaque and linear, such as occlusion, roughness and metalness together.
    Data,
    NormalMap,
    /// Opaque, linear and grey.
    OneChannel,
    Hdr,
    /// More than a hundredth of its values are negative, so they are no stray errors of a filter.
    SignedHdr,
    HdrWithAlpha,
}

named!(
    Content,
    "content",
    Color = "opaque colour",
    WithAlpha = "a texture with alpha",
    Data = "linear data",
    NormalMap = "a normal map",
    OneChannel = "one channel",
    Hdr = "HDR colour",
    SignedHdr = "signed HDR values",
    HdrWithAlpha = "HDR with alpha"
);

impl Content {
    pub fn of(levels: &Prepared) -> Self {
        if levels.is_hdr() {
            let negatives: usize = levels.images().iter().map(hdr::negatives).sum();
            return match levels.images().iter().any(Image::has_alpha) {
                true => Self::HdrWithAlpha,
                false if 100 * negatives > 3 * levels.pixels() => Self::SignedHdr,
                false => Self::Hdr,
            };
        }
        // Kept mips are the file's own, and may differ from the largest level.
        let mut texels = levels.images().iter().flat_map(Image::pixels);
        match (levels.normals, levels.info().color_space) {
            _ if levels.images().iter().any(Image::has_alpha) => Self::WithAlpha,
            (Some(NormalChannels::Xyz | NormalChannels::Rg), _) => Self::NormalMap,
            (None, ColorSpace::Linear) if texels.all(|[r, g, b, _]| r == g && g == b) => {
                Self::OneChannel
            }
            (_, ColorSpace::Linear) => Self::Data,
            _ => Self::Color,
        }
    }
}

impl Platform {
    /// No block of these is larger than 4x4, so a texture can be prepared before its format is known.
    pub fn format(self, content: Content) -> Format {
        use Content::*;
        match (self, content) {
            (Self::Desktop, Hdr) => Format::Bc6h,
            (Self::Desktop, SignedHdr) => Format::Bc6hSigned,
            // Phones have no BC6H, and so a page cannot count on it.
            (_, Hdr) => Format::Rgb9e5,
            (_, SignedHdr | HdrWithAlpha) => Format::Rgba16f,
            (Self::Desktop, Color) => Format::Bc1,
            // BC1's channels share their indices, which unrelated data cannot.
            (Self::Desktop, WithAlpha | Data) => Format::Bc7,
            (Self::Desktop, NormalMap) => Format::Bc5,
            (Self::Desktop, OneChannel) => Format::Bc4,
            (Self::Mobile, Color | Data) => Format::Etc2,
            (Self::Mobile, WithAlpha) => Format::Etc2a,
            (Self::Mobile, NormalMap) => Format::EacRg,
            (Self::Mobile, OneChannel) => Format::EacR,
            // No one format works in every browser, so the loader transcodes.
            (Self::Web, _) => Format::Uastc,
        }
    }
}
