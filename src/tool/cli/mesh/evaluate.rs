//! `texkiln mesh evaluate`: the study of Hedin and Jansson, "Evaluation of an appearance-preserving
//! mesh simplification scheme". Each method runs at an equal count and at an equal image error.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::PictureFlags;
use crate::compressor::Compressor;
use crate::device::routing::Backend;
use crate::mesh::{self, Effort, Method, Model, SimplifyOptions, Target};
use crate::tool::cli::flags::one_of;
use crate::tool::cli::{Context, Failure, Global, Outcome, files};

pub(super) const METHODS: [Method; 4] = [
    Method::Geometric,
    Method::Quadric,
    Method::Deviation,
    Method::Atlas,
];
/// Small views, so that render time is about triangles more than pixels.
const TIMED_VIEW_SIZE: usize = 128;

#[derive(clap::Args)]
pub(in crate::tool::cli) struct Args {
    /// The models to study
    #[arg(required = true)]
    inputs: Vec<PathBuf>,
    /// The share of triangles for the comparison at an equal count
    #[arg(long, value_name = "R", default_value_t = 0.1)]
    ratio: f64,
    /// The RMS image error for the comparison at an equal error
    #[arg(long, value_name = "RMS", default_value_t = 0.02)]
    max_rms: f64,
    /// The methods to study, with commas between [default: all]
    #[arg(long, value_delimiter = ',', ignore_case = true, value_parser = one_of(METHODS))]
    method: Vec<Method>,
    /// How long each method works
    #[arg(short, long, default_value_t, ignore_case = true, value_parser = one_of([Effort::Fast, Effort::Best]))]
    quality: Effort,
    /// How many times to repeat each timing
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u32).range(2..=10_000))]
    runs: u32,
    #[command(flatten)]
    pictures: PictureFlags,
}

/// The 97.5th percentile of Student's t. Past the table, the series of Cornish and Fisher.
fn student(freedom: usize) -> f64 {
    let n = freedom as f64;
    let series = 1.959_964
        + 2.372_272 / n
        + 2.822_499 / n.powi(2)
        + 2.555_85 / n.powi(3)
        + 1.589_53 / n.powi(4);
    [12.706, 4.303, 3.182, 2.776]
        .get(freedom - 1)
        .copied()
        .unwrap_or(series)
}

/// The mean, and half the width of its 95% interval.
fn interval(samples: &[f64]) -> [f64; 2] {
    let n = samples.len() as f64;
    let mean = samples.iter().sum::<f64>() / n;
    let variance = samples
        .iter()
        .map(|sample| (sample - mean).powi(2))
        .sum::<f64>()
        / (n - 1.0);
    [mean, student(samples.len() - 1) * (variance / n).sqrt()]
}

/// The peak memory of a process that does nothing but this one simplification.
fn peak_memory(
    path: &Path,
    options: &SimplifyOptions,
    triangles: usize,
    global: &Global,
) -> Option<u64> {
    let folder = tempfile::tempdir().ok()?;
    let backend = if global.backend == Backend::Gpu {
        "gpu"
    } else {
        "cpu"
    };
    let flags = format!(
        "mesh simplify --json --quiet --backend {backend} --threads {} --triangles {triangles} --method {} -q {} --view-size {} -o",
        global.threads, options.method, options.effort, options.pictures.size
    );
    let mut command = std::process::Command::new(std::env::current_exe().ok()?);
    command
        .args(flags.split(' '))
        .arg(folder.path().join("out.glb"));
    command
        .args(
            global
                .adapter
                .iter()
                .map(|adapter| format!("--adapter={adapter}")),
        )
        .arg("--")
        .arg(path);
    serde_json::from_slice::<Value>(&command.output().ok()?.stdout).ok()?["peak_memory_bytes"]
        .as_u64()
}

struct Study<'a> {
    args: &'a Args,
    global: &'a Global,
    compressor: Compressor,
}

