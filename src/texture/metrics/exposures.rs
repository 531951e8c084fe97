//! How far one HDR image is from another, over a range of exposures. The multi-exposure PSNR is that of
//! Munkberg, Clarberg, Hasselgren and Akenine-Möller, "High Dynamic Range Texture Compression for
//! Graphics Hardware".

use std::ops::RangeInclusive;

use rayon::prelude::*;

use crate::texture::Image;
use crate::texture::hdr::light_of;

/// Around the exposure that takes the reference's median to middle grey.
const STOPS: RangeInclusive<i32> = -4..=4;
const MIDDLE_GREY: f32 = 0.18;
const GAMMA: f32 = 2.2;
/// The least normal half float. Relative errors are not counted below it.
const DARKEST: f32 = 1.0 / 16384.0;

/// The result of [`compare_hdr`](crate::compare_hdr), over red, green and blue.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HdrComparison {
    /// The PSNR over nine exposures a stop apart, each with a gamma of 2.2 and clamped, in decibels
    /// and capped at 100. Negative values are exposed by their size.
    pub mpsnr: f64,
    /// The root mean square of the relative error, in stops.
    pub log_rmse: f64,
}

fn colours(image: &Image) -> impl IndexedParallelIterator<Item = [f32; 3]> {
    (image.half_pixels().par_iter().map(light_of)).map(|[r, g, b, _]| [r, g, b])
}

/// The gain that takes the median value to middle grey. If most are black, it is that of the rest.
fn exposure(image: &Image) -> f32 {
    let mut values: Vec<f32> = colours(image).flatten_iter().map(f32::abs).collect();
    if 2 * values.iter().filter(|&&value| value > 0.0).count() <= values.len() {
        values.retain(|&value| value > 0.0);
    }
    match values.len() {
        0 => 1.0,
        len => MIDDLE_GREY / *values.select_nth_unstable_by(len / 2, f32::total_cmp).1,
    }
}

fn curved(light: f32) -> f32 {
    light.abs().powf(1.0 / GAMMA).copysign(light)
}

/// Both are HDR, and have one size.
pub(super) fn compare(reference: &Image, image: &Image) -> HdrComparison {
    let exposure = exposure(reference);
    let gains = STOPS.map(|stop| curved(exposure * 2_f32.powi(stop)));
    let gains: Vec<_> = gains.collect();
    let of_value = |(wanted, found): (f32, f32)| {
        let (first, second) = (curved(wanted), curved(found));
        let error = |gain: &f32| (first * gain).clamp(-1.0, 1.0) - (second * gain).clamp(-1.0, 1.0);
        let shown: f32 = gains.iter().map(|gain| error(gain).powi(2)).sum();
        let stops = |light: f32| (light.abs() / DARKEST).max(1.0).log2().copysign(light);
        [shown, (stops(wanted) - stops(found)).powi(2)].map(f64::from)
    };
    let add = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
    // Rows are summed in order, so that the threads do not show in the result.
    let pairs = colours(reference).zip(colours(image));
    let rows = pairs.fold_chunks_with(
        reference.width() as usize,
        [0.0; 2],
        |sums, (wanted, found)| wanted.into_iter().zip(found).map(of_value).fold(sums, add),
    );
    let sums = rows.collect::<Vec<_>>().into_iter().fold([0.0; 2], add);
    let [shown, relative] = sums.map(|sum| sum / (3 * reference.area()) as f64);
    HdrComparison {
        mpsnr: (-10.0 * (shown / gains.len() as f64).log10()).min(100.0),
        log_rmse: relative.sqrt(),
    }
}

/// The errors at the middle exposure, times `gain`.
pub(super) fn difference(reference: &Image, image: &Image, gain: u8) -> Image {
    let (exposure, mut picture) = (
        exposure(reference),
        Image::blank(image.width(), image.height()),
    );
    let shown = |light: f32| 255.0 * curved(light * exposure).clamp(-1.0, 1.0);
    let pairs = colours(reference).zip(colours(image));
    (picture.pixels_mut().par_iter_mut().zip(pairs)).for_each(|(pixel, (wanted, found))| {
        let error = |c: usize| ((shown(wanted[c]) - shown(found[c])).abs() * f32::from(gain)) as u8;
        *pixel = [error(0), error(1), error(2), 255];
    });
    picture
}
