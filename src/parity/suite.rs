//! The whole check: what it covers, and in which order.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use serde_json::json;

use super::report::{Failure, Report};
use super::stages::{Case, Difference, Reference};
use super::stress::{self, Stress};
use super::subject::Subject;
use super::{patterns, playback, rate};
use crate::basics::Result;
use crate::codec::{Division, EncodeOptions, Format, Quality, decode};
use crate::compressor::CompressorOptions;
use crate::device::gpu::Gpu;
use crate::mesh;
use crate::texture::{ColorSpace, Edges, Image, ImageView};

/// What to check. Start from `default()`, which checks everything.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// By default every preset of every format, with ASTC at 4x4, 6x6 and 8x8; and three with a
    /// lambda. One with a lambda checks the rate-distortion search alone.
    pub encodings: Vec<EncodeOptions>,
    /// Named images to check besides the built-in patterns, in each format that holds their size.
    pub images: Vec<(String, Image)>,
    /// How often each encoding's large, mixed batch is repeated, both whole and finely divided. By
    /// default three times on hardware, and once on an adapter that is a program.
    pub rounds: Option<usize>,
    /// Whether to check the kernels that play lightmaps and simplify meshes.
    pub lightmaps_and_meshes: bool,
}

impl Default for Options {
    fn default() -> Self {
        let presets = |format: Format| {
            let own = Quality::all().filter(move |&quality| format.has_preset(quality));
            own.map(move |quality| EncodeOptions::new(format, quality))
        };
        Self {
            encodings: (Format::tuned().chain(Format::hdr()))
                .flat_map(presets)
                .chain(rate::encodings())
                .collect(),
            images: Vec::new(),
            rounds: None,
            lightmaps_and_meshes: true,
        }
    }
}

/// Compares the caller's device with the CPU, stage by stage on small patterns and block by block
/// on large batches. It submits work to `queue` and waits for it, which takes seconds for each
/// encoding. The device's own error and loss callbacks are left alone.
///
/// # Errors
/// Only if the CPU cannot make the reference. Whatever goes wrong on the device is the report's
/// [`failure`](Report::failure).
pub fn check_device(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    options: &Options,
) -> Result<Report> {
    let gpu = Gpu::adopt(
        device.clone(),
        queue.clone(),
        CompressorOptions::default().timeout,
    );
    let mut candidates = [Candidate::of_adapter(&device.adapter_info(), Ok(gpu))];
    check_all(&mut candidates, options, &|_| {})?;
    let [Candidate { report, .. }] = candidates;
    Ok(report)
}

/// A subject and how it has done. After its first failure it is checked no further.
pub(crate) struct Candidate {
    subject: Option<Subject>,
    pub report: Report,
}

impl Candidate {
    pub fn new(device: String, subject: Result<Subject>) -> Self {
        let report = Report {
            device,
            failure: subject.as_ref().err().map(Failure::of_error),
            ..Report::default()
        };
        let subject = subject.ok();
        Self { subject, report }
    }

    pub fn of_adapter(info: &wgpu::AdapterInfo, gpu: Result<Gpu>) -> Self {
        let subject = gpu.map(|gpu| Subject::Gpu(Arc::new(gpu)));
        let mut candidate = Self::new(format!("{} on {}", info.name, info.backend), subject);
        candidate.report.driver = format!("{} {}", info.driver, info.driver_info)
            .trim()
            .into();
        candidate
    }
}

/// Runs one check on every candidate that has not failed yet.
fn for_each(
    candidates: &mut [Candidate],
    mut check: impl FnMut(&Subject, &mut Report) -> Result<Option<Failure>>,
) {
    for Candidate { subject, report } in candidates {
        if let (Some(subject), None) = (subject, &report.failure) {
            let checked = check(subject, report);
            report.failure = checked.unwrap_or_else(|error| Some(Failure::of_error(&error)));
        }
    }
}

/// `note` is told of progress.
pub(crate) fn check_all(
    candidates: &mut [Candidate],
    options: &Options,
    note: &dyn Fn(&str),
) -> Result<()> {
    let patterns: Vec<_> = (patterns::all().into_iter())
        .map(|(name, image)| (name.to_owned(), image))
        .collect();
    for encoding in &options.encodings {
        let (format, quality) = (encoding.format, encoding.quality);
        if encoding.rdo.lambda > 0 {
            note(&format!("checking the rate-distortion search for {format}"));
            check_search(candidates, encoding)?;
            continue;
        }
        note(&format!("checking {format} {quality}"));
        let check_size = |image: &Image| match image.is_hdr() && !format.is_hdr() {
            true => Err(crate::basics::Error::FloatInput),
            false => format.check_size(image.width(), image.height()),
        };
        // Every other pattern takes the other value of each option.
        let contrary = EncodeOptions {
            edges: if encoding.edges == Edges::Wrap {
                Edges::Clamp
            } else {
                Edges::Wrap
            },
            color_space: ColorSpace::Linear,
            perceptual: !encoding.perceptual,
            ..encoding.clone()
        };
        for (first, encoding) in [encoding, &contrary].into_iter().enumerate() {
            let batch = patterns[first..].iter().step_by(2);
            let batch: Vec<_> = batch
                .filter(|(_, image)| check_size(image).is_ok())
                .collect();
            check_stages(candidates, &batch, encoding)?;
        }
        for named in &options.images {
            match check_size(&named.1) {
                Ok(()) => check_stages(candidates, &[named], encoding)?,
                Err(error) => note(&format!(
                    "{}: skipping {format} {quality}: {error}",
                    named.0
                )),
            }
        }
        check_under_stress(candidates, encoding, options.rounds);
    }
    if options.lightmaps_and_meshes {
        note("checking lightmap playback");
        check_playback(candidates)?;
        note("checking meshes");
        check_meshes(candidates);
    }
    Ok(())
}

