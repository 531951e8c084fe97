//! Bakes a whole project into an output folder, and rebuilds only what has changed.
//!
//! A [`plan`] lists the tasks, and a [`check`] against the [`ledger`] finds the stale ones. A
//! [`run`] reads their sources and [`feed`]s them to a [`Kiln`], which is this machine or a farm,
//! and writes what comes back.

mod check;
mod digest;
#[cfg(feature = "farm")]
pub(crate) mod farm;
mod feed;
mod job;
mod ledger;
mod local;
pub(crate) mod manifest;
mod output;
mod page;
mod plan;
mod prune;
mod report;
mod run;
mod seen;
pub(crate) mod settings;
mod sources;
mod survey;
mod tiles;

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
    time::Instant,
};

pub(crate) use job::Kiln;
pub(crate) use local::Local;
pub(crate) use plan::Shard;
pub(crate) use report::{Entry, Report, Status};

use self::{
    ledger::Ledger, manifest::Manifest, output::Output, plan::Plan, plan::Task, seen::Seen,
};
use crate::basics::{Error, Limits, Result};
use crate::compressor;

pub(crate) struct Options {
    /// The folder of assets.
    pub project: PathBuf,
    pub output: PathBuf,
    pub manifest: Manifest,
    pub shard: Option<Shard>,
    /// Builds everything again.
    pub force: bool,
    /// Reads every file, whatever its stamp.
    pub verify: bool,
    pub dry_run: bool,
    pub prune: bool,
    /// Finds the PSNR of every texture, and not only of those with a gate.
    pub measure: bool,
    /// Bytes for the jobs that are under way.
    pub memory: u64,
    pub limits: Limits,
}

impl Options {
    fn measures(&self, task: &Task) -> bool {
        task.order.texture().is_some() && (self.measure || task.order.values.min_psnr.is_some())
    }
}

/// Hears how a bake is going, from any thread.
pub(crate) trait Observer: Sync {
    fn note(&self, text: &str);
    /// There is this much to build, in the units of [`Self::advanced`].
    fn began(&self, work: u64);
    fn advanced(&self, work: u64);
    /// An output was built or has failed.
    fn ended(&self, entry: &Entry);
    fn removed(&self, name: &str);
}

/// The canonical path that a folder has, or would have once it is made.
fn resolved(path: &Path) -> Result<PathBuf> {
    let mut real = PathBuf::new();
    for part in std::path::absolute(path)?.components() {
        if part == std::path::Component::ParentDir {
            real.pop();
        } else {
            real.push(part);
            real = real.canonicalize().unwrap_or(real);
        }
    }
    Ok(real)
}

/// Removes what is no longer wanted, and gives how many files that was.
fn prune(
    options: &Options,
    root: &Path,
    plan: &Plan,
    ledger: &Ledger,
    observer: &dyn Observer,
) -> Result<u64> {
    if !plan.unseen.is_empty() {
        observer
            .note("warning: nothing is pruned, since part of the project could not be looked at");
        return Ok(0);
    }
    let mut count = 0;
    prune::Pruning {
        output: root,
        dry_run: options.dry_run,
        removed: &mut |name| {
            count += 1;
            observer.removed(name);
        },
        spared: &|name| {
            observer.note(&format!(
                "warning: {name} is no longer made, but it was altered, so it stays"
            ))
        },
    }
    .run(&plan.tasks, ledger, options.shard)?;
    Ok(count)
}

/// Pruning changes a folder of tiles, which must not then count as altered.
fn look_again(output: &Output, ledger: &Ledger, entries: &[Entry]) -> Result<()> {
    let sound = entries
        .iter()
        .filter(|entry| entry.output_bytes > 0 && output.root.join(&entry.output).is_dir());
    for mut record in sound.filter_map(|entry| ledger.of(&entry.output).next().cloned()) {
        record.outputs = vec![Seen::now(
            &record.name,
            &output.root.join(&record.name),
            None,
        )?];
        ledger.add(output, record)?;
    }
    Ok(())
}

