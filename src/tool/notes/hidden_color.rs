//! Measures what the colour under clear texels costs the visible ones, which share their blocks.
//!
//! The part of the image where the two differ most is encoded twice, as it is and with its visible
//! colour bled outward.

use crate::basics::trace::Trace;
use crate::codec::{self, EncodeOptions, Encoder, Quality};
use crate::device::{cpu::Cpu, simd::Level};
use crate::texture::{AlphaMode, Edges, Image, PrepareOptions, Source, metrics};

/// The side of the part that is tried.
const WINDOW: u32 = 64;
/// A cost is worth a note from this many decibels, if it leaves fewer than `CLEAN`.
const LEAST_COST: f64 = 6.0;
const CLEAN: f64 = 36.0;

/// The PSNR of colour times alpha that bleeding would gain, if that is worth a note.
pub(super) fn cost(image: &Image, options: &EncodeOptions) -> Option<f64> {
    let (left, top) = worst_window(image)?;
    let window = Image::from_fn(WINDOW, WINDOW, |x, y| {
        image.pixel((left + x) % image.width(), (top + y) % image.height())
    });
    let bleed = PrepareOptions {
        alpha: AlphaMode::Bleed,
        edges: Edges::Clamp,
        ..PrepareOptions::default()
    };
    let bled = Source::from(window.clone()).prepare(&bleed).ok()?;
    let quality = match options.quality {
        Quality::Realtime => Quality::Realtime,
        _ => Quality::Fast,
    };
    let encoder = Encoder::new(&[EncodeOptions::new(options.format, quality)]);
    let visible_psnr = |input: &Image| {
        let blocks = encoder.whole_on_cpu(Cpu::serial(Level::fastest()), input.into(), Trace(None));
        let decoded = codec::decode(
            options.format,
            options.color_space,
            WINDOW,
            WINDOW,
            &blocks[0],
        );
        Some(
            metrics::compare(&window, &decoded.ok()?)
                .ok()?
                .premultiplied_psnr,
        )
    };
    let kept = visible_psnr(&window).filter(|&psnr| psnr < CLEAN)?;
    // What is gained beyond a flawless picture is not seen.
    let gain = visible_psnr(&bled.images()[0])?.min(CLEAN + 2.0 * LEAST_COST) - kept;
    (gain >= LEAST_COST).then_some(gain)
}

/// The corner of the window with the largest steps in colour between clear texels and visible
/// ones beside them. None if there is no such step.
fn worst_window(image: &Image) -> Option<(u32, u32)> {
    let (width, side) = (image.width() as usize, WINDOW as usize);
    let columns = width.div_ceil(side);
    let mut steps = vec![0_u32; columns * (image.height() as usize).div_ceil(side)];
    let rows = image.pixels().chunks(width);
    let pairs = rows.clone().zip(rows.clone().skip(1).chain(rows.last()));
    for (y, (row, below)) in pairs.enumerate() {
        if !row
            .iter()
            .chain(below)
            .fold(false, |clear, texel| clear | (texel[3] == 0))
        {
            continue;
        }
        for (x, texel) in row.iter().enumerate() {
            for other in [row[(x + 1).min(width - 1)], below[x]] {
                if (texel[3] == 0) != (other[3] == 0) {
                    let step = (0..3).map(|c| u32::from(texel[c].abs_diff(other[c])));
                    steps[y / side * columns + x / side] += step.sum::<u32>();
                }
            }
        }
    }
    let (worst, &step) = steps.iter().enumerate().max_by_key(|&(_, step)| step)?;
    (step > 0).then(|| {
        (
            (worst % columns * side) as u32,
            (worst / columns * side) as u32,
        )
    })
}
