//! Builds the tasks that are stale.

use std::{
    collections::HashMap,
    path::Path,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
};

use super::feed::feed;
use super::job::{Fired, Kiln, Made};
use super::ledger::{Ledger, Record};
use super::output::Output;
use super::plan::Task;
use super::report::{Entry, Status};
use super::seen::Seen;
use super::settings::Kind;
use super::{Observer, Options, sources, tiles};
use crate::basics::{Error, Result};

/// A task that must be built.
pub(super) struct Stale<'a> {
    pub task: &'a Task,
    pub reason: String,
    /// Its share of the progress bar: the bytes of its input.
    pub weight: u64,
}

pub(super) struct Run<'a> {
    pub options: &'a Options,
    pub project: &'a Path,
    pub output: &'a Output,
    pub ledger: &'a Ledger,
    pub kiln: &'a dyn Kiln,
    pub observer: &'a dyn Observer,
    pub revision: &'a str,
    /// The source of every main output in the project, by its name in lower case.
    pub claims: HashMap<String, &'a str>,
    pub entries: Mutex<Vec<Entry>>,
}

impl Run<'_> {
    pub fn measures(&self, task: &Task) -> bool {
        self.options.measures(task)
    }

    pub fn record_of(&self, task: &Task) -> Record {
        Record {
            name: task.name(),
            copies: task.names().skip(1).collect(),
            revision: self.revision.into(),
            options: task.order.digest,
            ..Record::default()
        }
    }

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

    /// Writes a task's files into each of its targets.
    fn write(&self, task: &Task, inputs: Vec<Seen>, made: &Made) -> Result<Record> {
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
        // Large ones first, so that the end is not one long wait; small ones by order, to be gathered.
        const SMALL: u64 = 1 << 20;
        stale.sort_by_key(|stale| {
            (
                std::cmp::Reverse(stale.weight / SMALL),
                stale.task.order.digest.0,
            )
        });
        let done = |(stale, inputs): (&Stale, Vec<Seen>), fired: Fired| {
            match fired {
                Ok(made) => {
                    let written = self
                        .write(stale.task, inputs, &made)
                        .map_err(|error| error.advised());
                    for warning in &made.warnings {
                        self.observer
                            .note(&format!("warning: {}: {warning}", stale.task.source));
                    }
                    self.end(stale, written, |entry| {
                        entry.warnings.clone_from(&made.warnings)
                    });
                }
                Err(fault) => self.end(stale, Err(fault.cause), |_| {}),
            }
            self.observer.advanced(stale.weight);
        };
        feed(self.kiln, self.options.memory, &done, |submit| {
            for stale in stale {
                match sources::gather(stale.task, self.project, &self.options.limits) {
                    Ok((job, inputs)) => submit(
                        &stale.task.order,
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
        let Some(recipe) = stale.task.order.texture() else {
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
            Ok((record, counts)) => self.end(stale, Ok(record), |entry| entry.tiles = Some(counts)),
            Err(error) => self.end(stale, Err(error.advised()), |_| {}),
        }
        show(stale.weight);
    }

    pub fn build(self, stale: &[Stale]) -> Vec<Entry> {
        self.observer
            .began(stale.iter().map(|stale| stale.weight).sum());
        let (sets, files): (Vec<_>, _) = stale
            .iter()
            .partition(|stale| stale.task.order.kind == Kind::Tiles);
        self.files(files);
        sets.into_iter().for_each(|stale| self.tile_set(stale));
        self.entries
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
