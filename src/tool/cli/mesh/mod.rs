//! `texkiln mesh`: the commands, and the reading and writing of models that they share.

mod compare;
mod evaluate;
mod lods;
mod pack;
mod simplify;

use std::path::{Path, PathBuf};

use super::flags::one_of;
use super::{Context, Failure, Global, Outcome, files};
use crate::mesh::io::{locate, read_file};
use crate::mesh::{Atlas, CompareOptions, Effort, FileFormat, Method, Model, SimplifyOptions};
use crate::tool::goal::Goal;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Make a small GLB that is ready to ship: compressed geometry, animation and textures
    Pack(pack::Args),
    /// Reduce a model's triangles, by half unless told otherwise, keeping its look
    Simplify(simplify::Args),
    /// Make a chain of levels of detail
    Lods(lods::Args),
    /// Measure how different a model looks from its original
    Compare(compare::Args),
    /// Compare the methods' triangles, error, time and memory on some models
    Evaluate(evaluate::Args),
}

pub(super) fn run(command: Command, global: &Global) -> Outcome {
    match command {
        Command::Pack(args) => pack::run(&args, global),
        Command::Simplify(args) => simplify::run(&args, global),
        Command::Lods(args) => lods::run(&args, global),
        Command::Compare(args) => compare::run(&args, global),
        Command::Evaluate(args) => evaluate::run(&args, global),
    }
}

/// The flags that say when to stop simplifying.
#[derive(clap::Args)]
struct TargetFlags {
    /// Keep this share of the triangles
    #[arg(long, group = "count", value_name = "R")]
    ratio: Option<f64>,
    /// Keep this many triangles
    #[arg(long, group = "count", value_name = "N")]
    triangles: Option<usize>,
    /// Let no point of the texture move by more than this many pixels. With a ratio or a count, it is a ceiling
    #[arg(long, value_name = "PIXELS")]
    max_deviation: Option<f64>,
    /// Find the fewest triangles with at most this image error, from 0 to 1. With a ratio or a count, it is a ceiling
    #[arg(long, value_name = "RMS")]
    max_rms: Option<f64>,
    /// How many pixels across the model's bounding sphere is, for --max-deviation
    #[arg(long, value_name = "PIXELS", default_value_t = 1080, value_parser = clap::value_parser!(u32).range(1..))]
    screen_size: u32,
}

impl TargetFlags {
    fn goal(&self) -> Goal {
        Goal {
            ratio: self.ratio,
            triangles: self.triangles,
            max_deviation: self
                .max_deviation
                .map(|pixels| pixels / f64::from(self.screen_size)),
            max_rms: self.max_rms,
        }
    }
}

/// The flags that say how to simplify.
#[derive(clap::Args)]
struct MethodFlags {
    /// `best` steers by rendered pictures, and takes some seconds
    #[arg(short, long, default_value_t, ignore_case = true, value_parser = one_of([Effort::Fast, Effort::Best]))]
    quality: Effort,
    /// What decides which edges go [default: quadric; deviation with --max-deviation]
    #[arg(long, ignore_case = true, value_parser = one_of(evaluate::METHODS))]
    method: Option<Method>,
    /// Keep the vertices of open borders, and of edges between nodes, where they are
    #[arg(long)]
    lock_borders: bool,
    /// Keep as many triangles on surfaces that cannot be seen from outside, such as those behind glass
    #[arg(long)]
    keep_hidden: bool,
    /// Texels along each side of an atlas [default: the source's density]
    #[arg(long, value_name = "N")]
    atlas_size: Option<u32>,
}

impl MethodFlags {
    fn is_given(&self) -> bool {
        self.method.is_some() || self.atlas_size.is_some()
    }

    fn options(&self, goal: Goal, pictures: CompareOptions) -> Outcome<SimplifyOptions> {
        let aimed = goal.options().unwrap_or_default();
        let options = SimplifyOptions {
            method: self.method.unwrap_or(aimed.method),
            effort: self.quality,
            lock_borders: self.lock_borders,
            keep_hidden: self.keep_hidden,
            atlas_size: self.atlas_size,
            pictures,
            ..aimed
        };
        options.check().map_err(Failure::usage)?;
        Ok(options)
    }
}

