//! Removes outputs that no asset has any more: only those that a bake wrote, and only while they
//! are as it left them.

use std::{
    collections::{BTreeMap, HashSet},
    fs,
    path::Path,
};

use crate::basics::Result;
use crate::tool::bake::digest::Digest;
use crate::tool::bake::planning::task::Task;
use crate::tool::bake::shard::Shard;
use crate::tool::bake::state::ledger::{Ledger, is_inside};
use crate::tool::bake::state::output::STATE;
use crate::tool::bake::state::snapshot::Snapshot;
use crate::tool::bake::state::store::Store;

pub(in crate::tool::bake) struct Pruning<'a> {
    /// The output folder, as a canonical path.
    pub output: &'a Path,
    pub dry_run: bool,
    /// Hears of each file that goes, and of each that stays because it was altered.
    pub removed: &'a mut dyn FnMut(&str),
    pub spared: &'a dyn Fn(&str),
}

impl Pruning<'_> {
    fn file(&mut self, name: &str, digests: &[Option<Digest>]) -> Result<()> {
        let path = self.output.join(name);
        // A folder on the way may have become a link to somewhere else.
        if !is_inside(name) || !path.is_file() || !path.canonicalize()?.starts_with(self.output) {
            return Ok(());
        }
        if !digests.contains(&Snapshot::now(name, &path, None)?.digest) {
            (self.spared)(name);
            return Ok(());
        }
        if !self.dry_run {
            fs::remove_file(&path)
                .map_err(|error| crate::basics::Error::from(error).about(path.display()))?;
            let mut folders = path
                .ancestors()
                .skip(1)
                .take_while(|folder| *folder != self.output);
            folders.try_for_each(fs::remove_dir).ok();
        }
        (self.removed)(name);
        Ok(())
    }

    /// The tiles of a folder that its set has lost; or all of them, if the set itself is gone.
    fn tiles(&mut self, name: &str, all: bool) -> Result<()> {
        let state = self.output.join(STATE);
        if !Store::path(&state, name).exists() {
            return Ok(());
        }
        let (store, mut last) = (Store::open(&state, name)?, String::new());
        if all {
            store.disown_files()?;
        }
        while let Some((file, digest)) = store.unwanted_after(&last)? {
            self.file(&format!("{name}/{file}"), &[Some(digest)])?;
            last = file;
        }
        if !self.dry_run {
            store.forget_unwanted_files()?;
            drop(store);
            if all {
                Store::remove(&state, name);
            }
        }
        Ok(())
    }

    /// `tasks` are those of all shards.
    pub fn run(&mut self, tasks: &[Task], ledger: &Ledger, shard: Option<Shard>) -> Result<()> {
        let (mut wanted, mut unwanted) = (HashSet::new(), BTreeMap::<_, Vec<_>>::new());
        let is_ours = |name: &str| shard.is_none_or(|shard| shard.holds(name));
        for task in tasks {
            // On Windows and macOS, an old name may be a new file's in another case.
            wanted.extend(task.names().map(|name| name.to_lowercase()));
            let latest = ledger
                .of(&task.name())
                .next()
                .into_iter()
                .flat_map(|record| &record.outputs);
            wanted.extend(latest.map(|snapshot| snapshot.name.to_lowercase()));
            if task.ending.is_empty() && is_ours(&task.name()) {
                self.tiles(&task.name(), false)?;
            }
        }
        for (_, snapshot) in ledger.outputs() {
            if !wanted.contains(&snapshot.name.to_lowercase()) && is_ours(&snapshot.name) {
                unwanted
                    .entry(&snapshot.name)
                    .or_default()
                    .push(snapshot.digest);
            }
        }
        for (name, digests) in unwanted {
            self.file(name, &digests)?;
            self.tiles(name, true)?;
        }
        Ok(())
    }
}
