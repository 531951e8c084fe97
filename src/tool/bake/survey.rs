//! Sorts a plan's tasks into those that are settled and those that must be built.

use rayon::{iter::Either, prelude::*};

use super::check::{Checker, Verdict};
use super::ledger::{Ledger, Record};
use super::output::Output;
use super::plan::{Plan, Task};
use super::report::{Entry, Status};
use super::run::Stale;
use super::settings::Kind;
use super::{Options, local, seen, sources};
use crate::basics::Result;
use crate::tool::disk;

struct Survey<'a> {
    options: &'a Options,
    checker: &'a Checker<'a>,
    ledger: &'a Ledger,
    /// None in a dry run.
    output: Option<&'a Output>,
}

impl Survey<'_> {
    /// The PSNR of a texture that was built without it.
    fn measure(&self, task: &Task) -> Result<Option<f64>> {
        let limits = &self.options.limits;
        let image = disk::read(&self.checker.project.join(&task.source), limits)?;
        let file = disk::read(&self.checker.output.join(task.name()), limits)?;
        task.order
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
            if task.order.kind == Kind::Tiles {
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
        let sources = sources::of(task, self.checker.project, &[], &self.options.limits);
        sources
            .iter()
            .flatten()
            .map(|source| seen::size(&source.path))
            .sum::<u64>()
            .max(1)
    }
}

pub(super) fn survey<'a>(
    plan: &'a Plan,
    options: &Options,
    checker: &Checker,
    ledger: &Ledger,
    output: Option<&Output>,
) -> (Vec<Entry>, Vec<Stale<'a>>) {
    let survey = Survey {
        options,
        checker,
        ledger,
        output,
    };
    let tasks = plan.tasks.par_iter();
    let tasks = tasks.filter(|task| options.shard.is_none_or(|shard| shard.holds(&task.name())));
    let (settled, stale): (Vec<_>, _) = tasks.partition_map(|task| match survey.settle(task) {
        Ok(entries) => Either::Left(entries),
        Err(reason) => Either::Right(Stale {
            task,
            reason,
            weight: survey.weight(task),
        }),
    });
    let unseen = plan.unseen.iter().map(|(input, cause)| Entry {
        input: input.clone(),
        error: Some(cause.clone()),
        ..Entry::default()
    });
    (settled.into_iter().flatten().chain(unseen).collect(), stale)
}
