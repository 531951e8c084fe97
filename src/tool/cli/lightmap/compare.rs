//! `lightmap compare`: a `.tkl` file against its frames, as figures, a plot and a map of segments.

use std::path::PathBuf;

use serde_json::json;

use super::input::Input;
use super::{open, plot};
use crate::lightmap::Lightmap;
use crate::lightmap::snr;
use crate::texture::Image;
use crate::tool::cli::{Context, Failure, Global, Outcome, files};

#[derive(clap::Args)]
pub(in crate::tool::cli) struct Args {
    #[command(flatten)]
    input: Input,
    /// The .tkl file
    lightmap: PathBuf,
    /// Plot SNR and RMSE by frame
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
    /// Draw the segments: bases in cool colours, keyframes in warm ones
    #[arg(long, value_name = "OUT.png")]
    segments: Option<PathBuf>,
}

pub(super) fn run(args: Args, global: &Global) -> Outcome {
    let listing = args.input.list(global)?;
    args.segments
        .as_deref()
        .map(files::check_png_name)
        .transpose()?;
    for path in [&args.plot, &args.segments].into_iter().flatten() {
        listing.inputs()?.check_output(path, global)?;
        files::Inputs::new([&args.lightmap])?.check_output(path, global)?;
        files::check_vacant(path, global)?;
    }
    let (lightmap, sequence) = (open(&args.lightmap, global)?, listing.load(global)?);
    let [packed, original] = [lightmap.info(), sequence.info()].map(|info| {
        format!(
            "{} frames of {} layers of {}x{}",
            info.times.len(),
            info.layers,
            info.width,
            info.height
        )
    });
    if packed != original {
        return Err(Failure::about(
            &args.lightmap,
            format_args!("it has {packed}, and the original {original}"),
        ));
    }
    let errors = sequence.errors_of(&lightmap).about(&args.lightmap)?;
    let values = 3.0 * lightmap.info().texels() as f64;
    let snrs: Vec<_> = errors
        .iter()
        .map(|error| snr(error.signal[0], error.noise[0]))
        .collect();
    let rmses: Vec<_> = errors
        .iter()
        .map(|error| (error.noise[0] / values).sqrt())
        .collect();
    if let Some(path) = &args.plot {
        let svg = plot::by_frame(&[("SNR (dB)", &snrs), ("RMSE", &rmses)]);
        files::write(path, global, |file| Ok(file.write_all(svg.as_bytes())?))?;
    }
    if let Some(path) = &args.segments {
        files::write_png(
            path,
            global,
            &draw_segments(&lightmap).about(&args.lightmap)?,
        )?;
    }

    let whole = snr(
        errors.iter().map(|error| error.signal[0]).sum(),
        errors.iter().map(|error| error.noise[0]).sum(),
    );
    let worst = (0..snrs.len())
        .min_by(|&a, &b| snrs[a].total_cmp(&snrs[b]))
        .unwrap_or(0);
    let largest = errors.iter().map(|error| error.largest).fold(0.0, f32::max);
    global.report(
        &json!({ "snr": whole, "worst_snr": snrs[worst], "worst_frame": worst, "max_error": largest, "frame_snr": snrs, "frame_rmse": rmses }),
        format_args!("SNR {whole:.2} dB; worst frame {worst}, {:.2} dB; largest error {largest:.3}", snrs[worst]),
    )
}

fn draw_segments(lightmap: &Lightmap) -> crate::basics::Result<Image> {
    let info = lightmap.info();
    let mut pixels = vec![[0, 0, 0, 255]; info.texels()];
    for (number, segment) in lightmap.summarise()?.iter().enumerate() {
        let (weak, green, strong) = (
            (number * 37 % 90) as u8,
            (60 + number * 113 % 180) as u8,
            (150 + number * 71 % 105) as u8,
        );
        let color = if segment.method == "basis" {
            [weak, green, strong, 255]
        } else {
            [255, green, weak, 255]
        };
        segment
            .places
            .iter()
            .for_each(|&place| pixels[place as usize] = color);
    }
    Image::new(
        info.width,
        info.height * info.layers,
        pixels.into_flattened(),
    )
}
