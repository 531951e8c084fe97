//! `texkiln mesh lods`: a chain of levels of detail, from one progressive mesh.

use std::path::PathBuf;

use serde_json::json;

use super::MethodFlags;
use crate::codec::{Format, Quality};
use crate::mesh::FileFormat;
use crate::mesh::levels::{Level, LevelOptions};
use crate::tool::cli::flags::one_of;
use crate::tool::cli::{Context, Failure, Global, Outcome, files};
use crate::tool::lods::LodRecipe;

#[derive(clap::Args)]
pub(in crate::tool::cli) struct Args {
    /// A glTF, GLB, OBJ, PLY or STL file, or - for standard input
    input: PathBuf,
    /// A .glb or .gltf file; with --separate also an .obj, .ply or .stl
    #[arg(short, long)]
    output: PathBuf,
    /// The share of the triangles in each level, finest first, with commas between
    #[arg(long, value_name = "R", value_delimiter = ',', default_values_t = LevelOptions::default().ratios)]
    ratios: Vec<f64>,
    /// Write NAME-lod0, NAME-lod1 and so on, not one file with MSFT_lod
    #[arg(long)]
    separate: bool,
    /// Change to a level once it is measured to shift by no more than this many pixels
    #[arg(long, value_name = "PIXELS", default_value_t = LevelOptions::default().max_deviation)]
    max_deviation: f64,
    /// The height of the screen in pixels, for --max-deviation
    #[arg(long, value_name = "PIXELS", default_value_t = LevelOptions::default().screen_size)]
    screen_size: u32,
    /// Also write each map, with mips, as NAME-N.ktx2 in this format
    #[arg(long, value_name = "FORMAT", ignore_case = true, value_parser = one_of(Format::all()))]
    textures: Option<Format>,
    #[command(flatten)]
    method: MethodFlags,
}

impl Args {
    fn recipe(&self, global: &Global) -> Outcome<LodRecipe> {
        let recipe = LodRecipe {
            levels: LevelOptions {
                ratios: self.ratios.clone(),
                max_deviation: self.max_deviation,
                screen_size: self.screen_size,
                simplify: self
                    .method
                    .options(Default::default(), Default::default())?,
            },
            separate: self.separate,
            textures: self.textures.map(|format| (format, Quality::default())),
        };
        let checked = recipe.levels.check(&global.limits());
        checked.map_err(|error| Failure::usage(error.advised()))?;
        let is_gltf = matches!(
            super::format_of(&self.output)?,
            FileFormat::Glb | FileFormat::Gltf
        );
        let fault = if !is_gltf && !self.separate {
            "an OBJ, a PLY or an STL holds one level; pass --separate, or write a .glb"
        } else if files::is_stdio(&self.output) && (self.separate || self.textures.is_some()) {
            "standard output takes one file; name an output"
        } else {
            return Ok(recipe);
        };
        Err(Failure::usage(fault))
    }

    /// The output's stem with another ending.
    fn beside(&self, ending: &str) -> PathBuf {
        let mut name = self.output.file_stem().unwrap_or_default().to_owned();
        name.push(ending);
        self.output.with_file_name(name)
    }
}

pub(super) fn run(args: &Args, global: &Global) -> Outcome {
    let (recipe, extension) = (args.recipe(global)?, super::format_of(&args.output)?);
    let mut sources = Vec::new();
    let model = super::load(&args.input, global, &mut sources)?;
    let path_of = |suffix: &str| match suffix {
        "" => args.output.clone(),
        _ => args.beside(&format!("{suffix}.{extension}")),
    };
    super::check_output(&path_of(&recipe.suffix(0)), &sources, global)?;
    let lods = recipe.make(&model, &global.compressor()?, &global.limits());
    let lods = lods.about(&args.input)?;

    let textures = lods.textures.into_iter();
    let mut outputs: Vec<_> = textures
        .map(|(ending, file)| (args.beside(&ending), file))
        .collect();
    for (suffix, model) in &lods.models {
        outputs.extend(super::files_of(model, &path_of(suffix))?);
    }
    super::save(&outputs, &sources, global)?;

    super::warn(
        global,
        &args.input,
        lods.warnings.iter().chain(&model.lost_in(extension)),
    );

    let pixels = |share: f64| share * f64::from(args.screen_size);
    for (
        level,
        Level {
            simplified,
            shift,
            rms,
            coverage,
            ..
        },
    ) in lods.levels.iter().enumerate()
    {
        let shift = pixels(*shift);
        let output = path_of(&recipe.suffix(level)).display().to_string();
        let triangles = simplified.model.triangles();
        let (atlases, about_atlases) =
            super::describe(if level == 0 { &simplified.atlases } else { &[] });
        let json = json!({
            "output": output, "level": level, "triangles": triangles, "deviation_pixels": simplified.deviation.map(pixels),
            "shift_pixels": shift, "rms": rms,
            "coverage": coverage, "atlases": atlases,
        });
        let text = format!(
            "{output}: level {level} has {triangles} triangles, shifts by {shift:.1} pixels, \
             and serves down to a coverage of {coverage:.4}{about_atlases}"
        );
        super::report(global, Some(&args.output), &json, &text)?;
    }
    Ok(())
}
