//! Eight-bit values to linear light and back, by tables that are built without `powf`, whose last
//! bit differs between C libraries.

use crate::texture::ColorSpace;

/// Steps from black to white in the table from linear light to 8 bits. There are five for each of sRGB's
/// smallest steps.
pub(crate) const STEPS: usize = 1 << 14;

/// A transfer function, both ways.
pub(crate) struct Transfer {
    to_linear: [f32; 256],
    from_linear: [u8; STEPS + 1],
}

static SRGB: Transfer = Transfer::tabulate(true);
static LINEAR: Transfer = Transfer::tabulate(false);

/// An sRGB value as linear light, in 65535ths.
pub(crate) fn linear16(value: u8) -> u16 {
    round_to(SRGB.decode(value) * 65535.0, u16::MAX)
}

impl Transfer {
    pub(crate) fn of(color_space: ColorSpace) -> &'static Self {
        match color_space {
            ColorSpace::Srgb => &SRGB,
            ColorSpace::Linear => &LINEAR,
        }
    }

    /// A stored value as linear light, from 0 to 1.
    #[inline]
    pub(crate) fn decode(&self, value: u8) -> f32 {
        self.to_linear[usize::from(value)]
    }

    /// The nearest stored value. Light outside 0 to 1 is clamped, and NaN is black.
    #[inline]
    pub(super) fn encode(&self, light: f32) -> u8 {
        self.encode_step(round_to(light * STEPS as f32, STEPS as u16))
    }

    /// The nearest stored value to a light of `step / STEPS`.
    #[inline]
    pub(crate) fn encode_step(&self, step: u16) -> u8 {
        self.from_linear[usize::from(step).min(STEPS)]
    }

    const fn tabulate(srgb: bool) -> Self {
        let mut table = Self {
            to_linear: [0.0; 256],
            from_linear: [255; STEPS + 1],
        };
        let (mut value, mut step) = (0, 0);
        while value < 256 {
            table.to_linear[value] = light_of(value as f64, srgb) as f32;
            let next_begins = light_of(value as f64 + 0.5, srgb) * STEPS as f64;
            while step <= STEPS && (step as f64) < next_begins {
                table.from_linear[step] = value as u8;
                step += 1;
            }
            value += 1;
        }
        table
    }
}

/// The nearest integer from 0 to `most`, ties to even; 0 for NaN.
#[inline]
pub(super) fn round_to(value: f32, most: u16) -> u16 {
    into_low_bits(value, most.into()).to_bits() as u16
}

/// A float whose low bits are the result of [`round_to`]. Adding 2^23 leaves them there and, unlike
/// a cast, vectorises.
#[inline]
pub(super) fn into_low_bits(value: f32, most: f32) -> f32 {
    let value = if value > 0.0 { value } else { 0.0 };
    (if value < most { value } else { most }) + 8_388_608.0
}

const fn light_of(value: f64, srgb: bool) -> f64 {
    let unit = value / 255.0;
    if !srgb {
        return unit;
    }
    if unit <= 0.04045 {
        return unit / 12.92;
    }
    // x^2.4 is x^2 times its own fifth root, which Newton's method finds.
    let base = (unit + 0.055) / 1.055;
    let square = base * base;
    let (mut root, mut round) = (1.0, 0);
    while round < 16 {
        root = (4.0 * root + square / (root * root * root * root)) / 5.0;
        round += 1;
    }
    square * root
}

/// Stores a floating-point texel, which is linear light by convention, in 8 bits.
pub(crate) fn clamp_float([r, g, b, a]: [f32; 4], color_space: ColorSpace) -> [u8; 4] {
    let [r, g, b] = [r, g, b].map(|light| Transfer::of(color_space).encode(light));
    [r, g, b, round_to(a * 255.0, 255) as u8]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_survives_the_round_trip() {
        for value in 0..=255 {
            assert_eq!(SRGB.encode(SRGB.decode(value)), value);
            assert_eq!(LINEAR.encode(LINEAR.decode(value)), value);
        }
    }

    #[test]
    fn the_table_is_the_srgb_curve() {
        for value in 11..=255 {
            let light = ((f32::from(value) / 255.0 + 0.055) / 1.055).powf(2.4);
            assert!((SRGB.decode(value) - light).abs() < 1e-6, "{value}");
        }
    }

    #[test]
    fn light_out_of_range_is_clamped() {
        let texel = [f32::NAN, -1.0, f32::INFINITY, 7.0];
        assert_eq!(clamp_float(texel, ColorSpace::Srgb), [0, 0, 255, 255]);
    }
}
