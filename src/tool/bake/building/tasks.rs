//! Builds the tasks that are stale.

use std::sync::PoisonError;
use std::sync::atomic::{AtomicU64, Ordering};

use super::context::Run;
use super::tiles;
use super::triage::Stale;
use crate::basics::{Error, Result};
use crate::tool::bake::config::settings::Kind;
use crate::tool::bake::executor::feed::feed;
use crate::tool::bake::executor::job::{JobResult, Product};
use crate::tool::bake::planning::sources;
use crate::tool::bake::planning::task::Task;
use crate::tool::bake::report::{Entry, Status};
use crate::tool::bake::state::ledger::Record;
use crate::tool::bake::state::snapshot::Snapshot;

impl Run<'_> {
    /// Records and reports how a task ended. `annotate` adds what the record does not hold.
    fn end(&self, stale: &Stale, built: Result<Record, String>, annotate: impl Fn(&mut Entry)) {
        let noted = built.and_then(|record| {
            let entries = Entry::of(stale.task, Status::Built, &record);
            let added = self.ledger.add(self.output, record);
            added
                .map(|()| entries)
                .map_err(|error| error.about(self.output.state.display()).advised())
        });
        for mut entry in noted.unwrap_or_else(|cause| Entry::failed(stale.task, &cause)) {
            entry.reason = Some(stale.reason.clone());
            annotate(&mut entry);
            self.observer.ended(&entry);
            self.entries
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(entry);
        }
    }

    fn warn(&self, task: &Task, warnings: &[String]) {
        for warning in warnings {
            (self.observer).note(&format!("warning: {}: {warning}", task.source));
        }
    }

    /// Writes a task's files into each of its targets.
    fn write(&self, task: &Task, inputs: Vec<Snapshot>, made: &Product) -> Result<Record> {
        let stems = task.stems.iter();
        let files = stems.flat_map(|stem| {
            made.files
                .iter()
                .map(move |(ending, file)| (format!("{stem}{ending}"), file))
        });
        for (name, _) in files.clone() {
            if let Some(other) = self
                .claims
                .get(&name.to_lowercase())
                .filter(|&&other| other != task.source)
            {
                return Err(Error::InvalidArgument(format!(
                    "it would write {name}, as {other} does; rename one, or skip it"
                )));
            }
        }
        Ok(Record {
            inputs,
            outputs: files
                .map(|(name, file)| self.output.write(&name, file))
                .collect::<Result<_>>()?,
            decibels: made.decibels,
            ..self.record_of(task)
        })
    }

    fn files(&self, mut stale: Vec<&Stale>) {
        // Large ones first, so that the end is not one long wait; small ones by spec, to be batched.
        const SMALL: u64 = 1 << 20;
        stale.sort_by_key(|stale| {
            (
                std::cmp::Reverse(stale.weight / SMALL),
                stale.task.spec.digest.0,
            )
        });
        let done = |(stale, inputs): (&Stale, Vec<Snapshot>), result: JobResult| {
            match result {
                Ok(made) => {
                    let written = self
                        .write(stale.task, inputs, &made)
                        .map_err(|error| error.advised());
                    self.warn(stale.task, &made.warnings);
                    self.end(stale, written, |entry| {
                        entry.warnings.clone_from(&made.warnings)
                    });
                }
                Err(fault) => self.end(stale, Err(fault.cause), |_| {}),
            }
            self.observer.advanced(stale.weight);
        };
        feed(self.executor, self.options.memory, &done, |submit| {
            for stale in stale {
                match sources::gather(stale.task, self.project, &self.options.compressor.limits) {
                    Ok((job, inputs)) => submit(
                        &stale.task.spec,
                        self.measures(stale.task),
                        job,
                        (stale, inputs),
                    ),
                    Err(error) => done((stale, Vec::new()), Err(error.into())),
                }
            }
        });
    }

    fn tile_set(&self, stale: &Stale) {
        let Some(recipe) = stale.task.spec.texture() else {
            return;
        };
        let (tiles, shown) = (AtomicU64::new(0), AtomicU64::new(0));
        let show = |weight: u64| {
            self.observer
                .advanced(weight.saturating_sub(shown.fetch_max(weight, Ordering::Relaxed)))
        };
        let progress = |count: u64| {
            let share = (tiles.fetch_add(1, Ordering::Relaxed) + 1) as f64 / count as f64;
            show((stale.weight as f64 * share.min(1.0)) as u64);
        };
        match tiles::bake(self, stale.task, recipe, &progress) {
            Ok((record, counts)) => {
                self.warn(stale.task, &record.warnings);
                self.end(stale, Ok(record), |entry| entry.tiles = Some(counts));
            }
            Err(error) => self.end(stale, Err(error.advised()), |_| {}),
        }
        show(stale.weight);
    }

    pub fn build(self, stale: &[Stale]) -> Vec<Entry> {
        self.observer
            .began(stale.iter().map(|stale| stale.weight).sum());
        let (sets, files): (Vec<_>, _) = stale
            .iter()
            .partition(|stale| stale.task.spec.kind == Kind::Tiles);
        self.files(files);
        sets.into_iter().for_each(|stale| self.tile_set(stale));
        self.entries
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
