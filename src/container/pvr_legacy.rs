//! PVR version 2, which is only read. Each surface's whole mip chain is stored in turn.

use super::{
    Texels, Texture,
    packed::{Number, Packed},
    reader::{Reader, damaged, refuse_volume, undecodable},
};
use crate::basics::{Limits, Result};
use crate::codec::Format;
use crate::texture::{Shape, TextureInfo};

const HEADER_LEN: u32 = 52;

// Flags; the low byte is the pixel type.
const TWIDDLED: u32 = 0x200;
const CUBE: u32 = 0x1000;
const VOLUME: u32 = 0x4000;
const HAS_ALPHA: u32 = 0x8000;
const FLIPPED_Y: u32 = 0x1_0000;

/// The header begins with its own length, and has its signature near the end.
pub(super) fn matches(bytes: &[u8]) -> bool {
    bytes.starts_with(&HEADER_LEN.to_le_bytes()) && bytes.get(44..48) == Some(b"PVR!")
}

pub(super) fn read(bytes: &[u8], limits: &Limits) -> Result<Texture> {
    let mut reader = Reader::new(bytes);
    let [
        _,
        height,
        width,
        extra_levels,
        flags,
        _,
        _,
        _,
        _,
        _,
        alpha_mask,
        _,
        surfaces,
    ] = reader.words()?;
    let texels = texels(flags as u8)?;
    if flags & TWIDDLED != 0 && matches!(texels, Texels::Packed(_)) {
        return Err(undecodable("uncompressed in Morton order"));
    }
    refuse_volume(if flags & VOLUME != 0 { surfaces } else { 1 })?;
    let (cube, surfaces) = (flags & CUBE != 0, surfaces.max(1));
    if cube && !surfaces.is_multiple_of(6) {
        return Err(damaged(format!(
            "a cube map cannot have {surfaces} surfaces"
        )));
    }
    let layers = if cube { surfaces / 6 } else { surfaces };
    let info = TextureInfo {
        levels: extra_levels.saturating_add(1),
        layers,
        shape: Shape::new(layers > 1, cube),
        flipped_y: flags & FLIPPED_Y != 0,
        ..TextureInfo::new(width, height)
    };
    let mut texture = Texture::announced(texels, info, limits)?;
    // Writers mark PVRTC's alpha with the flag or with the mask.
    texture.opaque =
        texture.format().is_some_and(Format::is_pvrtc) && flags & HAS_ALPHA == 0 && alpha_mask == 0;
    texture.read_chains(&mut reader)?;
    Ok(texture)
}

fn texels(pixel_type: u8) -> Result<Texels> {
    let packed =
        |names: &[u8], bits: &[u8]| Texels::Packed(Packed::new(names, bits, Number::Unsigned));
    Ok(match pixel_type {
        0x0C | 0x18 => Texels::Encoded(Format::Pvrtc2),
        0x0D | 0x19 => Texels::Encoded(Format::Pvrtc4),
        0x10 => packed(b"abgr", &[4; 4]),
        0x11 => packed(b"abgr", &[1, 5, 5, 5]),
        0x12 => packed(b"rgba", &[8; 4]),
        0x13 => packed(b"bgr", &[5, 6, 5]),
        0x15 => packed(b"rgb", &[8; 3]),
        0x16 => packed(b"l", &[8]),
        0x17 => packed(b"la", &[8; 2]),
        0x1A => packed(b"bgra", &[8; 4]),
        0x1B => packed(b"a", &[8]),
        0x1C | 0x1D => return Err(undecodable("PVRTC2")),
        0x20 => Texels::Encoded(Format::Bc1),
        0x22 => Texels::Bc2,
        0x24 => Texels::Encoded(Format::Bc3),
        0x36 => Texels::Encoded(Format::Etc2),
        _ => {
            return Err(undecodable(format_args!(
                "in legacy PVR format {pixel_type:#04x}"
            )));
        }
    })
}
