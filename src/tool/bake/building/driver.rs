//! A bake from start to end: plan, sort out what is stale, build, prune and report.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::context::Run;
use super::forecast::Forecast;
use super::prune::Pruning;
use super::triage::triage;
use crate::basics::{Error, Result};
use crate::compressor;
use crate::tool::bake::executor::job::Executor;
use crate::tool::bake::options::{Bake, Observer};
use crate::tool::bake::planning::check::Checker;
use crate::tool::bake::planning::plan::{Plan, Scope};
use crate::tool::bake::planning::skipped;
use crate::tool::bake::planning::task::Task;
use crate::tool::bake::report::{Entry, Report, Status};
use crate::tool::bake::state::ledger::Ledger;
use crate::tool::bake::state::output::{Output, STATE};
use crate::tool::bake::state::snapshot::Snapshot;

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
    options: &Bake,
    root: &Path,
    plan: &Plan,
    (ledger, forecasts): (&Ledger, &HashMap<String, Forecast>),
    observer: &dyn Observer,
) -> Result<u64> {
    if !plan.unreadable.is_empty() {
        observer
            .note("warning: nothing is pruned, since part of the project could not be looked at");
        return Ok(0);
    }
    let mut count = 0;
    Pruning {
        output: root,
        dry_run: options.dry_run,
        shard: options.shard,
        is_partial: matches!(options.scope, Scope::Asset(..)),
        forecasts,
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
    .run(&plan.tasks, ledger)?;
    Ok(count)
}

/// Pruning changes a folder of tiles, which must not then count as altered.
fn snapshot_folders_again(output: &Output, ledger: &Ledger, entries: &[Entry]) -> Result<()> {
    let sound = entries
        .iter()
        .filter(|entry| entry.output_bytes > 0 && output.root.join(&entry.output).is_dir());
    for mut record in sound.filter_map(|entry| ledger.of(&entry.output).next().cloned()) {
        record.outputs = vec![Snapshot::now(
            &record.name,
            &output.root.join(&record.name),
            None,
        )?];
        ledger.add(output, record)?;
    }
    Ok(())
}

/// `executor` is called only if there is something to build. An asset that fails is in the report; an
/// error means that the bake as a whole could not go on.
pub(crate) fn run(
    options: &Bake,
    executor: impl FnOnce() -> Result<Box<dyn Executor>>,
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
            "the output is the input's own folder; name another, which may be inside it".into(),
        ));
    }
    let plan = Plan::new(
        &project,
        &root,
        (&options.manifest, &options.scope),
        &options.compressor.limits,
    )
    .map_err(about_project)?;
    plan.warnings
        .iter()
        .for_each(|warning| observer.note(&format!("warning: {warning}")));
    if plan.tasks.is_empty() && plan.unreadable.is_empty() && !options.prune {
        return Err(about_project(Error::InvalidData(
            "the folder holds no images, and no rule of a manifest names other assets; check the path".into(),
        )));
    }
    let open = || Output::open(&root, &project, options.shard, &|text| observer.note(text));
    let output = (!options.dry_run)
        .then(open)
        .transpose()
        .map_err(about_output)?;
    let mut ledger = Ledger::read(&root.join(STATE))?;
    let checker = Checker {
        project: &project,
        output: &root,
        revision: &revision,
        limits: &options.compressor.limits,
        verify: options.verify,
    };
    let (mut entries, stale) = triage(&plan, options, &checker, &ledger, output.as_ref());
    if output.is_none() {
        entries.extend(
            stale
                .iter()
                .flat_map(|stale| Entry::would_build(stale.task, &stale.reason)),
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
        let run = Run {
            options,
            project: &project,
            output,
            ledger: &ledger,
            executor: &*executor()?,
            observer,
            revision: &revision,
            claims: claims.collect(),
            entries: Default::default(),
        };
        entries.extend(run.build(&stale));
    }
    let changed = ledger.settle();
    let removed = if options.prune {
        let unbuilt = stale
            .iter()
            .map(|stale| stale.task)
            .filter(|_| options.dry_run);
        let forecast = |task: &Task| {
            Some((
                task.name(),
                Forecast::of(task, options, &project, &ledger).ok()?,
            ))
        };
        let forecasts = unbuilt.filter_map(forecast).collect();
        prune(options, &root, &plan, (&ledger, &forecasts), observer)?
    } else {
        0
    };
    if let Some(output) = output.as_ref().filter(|_| changed || removed > 0) {
        if removed > 0 {
            snapshot_folders_again(output, &ledger, &entries).map_err(about_output)?;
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
    let mut skipped = skipped::unused(&plan, &project, &ledger, &options.compressor.limits);
    skipped.retain(|(name, _)| options.shard.is_none_or(|shard| shard.holds(name)));
    skipped.sort();
    // Each target of a set has skipped the same tiles.
    let sets = entries.chunk_by(|a, b| a.input == b.input);
    let in_sets: u64 = sets
        .filter_map(|set| set.iter().map(|entry| entry.skipped).max())
        .sum();
    Ok(Report {
        entries,
        skipped: skipped.len() as u64 + in_sets,
        skipped_files: skipped,
        removed,
        dry_run: options.dry_run,
        seconds: start.elapsed().as_secs_f64(),
        notes: Vec::new(),
        project,
        output: root,
        limits: options.compressor.limits.clone(),
    })
}
