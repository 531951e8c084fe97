//! The numbers by which Vulkan, OpenGL and Direct3D know each way of storing texels: one table,
//! searched in both directions.

use super::{
    Texels,
    packed::{Number, Packed},
};
use crate::codec::Format;
use crate::texture::ColorSpace;

/// Which API a format number belongs to: KTX2 uses Vulkan's, KTX OpenGL's and DDS DXGI's.
#[derive(Clone, Copy)]
pub(super) enum Api {
    Vulkan,
    OpenGl,
    Dxgi,
}

/// For each [`Api`], the linear and the sRGB number; 0 where there is none.
type Codes = [[u32; 2]; 3];

/// The format and colour space that a number stands for.
pub(super) struct Meaning {
    pub texels: Texels,
    pub color_space: ColorSpace,
    /// Whether the number names the RGB variant of a format that can also have alpha.
    pub opaque: bool,
}

fn codes_of(format: Format) -> Codes {
    match format {
        Format::Pvrtc2 => [[1_000_054_000, 1_000_054_004], [0x8C03, 0x8A56], [0, 0]],
        Format::Pvrtc4 => [[1_000_054_001, 1_000_054_005], [0x8C02, 0x8A57], [0, 0]],
        Format::Bc7 => [[145, 146], [0x8E8C, 0x8E8D], [98, 99]],
        Format::Bc1 => [[133, 134], [0x83F1, 0x8C4D], [71, 72]],
        Format::Bc3 => [[137, 138], [0x83F3, 0x8C4F], [77, 78]],
        Format::Bc4 => [[139, 0], [0x8DBB, 0], [80, 0]],
        Format::Bc5 => [[141, 0], [0x8DBD, 0], [83, 0]],
        Format::Etc2 => [[147, 148], [0x9274, 0x9275], [0, 0]],
        Format::Etc2a1 => [[149, 150], [0x9276, 0x9277], [0, 0]],
        Format::Etc2a => [[151, 152], [0x9278, 0x9279], [0, 0]],
        Format::EacR => [[153, 0], [0x9270, 0], [0, 0]],
        Format::EacRg => [[155, 0], [0x9272, 0], [0, 0]],
        Format::Bc6h => [[143, 0], [0x8E8F, 0], [95, 0]],
        Format::Bc6hSigned => [[144, 0], [0x8E8E, 0], [96, 0]],
        Format::Rgb9e5 => [[123, 0], [0x8C3D, 0], [67, 0]],
        Format::Rgba16f => [[97, 0], [0x881A, 0], [10, 0]],
        // KTX2 names it in its descriptor instead.
        Format::Uastc => [[0; 2]; 3],
        Format::Astc(block) => {
            let index = block.index();
            [
                [157 + 2 * index, 158 + 2 * index],
                [0x93B0 + index, 0x93D0 + index],
                [134 + 4 * index, 135 + 4 * index],
            ]
        }
    }
}

