//! The files of a project that no task makes anything of.

use std::{collections::HashSet, path::Path};

use super::plan::Plan;
use super::sources;
use crate::basics::Limits;
use crate::tool::bake::config::settings::Kind;
use crate::tool::bake::state::ledger::Ledger;

/// What the walk passed over, less the files that tasks read: only the ledger knows those of a model.
pub(in crate::tool::bake) fn unused(
    plan: &Plan,
    root: &Path,
    ledger: &Ledger,
    limits: &Limits,
) -> Vec<(String, &'static str)> {
    let (mut read, mut has_unread_model) = (HashSet::new(), false);
    for task in plan.tasks.iter().filter(|_| !plan.skipped.is_empty()) {
        match task.spec.kind {
            Kind::Mesh => {
                let record = ledger.of(&task.name()).next();
                has_unread_model |= record.is_none();
                let known = record.map_or(&[][..], |record| &record.inputs);
                let named = sources::of(task, root, known, limits).into_iter().flatten();
                read.extend(named.map(|source| source.path));
            }
            Kind::Tiles => {
                let beside = |ending| root.join(format!("{}-{ending}", task.source));
                read.extend(["wal", "shm", "journal"].map(beside));
            }
            Kind::Texture | Kind::Lightmap => {}
        }
    }
    let is_read = |name: &str| {
        let path = root.join(name);
        // A model that is in another shard, or not built yet, is taken to name these.
        let is_part = [".bin", ".mtl"]
            .iter()
            .any(|ending| name.to_lowercase().ends_with(ending));
        (has_unread_model && is_part)
            || read.contains(&path)
            || (!read.is_empty() && path.canonicalize().is_ok_and(|real| read.contains(&real)))
    };
    let skipped = plan.skipped.iter();
    skipped
        .filter(|(name, _)| !is_read(name))
        .cloned()
        .collect()
}
