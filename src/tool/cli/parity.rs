//! `texkiln parity`: runs every stage on every adapter and SIMD level against the reference.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::matrix::Matrix;
use super::{Context, Failure, Global, Outcome, files};
use crate::codec::{EncodeOptions, decode};
use crate::compressor::Backend;
use crate::device::cpu::CHUNK_PIXELS;
use crate::device::gpu::{self, Gpu};
use crate::device::simd::Level;
use crate::mesh;
use crate::parity::{Case, Difference, Reference, Subject, patterns, playback};
use crate::texture::{ColorSpace, Edges, Image};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Images to check besides the built-in patterns
    images: Vec<PathBuf>,
    #[command(flatten)]
    matrix: Matrix,
    /// The folder for pictures of a difference
    #[arg(short, long, value_name = "DIR", default_value = "texkiln-parity")]
    output: PathBuf,
}

/// A subject and how it has done. After its first failure it is checked no further.
struct Entrant {
    name: String,
    subject: Option<Subject>,
    encodes: usize,
    stages: usize,
    failure: Option<(serde_json::Value, String)>,
}

impl Entrant {
    fn new(name: String, subject: crate::basics::Result<Subject>) -> Self {
        let failure = subject.as_ref().err().map(failed_with);
        Self {
            name,
            subject: subject.ok(),
            encodes: 0,
            stages: 0,
            failure,
        }
    }
}

fn failed_with(error: &crate::basics::Error) -> (serde_json::Value, String) {
    (json!({ "error": error.to_string() }), error.to_string())
}

pub(super) fn run(args: Args, global: &Global) -> Outcome {
    let mut entrants = Vec::new();
    if global.backend != Backend::Gpu {
        let levels = Level::available().into_iter();
        entrants.extend(
            levels.map(|level| {
                Entrant::new(format!("CPU {}", level.name()), Ok(Subject::Cpu(level)))
            }),
        );
        // The reference against itself would prove nothing.
        entrants.remove(0);
    }
    if global.backend != Backend::Cpu {
        for adapter in gpu::choose(global.adapter.as_deref())? {
            let gpu = Gpu::open(&adapter, global.compressor_options().timeout);
            entrants.push(Entrant::new(
                adapter.to_string(),
                gpu.map(|gpu| Subject::Gpu(gpu.into())),
            ));
        }
    }
    contest(&args, global, entrants)
}

fn contest(args: &Args, global: &Global, mut entrants: Vec<Entrant>) -> Outcome {
    files::Inputs::new(&args.images)?;
    let mut images: Vec<_> = patterns::all()
        .into_iter()
        .map(|(name, image)| (name.to_string(), image))
        .collect();
    let built_in = images.len();
    for path in &args.images {
        images.push((files::name(path), files::load_first(path, global)?));
    }
    for (index, (name, image)) in images.iter().enumerate() {
        global.note(format_args!("checking {name}"));
        for mut options in args.matrix.options() {
            if let Err(error) = options.format.check_size(image.width(), image.height()) {
                if index >= built_in {
                    global.note(format_args!(
                        "{name}: skipping {} {}: {error}",
                        options.format, options.quality
                    ));
                }
                continue;
            }
            // Every other pattern takes the other value of each option.
            if index < built_in && index % 2 == 1 {
                (options.edges, options.color_space, options.perceptual) =
                    (Edges::Clamp, ColorSpace::Linear, true);
            }
            let case = Case {
                image,
                options: &options,
                chunk_pixels: CHUNK_PIXELS,
            };
            let reference = Reference::new(case)?;
            for (number, entrant) in entrants.iter_mut().enumerate() {
                let (Some(subject), None) = (&entrant.subject, &entrant.failure) else {
                    continue;
                };
                entrant.failure = match reference.check(subject) {
                    Ok(None) => None,
                    Ok(Some(difference)) => {
                        let pictures = picture_paths(args, number);
                        for (path, blocks) in
                            pictures.iter().zip([&reference.blocks, &difference.blocks])
                        {
                            write_picture(path, global, image, &options, blocks)?;
                        }
                        Some(describe(name, &options, &difference, &pictures))
                    }
                    Err(error) => Some(failed_with(&error)),
                };
                entrant.encodes += 1;
                entrant.stages += reference.stages();
            }
        }
    }
    if args.matrix.is_whole() {
        check_playback(args, global, &mut entrants)?;
        check_meshes(global, &mut entrants);
    }
    report(global, &entrants)
}

fn picture_paths(args: &Args, entrant: usize) -> [PathBuf; 2] {
    ["reference", "found"].map(|side| args.output.join(format!("{entrant}-{side}.png")))
}

