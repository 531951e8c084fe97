//! `texkiln bake`.

use std::{
    path::{Path, PathBuf},
    sync::OnceLock,
    time::Duration,
};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use serde_json::json;

use super::flags::one_of;
use super::{Failure, Global, Outcome, files};
use crate::basics::Error;
use crate::codec::Quality;
use crate::tool::bake::{Bake, Entry, Executor, Observer, Report, Shard, Status};
use crate::tool::rate::FormatChoice;
use crate::tool::units;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A folder of assets, or a TOML manifest in one. A folder's texkiln.toml is used if it has one. Or one image, model or tile set
    input: PathBuf,
    /// The folder to bake into
    #[arg(short, long)]
    output: PathBuf,
    /// The compressed format [default: bc7]
    #[arg(short, long, ignore_case = true, value_parser = one_of(FormatChoice::all()))]
    format: Option<FormatChoice>,
    /// Choose each texture's format for a platform, from its channels and alpha
    #[arg(long = "for", value_name = "PLATFORM", conflicts_with = "format")]
    platform: Option<String>,
    /// Trade error for size after zstd or deflate: 1 is hard to see, 16 is coarse
    #[arg(long, value_name = "LAMBDA")]
    rdo: Option<f64>,
    /// How long the encoder searches [default: balanced]
    #[arg(short, long, ignore_case = true, value_parser = one_of(Quality::all()))]
    quality: Option<Quality>,
    /// The textures' file format: ktx2, ktx, dds, pvr, astc or pkm [default: ktx2]
    #[arg(long)]
    container: Option<String>,
    /// Make mip levels down to 1x1
    #[arg(long)]
    mips: bool,
    /// The values are linear or data
    #[arg(long)]
    linear: bool,
    /// Do not convert from embedded ICC profiles
    #[arg(long)]
    ignore_profile: bool,
    /// Accept floating-point input by clamping it to the range 0 to 1
    #[arg(long)]
    clamp: bool,
    /// How to reach powers of two: pad, scale or none
    #[arg(long)]
    fit: Option<String>,
    /// Whether a tile set's rows count from the north (xyz) or the south (tms) [default: as it says]
    #[arg(long)]
    scheme: Option<String>,
    /// A tile set's grid: mercator or geodetic [default: as it says]
    #[arg(long)]
    grid: Option<String>,
    /// Fail a texture or tile whose PSNR is lower. Its output is kept, to be looked at
    #[arg(long, value_name = "DB")]
    min_psnr: Option<f64>,
    /// Any setting of a manifest, such as alpha=bleed. Flags override the manifest's top level, not its targets or rules
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Do only this part of the work, from 1/N to N/N
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<Shard>,
    /// Say what would be built and why, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Remove the files that earlier bakes made and no asset has any more
    #[arg(long)]
    prune: bool,
    /// Read every input and output, even where its size, times and inode are unchanged
    #[arg(long)]
    verify: bool,
    /// Write a report, as JSON or HTML by its extension; it may be repeated
    #[arg(long, value_name = "FILE")]
    report: Vec<PathBuf>,
    /// Memory for the jobs under way; a larger job runs alone
    #[arg(long, value_name = "BYTES", default_value = "2G", value_parser = units::bytes)]
    memory: u64,
    #[cfg(feature = "farm")]
    #[command(flatten)]
    farm: super::farm::ClientFlags,
}

fn shard(text: &str) -> Result<Shard, &'static str> {
    let numbers = text
        .split_once('/')
        .and_then(|(number, of)| number.parse().ok().zip(of.parse().ok()));
    let shard = numbers.and_then(|(number, of)| Shard::new(number, of).ok());
    shard.ok_or("give a part such as 2/4; parts count from 1")
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

impl Args {
    /// The bake that the flags describe.
    fn bake(&self, global: &Global) -> crate::basics::Result<Bake> {
        let mut bake = Bake::open(&self.input, &self.output, global.compressor_options())?;
        bake.shard = self.shard;
        bake.force = global.force;
        bake.verify = self.verify;
        bake.dry_run = self.dry_run;
        bake.prune = self.prune;
        bake.measure = !self.report.is_empty();
        bake.memory = self.memory;
        let switch = |on: bool| on.then(|| "true".to_owned());
        let flags = [
            ("format", self.format.map(|format| format.to_string())),
            ("for", self.platform.clone()),
            ("rdo", self.rdo.map(|lambda| lambda.to_string())),
            ("quality", self.quality.map(|quality| quality.to_string())),
            ("container", self.container.clone()),
            ("mips", switch(self.mips)),
            ("linear", switch(self.linear)),
            ("ignore_profile", switch(self.ignore_profile)),
            ("clamp", switch(self.clamp)),
            ("fit", self.fit.clone()),
            ("scheme", self.scheme.clone()),
            ("grid", self.grid.clone()),
            ("min_psnr", self.min_psnr.map(|least| least.to_string())),
        ];
        let flags = flags
            .into_iter()
            .filter_map(|(key, value)| Some((key, value?)));
        let pairs = self
            .set
            .iter()
            .map(|pair| pair.split_once('=').unwrap_or((pair, "true")));
        for (key, value) in flags.chain(pairs.map(|(key, value)| (key, value.to_owned()))) {
            bake.set(key, value)?;
        }
        Ok(bake)
    }

