//! Images of half floats: making them, mending what is no number, and resampling.
//!
//! Their values are linear and are never divided by alpha, which is filtered as a fourth channel.

use half::f16;
use rayon::prelude::*;

use super::image::{Image, bytes_of, halves_of};
use super::note::Note;
use super::options::Filter;
use super::resample::{Resampler, Taps};
use super::sampling::ColorSpace;
use super::transfer::{Transfer, clamp_float};
use super::view::ImageView;

pub(crate) type Light = [f32; 4];

pub(crate) fn light_of(pixel: &[u8; 8]) -> Light {
    halves_of(pixel).map(|half| f16::from_bits(half).to_f32())
}

/// What is too large for a half float becomes infinite.
pub(crate) fn pixel_of(light: Light) -> [u8; 8] {
    bytes_of(light.map(|value| f16::from_f32(value).to_bits()))
}

/// From the light at each place, in raster order. Both sides must be at least 1.
pub(crate) fn from_fn((width, height): (u32, u32), light: impl Fn(usize) -> Light + Sync) -> Image {
    let mut image = Image::blank_hdr(width, height);
    let rows = image.half_pixels_mut().par_chunks_mut(width as usize);
    rows.enumerate().for_each(|(y, row)| {
        for (place, pixel) in (y * row.len()..).zip(row) {
            *pixel = pixel_of(light(place));
        }
    });
    image
}

/// The light that an eight-bit image stands for.
pub(crate) fn widened(image: ImageView, color_space: ColorSpace) -> Image {
    let (transfer, width) = (Transfer::of(color_space), image.width() as usize);
    from_fn(image.size(), |place| {
        let [r, g, b, a] = image.row(place / width)[place % width];
        let [r, g, b] = [r, g, b].map(|value| transfer.decode(value));
        [r, g, b, f32::from(a) / 255.0]
    })
}

/// In eight bits, from 0 to 1.
pub(crate) fn clamped(image: &Image, color_space: ColorSpace) -> Image {
    let mut narrow = Image::blank(image.width(), image.height());
    (narrow.pixels_mut().par_iter_mut().zip(image.half_pixels()))
        .for_each(|(pixel, wide)| *pixel = clamp_float(light_of(wide), color_space));
    narrow
}

/// Makes NaN 0, and infinity the largest half float of its sign, and says how many there were.
pub(crate) fn make_finite<'a>(images: impl IntoIterator<Item = &'a mut Image>) -> Vec<Note> {
    let (mut not_numbers, mut too_large) = (0, 0);
    for image in images.into_iter().filter(|image| image.is_hdr()) {
        for bytes in image.half_pixels_mut().as_flattened_mut().as_chunks_mut().0 {
            let half = f16::from_le_bytes(*bytes);
            if half.is_nan() {
                (*bytes, not_numbers) = ([0; 2], not_numbers + 1);
            } else if half.is_infinite() {
                (*bytes, too_large) = (f16::MAX.copysign(half).to_le_bytes(), too_large + 1);
            }
        }
    }
    let notes = [
        (not_numbers > 0).then_some(Note::NotNumbers(not_numbers)),
        (too_large > 0).then_some(Note::TooLarge(too_large)),
    ];
    notes.into_iter().flatten().collect()
}

/// How many values of red, green and blue are below zero.
pub(crate) fn negatives(image: &Image) -> usize {
    let of_pixel = |pixel| {
        halves_of(pixel)[..3]
            .iter()
            .filter(|&&half| half > 0x8000)
            .count()
    };
    image.half_pixels().iter().map(of_pixel).sum()
}

pub(super) fn premultiply(image: &mut Image) {
    for pixel in image.half_pixels_mut() {
        let [r, g, b, a] = light_of(pixel);
        let cover = a.clamp(0.0, 1.0);
        *pixel = pixel_of([r * cover, g * cover, b * cover, a]);
    }
}

/// Resamples down and then across. The result lies within the range of the texels under the
/// filter, or the cubic's negative lobes would ring the sun with black.
pub(super) fn resize(resampler: Resampler, source: &Image, (width, height): (u32, u32)) -> Image {
    let (source_width, source_height) = (source.width() as usize, source.height() as usize);
    let across = Taps::new(resampler.filter, source.width(), width);
    let down = Taps::new(resampler.filter, source.height(), height);
    let filtered = |taps: &Taps, (place, len): (usize, usize), light: &dyn Fn(usize) -> Light| {
        let (mut sum, mut low, mut high) = ([0.0; 4], [f32::MAX; 4], [f32::MIN; 4]);
        let weights = &taps.weights[place * taps.count..][..taps.count];
        for (position, &weight) in (taps.first[place]..).zip(weights) {
            let own = light(resampler.source_index(position, taps.count, len));
            for c in 0..4 {
                sum[c] += own[c] * weight;
                if weight > 0.0 || resampler.filter != Filter::Cubic {
                    (low[c], high[c]) = (low[c].min(own[c]), high[c].max(own[c]));
                }
            }
        }
        std::array::from_fn(|c| sum[c].max(low[c]).min(high[c]))
    };
    let mut output = Image::blank_hdr(width, height);
    let rows = output.half_pixels_mut().par_chunks_mut(width as usize);
    rows.enumerate().for_each(|(y, row)| {
        let of_column = |x: usize| {
            let light = |y: usize| light_of(&source.half_pixels()[y * source_width + x]);
            filtered(&down, (y, source_height), &light)
        };
        let line: Vec<Light> = (0..source_width).map(of_column).collect();
        for (x, pixel) in row.iter_mut().enumerate() {
            *pixel = pixel_of(filtered(&across, (x, source_width), &|x| line[x]));
        }
    });
    output
}
