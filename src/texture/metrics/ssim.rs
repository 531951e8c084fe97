//! Structural similarity (Wang, Bovik, Sheikh and Simoncelli, 2004) of Rec. 601 luma, in an 11x11
//! Gaussian window of sigma 1.5, averaged over every place where the window fits.

use rayon::prelude::*;

use crate::texture::Image;

const WINDOW: usize = 11;
const SIGMA: f64 = 1.5;
/// The stabilisers, (0.01 * 255)^2 and (0.03 * 255)^2.
const C1: f64 = 2.55 * 2.55;
const C2: f64 = 7.65 * 7.65;
/// Rows of windows in one parallel job.
const STRIP_ROWS: usize = 64;

/// Means of x, y, x^2 + y^2 and xy.
type Moments = [f64; 4];

/// With `premultiply`, luma is scaled by alpha.
pub(super) fn ssim(reference: &Image, image: &Image, premultiply: bool) -> Option<f64> {
    let width = image.width() as usize;
    let columns = width.checked_sub(WINDOW)? + 1;
    let rows = (image.height() as usize).checked_sub(WINDOW)? + 1;
    let weights = gaussian();
    let luma = |[r, g, b, a]: [u8; 4]| {
        let cover = if premultiply {
            f64::from(a) / 255.0
        } else {
            1.0
        };
        (0.299 * f64::from(r) + 0.587 * f64::from(g) + 0.114 * f64::from(b)) * cover
    };
    let blurred_row = |y: usize| -> Vec<Moments> {
        let pairs = reference.pixels()[y * width..][..width]
            .iter()
            .zip(&image.pixels()[y * width..]);
        let lumas = pairs.map(|(&expected, &found)| (luma(expected), luma(found)));
        let moments: Vec<_> = lumas.map(|(x, y)| [x, y, x * x + y * y, x * y]).collect();
        moments
            .windows(WINDOW)
            .map(|window| blur(&weights, window.iter()))
            .collect()
    };
    let strip_total = |top: usize| -> f64 {
        let across: Vec<_> = (top..(top + STRIP_ROWS).min(rows) + WINDOW - 1)
            .map(blurred_row)
            .collect();
        let windows = across
            .windows(WINDOW)
            .flat_map(|rows| (0..columns).map(move |x| rows.iter().map(move |row| &row[x])));
        windows
            .map(|column| similarity(blur(&weights, column)))
            .sum()
    };
    // Collected first, so that the sum has one order on any number of threads.
    let totals: Vec<f64> = (0..rows)
        .into_par_iter()
        .step_by(STRIP_ROWS)
        .map(strip_total)
        .collect();
    Some(totals.iter().sum::<f64>() / (rows * columns) as f64)
}

fn gaussian() -> [f64; WINDOW] {
    let bell: [f64; WINDOW] = std::array::from_fn(|tap| {
        let distance = (tap as f64 - (WINDOW / 2) as f64) / SIGMA;
        (-0.5 * distance * distance).exp()
    });
    bell.map(|weight| weight / bell.iter().sum::<f64>())
}

fn blur<'a>(weights: &[f64; WINDOW], window: impl Iterator<Item = &'a Moments>) -> Moments {
    window
        .zip(weights)
        .fold([0.0; 4], |sum, (moments, weight)| {
            std::array::from_fn(|i| sum[i] + moments[i] * weight)
        })
}

fn similarity([x, y, squares, product]: Moments) -> f64 {
    let (variances, covariance) = (squares - x * x - y * y, product - x * y);
    (2.0 * x * y + C1) * (2.0 * covariance + C2) / ((x * x + y * y + C1) * (variances + C2))
}
