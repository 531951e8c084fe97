//! `texkiln compare`: PSNR, SSIM and a difference picture.

use std::path::PathBuf;

use serde_json::json;

use super::{
    Context, Global, Outcome,
    decode::{Select, no_such_image},
    files,
    flags::InputFlags,
};
use crate::container::Container;
use crate::texture::metrics::Comparison;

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
    let options = args.input_flags.options(global);
    let mut any_texture = false;
    let mut picture = |path| {
        let bytes = files::read(path, &options.limits)?;
        any_texture |= Container::detect(&bytes).is_some();
        args.select.picture(&bytes, &options).about(path)
    };
    let (reference, image) = (picture(&args.reference)?, picture(&args.image)?);
    if args.select.is_beyond_first() && !any_texture {
        return Err(no_such_image()).about(&args.image);
    }
    let measured = crate::texture::metrics::compare(&reference, &image).about(&args.image)?;
    if let Some(diff) = &args.diff {
        files::write_png(
            diff,
            global,
            &crate::texture::metrics::difference(&reference, &image, args.gain)?,
        )?;
        if files::is_stdio(diff) {
            global.note(text(&measured));
            return Ok(());
        }
    }
    let json = json!({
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
    global.report(&json, text(&measured))
}

fn text(measured: &Comparison) -> String {
    let channels = if measured.has_alpha { "RGBA" } else { "RGB" };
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
    ];
    lines.into_iter().flatten().collect::<Vec<_>>().join("\n")
}
