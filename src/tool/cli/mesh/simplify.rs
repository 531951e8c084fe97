//! `texkiln mesh simplify`.

use std::path::PathBuf;
use std::time::Instant;

use serde_json::json;

use super::{MethodFlags, PictureFlags};
use crate::mesh::{FileFormat, SimplifyOptions, Target};
use crate::tool::cli::{Context, Global, Outcome, files};

#[derive(clap::Args)]
pub(in crate::tool::cli) struct Args {
    /// A glTF, GLB, OBJ, PLY or STL file, or - for standard input
    input: PathBuf,
    /// A .glb, .gltf or .obj file, or - for a GLB on standard output
    #[arg(short, long)]
    output: PathBuf,
    /// Keep this share of the triangles [default: 0.5]
    #[arg(long, group = "target", value_name = "R")]
    ratio: Option<f64>,
    /// Keep this many triangles
    #[arg(long, group = "target", value_name = "N")]
    triangles: Option<usize>,
    /// Let no point of the texture move by more than this many pixels
    #[arg(long, group = "target", value_name = "PIXELS")]
    max_deviation: Option<f64>,
    /// Find the fewest triangles with at most this image error, from 0 to 1
    #[arg(long, group = "target", value_name = "RMS")]
    max_rms: Option<f64>,
    /// How many pixels across the model's bounding sphere is, for --max-deviation
    #[arg(long, value_name = "PIXELS", default_value_t = 1080, value_parser = clap::value_parser!(u32).range(1..))]
    screen_size: u32,
    #[command(flatten)]
    method: MethodFlags,
    #[command(flatten)]
    pictures: PictureFlags,
}

impl Args {
    fn options(&self) -> Outcome<SimplifyOptions> {
        let deviation = self
            .max_deviation
            .map(|pixels| Target::MaxDeviation(pixels / f64::from(self.screen_size)));
        let target = (self.ratio.map(Target::Ratio))
            .or(self.triangles.map(Target::Triangles))
            .or(deviation)
            .or(self.max_rms.map(Target::MaxRms));
        self.method.options(
            target.unwrap_or(SimplifyOptions::default().target),
            self.pictures.options(),
        )
    }
}

/// The most memory that this process has held, where the system tells.
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"))?;
    Some(kibibytes.trim().parse::<u64>().ok()? * 1024)
}

pub(super) fn run(args: &Args, global: &Global) -> Outcome {
    let (options, format) = (args.options()?, super::format_of(&args.output)?);
    let mut sources = Vec::new();
    let model = super::load(&args.input, global, &mut sources)?;
    super::check_output(&args.output, &sources, global)?;
    let (compressor, start) = (global.compressor()?, Instant::now());
    let result = compressor
        .simplify_mesh(&model, &options)
        .about(&args.input)?;
    let (seconds, before, after) = (
        start.elapsed().as_secs_f64(),
        model.triangles(),
        result.model.triangles(),
    );
    super::save(
        &super::files_of(&result.model, &args.output)?,
        &sources,
        global,
    )?;

    let input = files::name(&args.input);
    if let Some(wanted) = options
        .target
        .count(before)
        .filter(|&wanted| after > wanted + wanted / 50)
    {
        let cause = if options.lock_borders {
            "locked borders need more"
        } else {
            "every primitive keeps one, and no face may turn over"
        };
        global.note(format_args!(
            "warning: {input}: stopped at {after} triangles, not {wanted}: {cause}"
        ));
    }
    if format == FileFormat::Obj && model.is_animated() {
        global.note(format_args!("warning: {input}: OBJ holds no skins, morph targets or animation; write a .glb to keep them"));
    }
    let pixels = result
        .deviation
        .map(|share| share * f64::from(args.screen_size));
    let mut text = format!(
        "{input} -> {}: {before} -> {after} triangles",
        args.output.display()
    );
    text.extend(pixels.map(|pixels| {
        format!(
            ", deviation at most {pixels:.2} pixels in {}",
            args.screen_size
        )
    }));
    text.extend(result.rms.map(|rms| format!(", RMS {rms:.5}")));
    let (atlases, about_atlases) = super::describe(&result.atlases);
    text += &about_atlases;
    let json = json!({
        "input": input, "output": args.output.display().to_string(), "method": options.method.to_string(),
        "quality": options.effort.to_string(), "triangles_in": before, "triangles": after,
        "deviation_pixels": pixels, "rms": result.rms, "simplify_seconds": seconds, "peak_memory_bytes": peak_memory(),
        "atlases": atlases,
    });
    super::report(global, Some(&args.output), &json, &text)
}
