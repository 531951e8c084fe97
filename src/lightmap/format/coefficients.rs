//! Quantises and codes the wavelet coefficients of many images, with a step of one.
//!
//! A coefficient is coded as: whether it is zero; its size class, in unary; the bits within the
//! class; its sign. Each decision is predicted from the same coefficient in the images before,
//! and from its neighbours and parent in this image and the two beside it.

use super::entropy::{Coder, Counter, LOGISTIC, Mixer, Reader, Writer};
use super::wavelet::{NONE, Site, Wavelet};

/// Class 0 is zero, and class `c` holds `2^(c-2) + 1` to `2^(c-1)`.
const CLASSES: usize = 25;
/// The squared error that a nat is worth.
const RATE_WORTH: f32 = 0.16;

/// A sum of magnitudes on a scale of half octaves.
fn scale_of(sum: u32) -> usize {
    if sum < 4 {
        return sum as usize;
    }
    let octave = sum.ilog2();
    ((2 * octave + (sum >> (octave - 1) & 1)) as usize).min(SCALES - 1)
}
const SCALES: usize = 48;

struct Model {
    /// By context and then class: for the overall activity, for the spatial and earlier-image
    /// activities together, and for the image and level.
    counters: [Vec<[Counter; CLASSES]>; 3],
    mixers: [[Mixer<3>; 4]; CLASSES],
    signs: [[Counter; 9 * 16]; 2],
    sign_mixer: Mixer<2>,
}

/// Codes `values` in place: a writer quantises them, and a reader overwrites them.
fn code(coder: &mut impl Coder, wavelet: &Wavelet, values: &mut [f32], images: usize) {
    let mut model = Model {
        counters: [SCALES * 4, 12 * 12, 16 * 32]
            .map(|contexts| vec![[Counter::UNKNOWN; CLASSES]; contexts]),
        mixers: [[Mixer::EVEN; 4]; CLASSES],
        signs: [[Counter::UNKNOWN; _]; 2],
        sign_mixer: Mixer::EVEN,
    };
    let logistic = &*LOGISTIC;
    // Each image's neighbourhood, with a zero at both ends.
    let mut around = vec![0; images + 2];
    for site in &wavelet.sites {
        gather(site, values, images, &mut around[1..=images]);
        let (level, mut earlier) = (usize::from(site.level.min(3)), 0);
        // Whether this site has lately agreed in sign with its left and upper neighbours.
        let mut agreement = [0_i32; 2];
        for image in 0..images {
            let at = site.texel as usize * images + image;
            let (size, beside) = (values[at].abs().min(4e6), around[image] + around[image + 2]);
            let contexts = [
                scale_of(2 * around[image + 1] + beside / 2 + earlier / 2) * 4 + level,
                scale_of(around[image + 1]).min(11) * 12 + scale_of(earlier / 2).min(11),
                scale_of(image as u32).min(15) * 32
                    + usize::from(site.level.min(7)) * 4
                    + usize::from(site.band),
            ];
            let [overall, both, place] = &mut model.counters;
            let mut decide = |class: usize, choose: &dyn Fn(f32) -> bool| {
                let counters = [
                    &mut overall[contexts[0]][class],
                    &mut both[contexts[1]][class],
                    &mut place[contexts[2]][class],
                ];
                model.mixers[class][level].code(coder, logistic, counters, choose)
            };
            // One is chosen over zero if the error that it saves is worth its rate and its sign's.
            let nonzero = decide(0, &|logit| {
                size >= 1.5 || size > 0.4 && 2.0 * size - 1.0 > RATE_WORTH * (0.9 - logit)
            });
            let (mut magnitude, mut sign) = (0, 0);
            if nonzero {
                let wanted = ((size + 0.42) as u32).max(1);
                let class = (1..CLASSES - 1)
                    .find(|&class| !decide(class, &|_| wanted > 1 << (class - 1)))
                    .unwrap_or(CLASSES - 1);
                let (bits, first) = (class.saturating_sub(2) as u32, (1 << class >> 2) + 1);
                magnitude = first + coder.raw(wanted.wrapping_sub(first), bits);

                let near = [0, 1].map(|i| match site.neighbours[i] {
                    NONE => 0,
                    other => (values[other as usize * images + image] as i32).signum(),
                });
                let hint = |i: usize| (near[i] * agreement[i] / 24).clamp(-2, 2) + 2;
                let [by_band, by_habit] = &mut model.signs;
                let counters = [
                    &mut by_band[(level * 4 + usize::from(site.band)) * 9
                        + (near[0] * 3 + near[1] + 4) as usize],
                    &mut by_habit[(hint(0) * 5 + hint(1)) as usize],
                ];
                sign = if model
                    .sign_mixer
                    .code(coder, logistic, counters, |_| values[at] < 0.0)
                {
                    -1
                } else {
                    1
                };
                for (agreement, near) in agreement
                    .iter_mut()
                    .zip(near)
                    .filter(|&(_, near)| near != 0)
                {
                    *agreement += (64 * sign * near - *agreement) / 4;
                }
            }
            values[at] = (sign * magnitude as i32) as f32;
            earlier = earlier - earlier.div_ceil(4) + 8 * magnitude;
        }
    }
}

/// Sums the magnitudes of a site's neighbours in each image, the two nearest twice.
fn gather(site: &Site, values: &[f32], images: usize, around: &mut [u32]) {
    around.fill(0);
    for (other, weight) in site
        .neighbours
        .into_iter()
        .zip([2, 2, 1, 1, 1])
        .filter(|&(other, _)| other != NONE)
    {
        for (sum, value) in around.iter_mut().zip(&values[other as usize * images..]) {
            *sum += weight * value.abs() as u32;
        }
    }
}

/// Writes images, and leaves in `values` what a reader will get.
pub(in crate::lightmap) fn write_images(
    writer: &mut Writer,
    wavelet: &Wavelet,
    values: &mut [f32],
    images: usize,
) {
    wavelet.forward(values, images);
    code(writer, wavelet, values, images);
    wavelet.inverse(values, images);
}

pub(in crate::lightmap) fn read_images(
    reader: &mut Reader,
    wavelet: &Wavelet,
    images: usize,
) -> Vec<f32> {
    let mut values = vec![0.0; wavelet.sites.len() * images];
    code(reader, wavelet, &mut values, images);
    wavelet.inverse(&mut values, images);
    values
}