#[rustfmt::skip]
fn decoded_only() -> impl Iterator<Item = (Texels, Codes)> {
    let fixed = |names: &str, bits: &[u8]| Texels::Packed(Packed::new(names.as_bytes(), bits, Number::Unsigned));
    let signed = |names: &str, bits: u8| Texels::Packed(Packed::new(names.as_bytes(), &[bits; 4], Number::Signed));
    let small_floats = Texels::Packed(Packed::new(b"rgb", &[11, 11, 10], Number::Float));
    let float = |names: &str, bits: u8| Texels::Packed(Packed::new(names.as_bytes(), &[bits; 4], Number::Float));
    [
        (Texels::Bc2,                     [[135, 136], [0x83F2, 0x8C4E], [74, 75]]),
        (Texels::SignedBc4,               [[140, 0],   [0x8DBC, 0],      [81, 0]]),
        (Texels::SignedBc5,               [[142, 0],   [0x8DBE, 0],      [84, 0]]),
        (Texels::SignedEacR,              [[154, 0],   [0x9271, 0],      [0, 0]]),
        (Texels::SignedEacRg,             [[156, 0],   [0x9273, 0],      [0, 0]]),
        // Every ETC1 block is an ETC2 block.
        (Texels::Encoded(Format::Etc2),   [[0, 0],     [0x8D64, 0],      [0, 0]]),
        // Uncompressed KTX files are told by their format and type fields instead.
        (fixed("r", &[8]),                [[9, 15],    [0, 0],           [61, 0]]),
        (fixed("a", &[8]),                [[0, 0],     [0, 0],           [65, 0]]),
        (fixed("rg", &[8; 2]),            [[16, 22],   [0, 0],           [49, 0]]),
        (fixed("rgb", &[8; 3]),           [[23, 29],   [0, 0],           [0, 0]]),
        (fixed("bgr", &[8; 3]),           [[30, 36],   [0, 0],           [0, 0]]),
        (fixed("rgba", &[8; 4]),          [[37, 43],   [0, 0],           [28, 29]]),
        (fixed("bgra", &[8; 4]),          [[44, 50],   [0, 0],           [87, 91]]),
        (fixed("bgrx", &[8; 4]),          [[0, 0],     [0, 0],           [88, 93]]),
        (fixed("abgr", &[4; 4]),          [[2, 0],     [0, 0],           [191, 0]]),
        (fixed("bgra", &[4; 4]),          [[0, 0],     [0, 0],           [115, 0]]),
        (fixed("bgr", &[5, 6, 5]),        [[4, 0],     [0, 0],           [85, 0]]),
        (fixed("abgr", &[1, 5, 5, 5]),    [[6, 0],     [0, 0],           [0, 0]]),
        (fixed("bgra", &[5, 5, 5, 1]),    [[8, 0],     [0, 0],           [86, 0]]),
        (fixed("rgba", &[10, 10, 10, 2]), [[64, 0],    [0, 0],           [24, 0]]),
        (fixed("r", &[16]),               [[70, 0],    [0, 0],           [56, 0]]),
        (fixed("rg", &[16; 2]),           [[77, 0],    [0, 0],           [35, 0]]),
        (fixed("rgb", &[16; 3]),          [[84, 0],    [0, 0],           [0, 0]]),
        (fixed("rgba", &[16; 4]),         [[91, 0],    [0, 0],           [11, 0]]),
        (fixed("rgba", &[8; 4]),          [[51, 57],   [0, 0],           [0, 0]]),
        (fixed("gr", &[4; 2]),            [[1, 0],     [0, 0],           [0, 0]]),
        (fixed("argb", &[4; 4]),          [[3, 0],     [0, 0],           [0, 0]]),
        (fixed("rgb", &[5, 6, 5]),        [[5, 0],     [0, 0],           [0, 0]]),
        (fixed("argb", &[1, 5, 5, 5]),    [[7, 0],     [0, 0],           [0, 0]]),
        (fixed("bgra", &[10, 10, 10, 2]), [[58, 0],    [0, 0],           [0, 0]]),
        (fixed("bgra", &[4; 4]),          [[1_000_340_000, 0], [0, 0],   [0, 0]]),
        (fixed("rgba", &[4; 4]),          [[1_000_340_001, 0], [0, 0],   [0, 0]]),
        (fixed("rgba", &[5, 5, 5, 1]),    [[1_000_470_000, 0], [0, 0],   [0, 0]]),
        (fixed("a", &[8]),                [[1_000_470_001, 0], [0, 0],   [0, 0]]),
        // Whole numbers of 8 bits, which are kept as they are.
        (fixed("r", &[8]),                [[13, 0],    [0, 0],           [62, 0]]),
        (fixed("rg", &[8; 2]),            [[20, 0],    [0, 0],           [50, 0]]),
        (fixed("rgb", &[8; 3]),           [[27, 0],    [0, 0],           [0, 0]]),
        (fixed("rgba", &[8; 4]),          [[41, 0],    [0, 0],           [30, 0]]),
        (signed("r", 8),                  [[10, 0],    [0, 0],           [63, 0]]),
        (signed("rg", 8),                 [[17, 0],    [0, 0],           [51, 0]]),
        (signed("rgb", 8),                [[24, 0],    [0, 0],           [0, 0]]),
        (signed("rgba", 8),               [[38, 0],    [0, 0],           [31, 0]]),
        (signed("r", 16),                 [[71, 0],    [0, 0],           [58, 0]]),
        (signed("rg", 16),                [[78, 0],    [0, 0],           [37, 0]]),
        (signed("rgb", 16),               [[85, 0],    [0, 0],           [0, 0]]),
        (signed("rgba", 16),              [[92, 0],    [0, 0],           [13, 0]]),
        (small_floats,                    [[122, 0],   [0, 0],           [26, 0]]),
        (float("r", 16),                  [[76, 0],    [0, 0],           [54, 0]]),
        (float("rg", 16),                 [[83, 0],    [0, 0],           [34, 0]]),
        (float("rgb", 16),                [[90, 0],    [0, 0],           [0, 0]]),
        (float("r", 32),                  [[100, 0],   [0, 0],           [41, 0]]),
        (float("rg", 32),                 [[103, 0],   [0, 0],           [16, 0]]),
        (float("rgb", 32),                [[106, 0],   [0, 0],           [6, 0]]),
        (float("rgba", 32),               [[109, 0],   [0, 0],           [2, 0]]),
    ]
    .into_iter()
}

const OPAQUE_TWINS: [(Texels, Codes); 3] = [
    (
        Texels::Encoded(Format::Pvrtc2),
        [[0, 0], [0x8C01, 0x8A54], [0, 0]],
    ),
    (
        Texels::Encoded(Format::Pvrtc4),
        [[0, 0], [0x8C00, 0x8A55], [0, 0]],
    ),
    (
        Texels::Encoded(Format::Bc1),
        [[131, 132], [0x83F0, 0x8C4C], [0, 0]],
    ),
];

impl Api {
    pub(super) fn code(self, format: Format, color_space: ColorSpace) -> u32 {
        codes_of(format)[self as usize][usize::from(color_space == ColorSpace::Srgb)]
    }

    pub(super) fn meaning(self, code: u32) -> Option<Meaning> {
        let encoded = Format::every().map(|format| (Texels::Encoded(format), codes_of(format)));
        let rows = encoded.chain(decoded_only()).map(|row| (row, false));
        rows.chain(OPAQUE_TWINS.map(|row| (row, true)))
            .find_map(|((texels, codes), opaque)| {
                let column = codes[self as usize]
                    .iter()
                    .position(|&known| known == code && code != 0)?;
                Some(Meaning {
                    texels,
                    color_space: [ColorSpace::Linear, ColorSpace::Srgb][column],
                    opaque,
                })
            })
    }
}
