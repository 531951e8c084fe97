//! Sorts a plan's tasks into those that are up to date or have failed, and those that must be built.

use rayon::{iter::Either, prelude::*};

use crate::basics::Result;
use crate::tool::bake::config::settings::Kind;
use crate::tool::bake::executor::local;
use crate::tool::bake::options::Bake;
use crate::tool::bake::planning::check::{Checker, Verdict};
use crate::tool::bake::planning::plan::Plan;
use crate::tool::bake::planning::sources;
use crate::tool::bake::planning::task::Task;
use crate::tool::bake::report::{Entry, Status};
use crate::tool::bake::state::ledger::{Ledger, Record};
use crate::tool::bake::state::output::Output;
use crate::tool::bake::state::snapshot;
use crate::tool::disk;

/// A task that must be built.
pub(in crate::tool::bake) struct Stale<'a> {
    pub task: &'a Task,
    pub reason: String,
    /// Its share of the progress bar: the bytes of its input.
    pub weight: u64,
}

struct Triage<'a> {
    options: &'a Bake,
    checker: &'a Checker<'a>,
    ledger: &'a Ledger,
    /// None in a dry run.
    output: Option<&'a Output>,
}

impl Triage<'_> {
    /// The PSNR of a texture that was built without it.
    fn measure(&self, task: &Task) -> Result<Option<f64>> {
        let limits = &self.options.compressor.limits;
        let image = disk::read(&self.checker.project.join(&task.source), limits)?;
        let file = disk::read(&self.checker.output.join(task.name()), limits)?;
        task.spec
            .texture()
            .map(|recipe| local::measure(recipe, &image, &file, limits))
            .transpose()
    }

    /// A task's entries, or why it must be built.
    fn settle(&self, task: &Task) -> Result<Vec<Entry>, String> {
        if let Some(fault) = &task.fault {
            return Ok(Entry::failed(task, fault));
        } else if self.options.force {
            return Err("it was forced".into());
        }
        let lacks = |record: &Record| record.decibels.is_none() && self.options.measures(task);
        let mut record = match self.checker.verdict(task, self.ledger) {
            Verdict::Stale(reason) => return Err(reason),
            Verdict::Fresh(record) if !lacks(record) => {
                return Ok(Entry::of(task, Status::Cached, record));
            }
            Verdict::Fresh(record) => record.clone(),
            Verdict::Touched(record) => *record,
        };
        if lacks(&record) {
            if task.spec.kind == Kind::Tiles {
                return Err("its tiles have not been measured".into());
            }
            record.decibels = self.measure(task).map_err(|error| error.to_string())?;
        }
        let entries = Entry::of(task, Status::Cached, &record);
        // This only spares the next run some reading.
        self.output.map(|output| self.ledger.add(output, record));
        Ok(entries)
    }

    fn weight(&self, task: &Task) -> u64 {
        let sources = sources::of(
            task,
            self.checker.project,
            &[],
            &self.options.compressor.limits,
        );
        sources
            .iter()
            .flatten()
            .map(|source| snapshot::size(&source.path))
            .sum::<u64>()
            .max(1)
    }
}

pub(in crate::tool::bake) fn triage<'a>(
    plan: &'a Plan,
    options: &Bake,
    checker: &Checker,
    ledger: &Ledger,
    output: Option<&Output>,
) -> (Vec<Entry>, Vec<Stale<'a>>) {
    let triage = Triage {
        options,
        checker,
        ledger,
        output,
    };
    let tasks = plan.tasks.par_iter();
    let tasks = tasks.filter(|task| options.shard.is_none_or(|shard| shard.holds(&task.name())));
    let (settled, stale): (Vec<_>, _) = tasks.partition_map(|task| match triage.settle(task) {
        Ok(entries) => Either::Left(entries),
        Err(reason) => Either::Right(Stale {
            task,
            reason,
            weight: triage.weight(task),
        }),
    });
    let unreadable = plan.unreadable.iter().map(|(input, cause)| Entry {
        input: input.clone(),
        error: Some(cause.clone()),
        ..Entry::default()
    });
    (
        settled.into_iter().flatten().chain(unreadable).collect(),
        stale,
    )
}
