//! `texkiln mesh pack`: from an artist's file to a small GLB.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::{MethodFlags, PictureFlags, TargetFlags};
use crate::codec::{Quality, Rdo};
use crate::mesh::{FileFormat, PackOptions, Packed, Sizes, Textures};
use crate::tool::cli::flags::one_of;
use crate::tool::cli::{Context, Failure, Global, Outcome, files};
use crate::tool::goal::Goal;
use crate::tool::rate;

#[derive(clap::Args)]
pub(in crate::tool::cli) struct Args {
    /// A glTF, GLB, OBJ, PLY or STL file, or - for standard input
    input: PathBuf,
    /// A .glb file, or - for standard output
    #[arg(short, long)]
    output: PathBuf,
    #[command(flatten)]
    target: TargetFlags,
    /// Write levels of detail with these shares of the triangles, such as 1,0.5,0.1. Then --max-deviation says when they switch [default: 4]
    #[arg(long, value_name = "R", value_delimiter = ',', conflicts_with_all = ["count", "max_rms"])]
    ratios: Vec<f64>,
    #[command(flatten)]
    method: MethodFlags,
    #[command(flatten)]
    textures: TextureFlags,
    #[command(flatten)]
    precision: PrecisionFlags,
    #[command(flatten)]
    pictures: PictureFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Textures")]
struct TextureFlags {
    /// `uastc` writes KHR_texture_basisu with mips; `keep` leaves the images as they are
    #[arg(long, default_value_t, ignore_case = true, value_parser = one_of([Textures::Uastc, Textures::Keep]))]
    textures: Textures,
    /// How long the texture encoder searches
    #[arg(long, value_name = "QUALITY", default_value_t, ignore_case = true, value_parser = one_of(Quality::all()))]
    texture_quality: Quality,
    /// Accept error for textures that compress better: 1 is hard to see, and 16 is coarse
    #[arg(long, value_name = "LAMBDA", value_parser = rate::lambda)]
    rdo: Option<Rdo>,
    /// Shrink textures until neither side is longer
    #[arg(long, value_name = "N")]
    max_texture_size: Option<u32>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Vertices")]
struct PrecisionFlags {
    /// Bits across the model, from 8 to 16. Small or dense meshes get more
    #[arg(long, value_name = "N", default_value_t = PackOptions::default().position_bits)]
    position_bits: u32,
    /// Bits across the texture coordinates, from 8 to 16. Large maps get more
    #[arg(long, value_name = "N", default_value_t = PackOptions::default().uv_bits)]
    uv_bits: u32,
    /// Bits for normals, from 4 to 16
    #[arg(long, value_name = "N", default_value_t = PackOptions::default().normal_bits)]
    normal_bits: u32,
    /// Keep the texture coordinates and tangents that no material uses
    #[arg(long)]
    keep_attributes: bool,
}

impl Args {
    fn options(&self, global: &Global) -> Outcome<PackOptions> {
        if !files::is_stdio(&self.output)
            && !matches!(super::format_of(&self.output), Ok(FileFormat::Glb))
        {
            return Err(Failure::Usage(format!(
                "{}: end the name in .glb",
                self.output.display()
            )));
        }
        let (default, pictures) = (PackOptions::default(), self.pictures.options());
        let goal = self.target.goal();
        let has_target = self.ratios.is_empty() && goal.options().is_some();
        if !has_target && self.ratios.is_empty() && self.method.is_given() {
            return Err(Failure::usage(
                "pack simplifies only when given a target; add --ratio, --triangles, --max-rms, --max-deviation or --ratios",
            ));
        }
        let whole = Goal {
            ratio: Some(1.0),
            ..Goal::default()
        };
        let simplify = self
            .method
            .options(if has_target { goal } else { whole }, pictures)?;
        let options = PackOptions {
            simplify: Some(simplify),
            ratios: self.ratios.clone(),
            max_deviation: self.target.max_deviation.unwrap_or(default.max_deviation),
            screen_size: self.target.screen_size,
            textures: self.textures.textures,
            texture_quality: self.textures.texture_quality,
            rdo: Rdo {
                lambda: self.textures.rdo.unwrap_or_default().lambda,
                ..Rdo::default()
            },
            max_texture_size: self.textures.max_texture_size,
            position_bits: self.precision.position_bits,
            uv_bits: self.precision.uv_bits,
            normal_bits: self.precision.normal_bits,
            keep_attributes: self.precision.keep_attributes,
        };
        options
            .check(&global.limits())
            .map_err(|error| Failure::usage(error.advised()))?;
        Ok(options)
    }
}

/// Each part's key in JSON, its label and its bytes.
fn parts(sizes: Sizes) -> [(&'static str, &'static str, u64); 7] {
    [
        ("geometry", "geometry", sizes.geometry),
        ("animation", "animation", sizes.animation),
        ("images", "images", sizes.images),
        ("other", "JSON and other", sizes.other),
        ("total", "total", sizes.total()),
        ("gpu_geometry", "GPU memory, geometry", sizes.gpu_geometry),
        ("gpu_images", "GPU memory, textures", sizes.gpu_images),
    ]
}

fn table(packed: &Packed) -> String {
    let rows = parts(packed.before).into_iter().zip(parts(packed.after));
    let rows = rows.map(|((_, label, before), (.., after))| {
        format!("\n  {label:<20} {before:>12} {after:>12}")
    });
    std::iter::once(format!(
        "\n  {:<20} {:>12} {:>12}",
        "bytes", "before", "after"
    ))
    .chain(rows)
    .collect()
}

pub(super) fn run(args: &Args, global: &Global) -> Outcome {
    let (options, mut sources) = (args.options(global)?, Vec::new());
    let model = super::load(&args.input, global, &mut sources)?;
    super::check_output(&args.output, &sources, global)?;
    let mut packed = global
        .compressor()?
        .pack_mesh(&model, &options)
        .about(&args.input)?;
    super::save(
        &[(args.output.clone(), std::mem::take(&mut packed.glb))],
        &sources,
        global,
    )?;
    super::warn(global, &args.input, &packed.warnings);

    let (input, output) = (files::name(&args.input), args.output.display().to_string());
    let counts: Vec<_> = packed.triangles.iter().map(usize::to_string).collect();
    let error = packed.rms.map_or("too large to measure".into(), |rms| {
        format!("image error (RMS) {rms:.5}")
    });
    let text = format!(
        "{input} -> {output}: {} -> {} triangles, {error}{}",
        model.triangles(),
        counts.join(", "),
        table(&packed)
    );
    let bytes = |sizes| {
        parts(sizes)
            .into_iter()
            .map(|(key, _, bytes)| (key, bytes))
            .collect::<Value>()
    };
    let json = json!({
        "input": input, "output": output, "triangles_in": model.triangles(), "triangles": packed.triangles[0],
        "levels": packed.triangles, "rms": packed.rms, "bytes_in": bytes(packed.before), "bytes": bytes(packed.after),
    });
    super::report(global, Some(&args.output), &json, &text)
}
