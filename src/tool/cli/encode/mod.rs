//! `texkiln encode`: runs one job for each output, several at once.

mod args;
mod jobs;

use std::{
    sync::{
        OnceLock,
        atomic::{AtomicUsize, Ordering},
    },
    time::Instant,
};

use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use serde_json::json;

pub(super) use args::Args;
use jobs::Job;

use super::{Context, Failure, Global, Outcome, files, info::texture_json};
use crate::compressor::{Compressor, EncodedTexture};
use crate::texture::{Shape, Source};
use crate::tool::recipe::TextureRecipe;

pub(super) fn run(args: Args, global: &Global) -> Outcome {
    let recipe = args.recipe(global)?;
    let jobs = jobs::plan(
        &args.inputs,
        &args.output,
        recipe.write.container,
        args.shape(),
        global,
    )?;
    let run = Run {
        compressor: global.compressor()?,
        progress: progress_bar(jobs.len(), global),
        report_failure: OnceLock::new(),
        recipe,
        shape: args.shape(),
        global,
    };

    // Every pool thread takes whole jobs from one queue, so no more images are in memory than there
    // are threads. A thread that finds the queue empty then helps with the others' strips and blocks.
    let next = AtomicUsize::new(0);
    let work = |_: rayon::BroadcastContext| {
        let claimed = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let failed = claimed
            .take_while(|&index| index < jobs.len())
            .filter_map(|index| Some((index, run.attempt(&jobs[index]).err()?)));
        failed.collect::<Vec<_>>()
    };
    let mut failures = rayon::broadcast(work).concat();
    run.progress.finish_and_clear();

    if jobs.len() > 1 {
        global.note(format_args!(
            "encoded {} of {} files",
            jobs.len() - failures.len(),
            jobs.len()
        ));
    }
    failures.sort_by_key(|(index, _)| *index);
    let failures: Vec<_> = failures.into_iter().map(|(_, failure)| failure).collect();
    Failure::summarise(&failures, jobs.len())?;
    run.report_failure.into_inner().map_or(Ok(()), Err)
}

/// Drawn on standard error, and only if that is a terminal.
fn progress_bar(jobs: usize, global: &Global) -> ProgressBar {
    if global.quiet || jobs == 1 {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} files, {eta} left");
    let bar = ProgressBar::new(jobs as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.tick();
    bar
}

struct Run<'a> {
    recipe: TextureRecipe,
    shape: Shape,
    global: &'a Global,
    compressor: Compressor,
    progress: ProgressBar,
    /// Why a JSON line could not be printed. The textures are still made.
    report_failure: OnceLock<Failure>,
}

impl Run<'_> {
    /// Runs one job and reports it.
    fn attempt(&self, job: &Job) -> Outcome {
        let outcome = self.make(job);
        self.progress.inc(1);
        if self.global.json {
            let mut line = match &outcome {
                Ok((encoded, seconds)) => {
                    let mut line = texture_json(&encoded.texture, self.recipe.write.container);
                    line["quality"] = self.recipe.encode.quality.to_string().into();
                    line["backend"] = format!("{:?}", encoded.backend).to_lowercase().into();
                    line["encode_seconds"] = (*seconds).into();
                    line
                }
                Err(failure) => json!({"error": failure.to_string()}),
            };
            line["input"] = job.inputs[0].to_string_lossy().into();
            line["output"] = job.output.to_string_lossy().into();
            if let Err(failure) = self.progress.suspend(|| files::print(line)) {
                self.report_failure.get_or_init(|| failure);
            }
        }
        outcome.map(drop)
    }

    /// Makes one texture file. Also gives the seconds from RGBA in memory to finished blocks.
    fn make(&self, job: &Job) -> Outcome<(EncodedTexture, f64)> {
        let (recipe, input) = (&self.recipe, &job.inputs[0]);
        files::check_vacant(&job.output, self.global)?;
        let source = self.load(job)?;
        let start = Instant::now();
        let prepared = recipe.prepare(source, &self.global.limits()).about(input)?;
        let encoded = self
            .compressor
            .encode_texture_blocking(&prepared, &recipe.encode)
            .about(input)?;
        let seconds = start.elapsed().as_secs_f64();
        drop(prepared);
        let info = encoded.texture.info();

        files::write(&job.output, self.global, |output| {
            encoded.texture.write(output, &recipe.write)
        })?;
        if let Some((width, height)) = info.content_size.filter(|_| recipe.fit_implied) {
            self.progress.suspend(|| {
                self.global.note(format_args!(
                    "note: {}: padded from {width}x{height} to {}x{}, so texture coordinates need scaling; \
                     --fit scale keeps them, and --fit pad silences this",
                    files::name(input),
                    info.width,
                    info.height
                ));
            });
        }
        Ok((encoded, seconds))
    }

    fn load(&self, job: &Job) -> Outcome<Source> {
        let (load, shape) = (&self.recipe.loading(&self.global.limits()), &self.shape);
        let sources: Vec<_> = job
            .inputs
            .par_iter()
            .map(|path| files::load(path, load))
            .collect();
        let mut sources = sources.into_iter().collect::<Outcome<Vec<_>>>()?;
        if *shape == Shape::Single {
            return Ok(sources.swap_remove(0));
        }
        let (color_space, size) = (sources[0].color_space, sources[0].images()[0].size());
        for (path, source) in job.inputs.iter().zip(&sources) {
            let (width, height) = source.images()[0].size();
            let fault = if (width, height) != size {
                format!(
                    "it is {width}x{height}, but the first input is {}x{}; give all one size",
                    size.0, size.1
                )
            } else if source.color_space != color_space {
                format!(
                    "it is {}, but the first input is {color_space}; pass --srgb or --linear",
                    source.color_space
                )
            } else {
                continue;
            };
            return Err(Failure::about(path, fault));
        }
        let images = sources.into_iter().flat_map(Source::into_images).collect();
        let mut stacked = Source::stack(images, *shape).map_err(Failure::usage)?;
        stacked.color_space = color_space;
        Ok(stacked)
    }
}
