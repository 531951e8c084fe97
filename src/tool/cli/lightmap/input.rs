//! Finds and loads a sequence: a folder of frames, a manifest, or one file of probes.

use std::{
    borrow::Cow,
    path::{Path, PathBuf},
};

use crate::basics::{Limits, Result};
use crate::lightmap::{Kind, Sequence};
use crate::tool::cli::flags::one_of;
use crate::tool::cli::{Context, Global, Outcome, files};
use crate::tool::disk;
use crate::tool::sequences::manifest::Manifest;

#[derive(clap::Args)]
pub(super) struct Input {
    /// A folder of numbered frames, a JSON manifest, or an NPY or JSON file of probes
    pub frames: PathBuf,
    /// What the values mean [default: direction for PNG, probes for NPY and JSON, else irradiance]
    #[arg(long, value_parser = one_of([Kind::Irradiance, Kind::Direction, Kind::Probes]))]
    kind: Option<Kind>,
    /// A layer of each EXR file, or a series of the folder; repeat it or use commas for several
    #[arg(long = "layer", value_name = "NAME", value_delimiter = ',')]
    layers: Vec<String>,
    /// Each frame's time, with commas [default: evenly over the period]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true)]
    times: Option<Vec<f32>>,
    /// The time after which the sequence repeats [default: 24]
    #[arg(long)]
    period: Option<f32>,
    /// Hold the first and last frames instead of repeating
    #[arg(long)]
    no_loop: bool,
}

/// A sequence's files and timing, with the flags put over the manifest.
pub(super) struct Listing<'a> {
    source: &'a Path,
    manifest: Manifest,
}

fn name_of(path: &Path) -> Cow<'_, str> {
    path.file_name().unwrap_or_default().to_string_lossy()
}

/// Where a file is that a folder holds, or that a manifest names.
fn path_of(source: &Path, name: &str) -> PathBuf {
    if source.is_dir() {
        source.join(name)
    } else if name == name_of(source) {
        source.into()
    } else {
        source.with_file_name(name)
    }
}

fn fetch(source: &Path, name: &str, limits: &Limits) -> Result<Cow<'static, [u8]>> {
    match path_of(source, name) {
        path if files::is_stdio(&path) => disk::read_stream(std::io::stdin(), 0, limits),
        path => disk::read(&path, limits),
    }
    .map(Cow::Owned)
}

impl Input {
    pub fn list(&self, global: &Global) -> Outcome<Listing<'_>> {
        let (source, limits) = (self.frames.as_path(), global.limits());
        let chosen = Manifest {
            frames: Vec::new(),
            times: self.times.clone(),
            period: self.period,
            looping: self.no_loop.then_some(false),
            kind: self.kind,
            layers: self.layers.clone(),
        };
        let manifest = if source.is_dir() {
            disk::file_names(source).and_then(|names| chosen.for_folder(&names))
        } else {
            chosen.for_file(&name_of(source), &|name| fetch(source, name, &limits))
        };
        Ok(Listing {
            source,
            manifest: manifest.about(source)?,
        })
    }
}

impl Listing<'_> {
    pub fn inputs(&self) -> Outcome<files::Inputs> {
        let names = self.manifest.frames.iter().flatten();
        let mut paths: Vec<_> = names.map(|name| path_of(self.source, name)).collect();
        paths.push(self.source.into());
        paths.dedup();
        files::Inputs::new(&paths)
    }

    pub fn load(&self, global: &Global) -> Outcome<Sequence> {
        let limits = global.limits();
        let loaded = (self.manifest).load(&|name| fetch(self.source, name, &limits), &limits);
        let sequence = loaded.about(self.source)?;
        if let Some(warning) = sequence.warning() {
            global.note(format_args!("{}: {warning}", self.source.display()));
        }
        Ok(sequence)
    }
}
