//! Bleeding, premultiplication and alpha-test coverage.

use rayon::prelude::*;

use super::{Filter, Image, resample::Resampler, transfer::Transfer};
use crate::texture::ColorSpace;

/// Gives every clear texel the colour of the nearest visible ones, and changes nothing else.
///
/// This is a push-pull fill: halve the visible colour until nothing is clear, then enlarge it back
/// into the gaps. The fill is smooth, so it costs an encoder little.
pub(super) fn bleed(image: &mut Image, resampler: Resampler) {
    let clear = image.pixels().iter().filter(|texel| texel[3] == 0).count();
    if clear == 0 || clear == image.pixels().len() {
        return;
    }
    let resampler = Resampler {
        filter: Filter::Tent,
        weighted: true,
        ..resampler
    };
    // A faint texel counts in full, or it would round away to nothing when halved.
    let mut known = image.clone();
    for texel in known.pixels_mut() {
        texel[3] = if texel[3] == 0 { 0 } else { 255 };
    }
    let (width, height) = image.size();
    let mut coarse = resampler.resize(&known, (width.div_ceil(2), height.div_ceil(2)));
    drop(known);
    bleed(&mut coarse, resampler);
    let fill = Resampler {
        weighted: false,
        ..resampler
    }
    .resize(&coarse, image.size());
    for (texel, &[r, g, b, _]) in image.pixels_mut().iter_mut().zip(fill.pixels()) {
        if texel[3] == 0 {
            *texel = [r, g, b, 0];
        }
    }
}

/// Multiplies colour by alpha in linear light, which is where a GPU blends.
pub(crate) fn premultiply(image: &mut Image, color_space: ColorSpace) {
    scale_by_alpha(image, color_space, |alpha| alpha / 255.0);
}

/// Undoes [`premultiply`], as far as 8 bits allow.
pub(crate) fn unpremultiply(image: &mut Image, color_space: ColorSpace) {
    scale_by_alpha(image, color_space, |alpha| {
        if alpha > 0.0 { 255.0 / alpha } else { 1.0 }
    });
}

fn scale_by_alpha(image: &mut Image, color_space: ColorSpace, factor: impl Fn(f32) -> f32 + Sync) {
    let transfer = Transfer::of(color_space);
    image
        .pixels_mut()
        .par_iter_mut()
        .with_min_len(1 << 14)
        .for_each(|[rgb @ .., alpha]| {
            let factor = factor(f32::from(*alpha));
            *rgb = rgb.map(|value| transfer.encode(transfer.decode(value) * factor));
        });
}

/// The share of an image's texels that pass an alpha test.
#[derive(Clone, Copy)]
pub(super) struct Coverage {
    cutoff: u8,
    share: f64,
}

impl Coverage {
    /// `cutoff` is the least alpha that passes, and is at least 1.
    pub(super) fn of(image: &Image, cutoff: u8) -> Self {
        let passing = passing_counts(image)[usize::from(cutoff)];
        Self {
            cutoff,
            share: passing as f64 / image.pixels().len() as f64,
        }
    }

    /// Stretches the alpha of a filtered copy so that as nearly as possible the same share passes.
    /// Clear and opaque texels stay so.
    pub(super) fn restore(self, image: &mut Image) {
        let passing = passing_counts(image);
        let wanted = (self.share * image.pixels().len() as f64 + 0.5) as u64;
        let misfit = |&alpha: &u8| {
            (
                passing[usize::from(alpha)].abs_diff(wanted),
                alpha.abs_diff(self.cutoff),
            )
        };
        let threshold = u32::from((1..=255).min_by_key(misfit).unwrap_or(self.cutoff));
        let cutoff = u32::from(self.cutoff);
        let stretched: [u8; 256] = std::array::from_fn(|alpha| match alpha as u32 {
            255 => 255,
            alpha if alpha < threshold => (alpha * cutoff / threshold) as u8,
            alpha => (cutoff + (alpha - threshold) * (255 - cutoff) / (255 - threshold)) as u8,
        });
        for texel in image.pixels_mut() {
            texel[3] = stretched[usize::from(texel[3])];
        }
    }
}

/// For each alpha, the number of texels that have at least that much.
fn passing_counts(image: &Image) -> [u64; 256] {
    let mut counts = [0; 256];
    for texel in image.pixels() {
        counts[usize::from(texel[3])] += 1;
    }
    for alpha in (0..255).rev() {
        counts[alpha] += counts[alpha + 1];
    }
    counts
}
