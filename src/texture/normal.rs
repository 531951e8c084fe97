//! Normal maps: RGB as a unit vector, each component stored as `(n + 1) * 127.5`.

use rayon::prelude::*;

use super::{Image, transfer::round_to};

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
