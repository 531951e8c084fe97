//! `texkiln compare`: PSNR, SSIM, the angle between normals, HDR's multi-exposure PSNR, and a
//! difference picture.

use std::path::PathBuf;

use serde_json::json;

use super::{
    Context, Global, Outcome,
    decode::{Select, no_such_image, tell_notes},
    files,
    flags::{InputFlags, two_channels},
};
use crate::codec::Format;
use crate::container::{Container, Texture};
use crate::texture::metrics::{self, Angles, Comparison};
use crate::texture::{ColorSpace, Image, NormalChannels, Source, Swizzle, hdr, normal};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The original: an image or texture file, or - for standard input
    reference: PathBuf,
    /// The image or texture file to measure
    image: PathBuf,
    /// Write a PNG of where they differ
    #[arg(short = 'o', long, value_name = "PNG")]
    diff: Option<PathBuf>,
    /// Multiply the differences in that picture
    #[arg(long, value_name = "N", default_value_t = 8, requires = "diff", value_parser = clap::value_parser!(u8).range(1..))]
    gain: u8,
    /// Both are normal maps: also give the mean and worst angle between their normals
    #[arg(long, conflicts_with = "srgb")]
    normal_map: bool,
    /// The shader rebuilds Z, so take only X and Y, from these channels of IMAGE [default for
    /// two-channel files: rg]
    #[arg(long, value_name = "CHANNELS", num_args = 0..=1, require_equals = true, default_missing_value = "rg", requires = "normal_map", value_parser = two_channels())]
    rebuild_z: Option<NormalChannels>,
    #[command(flatten)]
    select: Select,
    #[command(flatten)]
    input_flags: InputFlags,
}

pub(super) fn run(args: Args, global: &Global) -> Outcome {
    let inputs = files::Inputs::new([&args.reference, &args.image])?;
    if let Some(diff) = &args.diff {
        files::check_png_name(diff)?;
        inputs.check_output(diff, global)?;
        files::check_vacant(diff, global)?;
    }
    let mut options = args.input_flags.options(global);
    options.color_space = options
        .color_space
        .or(args.normal_map.then_some(ColorSpace::Linear));
    options.hdr = !args.normal_map;
    let (mut any_texture, mut channels) = (false, 4);
    let mut picture = |path| {
        let bytes = files::read(path, &options.limits)?;
        any_texture |= Container::detect(&bytes).is_some();
        // A normal map's Z is rebuilt, and counts.
        let texture = Texture::read(&bytes, &options.limits)
            .ok()
            .filter(|_| !args.normal_map);
        channels = channels.min(
            texture
                .and_then(|texture| texture.format())
                .map_or(4, Format::channels),
        );
        let picture = args.select.picture(&bytes, &options).about(path)?;
        tell_notes(path, &picture, global);
        Outcome::Ok(picture)
    };
    let pictures = [picture(&args.reference)?, picture(&args.image)?];
    if args.select.is_beyond_first() && !any_texture {
        return Err(no_such_image()).about(&args.image);
    }
    if pictures.iter().any(Source::is_hdr) {
        return run_on_hdr(&args, pictures, global);
    }
    let [mut reference, mut image] = pictures.map(|picture| picture.into_images().swap_remove(0));
    normal::gather_from(args.rebuild_z.unwrap_or_default(), &mut image);
    let lacks_z = |image: &Image| normal::lacks_z(std::slice::from_ref(image), Swizzle::default());
    let rebuilt = [lacks_z(&reference), lacks_z(&image)];
    for (image, rebuilt) in [&mut reference, &mut image].into_iter().zip(rebuilt) {
        if args.normal_map && rebuilt {
            normal::rebuild_z(image);
        }
    }
    let measured = metrics::compare_stored(&reference, &image, channels).about(&args.image)?;
    let angles =
        (args.normal_map).then(|| Angles::between((&reference, rebuilt[0]), (&image, rebuilt[1])));
    if let Some(diff) = &args.diff {
        let [reference, image] =
            [&reference, &image].map(|image| metrics::with_channels(image, channels));
        files::write_png(
            diff,
            global,
            &metrics::difference(&reference, &image, args.gain)?,
        )?;
        if files::is_stdio(diff) {
            global.note(text(&measured, angles, channels));
            return Ok(());
        }
    }
    let mut json = json!({
        "reference": args.reference.to_string_lossy(),
        "image": args.image.to_string_lossy(),
        "width": image.width(),
        "height": image.height(),
        "has_alpha": measured.has_alpha,
        "psnr": measured.psnr,
        "premultiplied_psnr": measured.premultiplied_psnr,
        "border_psnr": measured.border_psnr,
        "interior_psnr": measured.interior_psnr,
        "ssim": measured.ssim,
        "max_error": measured.max_error,
    });
    if let Some(angles) = angles {
        (json["mean_angle"], json["worst_angle"]) = (angles.mean.into(), angles.worst.into());
    }
    global.report(&json, text(&measured, angles, channels))
}

/// A picture of eight bits counts as the light that it stands for.
fn run_on_hdr(args: &Args, pictures: [Source; 2], global: &Global) -> Outcome {
    let [reference, image] = pictures.map(|picture| match picture.is_hdr() {
        true => picture.into_images().swap_remove(0),
        false => hdr::widened((&picture.images()[0]).into(), picture.color_space),
    });
    let measured = metrics::compare_hdr(&reference, &image).about(&args.image)?;
    let text = format!(
        "mPSNR            {:.2} dB\nrelative error   {:.4} stops",
        measured.mpsnr, measured.log_rmse
    );
    if let Some(diff) = &args.diff {
        files::write_png(
            diff,
            global,
            &metrics::difference(&reference, &image, args.gain)?,
        )?;
        if files::is_stdio(diff) {
            global.note(text);
            return Ok(());
        }
    }
    let json = json!({
        "reference": args.reference.to_string_lossy(),
        "image": args.image.to_string_lossy(),
        "width": image.width(),
        "height": image.height(),
        "mpsnr": measured.mpsnr,
        "log_rmse": measured.log_rmse,
    });
    global.report(&json, text)
}

fn text(measured: &Comparison, angles: Option<Angles>, stored: usize) -> String {
    let channels = &"RGBA"[..stored.min(3 + usize::from(measured.has_alpha))];
    let lines = [
        Some(format!(
            "PSNR             {:.2} dB ({channels})",
            measured.psnr
        )),
        Some(format!("  border         {:.2} dB", measured.border_psnr)),
        measured
            .interior_psnr
            .map(|psnr| format!("  interior       {psnr:.2} dB")),
        measured
            .has_alpha
            .then(|| format!("  premultiplied  {:.2} dB", measured.premultiplied_psnr)),
        measured
            .ssim
            .map(|ssim| format!("SSIM             {ssim:.5}")),
        Some(format!("largest error    {}", measured.max_error)),
        angles.map(|angles| format!("mean angle       {:.3} degrees", angles.mean)),
        angles.map(|angles| format!("worst angle      {:.2} degrees", angles.worst)),
    ];
    lines.into_iter().flatten().collect::<Vec<_>>().join("\n")
}
