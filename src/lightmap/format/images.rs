//! A decoded chunk: a segment's images in the form that the interpolation kernel reads.

use super::floats::power_of_two;

/// Texels are stored in groups of this many, which every SIMD level divides.
pub(in crate::lightmap) const GROUP: usize = 64;

/// Rows of an orthonormal change from red, green and blue to luminance and two colour differences.
/// Alpha stays as it is.
pub(in crate::lightmap) const OPPONENTS: [[f32; 4]; 4] = {
    let (third, half, sixth) = (0.577_350_26, std::f32::consts::FRAC_1_SQRT_2, 0.408_248_3);
    [
        [third, third, third, 0.0],
        [half, 0.0, -half, 0.0],
        [sixth, -2.0 * sixth, sixth, 0.0],
        [0.0, 0.0, 0.0, 1.0],
    ]
};

/// Images of one value a texel, as 16-bit integers, two images to a word.
pub(in crate::lightmap) struct Images {
    /// For each group of texels, each pair of images in turn.
    pub words: Vec<i32>,
    /// What one unit of each image is worth.
    pub units: Vec<f32>,
    /// For a basis: each distinct frame's weight of each image, in each channel.
    pub weights: Vec<[f32; 4]>,
}

impl Images {
    /// `values` holds `count` images side by side, texel by texel.
    pub fn new(values: &[f32], count: usize) -> Self {
        let mut units = vec![power_of_two(-100); count];
        for texel in values.chunks_exact(count.max(1)) {
            units
                .iter_mut()
                .zip(texel)
                .for_each(|(unit, value)| *unit = unit.max(value.abs() / 32767.0));
        }
        let pairs = count.div_ceil(2);
        let mut words = vec![0; (values.len() / count.max(1)).next_multiple_of(GROUP) * pairs];
        for (index, texel) in values.chunks_exact(count.max(1)).enumerate() {
            for (image, (value, unit)) in texel.iter().zip(&units).enumerate() {
                let level = (value / unit + 0.5_f32.copysign(*value)) as i16;
                words[(index / GROUP * pairs + image / 2) * GROUP + index % GROUP] |=
                    i32::from(level as u16) << (16 * (image % 2));
            }
        }
        Self {
            words,
            units,
            weights: Vec::new(),
        }
    }

    pub fn pairs(&self) -> usize {
        self.units.len().div_ceil(2)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + size_of_val(&self.weights[..])
    }
}