/// `kiln` is called only if there is something to build. An asset that fails is in the report; an
/// error means that the bake as a whole could not go on.
pub(crate) fn bake(
    options: &Options,
    kiln: impl FnOnce() -> Result<Box<dyn Kiln>>,
    observer: &dyn Observer,
) -> Result<Report> {
    let (start, revision) = (Instant::now(), compressor::revision());
    let about_project = |error: Error| error.about(options.project.display());
    let about_output = |error: Error| error.about(options.output.display());
    let project = options
        .project
        .canonicalize()
        .map_err(|error| about_project(error.into()))?;
    let root = resolved(&options.output).map_err(about_output)?;
    if root == project {
        return Err(Error::InvalidArgument(
            "the output is the project's own folder; name another, which may be inside it".into(),
        ));
    }
    let plan =
        Plan::new(&project, &root, &options.manifest, &options.limits).map_err(about_project)?;
    plan.warnings
        .iter()
        .for_each(|warning| observer.note(&format!("warning: {warning}")));
    if plan.tasks.is_empty() && plan.unseen.is_empty() && !options.prune {
        return Err(about_project(Error::InvalidData(
            "the folder holds no images, and no rule of a manifest names other assets; check the path".into(),
        )));
    }
    let open = || Output::open(&root, &project, options.shard, &|text| observer.note(text));
    let output = (!options.dry_run)
        .then(open)
        .transpose()
        .map_err(about_output)?;
    let mut ledger = Ledger::read(&root.join(output::STATE))?;
    let checker = check::Checker {
        project: &project,
        output: &root,
        revision: &revision,
        limits: &options.limits,
        verify: options.verify,
    };
    let (mut entries, stale) = survey::survey(&plan, options, &checker, &ledger, output.as_ref());
    if output.is_none() {
        entries.extend(
            stale
                .iter()
                .flat_map(|stale| Entry::foreseen(stale.task, &stale.reason)),
        );
    }
    entries
        .iter()
        .filter(|entry| entry.status != Status::Cached)
        .for_each(|entry| observer.ended(entry));
    if let Some(output) = output.as_ref().filter(|_| !stale.is_empty()) {
        let claims = plan.tasks.iter().flat_map(|task| {
            task.names()
                .map(|name| (name.to_lowercase(), &*task.source))
        });
        let run = run::Run {
            options,
            project: &project,
            output,
            ledger: &ledger,
            kiln: &*kiln()?,
            observer,
            revision: &revision,
            claims: claims.collect(),
            entries: Default::default(),
        };
        entries.extend(run.build(&stale));
    }
    let changed = ledger.settle();
    let removed = if options.prune {
        prune(options, &root, &plan, &ledger, observer)?
    } else {
        0
    };
    if let Some(output) = output.as_ref().filter(|_| changed || removed > 0) {
        if removed > 0 {
            look_again(output, &ledger, &entries).map_err(about_output)?;
            ledger.settle();
        }
        let names: HashSet<_> = plan.tasks.iter().map(Task::name).collect();
        let keeps = |name: &str| names.contains(name) || root.join(name).exists();
        // The records are in the ledger already, so failing to tidy it loses nothing.
        if let Err(error) = ledger.compact(output, keeps) {
            observer.note(&format!(
                "warning: {}",
                error.about(output.state.display()).advised()
            ));
        }
    }
    entries.sort_by(|a, b| (&a.input, &a.output).cmp(&(&b.input, &b.output)));
    Ok(Report {
        entries,
        removed,
        dry_run: options.dry_run,
        seconds: start.elapsed().as_secs_f64(),
        project,
        output: root,
    })
}

/// Reads the bytes as each kind of file and message, for fuzzing.
#[cfg(any(feature = "fuzz", all(test, feature = "serve", feature = "farm")))]
pub(crate) fn read_everything(bytes: &[u8], limits: &Limits) {
    for rule in Manifest::parse(bytes)
        .iter()
        .flat_map(|manifest| &manifest.rules)
    {
        rule.matches("a/b.png");
        settings::Order::new(rule.kind.unwrap_or_default(), rule.settings.clone(), limits).ok();
    }
    Ledger::default().parse(bytes).ok();
    farm::wire::read_batch(bytes, limits).ok();
    if let Ok(order) = settings::Order::new(settings::Kind::Mesh, Default::default(), limits) {
        farm::wire::read_answer(bytes, &order, 1).ok();
    }
}
