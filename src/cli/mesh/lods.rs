//! `texkiln mesh lods`: a chain of levels of detail, from one progressive mesh.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::MethodFlags;
use crate::cli::flags::one_of;
use crate::cli::{Context, Failure, Global, Outcome, files};
use crate::mesh::io::Content;
use crate::mesh::{FileFormat, Model, Target};
use crate::{
    AlphaMode, ColorSpace, Compressor, Container, EncodeOptions, Format, LoadOptions,
    PrepareOptions, Quality, Source, WriteOptions,
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// A glTF, GLB, OBJ, PLY or STL file, or - for standard input
    input: PathBuf,
    /// A .glb or .gltf file; with --separate also an .obj
    #[arg(short, long)]
    output: PathBuf,
    /// The share of the triangles in each level, finest first, with commas between
    #[arg(
        long,
        value_name = "R",
        value_delimiter = ',',
        default_value = "1,0.5,0.25,0.1"
    )]
    ratios: Vec<f64>,
    /// Write NAME-lod0, NAME-lod1 and so on, not one file with MSFT_lod
    #[arg(long)]
    separate: bool,
    /// Change to a level once its deviation is within this many pixels
    #[arg(long, value_name = "PIXELS", default_value_t = 4.0)]
    max_deviation: f64,
    /// The height of the screen, for that
    #[arg(long, value_name = "PIXELS", default_value_t = 1080, value_parser = clap::value_parser!(u32).range(1..))]
    screen_size: u32,
    /// Also write each map, with mips, as NAME-N.ktx2 in this format
    #[arg(long, value_name = "FORMAT", ignore_case = true, value_parser = one_of(Format::all()))]
    textures: Option<Format>,
    #[command(flatten)]
    method: MethodFlags,
}

fn beside(output: &Path, ending: &str) -> PathBuf {
    output.with_file_name(format!(
        "{}-{ending}",
        output.file_stem().unwrap_or_default().to_string_lossy()
    ))
}

fn ktx2(
    compressor: &Compressor,
    file: &[u8],
    content: Content,
    format: Format,
    global: &Global,
) -> crate::Result<Vec<u8>> {
    let (color_space, alpha) = if content == Content::Color {
        (ColorSpace::Srgb, AlphaMode::Keep)
    } else {
        (ColorSpace::Linear, AlphaMode::Data)
    };
    let load = LoadOptions {
        color_space: Some(color_space),
        ignore_profile: true,
        limits: global.limits(),
        ..LoadOptions::default()
    };
    // Padding would move the picture under its coordinates.
    let fit = if matches!(format, Format::Pvrtc4 | Format::Pvrtc2) {
        crate::Fit::Scale
    } else {
        crate::Fit::default()
    };
    let prepare = PrepareOptions {
        mips: true,
        alpha,
        fit,
        normal_map: content == Content::Normals,
        limits: global.limits(),
        ..PrepareOptions::default()
    };
    let (levels, mut bytes) = (Source::load(file, &load)?.prepare(&prepare)?, Vec::new());
    let encoded = compressor
        .encode_texture_blocking(&levels, &EncodeOptions::new(format, Quality::default()))?;
    encoded
        .texture
        .write(&mut bytes, &WriteOptions::new(Container::Ktx2))?;
    Ok(bytes)
}

impl Args {
    fn check(&self) -> Outcome {
        let fault = if self.ratios.len() < 2
            || self.ratios[0] > 1.0
            || !self.ratios.is_sorted_by(|a, b| a > b)
        {
            "--ratios takes two or more falling shares of at most 1, such as 1,0.5,0.1"
        } else if !(self.max_deviation > 0.0 && self.max_deviation.is_finite()) {
            "--max-deviation must be above 0"
        } else if super::format_of(&self.output)? == FileFormat::Obj && !self.separate {
            "an OBJ holds one level; pass --separate, or write a .glb"
        } else if files::is_stdio(&self.output) && (self.separate || self.textures.is_some()) {
            "standard output takes one file; name an output"
        } else {
            return Ok(());
        };
        Err(Failure::usage(fault))
    }
}

pub(super) fn run(args: &Args, global: &Global) -> Outcome {
    args.check()?;
    let options = args.method.options(
        Target::Ratio(args.ratios[args.ratios.len() - 1]),
        Default::default(),
    )?;
    let mut sources = Vec::new();
    let model = super::load(&args.input, global, &mut sources)?;
    let extension = super::format_of(&args.output)?;
    let path_of = |level: usize| {
        if args.separate {
            beside(&args.output, &format!("lod{level}.{extension}"))
        } else {
            args.output.clone()
        }
    };
    super::check_output(&path_of(0), &sources, global)?;
    let compressor = global.compressor()?;
    let progressive = compressor
        .progressive_mesh(&model, &options)
        .about(&args.input)?;
    let levels: Vec<_> = args
        .ratios
        .iter()
        .map(|ratio| progressive.at_triangles((model.triangles() as f64 * ratio) as usize))
        .collect();
    let pixels: Vec<_> = levels
        .iter()
        .map(|level| level.deviation.unwrap_or(0.0) * f64::from(args.screen_size))
        .collect();
    // A level serves until the model is small enough on the screen for the next. Coverage is area.
    let coverages: Vec<_> = pixels[1..]
        .iter()
        .map(|next| (args.max_deviation / next).min(1.0).powi(2))
        .chain([0.0])
        .collect();
    let models: Vec<_> = levels.iter().map(|level| level.model.clone()).collect();

    let mut outputs = Vec::new();
    if let Some(format) = args.textures {
        for (image, (content, file)) in models[0].maps() {
            let path = beside(&args.output, &format!("{image}.ktx2"));
            outputs.push((
                path.clone(),
                ktx2(&compressor, file, content, format, global).about(&path)?,
            ));
        }
    }
    if args.separate {
        for (level, model) in models.iter().enumerate() {
            outputs.extend(super::files_of(model, &path_of(level))?);
        }
    } else {
        outputs.extend(super::files_of(
            &Model::chain(&models, &coverages).about(&args.input)?,
            &args.output,
        )?);
    }
    super::save(&outputs, &sources, global)?;

    for (level, model) in models.iter().enumerate() {
        let (output, triangles, pixels, coverage) = (
            path_of(level).display().to_string(),
            model.triangles(),
            pixels[level],
            coverages[level],
        );
        let (atlases, about_atlases) =
            super::describe(if level == 0 { &levels[0].atlases } else { &[] });
        let json = json!({ "output": output, "level": level, "triangles": triangles, "deviation_pixels": pixels, "coverage": coverage, "atlases": atlases });
        let text = format!(
            "{output}: level {level} has {triangles} triangles, deviates by at most {pixels:.1} pixels, and serves down to a coverage of {coverage:.4}{about_atlases}"
        );
        super::report(global, Some(&args.output), &json, &text)?;
    }
    Ok(())
}
