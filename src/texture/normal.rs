//! Normal maps: RGB as a unit vector, each component stored as `(n + 1) * 127.5`.

use rayon::prelude::*;

use super::{Image, NormalChannels, Swizzle, transfer::round_to};

/// The shortest vector that has a direction, in 8-bit steps. A shorter one is what rounding left
/// when opposite normals cancelled.
const SHORTEST: f32 = 2.0;

/// Restores unit length after filtering. A vector with no direction becomes +Z.
pub(super) fn renormalise(image: &mut Image) {
    image
        .pixels_mut()
        .par_iter_mut()
        .with_min_len(1 << 14)
        .for_each(|[rgb @ .., _]| {
            let [x, y, z] = rgb.map(|value| f32::from(value) - 127.5);
            let length = (x * x + y * y + z * z).sqrt();
            *rgb = if length < SHORTEST {
                [128, 128, 255]
            } else {
                [x, y, z].map(|part| round_to(part * (127.5 / length) + 127.5, 255) as u8)
            };
        });
}

/// Whether blue, once swizzled, is 0 throughout. That is how two-channel files decode, and no real
/// map has every normal pointing straight inward.
pub(crate) fn lacks_z(images: &[Image], swizzle: Swizzle) -> bool {
    let mut texels = images.iter().flat_map(Image::pixels);
    texels.all(|&texel| swizzle.pick(texel)[2] == 0)
}

/// Z as a shader rebuilds it, in 8-bit steps: what X and Y leave of unit length.
pub(super) fn rebuilt_z(x: f32, y: f32) -> f32 {
    (127.5 * 127.5 - x * x - y * y).max(0.0).sqrt()
}

pub(crate) fn rebuild_z(image: &mut Image) {
    for [x, y, z, _] in image.pixels_mut() {
        let [x, y] = [*x, *y].map(|value| f32::from(value) - 127.5);
        *z = round_to(rebuilt_z(x, y) + 127.5, 255) as u8;
    }
}

/// Moves unit vectors' X and Y to where a shader that rebuilds Z will look for them.
pub(super) fn store_in(channels: NormalChannels, image: &mut Image) {
    let place: fn([u8; 4]) -> [u8; 4] = match channels {
        NormalChannels::Xyz => return,
        NormalChannels::Rg => |[x, y, _, alpha]| [x, y, 255, alpha],
        NormalChannels::Ra => |[x, y, ..]| [x, x, x, y],
        NormalChannels::Ag => |[x, y, ..]| [255, y, 255, x],
    };
    renormalise(image);
    (image.pixels_mut().iter_mut()).for_each(|texel| *texel = place(*texel));
}

/// The other way, leaving Z to be rebuilt.
pub(crate) fn gather_from(channels: NormalChannels, image: &mut Image) {
    for texel in image.pixels_mut() {
        *texel = match (channels, *texel) {
            (NormalChannels::Xyz, whole) => whole,
            (NormalChannels::Rg, [x, y, _, alpha]) => [x, y, 0, alpha],
            (NormalChannels::Ra, [x, _, _, y]) | (NormalChannels::Ag, [_, y, _, x]) => {
                [x, y, 0, 255]
            }
        };
    }
}
