//! Measures which ASTC block modes matter, and prints `src/codec/astc/useful.txt`.
//!
//! `cargo run --release --example astc_modes -- IMAGE...` encodes the middle of each image at
//! `best`. A block votes for its mode with its share of the image's error, so that the hard blocks
//! count and every image counts alike.

use std::error::Error;

use texkiln::{ColorSpace, Compressor, EncodeOptions, Format, Image, Quality, Source};

/// Every block size divides it.
const SIDE: u32 = 240;
const KEPT: usize = 24;

fn middle(image: &Image) -> texkiln::Result<Image> {
    let (width, height) = (image.width().min(SIDE), image.height().min(SIDE));
    let [left, top] =
        [image.width() - width, image.height() - height].map(|spare| spare as usize / 48 * 24);
    let rows = image
        .rgba()
        .chunks(4 * image.width() as usize)
        .skip(top)
        .take(height as usize);
    Image::new(
        width,
        height,
        rows.flat_map(|row| &row[4 * left..][..4 * width as usize])
            .copied()
            .collect(),
    )
}

/// A block's kind (0 for two planes, else its subsets) and mode, unless it is a void extent.
fn kind_and_mode(block: &[u8]) -> Option<(usize, usize)> {
    let head = usize::from(u16::from_le_bytes([block[0], block[1]]));
    let dual = head & 0x400 != 0 && head & 0x183 != 0x100;
    (head & 0x1ff != 0x1fc).then_some((if dual { 0 } else { 1 + (head >> 11 & 3) }, head & 0x7ff))
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut images = Vec::new();
    for path in std::env::args().skip(1) {
        images.push(middle(
            &Source::load(&std::fs::read(path)?, &Default::default())?.into_images()[0],
        )?);
    }
    let compressor = Compressor::new(Default::default())?;
    for format in Format::all().filter(|format| matches!(format, Format::Astc(_))) {
        let mut votes = vec![[0.0; 2048]; 5];
        for image in &images {
            let (width, (block_width, block_height)) = (image.width(), format.block_size());
            let blocks = compressor
                .encode_blocking(image, &EncodeOptions::new(format, Quality::Best))?
                .blocks;
            let decoded =
                texkiln::decode(format, ColorSpace::Srgb, width, image.height(), &blocks)?;
            let errors = || {
                image
                    .rgba()
                    .iter()
                    .zip(decoded.rgba())
                    .map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2))
            };
            let total = errors().sum::<f64>().max(1.0);
            for (value, error) in (0..).zip(errors()) {
                let (x, y) = (value / 4 % width, value / 4 / width);
                let block = y / block_height * width.div_ceil(block_width) + x / block_width;
                if let Some((kind, mode)) = kind_and_mode(&blocks[16 * block as usize..]) {
                    votes[kind][mode] += error / total;
                }
            }
        }
        for (kind, votes) in votes.iter().enumerate() {
            let mut modes: Vec<_> = (0..votes.len()).filter(|&mode| votes[mode] > 0.0).collect();
            modes.sort_by(|&a, &b| votes[b].total_cmp(&votes[a]));
            let names: Vec<_> = modes
                .iter()
                .take(KEPT)
                .map(|mode| format!("{mode:03x}"))
                .collect();
            println!("{format} {kind}: {}", names.join(" "));
        }
    }
    Ok(())
}
