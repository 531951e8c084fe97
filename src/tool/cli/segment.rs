//! `texkiln segment`: draws an image's superpixels.

use std::collections::HashMap;
use std::path::PathBuf;

use serde_json::json;

use super::{Context, Global, Outcome, files};
use crate::codec::segment::STRIP;
use crate::texture::Image;

#[derive(clap::Args)]
pub(super) struct Args {
    /// An image or texture file, or - for standard input
    input: PathBuf,
    /// The PNG to write, or - for standard output
    #[arg(short, long)]
    output: PathBuf,
    /// Fill each superpixel with its mean colour instead of outlining it
    #[arg(long)]
    fill: bool,
    /// Segment on colour alone, as the paper preset does
    #[arg(long)]
    ignore_alpha: bool,
}

pub(super) fn run(args: Args, global: &Global) -> Outcome {
    files::Inputs::new([&args.input])?.check_output(&args.output, global)?;
    files::check_png_name(&args.output)?;
    files::check_vacant(&args.output, global)?;
    let image = files::load_first(&args.input, false, global)?;
    let strips = global
        .compressor()?
        .segment(&image, !args.ignore_alpha)
        .about(&args.input)?;
    let (width, height) = (image.width(), image.height());
    let label = |x: u32, y: u32| {
        let (strip, row) = (y as usize / STRIP, y as usize % STRIP);
        (strip, strips[strip].label(x as usize, row))
    };

    let mut sums = HashMap::<_, ([u32; 4], u32)>::new();
    for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
        let (sum, count) = sums.entry(label(x, y)).or_default();
        sum.iter_mut()
            .zip(image.pixel(x, y))
            .for_each(|(sum, value)| *sum += u32::from(value));
        *count += 1;
    }
    let picture = Image::from_fn(width, height, |x, y| {
        let own = label(x, y);
        let [r, g, b, a] = image.pixel(x, y);
        if args.fill {
            let (sum, count) = sums[&own];
            sum.map(|sum| ((sum + count / 2) / count) as u8)
        } else if own != label(x.saturating_sub(1), y) || own != label(x, y.saturating_sub(1)) {
            [r / 2 + 128, g / 2, b / 2 + 64, 255]
        } else {
            [r, g, b, a]
        }
    });
    files::write_png(&args.output, global, &picture)?;
    if global.json {
        files::print(
            json!({ "output": args.output.display().to_string(), "superpixels": sums.len() }),
        )?;
    }
    Ok(())
}