impl Study<'_> {
    fn time<T>(
        &self,
        mut work: impl FnMut() -> crate::basics::Result<T>,
    ) -> crate::basics::Result<[f64; 2]> {
        let once = |_| {
            let start = Instant::now();
            work().map(|_| start.elapsed().as_secs_f64())
        };
        Ok(interval(
            &(0..self.args.runs)
                .map(once)
                .collect::<crate::basics::Result<Vec<_>>>()?,
        ))
    }

    fn render_time(&self, model: &Model) -> crate::basics::Result<[f64; 2]> {
        self.compressor
            .on_meshes(&[model], Duration::from_secs(1), |gpu| {
                let draw = mesh::draw_repeatedly(gpu, model, TIMED_VIEW_SIZE);
                // The first drawing builds pipelines.
                draw()?;
                self.time(draw)
            })
    }

    fn row(&self, path: &Path, model: &Model, trial: Option<(&str, SimplifyOptions)>) -> Outcome {
        let measure = || {
            let Some((_, options)) = &trial else {
                return Ok((model.clone(), 0.0, None, None));
            };
            let result = self.compressor.simplify_mesh(model, options)?;
            let rms = result.rms.map_or_else(
                || {
                    self.compressor
                        .compare_meshes(model, &result.model, &options.pictures)
                        .map(|measured| measured.rms)
                },
                Ok,
            )?;
            // The search for the count is not timed, only the simplification to the count that it finds.
            let triangles = result.model.triangles();
            let settled = SimplifyOptions {
                target: Target::Triangles(triangles),
                ..options.clone()
            };
            let seconds = self.time(|| self.compressor.simplify_mesh(model, &settled))?;
            Ok::<_, crate::basics::Error>((
                result.model,
                rms,
                Some(seconds),
                peak_memory(path, options, triangles, self.global),
            ))
        };
        let (result, rms, seconds, memory) = measure().about(path)?;
        let (render, triangles) = (self.render_time(&result).about(path)?, result.triangles());
        let (equal, method) = trial.map_or(("", "original".into()), |(equal, options)| {
            (equal, options.method.to_string())
        });
        let as_json = |[mean, margin]: [f64; 2]| json!({ "mean": mean, "margin": margin });
        let json = json!({
            "input": files::name(path), "equal": Some(equal).filter(|equal| !equal.is_empty()), "method": method,
            "triangles": triangles, "rms": rms, "runs": self.args.runs, "simplify_seconds": seconds.map(as_json),
            "render_seconds": as_json(render), "peak_memory_bytes": memory,
        });
        let as_text = |[mean, margin]: [f64; 2]| format!("{:.2} ± {:.2}", mean * 1e3, margin * 1e3);
        let (seconds, memory) = (
            seconds.map_or("-".into(), as_text),
            memory.map_or("-".into(), |bytes| (bytes >> 20).to_string()),
        );
        self.global.report(
            &json,
            line([
                equal,
                &method,
                &triangles.to_string(),
                &format!("{rms:.5}"),
                &seconds,
                &as_text(render),
                &memory,
            ]),
        )
    }
}

fn line([equal, method, triangles, rms, time, render, memory]: [&str; 7]) -> String {
    format!("  {equal:<6}{method:<10}{triangles:>10}{rms:>9}{time:>20}{render:>18}{memory:>10}")
}

pub(super) fn run(args: &Args, global: &Global) -> Outcome {
    let mut trials = Vec::new();
    for (equal, target) in [
        ("count", Target::Ratio(args.ratio)),
        ("rms", Target::MaxRms(args.max_rms)),
    ] {
        for &method in if args.method.is_empty() {
            &METHODS[..]
        } else {
            &args.method
        } {
            let options = SimplifyOptions {
                method,
                effort: args.quality,
                pictures: args.pictures.options(),
                ..SimplifyOptions::new(target)
            };
            options.check().map_err(Failure::usage)?;
            trials.push((equal, options));
        }
    }
    files::Inputs::new(&args.inputs)?;
    let study = Study {
        args,
        global,
        compressor: global.compressor()?,
    };
    let one = |path: &PathBuf| {
        let model = super::load(path, global, &mut Vec::new())?;
        if !global.json {
            files::print(files::name(path))?;
            files::print(line([
                "equal",
                "method",
                "triangles",
                "RMS",
                "simplify ms",
                "24 views ms",
                "peak MiB",
            ]))?;
        }
        study.row(path, &model, None)?;
        trials
            .iter()
            .try_for_each(|trial| study.row(path, &model, Some(trial.clone())))
    };
    let failures: Vec<_> = args
        .inputs
        .iter()
        .filter_map(|path| one(path).err())
        .collect();
    Failure::summarise(&failures, args.inputs.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_match_the_printed_tables() {
        for (freedom, printed) in [(1, 12.706), (5, 2.571), (19, 2.093), (120, 1.980)] {
            assert!((student(freedom) - printed).abs() < 1e-3, "{freedom}");
        }
        let [mean, margin] = interval(&[1.0, 2.0, 3.0]);
        assert!(mean == 2.0 && (margin - 2.484).abs() < 1e-3);
    }
}