/// Atlases as JSON, and as further lines of text.
fn describe(atlases: &[Atlas]) -> (Vec<serde_json::Value>, String) {
    let one = |Atlas {
                   size,
                   charts,
                   used,
                   stretch,
                   worst_stretch,
               }: &Atlas| {
        let json = serde_json::json!({ "size": size, "charts": charts, "used": used, "stretch_l2": stretch, "stretch_linf": worst_stretch });
        (
            json,
            format!(
                "\n  atlas of {size}x{size}: {charts} charts, {:.0}% used, stretch {stretch:.2} (L2) and {worst_stretch:.2} (L-infinity)",
                used * 100.0
            ),
        )
    };
    atlases.iter().map(one).unzip()
}

/// The flags that say how image error is measured.
#[derive(clap::Args)]
#[command(next_help_heading = "Pictures")]
struct PictureFlags {
    /// Pixels along each side of each of the 24 views
    #[arg(long, value_name = "N", default_value_t = CompareOptions::default().size, value_parser = clap::value_parser!(u32).range(16..=1024))]
    view_size: u32,
    /// Draw without normal maps
    #[arg(long)]
    no_normal_maps: bool,
    /// Draw without vertex colours
    #[arg(long)]
    no_vertex_colors: bool,
}

impl PictureFlags {
    fn options(&self) -> CompareOptions {
        CompareOptions {
            size: self.view_size,
            normal_maps: !self.no_normal_maps,
            vertex_colors: !self.no_vertex_colors,
            sheet: false,
        }
    }
}

/// Loads a model, and adds every file that went into it to `sources`.
fn load(path: &Path, global: &Global, sources: &mut Vec<PathBuf>) -> Outcome<Model> {
    let limits = global.limits();
    sources.push(path.into());
    let fetch = |name: &str| {
        sources.push(locate(path, name));
        read_file(&sources[sources.len() - 1], &limits)
    };
    let model = Model::read(&files::read(path, &limits)?, fetch, &limits).about(path)?;
    warn(global, path, model.warnings());
    Ok(model)
}

fn warn<'a>(global: &Global, input: &Path, warnings: impl IntoIterator<Item = &'a String>) {
    for warning in warnings {
        global.note(format_args!("warning: {}: {warning}", files::name(input)));
    }
}

/// The format that an output's name asks for.
fn format_of(path: &Path) -> Outcome<FileFormat> {
    if files::is_stdio(path) {
        return Ok(FileFormat::Glb);
    }
    let format = path
        .extension()
        .and_then(|extension| extension.to_str()?.parse().ok());
    format.ok_or_else(|| {
        Failure::Usage(format!(
            "{}: end the name in .glb, .gltf, .obj, .ply or .stl",
            path.display()
        ))
    })
}

/// The path and contents of each of a model's files. The last is `path`.
fn files_of(model: &Model, path: &Path) -> Outcome<Vec<(PathBuf, Vec<u8>)>> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let named = model.to_files(format_of(path)?, &stem).about(path)?;
    let last = named.len() - 1;
    let place = |number, name| {
        if number == last {
            path.into()
        } else {
            path.with_file_name(name)
        }
    };
    Ok(named
        .into_iter()
        .enumerate()
        .map(|(number, (name, bytes))| (place(number, name), bytes))
        .collect())
}

/// Refuses an output that may not be written.
fn check_output(path: &Path, sources: &[PathBuf], global: &Global) -> Outcome {
    files::Inputs::new(sources)?.check_output(path, global)?;
    files::check_vacant(path, global)
}

/// Writes files that belong together. If one fails, those that are new are taken away again.
fn save(outputs: &[(PathBuf, Vec<u8>)], sources: &[PathBuf], global: &Global) -> Outcome {
    outputs
        .iter()
        .try_for_each(|(path, _)| check_output(path, sources, global))?;
    let new: Vec<_> = outputs
        .iter()
        .map(|(path, _)| path)
        .filter(|path| !path.exists())
        .collect();
    for (number, (path, bytes)) in outputs.iter().enumerate() {
        if let Err(failure) = files::write(path, global, |output| Ok(output.write_all(bytes)?)) {
            for (written, _) in outputs[..number]
                .iter()
                .filter(|(path, _)| new.contains(&path))
            {
                std::fs::remove_file(written).ok();
            }
            return Err(failure);
        }
    }
    Ok(())
}

/// Prints a result, on standard error if the output has taken standard output.
fn report(global: &Global, output: Option<&Path>, json: &serde_json::Value, text: &str) -> Outcome {
    if output.is_some_and(files::is_stdio) {
        global.note(text);
        return Ok(());
    }
    global.report(json, text)
}