    fn check_reports(&self, global: &Global) -> Outcome {
        for path in &self.report {
            if !has_extension(path, "json") && !has_extension(path, "html") {
                return Err(Failure::Usage(format!(
                    "{}: end a report's name in .json or .html",
                    path.display()
                )));
            }
            // A report replaces an earlier one, and any other file only with --force.
            let earlier =
                files::read(path, &global.limits()).is_ok_and(|file| Report::is_one(&file));
            if !earlier {
                files::check_vacant(path, global)?;
            }
        }
        Ok(())
    }

    /// The farm to bake on, if one was named.
    #[cfg_attr(not(feature = "farm"), expect(unused_variables))]
    fn farm(&self, console: &Console) -> crate::basics::Result<Option<Box<dyn Executor>>> {
        #[cfg(feature = "farm")]
        if let Some(farm) = self.farm.connect(console.global, &console.bar)? {
            return Ok(Some(Box::new(farm)));
        }
        Ok(None)
    }
}

struct Console<'a> {
    global: &'a Global,
    dry_run: bool,
    bar: ProgressBar,
    /// Why a line could not be printed. The bake goes on all the same.
    mute: OnceLock<Failure>,
}

impl Console<'_> {
    /// Prints a line of JSON, or else in a dry run the text.
    fn print(&self, json: serde_json::Value, text: Option<String>) {
        let line = if self.global.json {
            Some(json.to_string())
        } else {
            text.filter(|_| self.dry_run)
        };
        if let Some(Err(failure)) = line.map(|line| self.bar.suspend(|| files::print(line))) {
            self.mute.get_or_init(|| failure);
        }
    }
}

impl Observer for Console<'_> {
    fn note(&self, text: &str) {
        self.bar.suspend(|| self.global.note(text));
    }

    fn began(&self, work: u64) {
        if !self.global.quiet {
            let style = ProgressStyle::with_template("{wide_bar} {percent}%, {eta} left");
            self.bar
                .set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
            self.bar.set_length(work);
            self.bar.reset();
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
            if !self.bar.is_hidden() {
                self.bar.enable_steady_tick(Duration::from_millis(500));
            }
        }
    }

    fn advanced(&self, work: u64) {
        self.bar.inc(work);
    }

    fn ended(&self, entry: &Entry) {
        if self.global.json || self.dry_run {
            let reason = entry.reason.as_ref();
            self.print(
                json!(entry),
                reason.map(|reason| {
                    format!(
                        "would build {} from {}: {reason}",
                        entry.output, entry.input
                    )
                }),
            );
        }
    }

    fn removed(&self, name: &str) {
        self.print(
            json!({ "output": name, "status": "removed" }),
            Some(format!("would remove {name}")),
        );
    }
}

pub(super) fn run(args: &Args, global: &Global) -> Outcome {
    let failure = |error| match error {
        Error::InvalidArgument(_) => Failure::usage(error),
        _ => error.into(),
    };
    let bake = args.bake(global).map_err(failure)?;
    args.check_reports(global)?;
    let console = Console {
        global,
        dry_run: args.dry_run,
        bar: ProgressBar::hidden(),
        mute: OnceLock::new(),
    };
    let baked = bake.run_with(&|| args.farm(&console), &console);
    console.bar.finish_and_clear();
    let report = baked.map_err(failure)?;

    for path in &args.report {
        let text = if has_extension(path, "json") {
            report.to_json()
        } else {
            report.to_html()
        };
        files::write(path, &global.forced(), |file| {
            Ok(file.write_all(text.as_bytes())?)
        })?;
    }
    for (input, reason) in report.skipped_files.iter().filter(|_| !global.json) {
        console.print(json!(null), Some(format!("would skip {input}: {reason}")));
    }
    console.print(report.summary(), None);
    let [built, cached, failed] =
        [Status::Built, Status::Cached, Status::Failed].map(|status| report.count(status));
    let (building, removing) = if args.dry_run {
        ("to build", "to remove")
    } else {
        ("built", "removed")
    };
    let removed = if args.prune {
        format!(", {} {removing}", report.removed)
    } else {
        String::new()
    };
    let skipped = match report.skipped {
        0 => String::new(),
        count if args.dry_run || report.skipped_files.is_empty() => format!(", {count} skipped"),
        count => format!(", {count} skipped (--dry-run lists the files)"),
    };
    global.note(format_args!(
        "{built} {building}, {cached} cached, {failed} failed{removed}{skipped}"
    ));
    let failure = |entry: &Entry| {
        Some(Failure::about(
            &bake.project.join(&entry.input),
            entry.error.as_ref()?,
        ))
    };
    let failures: Vec<_> = report.entries.iter().filter_map(failure).collect();
    Failure::summarise(&failures, report.entries.len())?;
    console.mute.into_inner().map_or(Ok(()), Err)
}
