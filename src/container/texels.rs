//! Every way of storing texels that texkiln reads: the formats it encodes, and those it only decodes.

use std::fmt;

use super::packed::{Number, Packed};
use crate::codec::Format;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Texels {
    Encoded(Format),
    Bc1,
    Bc2,
    Bc3,
    Bc4 { signed: bool },
    Bc5 { signed: bool },
    Bc6h { signed: bool },
    Packed(Packed),
}

impl Texels {
    /// The width and height of a block, and its bytes.
    pub(super) fn block(self) -> (u32, u32, usize) {
        match self {
            Self::Encoded(format) => (
                format.block_size().0,
                format.block_size().1,
                format.block_bytes(),
            ),
            Self::Bc1 | Self::Bc4 { .. } => (4, 4, 8),
            Self::Bc2 | Self::Bc3 | Self::Bc5 { .. } | Self::Bc6h { .. } => (4, 4, 16),
            Self::Packed(packed) => (1, 1, packed.bytes()),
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
            other => matches!(
                other,
                Self::Bc4 { .. } | Self::Bc5 { .. } | Self::Bc6h { .. }
            ),
        }
    }

    pub(crate) fn is_float(self) -> bool {
        match self {
            Self::Packed(packed) => packed.is_float(),
            other => matches!(other, Self::Bc6h { .. }),
        }
    }
}

impl fmt::Display for Texels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (number, signed) = match *self {
            Self::Encoded(format) => return format.fmt(f),
            Self::Packed(packed) => return packed.fmt(f),
            Self::Bc1 => ("1", false),
            Self::Bc2 => ("2", false),
            Self::Bc3 => ("3", false),
            Self::Bc4 { signed } => ("4", signed),
            Self::Bc5 { signed } => ("5", signed),
            Self::Bc6h { signed } => ("6h", signed),
        };
        write!(f, "bc{number}{}", if signed { "-signed" } else { "" })
    }
}
