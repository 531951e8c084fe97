//! `texkiln parity`: checks every adapter and SIMD level against the reference.

use std::path::PathBuf;

use serde_json::json;

use super::failure::{Failure, Outcome};
use super::files;
use super::flags::Global;
use super::matrix::Matrix;
use crate::compressor::revision;
use crate::device::gpu::{self, Gpu};
use crate::device::routing::Backend;
use crate::device::simd::Level;
use crate::parity::{self, Candidate, Report, Subject};

/// Rises when a field of the report changes its meaning or goes.
const REPORT_VERSION: u32 = 1;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Images to check besides the built-in patterns
    images: Vec<PathBuf>,
    #[command(flatten)]
    matrix: Matrix,
    /// The folder for pictures of a difference
    #[arg(short, long, value_name = "DIR", default_value = "texkiln-parity")]
    output: PathBuf,
    /// How often to repeat the large, mixed batches [default: 3 on hardware, else 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    rounds: Option<u32>,
    /// Also write each device's driver, verdict and speeds to this JSON file, for a bug report
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

pub(super) fn run(args: Args, global: &Global) -> Outcome {
    let mut candidates = Vec::new();
    if global.backend != Backend::Gpu {
        // The reference against itself would prove nothing.
        let levels = Level::available().into_iter().skip(1);
        let named =
            |level: Level| Candidate::new(format!("CPU {}", level.name()), Ok(Subject::Cpu(level)));
        candidates.extend(levels.map(named));
    }
    if global.backend != Backend::Cpu {
        let options = global.compressor_options();
        for adapter in gpu::choose(global.adapter.as_deref())? {
            let gpu =
                Gpu::open_cached(&adapter, options.timeout, options.pipeline_cache.as_deref());
            candidates.push(Candidate::of_adapter(&adapter.info, gpu));
        }
    }
    check(&args, global, candidates)
}

fn check(args: &Args, global: &Global, mut candidates: Vec<Candidate>) -> Outcome {
    let inputs = files::Inputs::new(&args.images)?;
    if let Some(path) = &args.report {
        inputs.check_output(path, global)?;
        files::check_vacant(path, global)?;
    }
    let load = |path: &PathBuf| Ok((files::name(path), files::load_first(path, true, global)?));
    let mut encodings = args.matrix.options();
    if args.matrix.is_whole() {
        encodings.extend(parity::rate::encodings());
    }
    let options = parity::Options {
        encodings,
        images: args.images.iter().map(load).collect::<Outcome<_>>()?,
        rounds: args.rounds.map(|rounds| rounds as usize),
        lightmaps_and_meshes: args.matrix.is_whole(),
    };
    parity::check_all(&mut candidates, &options, &|text| global.note(text))?;

    let mut reports: Vec<_> = candidates
        .into_iter()
        .map(|candidate| candidate.report)
        .collect();
    for (number, report) in reports.iter_mut().enumerate() {
        write_pictures(args, global, number, report)?;
        print(global, report)?;
    }
    if let Some(path) = &args.report {
        let text = format!("{:#}\n", whole_report(&reports));
        files::write(path, global, |file| Ok(file.write_all(text.as_bytes())?))?;
    }
    match reports
        .iter()
        .filter(|report| report.failure.is_some())
        .count()
    {
        0 => Ok(()),
        failed => Err(Failure::Job(format!(
            "{failed} of {} devices do not match the reference; do not encode on them",
            reports.len()
        ))),
    }
}

/// Writes a failure's pictures, and adds their paths to it. Those of an earlier run are replaced:
/// they are this command's own.
fn write_pictures(args: &Args, global: &Global, number: usize, report: &mut Report) -> Outcome {
    let Some(failure) = &mut report.failure else {
        return Ok(());
    };
    let Some(pictures) = &failure.pictures else {
        return Ok(());
    };
    let paths = ["reference", "found"].map(|side| args.output.join(format!("{number}-{side}.png")));
    for (path, picture) in paths.iter().zip(pictures) {
        files::write_png(path, &global.forced(), picture)?;
    }
    let paths = paths.map(|path| path.display().to_string());
    failure.text += &format!("\n  see {} and {}", paths[0], paths[1]);
    failure.details["pictures"] = json!(paths);
    Ok(())
}

fn print(global: &Global, report: &Report) -> Outcome {
    let text = match &report.failure {
        Some(failure) => format!("DIFFERENT  {}: {failure}", report.device),
        None => format!(
            "identical  {}: {} stages of {} encodes ({} more are fused), and {} blocks of large batches",
            report.device, report.stages, report.encodes, report.fused_stages, report.stress_blocks
        ),
    };
    global.report(&report.json(), text)
}

fn whole_report(reports: &[Report]) -> serde_json::Value {
    json!({
        "parity_report": REPORT_VERSION,
        "texkiln": revision(),
        "system": format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
        "threads": rayon::current_num_threads(),
        "identical": reports.iter().all(|report| report.failure.is_none()),
        "devices": reports.iter().map(Report::json).collect::<Vec<_>>(),
    })
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::super::{Cli, Command};
    use super::*;

    #[test]
    fn a_wrong_kernel_fails_the_command_and_leaves_two_different_pictures() {
        let folder = tempfile::tempdir().unwrap();
        let line = [
            "texkiln", "parity", "--quiet", "-f", "pvrtc4", "-q", "realtime", "-o",
        ];
        let cli = Cli::parse_from(line.into_iter().chain(folder.path().to_str()));
        let Command::Parity(args) = cli.command else {
            panic!("another command");
        };
        let mut gpu = Gpu::open(
            &gpu::choose(None).unwrap()[0],
            std::time::Duration::from_secs(60),
        )
        .unwrap();
        gpu.sabotage = Some(("score < least", "score > least"));
        let outcome = check(
            &args,
            &cli.global,
            vec![Candidate::new("wrong".into(), Ok(Subject::Gpu(gpu.into())))],
        );
        assert_eq!(outcome.unwrap_err().exit(), std::process::ExitCode::from(1));
        let read = |name| std::fs::read(folder.path().join(name)).unwrap();
        assert_ne!(read("0-reference.png"), read("0-found.png"));
    }
}
