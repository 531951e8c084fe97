//! `texkiln mesh simplify`.

use std::path::PathBuf;
use std::time::Instant;

use serde_json::json;

use super::{MethodFlags, PictureFlags, TargetFlags};
use crate::tool::cli::{Context, Global, Outcome, files};

#[derive(clap::Args)]
pub(in crate::tool::cli) struct Args {
    /// A glTF, GLB, OBJ, PLY or STL file, or - for standard input
    input: PathBuf,
    /// A .glb, .gltf, .obj, .ply or .stl file, or - for a GLB on standard output
    #[arg(short, long)]
    output: PathBuf,
    #[command(flatten)]
    target: TargetFlags,
    #[command(flatten)]
    method: MethodFlags,
    #[command(flatten)]
    pictures: PictureFlags,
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
    let options = args
        .method
        .options(args.target.goal(), args.pictures.options())?;
    let format = super::format_of(&args.output)?;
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
    // Looking at the result takes memory that simplifying did not.
    let peak_memory = peak_memory();
    let warnings = compressor
        .review_mesh(&model, &result, &options)
        .about(&args.input)?;
    super::save(
        &super::files_of(&result.model, &args.output)?,
        &sources,
        global,
    )?;

    let input = files::name(&args.input);
    super::warn(
        global,
        &args.input,
        warnings.iter().chain(&result.model.lost_in(format)),
    );
    let pixels = result
        .deviation
        .map(|share| share * f64::from(args.target.screen_size));
    let mut text = format!(
        "{input} -> {}: {before} -> {after} triangles",
        args.output.display()
    );
    text.extend(pixels.map(|pixels| {
        format!(
            ", deviation at most {pixels:.2} pixels in {}",
            args.target.screen_size
        )
    }));
    text.extend(result.rms.map(|rms| format!(", RMS {rms:.5}")));
    let (atlases, about_atlases) = super::describe(&result.atlases);
    text += &about_atlases;
    let json = json!({
        "input": input, "output": args.output.display().to_string(), "method": options.method.to_string(),
        "quality": options.effort.to_string(), "triangles_in": before, "triangles": after,
        "deviation_pixels": pixels, "rms": result.rms, "simplify_seconds": seconds, "peak_memory_bytes": peak_memory,
        "atlases": atlases,
    });
    super::report(global, Some(&args.output), &json, &text)
}
