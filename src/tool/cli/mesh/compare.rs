//! `texkiln mesh compare`: the image error, and a sheet to look at.

use std::path::PathBuf;

use serde_json::json;

use super::PictureFlags;
use crate::mesh::CompareOptions;
use crate::tool::cli::{Context, Global, Outcome, files};

#[derive(clap::Args)]
pub(in crate::tool::cli) struct Args {
    /// The original, to which the cameras are fitted
    original: PathBuf,
    /// The model to measure
    model: PathBuf,
    /// Write a PNG of the original, the model and their difference
    #[arg(short = 'o', long, value_name = "PNG")]
    sheet: Option<PathBuf>,
    #[command(flatten)]
    pictures: PictureFlags,
}

pub(super) fn run(args: &Args, global: &Global) -> Outcome {
    files::Inputs::new([&args.original, &args.model])?;
    let mut sources = Vec::new();
    let original = super::load(&args.original, global, &mut sources)?;
    let model = super::load(&args.model, global, &mut sources)?;
    if let Some(path) = &args.sheet {
        files::check_png_name(path)?;
        super::check_output(path, &sources, global)?;
    }
    let options = CompareOptions {
        sheet: args.sheet.is_some(),
        ..args.pictures.options()
    };
    let measured = global
        .compressor()?
        .compare_meshes(&original, &model, &options)
        .about(&args.model)?;
    if let (Some(path), Some(sheet)) = (&args.sheet, &measured.sheet) {
        files::write_png(path, global, sheet)?;
    }
    let (rms, before, after) = (measured.rms, original.triangles(), model.triangles());
    let json = json!({ "rms": rms, "triangles_original": before, "triangles": after });
    super::report(
        global,
        args.sheet.as_deref(),
        &json,
        &format!("RMS {rms:.6}, with {after} triangles for {before}"),
    )
}