fn check_stages(
    candidates: &mut [Candidate],
    batch: &[&(String, Image)],
    options: &EncodeOptions,
) -> Result<()> {
    let suited = batch
        .iter()
        .map(|(_, image)| patterns::suited(image, options.format));
    let suited: Vec<_> = suited.collect();
    let images: Vec<ImageView> = suited.iter().map(|image| (&**image).into()).collect();
    let reference = Reference::new(Case {
        images: &images,
        options,
        division: Division::default(),
    })?;
    for_each(candidates, |subject, report| {
        let outcome = reference.check(subject)?;
        report.encodes += images.len();
        report.stages += outcome.compared;
        report.fused_stages += outcome.fused;
        Ok(outcome.difference.map(|difference| {
            let image = difference.image;
            let blocks = [&reference.blocks[image][..], &outcome.blocks[image]];
            describe(batch[image], options, &difference, blocks)
        }))
    });
    Ok(())
}

fn check_search(candidates: &mut [Candidate], options: &EncodeOptions) -> Result<()> {
    options.check()?;
    let search = rate::Search::new(options)?;
    for_each(candidates, |subject, report| {
        report.stages += 1;
        Ok(search.check(subject)?.map(|(difference, found)| {
            let blocks = [&search.expected[difference.image][..], &found];
            describe(
                &search.images[difference.image],
                options,
                &difference,
                blocks,
            )
        }))
    });
    Ok(())
}

fn check_under_stress(
    candidates: &mut [Candidate],
    options: &EncodeOptions,
    rounds: Option<usize>,
) {
    let mut by_side = HashMap::new();
    for_each(candidates, |subject, report| {
        let is_hardware = matches!(subject, Subject::Gpu(gpu) if !gpu.is_software);
        let rounds = rounds.unwrap_or(if is_hardware { 3 } else { 1 });
        if rounds == 0 {
            return Ok(None);
        }
        let side = stress::side_for(is_hardware, options.quality);
        let stress = match by_side.entry(side) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(Stress::new(options, side)?),
        };
        let outcome = stress.check(subject, rounds)?;
        report.stress_blocks += outcome.blocks;
        report.speeds.push(outcome.speed);
        Ok(outcome.difference.map(|(difference, found)| {
            let blocks = [&stress.expected[difference.image][..], &found];
            describe(
                &stress.images[difference.image],
                options,
                &difference,
                blocks,
            )
        }))
    });
}

/// `blocks` are the reference's and the subject's.
fn describe(
    (name, image): &(String, Image),
    options: &EncodeOptions,
    difference: &Difference,
    blocks: [&[u8]; 2],
) -> Failure {
    let Difference {
        stage,
        run,
        block,
        expected,
        found,
        ..
    } = difference;
    let (format, quality) = (options.format.to_string(), options.quality.to_string());
    let what = match (expected.is_empty(), found.is_empty()) {
        (_, true) => "was skipped".into(),
        (true, _) => "is not one of the reference's".into(),
        _ => format!(
            "first differs at block {block:?}\n  expected {expected:08x?}, found {found:08x?}"
        ),
    };
    let (width, height) = image.size();
    let [reference, subject] = blocks
        .map(|blocks| decode(options.format, options.color_space, width, height, blocks).ok());
    Failure {
        pictures: reference.zip(subject).map(Into::into),
        text: format!("{name}, {format} {quality}: stage {stage} (run {run}) {what}"),
        details: json!({
            "image": name, "format": format, "quality": quality, "stage": stage, "run": run,
            "block": block, "expected": expected, "found": found,
        }),
    }
}

fn check_playback(candidates: &mut [Candidate]) -> Result<()> {
    for lightmap in playback::lightmaps()? {
        for_each(candidates, |subject, report| {
            let Some(misplay) = playback::check(subject, &lightmap)? else {
                report.stages += playback::SAMPLES;
                return Ok(None);
            };
            let (time, texel) = (misplay.time, misplay.texel);
            Ok(Some(Failure {
                pictures: Some(misplay.pictures),
                text: format!(
                    "lightmap at time {time}: stage interpolate first differs at texel {texel:?}"
                ),
                details: json!({ "stage": "interpolate", "time": time, "texel": texel }),
            }))
        });
    }
    Ok(())
}

/// The CPU has one way to run these stages, so only adapters have anything to be checked against.
fn check_meshes(candidates: &mut [Candidate]) {
    for_each(candidates, |subject, report| {
        let Subject::Gpu(gpu) = subject else {
            return Ok(None);
        };
        let compared = mesh::parity::check(gpu)?;
        report.stages += compared.stages.len();
        Ok(compared.mismatch.map(|mismatch| Failure {
            pictures: None,
            text: mismatch.to_string(),
            details: json!({
                "stage": mismatch.stage, "quantity": mismatch.quantity, "index": mismatch.index,
                "error": (mismatch.found - mismatch.expected).abs(), "tolerance": mismatch.tolerance,
            }),
        }))
    });
}
