//! Finds and loads a sequence: a folder of frames, a manifest, or one file of probes.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::Value;

use crate::cli::flags::one_of;
use crate::cli::{Context, Failure, Global, Outcome, files};
use crate::lightmap::io::manifest::Manifest;
use crate::lightmap::io::probes::{Array, NPY_MAGIC};
use crate::lightmap::io::{Frame, numbered, pictures};
use crate::lightmap::{Kind, Sequence};
use crate::{Error, Result, text};

/// Frames with no times of their own are spread over this many hours.
const DAY: f32 = 24.0;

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
pub(super) struct Listing {
    source: PathBuf,
    /// For each frame, its file for each layer. A lone file of probes may hold many frames.
    files: Vec<Vec<PathBuf>>,
    manifest: Manifest,
}

fn parse_json(bytes: &[u8]) -> Result<Value> {
    serde_json::from_str(&text::decode(bytes)?)
        .map_err(|error| Error::InvalidData(format!("it is not valid JSON: {error}")))
}

fn has_extension(path: &Path, wanted: &[&str]) -> bool {
    path.extension().is_some_and(|extension| {
        wanted
            .iter()
            .any(|wanted| extension.eq_ignore_ascii_case(wanted))
    })
}

impl Input {
    pub fn list(&self, global: &Global) -> Outcome<Listing> {
        let source = self.frames.clone();
        let (mut manifest, mut layers) = (Manifest::default(), self.layers.clone());
        let mut folder = source.parent().unwrap_or(&source);
        if source.is_dir() {
            let entries = source
                .read_dir()
                .and_then(Iterator::collect::<std::io::Result<Vec<_>>>)
                .about(&source)?;
            let names = entries
                .iter()
                .filter(|entry| !entry.path().is_dir())
                .filter_map(|entry| entry.file_name().into_string().ok());
            let series;
            (manifest.frames, series) =
                numbered::frames(&names.collect::<Vec<_>>(), &layers).about(&source)?;
            layers.retain(|_| series == 1);
            folder = &source;
        } else if has_extension(&source, &["json"])
            && let Value::Object(object) =
                parse_json(&files::read(&source, &global.limits())?).about(&source)?
        {
            manifest = Manifest::parse(&object).about(&source)?;
        }
        let mut files: Vec<Vec<_>> = (manifest.frames.iter())
            .map(|names| names.iter().map(|name| folder.join(name)).collect())
            .collect();
        if files.is_empty() {
            files.push(vec![source.clone()]);
        }
        if !layers.is_empty() {
            manifest.layers = layers;
        }
        manifest.kind = self.kind.or(manifest.kind);
        manifest.times = self.times.clone().or(manifest.times);
        manifest.period = self.period.or(manifest.period);
        manifest.looping = if self.no_loop {
            Some(false)
        } else {
            manifest.looping
        };
        Ok(Listing {
            source,
            files,
            manifest,
        })
    }
}

impl Listing {
    pub fn inputs(&self) -> Outcome<files::Inputs> {
        files::Inputs::new(
            self.files
                .iter()
                .flatten()
                .chain((self.files[0][0] != self.source).then_some(&self.source)),
        )
    }

    /// The frames in one file.
    fn read(&self, path: &Path, global: &Global) -> Outcome<Vec<Frame>> {
        let bytes = files::read(path, &global.limits())?;
        let frames = if bytes.starts_with(NPY_MAGIC) {
            Array::from_npy(&bytes).and_then(|array| array.frames())
        } else if has_extension(path, &["json"]) {
            parse_json(&bytes).and_then(|value| Array::from_json(&value)?.frames())
        } else {
            pictures::read(&bytes, &self.manifest.layers, &global.limits()).map(|frame| vec![frame])
        };
        frames.about(path)
    }

    /// The frames in one entry of the list, with its files stacked as layers.
    fn stack(&self, paths: &[PathBuf], global: &Global) -> Outcome<Vec<Frame>> {
        let mut frames = self.read(&paths[0], global)?;
        let shape = frames[0].shape();
        if frames.len() > 1 && self.files.len() + paths.len() > 2 {
            return Err(Failure::about(
                &paths[0],
                "it holds several frames; pack it alone",
            ));
        }
        for path in &paths[1..] {
            let layer = self.read(path, global)?.swap_remove(0);
            check_shape(path, &layer, &shape)?;
            frames[0].layers += layer.layers;
            frames[0].values.extend(layer.values);
        }
        Ok(frames)
    }

    pub fn load(&self, global: &Global) -> Outcome<Sequence> {
        let first = self.stack(&self.files[0], global)?;
        let (count, shape) = (first.len().max(self.files.len()), first[0].shape());
        let kind = self.manifest.kind.unwrap_or(match &self.files[0][0] {
            path if has_extension(path, &["npy", "json"]) => Kind::Probes,
            path if has_extension(path, &["png"]) => Kind::Direction,
            _ => Kind::Irradiance,
        });
        global
            .limits()
            .check_bytes((first[0].values.len() as u64 * 2).saturating_mul(count as u64))
            .about(&self.source)?;
        let period = self.manifest.period.unwrap_or(DAY);
        let looping = self.manifest.looping.unwrap_or(true);
        let gaps = if looping { count } else { (count - 1).max(1) };
        let even = || {
            (0..count)
                .map(|frame| (f64::from(period) * frame as f64 / gaps as f64) as f32)
                .collect()
        };
        let times: Vec<_> = self.manifest.times.clone().unwrap_or_else(even);
        if times.len() != count {
            return Err(Failure::about(
                &self.source,
                format_args!("there are {count} frames and {} times", times.len()),
            ));
        }

        let mut sequence = Sequence::new(kind, first[0].size, first[0].layers, first[0].channels)
            .about(&self.source)?;
        let mut add = |path: &Path, frames: Vec<Frame>| {
            frames.iter().try_for_each(|frame| {
                check_shape(path, frame, &shape)?;
                let number = sequence.info().times.len();
                let pushed = sequence.push(times[number], &frame.values);
                pushed
                    .map_err(|error| Failure::about(path, format_args!("frame {number}: {error}")))
            })
        };
        add(&self.files[0][0], first)?;
        // A few at a time, since a decoded frame is twice the size of one that is held.
        for entries in self.files[1..].chunks(2 * rayon::current_num_threads()) {
            let read: Vec<_> = entries
                .par_iter()
                .map(|paths| self.stack(paths, global))
                .collect();
            entries
                .iter()
                .zip(read)
                .try_for_each(|(paths, frames)| add(&paths[0], frames?))?;
        }
        let looped = sequence.set_period(looping.then_some(period));
        looped.map_err(|error| {
            Failure::about(
                &self.source,
                format_args!("{error}; give --period or --no-loop"),
            )
        })?;
        if sequence.clamped() > 0 {
            global.note(format_args!(
                "{}: {} negative values were taken as zero; for signed data give --kind direction",
                self.source.display(),
                sequence.clamped()
            ));
        }
        Ok(sequence)
    }
}

fn check_shape(path: &Path, frame: &Frame, shape: &str) -> Outcome {
    if frame.shape() == shape {
        return Ok(());
    }
    Err(Failure::about(
        path,
        format_args!("it is {}, but the first frame is {shape}", frame.shape()),
    ))
}
