//! `lightmap compare`: a `.tkl` file against its frames, as figures, a plot and a map of segments.

use std::path::PathBuf;

use half::f16;
use serde_json::json;

use super::input::Input;
use super::{open, plot};
use crate::lightmap::{Exposed, Kind, Lightmap, Player, Sequence, shown, snr};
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
    /// Draw the frame with the most display error, tone-mapped: the original, the file's, and their difference times 8
    #[arg(long, value_name = "OUT.png")]
    worst: Option<PathBuf>,
}

pub(super) fn run(args: Args, global: &Global) -> Outcome {
    let listing = args.input.list(global)?;
    for path in [&args.segments, &args.worst].into_iter().flatten() {
        files::check_png_name(path)?;
    }
    for path in [&args.plot, &args.segments, &args.worst]
        .into_iter()
        .flatten()
    {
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
    let is_light =
        lightmap.info().kind == Kind::Irradiance && sequence.info().kind == Kind::Irradiance;
    if args.worst.is_some() && !is_light {
        return Err(Failure::usage(
            "--worst is for irradiance; other kinds are not tone-mapped",
        ));
    }
    let steps = is_light.then(|| sequence.display_errors_of(&lightmap));
    let steps = steps.transpose().about(&args.lightmap)?.unwrap_or_default();
    let steps: Vec<_> = steps.into_iter().map(f64::from).collect();
    let most_seen = (0..steps.len()).max_by(|&a, &b| steps[a].total_cmp(&steps[b]));
    if let Some((path, frame)) = args.worst.as_ref().zip(most_seen) {
        let picture = draw_frame(&sequence, &lightmap, frame).about(&args.lightmap)?;
        files::write_png(path, global, &picture)?;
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
    let mut json = json!({ "snr": whole, "worst_snr": snrs[worst], "worst_frame": worst, "max_error": largest, "frame_snr": snrs, "frame_rmse": rmses });
    let mut text = format!(
        "SNR {whole:.2} dB; worst frame {worst}, {:.2} dB; largest error {largest:.3}",
        snrs[worst]
    );
    if let Some(frame) = most_seen {
        text += &format!(
            "; display error {:.1} steps, in frame {frame}",
            steps[frame]
        );
        (json["display_error"], json["display_frame"]) = (steps[frame].into(), frame.into());
        json["frame_display_error"] = steps.into();
    }
    global.report(&json, text)
}

/// The original, the lightmap's and their difference, side by side.
fn draw_frame(
    sequence: &Sequence,
    lightmap: &Lightmap,
    frame: usize,
) -> crate::basics::Result<Image> {
    const GAIN: f32 = 8.0;
    let (info, original, mut player) = (
        lightmap.info(),
        Exposed::new(sequence, frame),
        Player::new(lightmap),
    );
    let played = player.sample(info.times[frame].into())?;
    Ok(Image::from_fn(
        3 * info.width,
        info.height * info.layers,
        |x, y| {
            let texel = (y * info.width + x % info.width) as usize;
            let [r, g, b] = [0, 1, 2].map(|channel| {
                let found = f16::from_bits(played[texel][channel]).to_f32() * lightmap.scale();
                let [wanted, found] = [original.planes[channel][texel], found]
                    .map(|light| shown(light * original.exposure));
                [wanted, found, GAIN * (wanted - found).abs()][(x / info.width) as usize].round()
                    as u8
            });
            [r, g, b, 255]
        },
    ))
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
