//! From an equirectangular panorama to the faces of a cube map.

use std::f64::consts::{FRAC_PI_2, PI};

use super::hdr::{self, Light};
use super::{Image, Note, Shape, Source};
use crate::basics::{Error, Limits, Result};

/// Samples along each side of a face's texel.
const SAMPLES: usize = 2;

impl Source {
    /// Makes a cube map of one equirectangular panorama. Its middle becomes +Z, with +X to the right
    /// and +Y above. A face is a quarter as wide as the panorama.
    ///
    /// # Errors
    /// If the source is a cube map or an array, or the faces would be over the limits.
    pub fn panorama_to_cube(mut self, limits: &Limits) -> Result<Self> {
        let ([panorama], Shape::Single) = (&self.images[..], self.shape) else {
            return Err(Error::InvalidArgument(
                "a panorama is one image, not a cube map or an array".into(),
            ));
        };
        let side = panorama.width().div_ceil(4);
        limits.check_images(side, side, 6)?;
        let widened = (!panorama.is_hdr()).then(|| hdr::widened(panorama.into(), self.color_space));
        let face = |number| {
            let face = face(widened.as_ref().unwrap_or(panorama), number, side);
            match panorama.is_hdr() {
                true => face,
                false => hdr::clamped(&face, self.color_space),
            }
        };
        (self.images, self.shape) = ((0..6).map(face).collect(), Shape::Cube);
        let mips = std::mem::take(&mut self.mips).concat().len() as u32;
        (self.notes).extend((mips > 0).then_some(Note::MipsLeftOut(mips)));
        Ok(self)
    }
}

fn face(panorama: &Image, number: usize, side: u32) -> Image {
    let place = |texel: usize, sample: usize| {
        (2 * (SAMPLES * texel + sample) + 1) as f64 / (SAMPLES * side as usize) as f64 - 1.0
    };
    hdr::from_fn((side, side), |texel| {
        let mut sum = [0.0; 4];
        for sample in 0..SAMPLES * SAMPLES {
            let right = place(texel % side as usize, sample % SAMPLES);
            let down = place(texel / side as usize, sample / SAMPLES);
            // The directions that Vulkan, OpenGL and Direct3D all give a cube's texels.
            let direction = match number {
                0 => [1.0, -down, -right],
                1 => [-1.0, -down, right],
                2 => [right, 1.0, down],
                3 => [right, -1.0, -down],
                4 => [right, -down, 1.0],
                _ => [-right, -down, -1.0],
            };
            for (sum, light) in sum.iter_mut().zip(towards(panorama, direction)) {
                *sum += light / (SAMPLES * SAMPLES) as f32;
            }
        }
        sum
    })
}

/// Bilinear, wrapping from east to west.
fn towards(panorama: &Image, [x, y, z]: [f64; 3]) -> Light {
    let (width, height) = (i64::from(panorama.width()), i64::from(panorama.height()));
    let column = (0.5 + angle(x, z) / (2.0 * PI)) * width as f64 - 0.5;
    let row = (0.5 - angle(y, (x * x + z * z).sqrt()) / PI) * height as f64 - 0.5;
    let along = |row: i64| {
        let at = |column: i64| row.clamp(0, height - 1) * width + column.rem_euclid(width);
        let light = |step| {
            hdr::light_of(&panorama.half_pixels()[at(column.floor() as i64 + step) as usize])
        };
        mix(light(0), light(1), column)
    };
    mix(
        along(row.floor() as i64),
        along(row.floor() as i64 + 1),
        row,
    )
}

/// By the fractional part of `place`.
fn mix(first: Light, second: Light, place: f64) -> Light {
    let share = (place - place.floor()) as f32;
    std::array::from_fn(|channel| first[channel] + (second[channel] - first[channel]) * share)
}

/// `y.atan2(x)` to within 1e-9, from operations that give the same bits on every machine.
fn angle(y: f64, x: f64) -> f64 {
    let (small, large) = (y.abs().min(x.abs()), y.abs().max(x.abs()));
    // Halving the angle twice makes Gregory's series converge quickly.
    let half = |tangent: f64| tangent / (1.0 + (1.0 + tangent * tangent).sqrt());
    let tangent = half(half(small / large.max(f64::MIN_POSITIVE)));
    let series = (0..6).rev().fold(0.0, |sum, term| {
        1.0 / f64::from(2 * term + 1) - sum * tangent * tangent
    });
    let octant = 4.0 * tangent * series;
    let quadrant = if y.abs() > x.abs() {
        FRAC_PI_2 - octant
    } else {
        octant
    };
    (if x < 0.0 { PI - quadrant } else { quadrant }).copysign(y)
}

#[cfg(test)]
#[test]
fn the_angle_is_the_arctangent() {
    for (x, y) in (-9..10).flat_map(|x| (-9..10).map(move |y| (f64::from(x), f64::from(y)))) {
        assert!((angle(y, x) - y.atan2(x)).abs() < 1e-9, "{x} {y}");
    }
}
