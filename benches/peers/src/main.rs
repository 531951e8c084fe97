//! texkiln beside its peers, in one process: mean PSNR, and pixels over the sum of each image's
//! best time. CPU encoders get one thread; GPU times include upload and read-back.
//!
//! `cargo run --release --manifest-path benches/peers/Cargo.toml -- FILTER IMAGE...` runs the
//! encoders whose names contain one of the comma-separated words of `FILTER`, and prints a table.
//! The filter `setup` prints how long each ASTC encoder takes to get ready.

mod astc;
mod bc7;
mod block_compression;

use std::error::Error;
use std::time::{Duration, Instant};

use texkiln::{
    Backend, ColorSpace, Compressor, CompressorOptions, EncodeOptions, Format, Image, LoadOptions,
    Quality, Source,
};

/// The allocator of the `texkiln` command. All encoders written in Rust share it.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Encode = Box<dyn FnMut(&Image) -> Vec<u8>>;

struct Entrant {
    format: Format,
    /// Back end, encoder and preset.
    name: String,
    /// Called only if the entrant is wanted.
    start: Box<dyn FnOnce() -> Encode>,
}

impl Entrant {
    fn new(format: Format, name: String, start: impl FnOnce() -> Encode + 'static) -> Self {
        Self {
            format,
            name,
            start: Box::new(start),
        }
    }
}

fn texkiln(format: Format, backend: Backend, quality: Quality) -> Entrant {
    let side = if backend == Backend::Cpu {
        "cpu"
    } else {
        "gpu"
    };
    Entrant::new(format, format!("{side}/texkiln/{quality}"), move || {
        let mut options = CompressorOptions::default();
        (options.backend, options.threads) = (backend, 1);
        let compressor = Compressor::new(options).expect("an adapter");
        let options = EncodeOptions::new(format, quality);
        Box::new(move |image| {
            compressor
                .encode_blocking(image, &options)
                .expect("an encode")
                .blocks
        })
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let filter = args.next().ok_or("usage: texkiln-peers FILTER IMAGE...")?;
    if filter == "setup" {
        astc::print_setup_times();
        return Ok(());
    }
    let mut images = Vec::new();
    for path in args {
        images.extend(Source::load(&std::fs::read(path)?, &LoadOptions::default())?.into_images());
    }
    let mut entrants = bc7::entrants();
    entrants.extend(block_compression::entrants());
    for format in ["bc7", "astc4x4", "astc6x6", "astc8x8"] {
        let format = format.parse()?;
        entrants.extend(astc::entrants(format));
        for backend in [Backend::Cpu, Backend::Gpu] {
            entrants.extend(Quality::all().map(|quality| texkiln(format, backend, quality)));
        }
    }
    let mut rows: Vec<_> = (entrants.into_iter())
        .map(|entrant| (format!("{}/{}", entrant.format, entrant.name), entrant))
        .filter(|(name, _)| filter.split(',').any(|word| name.contains(word)))
        .map(|(name, entrant)| (name, entrant.format, (entrant.start)(), 0.0, Duration::ZERO))
        .collect();
    // Image by image, so that a change in the machine's load falls on all alike.
    for (index, image) in images.iter().enumerate() {
        for (_, format, encode, psnr, time) in &mut rows {
            if index == 0 {
                encode(image);
            }
            let (began, mut best, mut blocks) = (Instant::now(), Duration::MAX, Vec::new());
            while began.elapsed() < Duration::from_millis(20) {
                let start = Instant::now();
                blocks = encode(image);
                best = best.min(start.elapsed());
            }
            let decoded = texkiln::decode(
                *format,
                ColorSpace::Srgb,
                image.width(),
                image.height(),
                &blocks,
            )?;
            *psnr += texkiln::compare(image, &decoded)?.psnr / images.len() as f64;
            *time += best;
        }
    }
    let pixels: usize = images.iter().map(|image| image.rgba().len() / 4).sum();
    println!("encoder\tpsnr\tmegapixels_per_second");
    for (name, _, _, psnr, time) in rows {
        println!(
            "{name}\t{psnr:.2}\t{:.3}",
            pixels as f64 / 1e6 / time.as_secs_f64()
        );
    }
    Ok(())
}
