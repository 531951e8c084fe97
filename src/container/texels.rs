//! Every way of storing texels that texkiln reads: the formats it encodes, and those it only decodes.

use std::fmt;

use super::packed::{Number, Packed};
use crate::codec::Format;
use crate::texture::{ColorSpace, TextureInfo};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Texels {
    Encoded(Format),
    Bc2,
    SignedBc4,
    SignedBc5,
    SignedEacR,
    SignedEacRg,
    Packed(Packed),
    /// Held as the RGBA that it unpacks to.
    Etc1s,
}

impl Texels {
    /// Two layouts of floats are formats that texkiln writes, however a header spells them.
    pub(super) fn canonical(self) -> Self {
        let is = |names: &[u8], bits: &[u8], number| {
            self == Self::Packed(Packed::new(names, bits, number))
        };
        if is(b"rgba", &[16; 4], Number::Float) {
            Self::Encoded(Format::Rgba16f)
        } else if is(b"rgbe", &[9, 9, 9, 5], Number::SharedExponent) {
            Self::Encoded(Format::Rgb9e5)
        } else {
            self
        }
    }

    /// The width and height of a block, and its bytes.
    pub(super) fn block(self) -> (u32, u32, usize) {
        match self {
            Self::Encoded(format) => (
                format.block_size().0,
                format.block_size().1,
                format.block_bytes(),
            ),
            Self::SignedBc4 | Self::SignedEacR => (4, 4, 8),
            Self::Bc2 | Self::SignedBc5 | Self::SignedEacRg => (4, 4, 16),
            Self::Packed(packed) => (1, 1, packed.bytes()),
            Self::Etc1s => (1, 1, 4),
        }
    }

    /// The bytes in one image, or `u64::MAX` if that overflows.
    pub(crate) fn len(self, (width, height): (u32, u32)) -> u64 {
        if let Self::Encoded(format) = self {
            return format.encoded_len(width, height);
        }
        let (block_width, block_height, bytes) = self.block();
        let blocks =
            u64::from(width.div_ceil(block_width)) * u64::from(height.div_ceil(block_height));
        blocks.saturating_mul(bytes as u64)
    }

    /// Whether the format has no sRGB variant, being meant for data or for linear light.
    pub(super) fn is_data(self) -> bool {
        match self {
            Self::Packed(packed) => packed.number != Number::Unsigned,
            Self::Encoded(format) => format.channels() < 3 || format.is_hdr(),
            other => !matches!(other, Self::Bc2 | Self::Etc1s),
        }
    }

    /// A format of data is linear, whatever else is said of it.
    pub(super) fn settle_color_space(self, info: &mut TextureInfo) {
        if self.is_data() && (!self.is_float() || matches!(self, Self::Encoded(_))) {
            info.color_space = ColorSpace::Linear;
        }
    }

    pub(crate) fn is_float(self) -> bool {
        match self {
            Self::Packed(packed) => packed.is_float(),
            Self::Encoded(format) => format.is_hdr(),
            _ => false,
        }
    }
}

impl fmt::Display for Texels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::Encoded(format) => return format.fmt(f),
            Self::Packed(packed) => return packed.fmt(f),
            Self::Bc2 => "bc2",
            Self::Etc1s => "etc1s",
            Self::SignedBc4 => "bc4-signed",
            Self::SignedBc5 => "bc5-signed",
            Self::SignedEacR => "eacr-signed",
            Self::SignedEacRg => "eacrg-signed",
        })
    }
}
