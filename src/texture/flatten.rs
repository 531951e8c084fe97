//! Makes a normal map easier to encode without turning any normal.
//!
//! A shader normalises what it samples, so a texel may slide along its own direction. Unit vectors
//! lie on a sphere, which the straight lines of a block format cannot follow. Sliding a block's
//! texels onto one plane takes that curve away, and with it any noise in their lengths.

use glam::Vec3;
use rayon::prelude::*;

use super::{Image, transfer::round_to};

/// The furthest that a texel slides, in 8-bit steps: a sixteenth of unit length. A shader that does
/// not normalise sees this as error.
const FURTHEST: f32 = 8.0;
/// What a step of error in length counts for, beside a step of error across the direction.
const LENGTH_COST: f32 = 1.0 / 16.0;

/// The plane that a block's texels slide onto.
#[derive(Clone, Copy)]
pub(crate) enum Plane {
    /// One of constant Z, which leaves two channels for a block mode with two sets of indices.
    Level,
    /// The one that faces the block's mean normal, in which distances are nearest to angles.
    Tangent,
}

fn vector(texel: &[u8; 4]) -> Vec3 {
    Vec3::new(texel[0].into(), texel[1].into(), texel[2].into()) - 127.5
}

pub(crate) fn flattened(
    image: &Image,
    (block_width, block_height): (u32, u32),
    plane: Plane,
) -> Image {
    let (mut flat, width) = (image.clone(), image.width() as usize);
    let bands = flat
        .pixels_mut()
        .par_chunks_mut(width * block_height as usize);
    bands.for_each(|band| {
        for left in (0..width).step_by(block_width as usize) {
            let columns = left..width.min(left + block_width as usize);
            let texels = || band.chunks(width).flat_map(|row| &row[columns.clone()]);
            let mean = texels().map(vector).sum::<Vec3>() / texels().count() as f32;
            let (facing, distance) = match plane {
                // A whole stored value, so that blue is exactly constant.
                Plane::Level => (Vec3::Z, mean.z.floor() + 0.5),
                Plane::Tangent => (mean.normalize_or(Vec3::Z), mean.length()),
            };
            for texel in band
                .chunks_mut(width)
                .flat_map(|row| &mut row[columns.clone()])
            {
                slide(texel, facing, distance);
            }
        }
    });
    flat
}

fn slide(texel: &mut [u8; 4], facing: Vec3, distance: f32) {
    let vector = vector(texel);
    let (height, reach) = (vector.dot(facing), (FURTHEST / vector.length()).min(0.25));
    if height * distance > 0.0 {
        let in_range = 127.5 / vector.abs().max_element();
        let scale = (distance / height)
            .clamp(1.0 - reach, 1.0 + reach)
            .min(in_range);
        let slid = (vector * scale + 127.5).to_array();
        texel[..3].copy_from_slice(&slid.map(|part| round_to(part, 255) as u8));
    }
}

/// For each block, row by row, how far a decoded normal map is from its source: the sum over its
/// texels of the error across the direction, with a little for length, in 8-bit steps.
pub(crate) fn block_errors(
    source: &Image,
    decoded: &Image,
    (block_width, block_height): (u32, u32),
) -> Vec<f32> {
    let (width, block_width) = (source.width() as usize, block_width as usize);
    let [expected, found] =
        [source, decoded].map(|image| image.pixels().par_chunks(width * block_height as usize));
    let band_errors = |(expected, found): (&[[u8; 4]], &[[u8; 4]])| {
        let mut errors = vec![0.0; width.div_ceil(block_width)];
        for (x, (expected, found)) in (0..width).cycle().zip(expected.iter().zip(found)) {
            let (wanted, got) = (vector(expected), vector(found));
            let (wanted_length, length) = (wanted.length(), got.length());
            errors[x / block_width] += 127.5 * (wanted / wanted_length - got / length).length()
                + LENGTH_COST * (wanted_length - length).abs()
                + f32::from(expected[3].abs_diff(found[3]));
        }
        errors
    };
    expected.zip(found).flat_map_iter(band_errors).collect()
}
