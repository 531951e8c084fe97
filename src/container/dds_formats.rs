//! The ways in which a DDS header names a format: by DXGI number, by FourCC, or by channel masks.

use super::{
    Texels,
    codes::{Api, Meaning},
    packed::{Number, Packed},
    reader::undecodable,
    reading::Reading,
};
use crate::basics::Result;
use crate::codec::Format;

// Pixel format flags.
const HAS_ALPHA: u32 = 0x1 | 0x2;
pub(super) const HAS_FOURCC: u32 = 0x4;
const PALETTE: u32 = 0x20;
const YUV: u32 = 0x200;
const LUMINANCE: u32 = 0x2_0000;
const SIGNED_WITH_LUMINANCE: u32 = 0x4_0000;
const SIGNED: u32 = 0x8_0000;
/// NVIDIA's tools set this on a normal map. In DXT5, X is then in alpha.
const NORMAL_MAP: u32 = 0x8000_0000;

pub(super) fn dxgi_meaning(code: u32) -> Result<Meaning> {
    // A typeless format is read as its unsigned normalised variant.
    let typed = match code {
        23 | 27 | 48 | 60 | 70 | 73 | 76 | 79 | 82 | 94 | 97 => code + 1,
        133..=185 if code % 4 == 1 => code + 1,
        90 => 87,
        92 => 88,
        _ => code,
    };
    Api::Dxgi.meaning(typed).ok_or_else(|| {
        let name = match code {
            66 => "R1_UNORM",
            68 => "R8G8_B8G8_UNORM",
            69 => "G8R8_G8B8_UNORM",
            89 => "R10G10B10_XR_BIAS_A2_UNORM",
            100..=110 | 130..=132 => "YUV video",
            19..=22 | 40 | 44..=47 | 55 => "depth or stencil",
            3 | 7 | 12 | 17 | 25 | 36 | 42 | 57 => "wide unsigned integers",
            4 | 8 | 14 | 18 | 32 | 38 | 43 | 52 | 59 | 64 => "signed integers",
            _ => "typeless or unknown",
        };
        undecodable(format_args!("in DXGI format {code} ({name})"))
    })
}

/// The old header's description of a format.
pub(super) struct PixelFormat {
    flags: u32,
    pub fourcc: Option<[u8; 4]>,
    texel_bits: u32,
    masks: [u32; 4],
}

impl PixelFormat {
    pub fn new([_, flags, fourcc, texel_bits, masks @ ..]: [u32; 8]) -> Self {
        // Some writers give a FourCC without its flag.
        let named = flags & HAS_FOURCC != 0 || (fourcc != 0 && texel_bits == 0);
        Self {
            flags,
            fourcc: named.then(|| fourcc.to_le_bytes()),
            texel_bits,
            masks,
        }
    }

    pub fn has_alpha(&self) -> bool {
        self.flags & HAS_ALPHA != 0
    }

    pub fn has_palette(&self) -> bool {
        self.fourcc.is_none() && self.flags & PALETTE != 0
    }

    pub fn is_normal_map(&self) -> bool {
        self.flags & NORMAL_MAP != 0
    }

    pub fn reading(&self) -> Reading {
        let swizzle = match self.fourcc.as_ref() {
            Some(b"RXGB") => "agb1",
            Some(b"DXT5") if self.is_normal_map() => "ag01",
            _ => "rgba",
        };
        Reading {
            swizzle: swizzle.parse().unwrap_or_default(),
            multiplied_as_stored: matches!(self.fourcc.as_ref(), Some(b"DXT2" | b"DXT4")),
            ..Reading::default()
        }
    }

    /// Of a file with a palette, these are its indices.
    pub fn texels(&self) -> Result<Texels> {
        if let Some(fourcc) = self.fourcc {
            return from_fourcc(fourcc);
        }
        let bits = self.texel_bits;
        (self.packed().map(Texels::Packed))
            .ok_or_else(|| undecodable(format_args!("in an unusual {bits}-bit DDS format")))
    }

    fn packed(&self) -> Option<Packed> {
        let ([red, green, blue, fourth], bits) = (self.masks, self.texel_bits);
        let alpha = if self.has_alpha() { fourth } else { 0 };
        let grey = |names: &[u8]| Packed::new(names, &[8; 2], Number::Unsigned);
        if self.has_palette() {
            Some(grey(b"l"))
        } else if self.flags & (YUV | SIGNED_WITH_LUMINANCE) != 0 {
            None
        } else if self.flags & SIGNED != 0 {
            // A fourth mask is signed too, unless it is called alpha.
            let packed = Packed::from_masks(*b"rgba", self.masks, bits);
            packed.filter(|_| alpha == 0).map(Packed::signed)
        } else if self.flags & LUMINANCE != 0 {
            // Some writers leave nonsense in the masks of 8-bit grey, with or without alpha.
            Packed::from_masks(*b"lxxa", [red, 0, 0, alpha], bits).or(match bits {
                8 => Some(grey(b"l")),
                16 => Some(grey(b"la")),
                _ => None,
            })
        } else if (green, red | blue) == (0xF_FC00, 0x3FF0_03FF) {
            // D3DX swapped red and blue in the masks of 10-bit formats, and writers since follow it.
            Packed::from_masks(*b"bgra", [red, green, blue, alpha], bits)
        } else {
            Packed::from_masks(*b"rgba", [red, green, blue, alpha], bits)
        }
    }
}

fn from_fourcc(fourcc: [u8; 4]) -> Result<Texels> {
    let dxgi = match &fourcc {
        b"ETC1" | b"ETC " => return Ok(Texels::Encoded(Format::Etc2)),
        b"DXT1" => 71,
        b"DXT2" | b"DXT3" => 74,
        b"DXT4" | b"DXT5" | b"RXGB" => 77,
        b"ATI1" | b"BC4U" => 80,
        b"BC4S" => 81,
        b"ATI2" | b"BC5U" => 83,
        b"BC5S" => 84,
        // Direct3D 9 numbers, for 16-bit and floating-point channels.
        [36, 0, 0, 0] => 11,
        [number @ 110..=116, 0, 0, 0] => [13, 54, 34, 10, 41, 16, 2][usize::from(number - 110)],
        _ => 0,
    };
    let meaning = Api::Dxgi.meaning(dxgi).map(|meaning| meaning.texels);
    meaning.ok_or_else(|| undecodable(format_args!("in DDS format \"{}\"", fourcc.escape_ascii())))
}

/// The name that the old header has for a format, if any.
pub(super) fn fourcc_of(format: Format) -> Option<[u8; 4]> {
    match format {
        Format::Bc1 => Some(*b"DXT1"),
        Format::Bc3 => Some(*b"DXT5"),
        Format::Bc4 => Some(*b"ATI1"),
        Format::Bc5 => Some(*b"ATI2"),
        _ => None,
    }
}
