//! `texkiln encode`: runs one job for each output, several at once. Where a GPU takes part, small
//! ones are gathered into batches.

mod args;
mod inputs;
mod jobs;

use std::{
    sync::{
        Mutex, OnceLock,
        atomic::{AtomicUsize, Ordering},
    },
    time::Instant,
};

use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use serde_json::json;

pub(super) use args::Args;
use inputs::Joining;
use jobs::Job;

use super::{Context, Failure, Global, Outcome, files, info::texture_json};
use crate::basics::{contain_panics, lock};
use crate::compressor::{Compressor, EncodedTexture};
use crate::texture::Prepared;
use crate::tool::notes::{self, Remark, Spelling};
use crate::tool::recipe::TextureRecipe;

/// A batch is encoded once it holds this many pixels, which is enough to fill a GPU, or files.
const BATCH_PIXELS: usize = 1 << 22;
const BATCH_FILES: usize = 1024;

pub(super) fn run(args: Args, global: &Global) -> Outcome {
    let recipe = args.recipe(global)?;
    let jobs = jobs::plan(
        &args.inputs,
        &args.output,
        recipe.write.container,
        !matches!(args.joining(), Joining::None),
        global,
    )?;
    let run = Run {
        compressor: global.compressor()?,
        progress: progress_bar(jobs.len(), global),
        report_failure: OnceLock::new(),
        gathered: Mutex::default(),
        failures: Mutex::default(),
        recipe,
        joining: args.joining(),
        global,
    };

    // Every pool thread takes whole jobs from one queue, so no more images, or batches of them, are
    // in memory than there are threads. A thread that finds the queue empty then helps the others.
    let next = AtomicUsize::new(0);
    rayon::broadcast(|_| {
        while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            run.take_in(job);
        }
    });
    let rest = std::mem::take(&mut *lock(&run.gathered));
    run.encode(rest);
    let mut failures = std::mem::take(&mut *lock(&run.failures));
    run.progress.finish_and_clear();

    if jobs.len() > 1 {
        global.note(format_args!(
            "encoded {} of {} files",
            jobs.len() - failures.len(),
            jobs.len()
        ));
    }
    failures.sort_by_key(|(job, _)| job.number);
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
    joining: Joining,
    global: &'a Global,
    compressor: Compressor,
    progress: ProgressBar,
    /// Why a JSON line could not be printed. The textures are still made.
    report_failure: OnceLock<Failure>,
    /// The textures that wait for their batch to fill.
    gathered: Mutex<Vec<Loaded<'a>>>,
    failures: Mutex<Vec<(&'a Job, Failure)>>,
}

/// A job's levels, and the seconds that it took to make them from RGBA in memory.
struct Loaded<'a> {
    job: &'a Job,
    levels: Prepared,
    seconds: f64,
    remarks: Vec<Remark>,
}

/// A job's texture, its pixels, and the seconds from RGBA in memory to finished blocks.
struct Made {
    encoded: EncodedTexture,
    pixels: usize,
    seconds: f64,
    remarks: Vec<Remark>,
}

fn pixels_in(batch: &[Loaded]) -> usize {
    batch.iter().map(|loaded| loaded.levels.pixels()).sum()
}

impl<'a> Run<'a> {
    /// Loads a job, and encodes it alone or with those gathered before it.
    fn take_in(&self, job: &'a Job) {
        let loaded = match self.prepare(job) {
            Ok(loaded) => loaded,
            Err(failure) => return self.report(job, Err(failure)),
        };
        if !self.compressor.uses_gpu(&self.recipe.encode) {
            return self.encode(vec![loaded]);
        }
        let mut gathered = lock(&self.gathered);
        gathered.push(loaded);
        if pixels_in(&gathered) >= BATCH_PIXELS || gathered.len() >= BATCH_FILES {
            let batch = std::mem::take(&mut *gathered);
            drop(gathered);
            self.encode(batch);
        }
    }

