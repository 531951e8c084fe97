//! Moving texels without changing them: flips, padding and cropping.

use super::{Image, ImageView};

pub(crate) fn flip_x(image: &mut Image) {
    let width = image.width() as usize;
    match image.is_hdr() {
        true => (image.half_pixels_mut().chunks_mut(width)).for_each(<[_]>::reverse),
        false => (image.pixels_mut().chunks_mut(width)).for_each(<[_]>::reverse),
    }
}

pub(crate) fn flip_y(image: &mut Image) {
    let words = image.pixels().len() / image.height() as usize;
    let mut rows = image.pixels_mut().chunks_mut(words);
    while let (Some(top), Some(bottom)) = (rows.next(), rows.next_back()) {
        top.swap_with_slice(bottom);
    }
}

/// Enlarges to the right and downward. The nearer half of the padding repeats the last texel, and
/// the further half the first, which it meets when PVRTC or a sampler wraps.
pub(super) fn pad(image: &Image, (width, height): (u32, u32)) -> Image {
    let nearest = |position: u32, side: u32, padded: u32| {
        if position < side + (padded - side).div_ceil(2) {
            position.min(side - 1)
        } else {
            0
        }
    };
    ImageView::from(image).rearranged((width, height), |x, y| {
        (
            nearest(x, image.width(), width),
            nearest(y, image.height(), height),
        )
    })
}

/// Keeps the top left corner, which must lie within the image.
pub(crate) fn crop(image: &Image, (width, height): (u32, u32)) -> Image {
    ImageView::from(image).rearranged((width, height), |x, y| (x, y))
}
