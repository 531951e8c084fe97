//! Squared error, summed in integers so that the order of the sum does not matter.

use rayon::prelude::*;

use crate::texture::Image;

/// Texels from an edge that count as the border.
const BORDER: usize = 2;
/// What identical images score.
const MOST_DECIBELS: f64 = 100.0;

#[derive(Clone, Copy, Default)]
pub(super) struct SquaredError {
    /// Of errors in 255ths of a step, which is what colour times alpha needs.
    sum: u128,
    pub samples: u64,
}

impl SquaredError {
    /// Over the whole of two images, with alpha if the reference has any.
    pub(super) fn between(reference: &Image, image: &Image) -> Self {
        /// Texels whose squared errors fit 32 bits.
        const RUN: usize = 1 << 16;
        let mut sums = [0u64; 4];
        for (expected, found) in reference
            .pixels()
            .chunks(RUN)
            .zip(image.pixels().chunks(RUN))
        {
            let mut run = [0u32; 4];
            for (expected, found) in expected.iter().zip(found) {
                (0..4).for_each(|k| run[k] += u32::from(expected[k].abs_diff(found[k])).pow(2));
            }
            (0..4).for_each(|k| sums[k] += u64::from(run[k]));
        }
        let channels = if reference.has_alpha() { 4 } else { 3 };
        Self {
            sum: u128::from(sums[..channels].iter().sum::<u64>()) * 255 * 255,
            samples: (channels * reference.pixels().len()) as u64,
        }
    }

    fn add(&mut self, errors: &[u32]) {
        self.sum += u128::from(
            errors
                .iter()
                .map(|&error| u64::from(error).pow(2))
                .sum::<u64>(),
        );
        self.samples += errors.len() as u64;
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            sum: self.sum + other.sum,
            samples: self.samples + other.samples,
        }
    }

    pub(super) fn psnr(self) -> f64 {
        let peak = 255.0 * 255.0;
        (10.0 * (peak * peak * self.samples as f64 / self.sum as f64).log10()).min(MOST_DECIBELS)
    }
}

#[derive(Default)]
pub(super) struct Errors {
    pub border: SquaredError,
    pub interior: SquaredError,
    pub premultiplied: SquaredError,
    pub largest: u8,
}

impl Errors {
    pub(super) fn between(reference: &Image, image: &Image, has_alpha: bool) -> Self {
        let (width, height) = (image.width() as usize, image.height() as usize);
        let channels = if has_alpha { 4 } else { 3 };
        let inside = |position: usize, len: usize| position >= BORDER && position + BORDER < len;
        let visible = |[r, g, b, a]: [u8; 4]| {
            [r, g, b, 255].map(|value| u32::from(value) * if has_alpha { a.into() } else { 255 })
        };
        let rows = reference
            .pixels()
            .par_chunks(width)
            .zip(image.pixels().par_chunks(width));
        let by_row = rows.enumerate().map(|(y, (expected, found))| {
            let mut row = Self::default();
            for (x, (&expected, &found)) in expected.iter().zip(found).enumerate() {
                let errors = [0, 1, 2, 3].map(|channel| expected[channel].abs_diff(found[channel]));
                row.largest = errors.into_iter().fold(row.largest, u8::max);
                let region = if inside(x, width) && inside(y, height) {
                    &mut row.interior
                } else {
                    &mut row.border
                };
                region.add(&errors.map(|error| u32::from(error) * 255)[..channels]);
                let (expected, found) = (visible(expected), visible(found));
                row.premultiplied.add(
                    &[0, 1, 2, 3].map(|channel| expected[channel].abs_diff(found[channel]))
                        [..channels],
                );
            }
            row
        });
        by_row.reduce(Self::default, |a, b| Self {
            border: a.border.plus(b.border),
            interior: a.interior.plus(b.interior),
            premultiplied: a.premultiplied.plus(b.premultiplied),
            largest: a.largest.max(b.largest),
        })
    }
}
