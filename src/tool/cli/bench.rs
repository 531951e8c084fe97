//! `texkiln bench`: speed and quality of each format and preset on this machine.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde_json::json;

use super::matrix::Matrix;
use super::{Failure, Global, Outcome, files};
use crate::codec::{EncodeOptions, decode, decode_hdr};
use crate::compressor::{Compressor, CompressorOptions};
use crate::device::gpu;
use crate::device::routing::Backend;
use crate::texture::metrics;
use crate::texture::{Image, LoadOptions, Source};

/// What is timed when no image is named.
const FIXTURES: [&[u8]; 3] = [
    include_bytes!("../../../fixtures/photo.png"),
    include_bytes!("../../../fixtures/map.png"),
    include_bytes!("../../../fixtures/sprite.png"),
];

#[derive(clap::Args)]
pub(super) struct Args {
    /// Images to encode as one batch [default: three built-in ones]
    images: Vec<PathBuf>,
    #[command(flatten)]
    matrix: Matrix,
    /// Timed runs, after one that warms up; the fastest counts
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Also give each stage's share of the time
    #[arg(long)]
    stages: bool,
}

pub(super) fn run(args: Args, global: &Global) -> Outcome {
    files::Inputs::new(&args.images)?;
    let mut images = Vec::new();
    for path in &args.images {
        images.push(files::load_first(path, true, global)?);
    }
    if images.is_empty() {
        for bytes in FIXTURES {
            images.push(
                Source::load(bytes, &LoadOptions::default())?
                    .into_images()
                    .swap_remove(0),
            );
        }
    }
    let mut timed = false;
    for (device, compressor) in compressors(global)? {
        for options in args.matrix.options() {
            let fits = |image: &&Image| {
                (options.format.is_hdr() || !image.is_hdr())
                    && (options.format.check_size(image.width(), image.height())).is_ok()
            };
            let batch: Vec<_> = images.iter().filter(fits).collect();
            if batch.len() < images.len() {
                let left_out = images.len() - batch.len();
                global.note(format_args!(
                    "{} cannot hold the size or range of {left_out} of the images",
                    options.format
                ));
            }
            if !batch.is_empty() {
                measure(&args, global, (&device, &compressor), &batch, &options)?;
                timed = true;
            }
        }
    }
    if timed {
        Ok(())
    } else {
        Err(Failure::Job(
            "no chosen format holds any of the images; choose another with -f".into(),
        ))
    }
}

/// The CPU and every hardware adapter. With `--backend gpu` it is every adapter, and with
/// `--backend both` the CPU alone and then together with each adapter.
fn compressors(global: &Global) -> Outcome<Vec<(String, Compressor)>> {
    let with = |backend, adapter| {
        Compressor::new(CompressorOptions {
            backend,
            adapter,
            ..global.compressor_options()
        })
    };
    let mut found = Vec::new();
    if global.backend != Backend::Gpu {
        found.push((
            format!("CPU, {} threads", rayon::current_num_threads()),
            with(Backend::Cpu, None)?,
        ));
    }
    let mut adapters = match global.backend {
        Backend::Cpu => Vec::new(),
        Backend::Gpu | Backend::Both => gpu::choose(global.adapter.as_deref())?,
        Backend::Auto => gpu::adapters(global.adapter.as_deref()),
    };
    adapters.retain(|adapter| global.backend != Backend::Auto || !gpu::is_software(&adapter.info));
    for name in adapters.iter().map(ToString::to_string) {
        found.push(match global.backend {
            Backend::Both => (format!("CPU and {name}"), with(Backend::Both, Some(name))?),
            _ => (name.clone(), with(Backend::Gpu, Some(name))?),
        });
    }
    Ok(found)
}

fn measure(
    args: &Args,
    global: &Global,
    (device, compressor): (&str, &Compressor),
    images: &[&Image],
    options: &EncodeOptions,
) -> Outcome {
    let mut psnr = 0.0;
    for (image, encoded) in images
        .iter()
        .zip(compressor.encode_batch_blocking(images, options)?)
    {
        let (format, (width, height)) = (options.format, image.size());
        let own = if image.is_hdr() {
            metrics::compare_hdr(image, &decode_hdr(format, width, height, &encoded.blocks)?)?.mpsnr
        } else {
            let decoded = decode(format, options.color_space, width, height, &encoded.blocks)?;
            metrics::psnr(image, &decoded, format.channels())?
        };
        psnr += own / images.len() as f64;
    }
    let mut fastest = Duration::MAX;
    for _ in 0..args.runs {
        let start = Instant::now();
        compressor.encode_batch_blocking(images, options)?;
        fastest = fastest.min(start.elapsed());
    }
    let pixels: usize = images.iter().map(|image| image.area()).sum();
    let speed = pixels as f64 / 1e6 / fastest.as_secs_f64();
    let (format, quality) = (options.format.to_string(), options.quality.to_string());
    let mut text = format!("{format:9} {quality:8} {psnr:6.2} dB {speed:9.2} MP/s  {device}");
    let mut json = json!({
        "device": device, "format": format, "quality": quality, "images": images.len(),
        "psnr": psnr, "seconds": fastest.as_secs_f64(), "megapixels_per_second": speed,
    });
    if args.stages {
        let mut totals = crate::basics::trace::Stopwatch::start();
        for image in images {
            for (stage, time) in compressor.time_stages(image, options)? {
                totals.add(stage, time);
            }
        }
        let whole: Duration = totals.totals.iter().map(|(_, time)| time).sum();
        for (stage, time) in totals.totals {
            text += &format!(
                "\n    {stage:12} {:5.1}%",
                100.0 * time.div_duration_f64(whole)
            );
            json["stage_seconds"][stage] = time.as_secs_f64().into();
        }
    }
    global.report(&json, text)
}
