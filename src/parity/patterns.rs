//! Small images that are hard for encoders: they reach the ends of value ranges, force ties, and
//! mix opaque, translucent and clear texels.

use std::borrow::Cow;

use crate::codec::Format;
use crate::texture::{Image, bytes_of};

/// 32 well-mixed bits for each place and seed.
fn random(x: u32, y: u32, seed: u32) -> u32 {
    let mut bits =
        x.wrapping_mul(0x9e37_79b1) ^ y.wrapping_mul(0x85eb_ca6b) ^ seed.wrapping_mul(0xc2b2_ae35);
    bits = (bits ^ bits >> 16).wrapping_mul(0x7feb_352d);
    bits = (bits ^ bits >> 15).wrapping_mul(0x846c_a68b);
    bits ^ bits >> 16
}

fn opaque([r, g, b, _]: [u8; 4]) -> [u8; 4] {
    [r, g, b, 255]
}

/// Random bytes in all four channels.
pub(crate) fn noise(width: u32, height: u32, seed: u32) -> Image {
    Image::from_fn(width, height, |x, y| random(x, y, seed).to_le_bytes())
}

/// Eight kinds of 16x16 patch, opaque all over.
fn patch(x: u32, y: u32) -> [u8; 4] {
    let bytes = random(x, y, 2).to_le_bytes();
    opaque(match (x / 16 + y / 16 * 3) % 8 {
        0 => bytes,
        1 => [255 * ((x ^ y) & 1) as u8; 4],
        2 => [(x * 4) as u8, (y * 8) as u8, (x + y) as u8, 0],
        3 => random(x / 8, y / 8, 3).to_le_bytes(),
        4 => [[242, 239, 233, 0], [30, 30, 60, 0]][usize::from(bytes[0] < 50)],
        5 => bytes.map(|byte| 255 * (byte & 1)),
        6 => random((x + y / 2) / 3, y / 5, 4).to_le_bytes(),
        _ => bytes.map(|byte| 120 + byte % 6),
    })
}

/// The patches under clear, opaque, cut-out and soft alpha.
fn sprite(x: u32, y: u32) -> [u8; 4] {
    let [r, g, b, _] = patch(x, y);
    let alpha = match (x / 12 + y / 10) % 5 {
        0 => 0,
        1 | 2 => 255,
        3 => 255 * (random(x / 2, y / 2, 5) & 1) as u8,
        _ => (x * 21 + y * 3) as u8,
    };
    [r, g, b, alpha]
}

/// A slope with grain, whose blocks are so alike that the bits of a match decide between them.
pub(super) fn grainy_slope(width: u32, height: u32) -> Image {
    Image::from_fn(width, height, |x, y| {
        let grain = random(x, y, 8) % (3 + y / 4);
        opaque([x / 3, 60 + y, 200 - x / 8, 0].map(|value| (value + grain) as u8))
    })
}

/// Every built-in pattern, by name. The last has a size that only some formats hold.
pub(crate) fn all() -> Vec<(&'static str, Image)> {
    vec![
        ("patches", Image::from_fn(64, 32, patch)),
        ("sprite", Image::from_fn(32, 64, sprite)),
        (
            "extremes",
            Image::from_fn(16, 16, |x, y| [255 * (random(x, y, 6) & 1) as u8; 4]),
        ),
        ("tiny", noise(2, 1, 7)),
        ("odd-size", Image::from_fn(37, 19, sprite)),
    ]
}

/// Images that differ in size and in alpha, about three times `side` squared in all: a wide one, a
/// chain of ever smaller ones, and one whose size only some formats hold.
pub(super) fn mixed_batch(side: u32) -> Vec<(String, Image)> {
    let mut images = vec![
        Image::from_fn(side / 4, side, sprite),
        Image::from_fn(2 * side, side, patch),
        Image::from_fn(side / 2 + 5, side / 2 - 3, sprite),
    ];
    for level in 1..=side.ilog2() {
        let pattern = if level % 2 == 0 { patch } else { sprite };
        images.push(Image::from_fn(side >> level, side >> level, pattern));
    }
    let named = |image: Image| {
        let (width, height) = image.size();
        (format!("{width}x{height} in a mixed batch"), image)
    };
    images.into_iter().map(named).collect()
}

/// For an HDR format, an eight-bit image spread over half floats. From patch to patch a step of its
/// values is one bit of mantissa or many stops, and reaches negative numbers, infinity and NaN.
pub(super) fn suited(image: &Image, format: Format) -> Cow<'_, Image> {
    if image.is_hdr() || !format.is_hdr() {
        return Cow::Borrowed(image);
    }
    let mut spread = Image::blank_hdr(image.width(), image.height());
    for (place, (wide, pixel)) in (0..).zip(spread.half_pixels_mut().iter_mut().zip(image.pixels()))
    {
        let choice = random(place % image.width() / 8, place / image.width() / 4, 9);
        let step = [1, 1, 2, 4, 8, 30, 124, 257][choice as usize % 8];
        let base = if step < 100 { choice >> 16 } else { 0 };
        *wide = bytes_of(pixel.map(|value| (base + step * u32::from(value)) as u16));
    }
    Cow::Owned(spread)
}
