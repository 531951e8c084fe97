//! Decides whether a task must be built, and says why.

use std::path::Path;

use super::sources;
use super::task::Task;
use crate::basics::Limits;
use crate::tool::bake::state::ledger::{Ledger, Record};
use crate::tool::bake::state::snapshot::Snapshot;

pub(in crate::tool::bake) enum Verdict<'a> {
    /// The outputs are up to date, as this record has them.
    Fresh(&'a Record),
    /// They are up to date too, but files' stamps have changed. This record has the new ones.
    Touched(Box<Record>),
    Stale(String),
}

pub(in crate::tool::bake) struct Checker<'a> {
    pub project: &'a Path,
    pub output: &'a Path,
    pub revision: &'a str,
    pub limits: &'a Limits,
    /// Whether to read every file, whatever its stamp.
    pub verify: bool,
}

impl Checker<'_> {
    pub fn verdict<'a>(&self, task: &Task, ledger: &'a Ledger) -> Verdict<'a> {
        let mut reason = None;
        for record in ledger.of(&task.name()) {
            match self.against(task, record) {
                Ok(verdict) => return verdict,
                Err(why) => _ = reason.get_or_insert(why),
            }
        }
        Verdict::Stale(reason.unwrap_or_else(|| "it is new".into()))
    }

    fn look(&self, path: &Path, before: &Snapshot) -> Result<Snapshot, String> {
        let now = Snapshot::now(&before.name, path, Some(before).filter(|_| !self.verify));
        now.map_err(|error| format!("{} cannot be read: {error}", path.display()))
    }

    fn against<'a>(&self, task: &Task, record: &'a Record) -> Result<Verdict<'a>, String> {
        if record.revision != self.revision {
            return Err(format!(
                "the encoder changed from {} to {}",
                record.revision, self.revision
            ));
        } else if record.options != task.options() {
            return Err("its options changed".into());
        } else if !task
            .names()
            .skip(1)
            .eq(record.copies.iter().map(String::as_str))
        {
            return Err("its targets changed".into());
        }
        let sources = sources::of(task, self.project, &record.inputs, self.limits);
        let sources = sources.map_err(|error| error.to_string())?;
        if !sources
            .iter()
            .map(|source| &source.name)
            .eq(record.inputs.iter().map(|snapshot| &snapshot.name))
        {
            return Err("its list of files changed".into());
        }
        let mut now = [Vec::new(), Vec::new()];
        for (source, before) in sources.iter().zip(&record.inputs) {
            let snapshot = self.look(&source.path, before)?;
            if snapshot.digest != before.digest {
                return Err(match &*source.name {
                    "" => "its input changed".into(),
                    name => format!("{name} changed"),
                });
            }
            now[0].push(snapshot);
        }
        for before in &record.outputs {
            let path = self.output.join(&before.name);
            let snapshot = self.look(&path, before)?;
            if snapshot.digest != before.digest {
                let state = if path.exists() {
                    "was altered"
                } else {
                    "is missing"
                };
                return Err(format!("the output {} {state}", before.name));
            }
            now[1].push(snapshot);
        }
        let [inputs, outputs] = now;
        Ok(if inputs == record.inputs && outputs == record.outputs {
            Verdict::Fresh(record)
        } else {
            Verdict::Touched(Box::new(Record {
                inputs,
                outputs,
                ..record.clone()
            }))
        })
    }
}
