//! `texkiln lightmap`: packs, unpacks, samples and measures time-of-day lightmaps.

mod compare;
mod input;
mod output;
mod plot;
mod textures;

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::flags::one_of;
use super::{Context, Failure, Global, Outcome, files};
use crate::lightmap::{Kind, Lightmap, Method, PackOptions};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Pack a day of frames into a .tkl file, to a promised quality
    Pack(PackArgs),
    /// Write every frame of a .tkl file into a folder
    Unpack(output::UnpackArgs),
    /// Write the light at one time
    Sample(output::SampleArgs),
    /// Measure a .tkl file against its frames
    Compare(compare::Args),
}

#[derive(clap::Args)]
pub(super) struct PackArgs {
    #[command(flatten)]
    input: input::Input,
    /// The .tkl file to write
    #[arg(short, long)]
    output: PathBuf,
    /// The signal-to-noise ratio that every frame reaches, in dB [default: 40, or none for paper]
    #[arg(long, value_name = "DB")]
    snr: Option<f64>,
    /// The most error that a player sees in any frame, in steps of 255 [default: 8, or none with --snr or paper]
    #[arg(long, value_name = "STEPS")]
    display_error: Option<f32>,
    /// How segments are stored
    #[arg(long, default_value = "auto", value_parser = one_of([Method::Auto, Method::Keyframes, Method::Basis, Method::Paper]))]
    method: Method,
    /// How far one value may be off, as a share of itself or of its frame's RMS [default: 0.1 at 40 dB]
    #[arg(long, value_name = "SHARE")]
    max_error: Option<f32>,
    /// The playback budget: the most images summed for a texel
    #[arg(long, value_name = "N", default_value_t = PackOptions::default().max_images)]
    max_images: usize,
    /// For the paper method, the edge strength at which the atlas is cut
    #[arg(long, value_name = "T", default_value_t = PackOptions::default().spatial_threshold)]
    spatial_threshold: f32,
    /// For the paper method, the summed change that makes a keyframe
    #[arg(long, value_name = "T", default_value_t = PackOptions::default().temporal_threshold)]
    temporal_threshold: f32,
}

pub(super) fn run(command: Command, global: &Global) -> Outcome {
    match command {
        Command::Pack(args) => pack(args, global),
        Command::Unpack(args) => output::unpack(args, global),
        Command::Sample(args) => output::sample(args, global),
        Command::Compare(args) => compare::run(args, global),
    }
}

fn pack(args: PackArgs, global: &Global) -> Outcome {
    let options = PackOptions {
        method: args.method,
        snr: args.snr.or(PackOptions::default()
            .snr
            .filter(|_| args.method != Method::Paper)),
        display_error: (args.display_error).or(args
            .method
            .usual_display_error()
            .filter(|_| args.snr.is_none())),
        max_error: args.max_error,
        max_images: args.max_images,
        spatial_threshold: args.spatial_threshold,
        temporal_threshold: args.temporal_threshold,
    };
    options.check().map_err(Failure::usage)?;
    let listing = args.input.list(global)?;
    listing.inputs()?.check_output(&args.output, global)?;
    files::check_vacant(&args.output, global)?;
    let sequence = listing.load(global)?;
    if args.display_error.is_some() && sequence.info().kind != Kind::Irradiance {
        return Err(Failure::usage(
            "--display-error is for irradiance; other kinds are not tone-mapped",
        ));
    }
    let packed = sequence.pack(&options).about(&args.input.frames)?;
    files::write(&args.output, global, |file| {
        Ok(file.write_all(&packed.bytes)?)
    })?;

    let (info, bytes) = (sequence.info(), packed.bytes.len());
    let reduction = 100.0 - 100.0 * bytes as f64 / (info.texels() * info.times.len() * 8) as f64;
    if global.json {
        return files::print(json!({
            "output": args.output.display().to_string(), "frames": info.times.len(), "bytes": bytes,
            "reduction_percent": reduction, "snr": packed.snr, "worst_snr": packed.worst_snr,
        }));
    }
    global.note(format_args!(
        "{}: {} frames in {bytes} bytes, {reduction:.2}% less than RGBA16F; {:.2} dB, worst frame {:.2} dB",
        args.output.display(), info.times.len(), packed.snr, packed.worst_snr
    ));
    Ok(())
}

fn open(path: &Path, global: &Global) -> Outcome<Lightmap> {
    let limits = global.limits();
    Lightmap::from_bytes(files::read(path, &limits)?, &limits).about(path)
}

/// What `info` prints, as JSON and as rows. Every chunk's checksum is verified.
pub(super) fn describe(
    lightmap: &Lightmap,
) -> crate::basics::Result<(Value, Vec<(&'static str, String)>)> {
    let (info, segments) = (lightmap.info(), lightmap.summarise()?);
    let methods = ["basis", "keyframes", "paper"]
        .into_iter()
        .filter_map(|method| {
            let images: Vec<_> = segments
                .iter()
                .filter(|segment| segment.method == method)
                .map(|segment| segment.images)
                .collect();
            Some(format!(
                "{} {method}, of up to {} images",
                images.len(),
                images.iter().max()?
            ))
        });
    let repeat = info.period.map_or("not looping".into(), |period| {
        format!("repeating every {period}")
    });
    let rows = vec![
        ("lightmap", info.kind.to_string()),
        (
            "size",
            format!("{}x{}, {} channels", info.width, info.height, info.channels),
        ),
        ("layers", info.layers.to_string()),
        (
            "frames",
            format!(
                "{}, from {} to {}, {repeat}",
                info.times.len(),
                info.times[0],
                info.times[info.times.len() - 1]
            ),
        ),
        ("scale", lightmap.scale().to_string()),
        ("segments", methods.collect::<Vec<_>>().join("; ")),
    ];
    let segments = segments.iter().map(|s| json!({ "method": s.method, "images": s.images, "texels": s.places.len(), "bytes": s.bytes }));
    let json = json!({
        "container": "tkl", "kind": info.kind.to_string(), "width": info.width, "height": info.height,
        "layers": info.layers, "channels": info.channels, "frames": info.times.len(), "times": info.times,
        "period": info.period, "scale": lightmap.scale(), "segments": segments.collect::<Vec<_>>(),
    });
    Ok((json, rows))
}