    fn prepare(&self, job: &'a Job) -> Outcome<Loaded<'a>> {
        files::check_vacant(&job.output, self.global)?;
        let source =
            (self.joining).load(&job.inputs, &self.recipe.loading(&self.global.limits()))?;
        let start = Instant::now();
        let prepare = || {
            let levels = self.recipe.prepare(source, &self.global.limits())?;
            let seconds = start.elapsed().as_secs_f64();
            let mut remarks = notes::remarks(&self.recipe, &levels, Spelling::Flags);
            let choice = notes::choice(&self.recipe, &levels);
            remarks.extend(choice.map(|text| Remark {
                is_warning: false,
                text,
            }));
            Ok(Loaded {
                job,
                levels,
                seconds,
                remarks,
            })
        };
        contain_panics(prepare).about(&job.inputs[0])
    }

    /// Encodes a batch and writes its files. Each is charged its pixels' share of the time.
    fn encode(&self, batch: Vec<Loaded<'a>>) {
        let start = Instant::now();
        let textures: Vec<_> = batch.iter().map(|loaded| &loaded.levels).collect();
        let encode = || self.recipe.encode_all(&self.compressor, &textures);
        let encoded = match (contain_panics(encode), &batch[..]) {
            (Ok(encoded), _) => encoded,
            (Err(error), [Loaded { job, .. }]) => {
                return self.report(job, Err(error).about(&job.inputs[0]));
            }
            // Each tries alone, and so fails only itself.
            (Err(_), _) => return batch.into_iter().for_each(|one| self.encode(vec![one])),
        };
        let seconds_a_pixel = start.elapsed().as_secs_f64() / pixels_in(&batch) as f64;
        let write = |(loaded, encoded): (Loaded<'a>, EncodedTexture)| {
            let (job, pixels) = (loaded.job, loaded.levels.pixels());
            let seconds = loaded.seconds + seconds_a_pixel * pixels as f64;
            drop(loaded.levels);
            let mut remarks = loaded.remarks;
            remarks.extend(notes::of_result(&self.recipe, &encoded, Spelling::Flags));
            let reached = notes::reached(&encoded)
                .filter(|_| encoded.reached.is_some_and(|reached| reached.is_met));
            remarks.extend(reached.map(|text| Remark {
                is_warning: false,
                text: format!("chose {text}"),
            }));
            let made = Made {
                encoded,
                pixels,
                seconds,
                remarks,
            };
            self.report(job, self.write(job, &made.encoded).map(|()| made));
        };
        batch.into_par_iter().zip(encoded).for_each(write);
    }

    fn write(&self, job: &Job, encoded: &EncodedTexture) -> Outcome {
        files::write(&job.output, self.global, |output| {
            encoded.texture.write(output, &self.recipe.write)
        })
    }

    fn tell(&self, job: &Job, remarks: &[Remark]) {
        for Remark { is_warning, text } in remarks {
            let kind = if *is_warning { "warning" } else { "note" };
            let name = files::name(&job.inputs[0]);
            (self.progress).suspend(|| self.global.note(format_args!("{kind}: {name}: {text}")));
        }
    }

    fn report(&self, job: &'a Job, outcome: Outcome<Made>) {
        self.progress.inc(1);
        if let Ok(made) = &outcome {
            self.tell(job, &made.remarks);
        }
        if self.global.json {
            let mut line = match &outcome {
                Ok(Made {
                    encoded,
                    pixels,
                    seconds,
                    remarks,
                }) => {
                    let mut line = texture_json(&encoded.texture, self.recipe.write.container);
                    line["quality"] = self.recipe.encode.quality.to_string().into();
                    line["backend"] = format!("{:?}", encoded.backend).to_lowercase().into();
                    line["gpu_share"] = (encoded.gpu_pixels as f64 / *pixels as f64).into();
                    line["encode_seconds"] = (*seconds).into();
                    if let Some(reached) = encoded.reached {
                        line["target"] = json!({"met": reached.is_met, "rdo": reached.lambda, "psnr": reached.psnr, "bpp": reached.bits_per_pixel});
                    }
                    line["notes"] = remarks.iter().map(|remark| remark.text.as_str()).collect();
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
        lock(&self.failures).extend(outcome.err().map(|failure| (job, failure)));
    }
}