fn check_playback(args: &Args, global: &Global, entrants: &mut [Entrant]) -> Outcome {
    global.note("checking lightmap playback");
    for lightmap in playback::lightmaps()? {
        for (number, entrant) in entrants.iter_mut().enumerate() {
            let (Some(subject), None) = (&entrant.subject, &entrant.failure) else {
                continue;
            };
            entrant.stages += playback::SAMPLES;
            match playback::check(subject, &lightmap) {
                Ok(None) => {}
                Ok(Some(playback::Misplay {
                    time,
                    texel,
                    pictures,
                })) => {
                    let paths = picture_paths(args, number);
                    for (path, picture) in paths.iter().zip(&pictures) {
                        files::write_png(path, &global.forced(), picture)?;
                    }
                    let paths = paths.map(|path| path.display().to_string());
                    let text = format!(
                        "lightmap at time {time}: stage interpolate first differs at texel {texel:?}\n  see {} and {}",
                        paths[0], paths[1]
                    );
                    entrant.failure = Some((
                        json!({ "stage": "interpolate", "time": time, "texel": texel, "pictures": paths }),
                        text,
                    ));
                }
                Err(error) => entrant.failure = Some(failed_with(&error)),
            }
        }
    }
    Ok(())
}

/// The CPU has one way to run these stages, so only adapters have anything to be checked against.
fn check_meshes(global: &Global, entrants: &mut [Entrant]) {
    global.note("checking meshes");
    for entrant in entrants {
        let (Some(Subject::Gpu(gpu)), None) = (&entrant.subject, &entrant.failure) else {
            continue;
        };
        entrant.failure = match mesh::parity::check(gpu) {
            Ok(report) => {
                entrant.stages += report.stages.len();
                report.mismatch.map(|wrong| {
                    let json = json!({
                        "stage": wrong.stage, "quantity": wrong.quantity, "index": wrong.index,
                        "error": (wrong.found - wrong.expected).abs(), "tolerance": wrong.tolerance,
                    });
                    (json, wrong.to_string())
                })
            }
            Err(error) => Some(failed_with(&error)),
        };
    }
}

/// Pictures of an earlier run are replaced: they are this command's own.
fn write_picture(
    path: &Path,
    global: &Global,
    image: &Image,
    options: &EncodeOptions,
    blocks: &[u8],
) -> Outcome {
    let picture = decode(
        options.format,
        options.color_space,
        image.width(),
        image.height(),
        blocks,
    )
    .about(path)?;
    files::write_png(path, &global.forced(), &picture)
}

fn describe(
    image: &str,
    options: &EncodeOptions,
    difference: &Difference,
    pictures: &[PathBuf; 2],
) -> (serde_json::Value, String) {
    let Difference {
        stage,
        run,
        block,
        expected,
        found,
        ..
    } = difference;
    let (format, quality) = (options.format.to_string(), options.quality.to_string());
    let pictures = pictures.each_ref().map(|path| path.display().to_string());
    let text = format!(
        "{image}, {format} {quality}: stage {stage} (run {run}) first differs at block {block:?}\n  \
         expected {expected:08x?}, found {found:08x?}\n  see {} and {}",
        pictures[0], pictures[1]
    );
    let json = json!({
        "image": image, "format": format, "quality": quality, "stage": stage, "run": run,
        "block": block, "expected": expected, "found": found, "pictures": pictures,
    });
    (json, text)
}

fn report(global: &Global, entrants: &[Entrant]) -> Outcome {
    for Entrant {
        name,
        encodes,
        stages,
        failure,
        ..
    } in entrants
    {
        let json = json!({
            "device": name, "identical": failure.is_none(), "encodes": encodes, "stages": stages,
            "difference": failure.as_ref().map(|(json, _)| json),
        });
        match failure {
            None => global.report(
                &json,
                format_args!("identical  {name}: {stages} stages of {encodes} encodes"),
            ),
            Some((_, text)) => global.report(&json, format_args!("DIFFERENT  {name}: {text}")),
        }?;
    }
    match entrants
        .iter()
        .filter(|entrant| entrant.failure.is_some())
        .count()
    {
        0 => Ok(()),
        failed => Err(Failure::Job(format!(
            "{failed} of {} devices do not match the reference; do not encode on them",
            entrants.len()
        ))),
    }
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
        let outcome = contest(
            &args,
            &cli.global,
            vec![Entrant::new("wrong".into(), Ok(Subject::Gpu(gpu.into())))],
        );
        assert_eq!(outcome.unwrap_err().exit(), std::process::ExitCode::from(1));
        let read = |name| std::fs::read(folder.path().join(name)).unwrap();
        assert_ne!(read("0-reference.png"), read("0-found.png"));
    }
}
