//! What PNG to KTX2 with mips costs, as a ratio to decoding the PNG alone, on two threads.
//!
//! `cargo bench --bench pipeline [-- FORMAT...]`. The 2048x2048 picture is a mosaic of the photos
//! in `TEXKILN_CORPUS` if that is set, else of the photo fixture.

use std::{error::Error, hint::black_box, path::PathBuf, time::Instant};

use image::{
    RgbImage,
    codecs::png::{CompressionType, FilterType, PngEncoder},
};
use texkiln::{
    Backend, Compressor, CompressorOptions, EncodeOptions, Format, LoadOptions, PrepareOptions,
    Quality, Source, WriteOptions,
};

/// The allocator of the `texkiln` command. Both sides of the ratio use it.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const SIDE: u32 = 2048;
const ROUNDS: usize = 25;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn mosaic(compression: CompressionType) -> Result<Vec<u8>> {
    let mut paths = vec![PathBuf::from(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/fixtures/photo.png"
    ))];
    if let Some(corpus) = std::env::var_os("TEXKILN_CORPUS") {
        let entries = PathBuf::from(corpus).join("textures/photo").read_dir()?;
        paths = entries.flatten().map(|entry| entry.path()).collect();
        paths.sort();
    }
    let photos: Vec<_> = paths
        .iter()
        .filter_map(|path| Some(image::open(path).ok()?.into_rgb8()))
        .collect();
    let tile = photos
        .iter()
        .map(|photo| photo.width().min(photo.height()))
        .min()
        .ok_or("no photos")?;
    let picture = RgbImage::from_fn(SIDE, SIDE, |x, y| {
        let index = y / tile * SIDE.div_ceil(tile) + x / tile;
        photos[index as usize % photos.len()][(x % tile, y % tile)]
    });
    let mut png = Vec::new();
    picture.write_with_encoder(PngEncoder::new_with_quality(
        &mut png,
        compression,
        FilterType::Adaptive,
    ))?;
    Ok(png)
}

/// Runs `work`, and keeps its milliseconds if they are the fewest yet.
fn timed<T>(best: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = black_box(work());
    *best = best.min(start.elapsed().as_secs_f64() * 1e3);
    result
}

fn main() -> Result<()> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(2)
        .build_global()?;
    let names = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'));
    let mut formats = names
        .map(|name| name.parse())
        .collect::<texkiln::Result<Vec<Format>>>()?;
    if formats.is_empty() {
        formats.extend([Format::Pvrtc4, Format::Pvrtc2]);
    }
    // Most tools write zlib's default. The lightest compression decodes fastest, so it is the harder case.
    let pngs = [
        ("default", mosaic(CompressionType::Default)?),
        ("light", mosaic(CompressionType::Fast)?),
    ];
    let mut on_cpu = CompressorOptions::default();
    on_cpu.backend = Backend::Cpu;
    let compressor = Compressor::new(on_cpu)?;
    let mut with_mips = PrepareOptions::default();
    with_mips.mips = true;

    println!(
        "best of {ROUNDS}, in ms\nformat   zlib    PNG alone   load   mips  encode  write   whole  ratio"
    );
    for (format, (zlib, png)) in formats
        .iter()
        .flat_map(|&format| pngs.iter().map(move |png| (format, png)))
    {
        let options = EncodeOptions::new(format, Quality::Realtime);
        let [
            mut alone,
            mut load,
            mut mips,
            mut encode,
            mut write,
            mut whole,
        ] = [f64::INFINITY; 6];
        for _ in 0..ROUNDS {
            timed(&mut alone, || image::load_from_memory(png))?;
            timed(&mut whole, || {
                let source = timed(&mut load, || Source::load(png, &LoadOptions::default()))?;
                let levels = timed(&mut mips, || source.prepare(&with_mips))?;
                let encoded = timed(&mut encode, || {
                    compressor.encode_texture_blocking(&levels, &options)
                })?;
                let mut file = Vec::new();
                timed(&mut write, || {
                    encoded.texture.write(&mut file, &WriteOptions::default())
                })
                .map(|()| file)
            })?;
        }
        let ratio = whole / alone;
        println!(
            "{format:<8} {zlib:<7} {alone:9.1} {load:6.1} {mips:6.1} {encode:7.1} {write:6.1} {whole:7.1} {ratio:6.2}"
        );
    }
    Ok(())
}
