//! What the builders of files and of tile sets share during one bake.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Mutex;

use crate::tool::bake::executor::job::Executor;
use crate::tool::bake::options::{Bake, Observer};
use crate::tool::bake::planning::task::Task;
use crate::tool::bake::report::Entry;
use crate::tool::bake::state::ledger::{Ledger, Record};
use crate::tool::bake::state::output::Output;

pub(in crate::tool::bake) struct Run<'a> {
    pub options: &'a Bake,
    pub project: &'a Path,
    pub output: &'a Output,
    pub ledger: &'a Ledger,
    pub executor: &'a dyn Executor,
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
            options: task.options(),
            ..Record::default()
        }
    }
}
