//! Removes outputs that no asset has any more: only those that a bake wrote, and only while they
//! are as it left them.

use std::{
    collections::{BTreeMap, HashMap},
    fs,
    path::Path,
};

use super::forecast::Forecast;
use crate::basics::Result;
use crate::tool::bake::config::manifest::folded;
use crate::tool::bake::digest::Digest;
use crate::tool::bake::planning::task::Task;
use crate::tool::bake::shard::Shard;
use crate::tool::bake::state::ledger::{Ledger, is_inside};
use crate::tool::bake::state::output::STATE;
use crate::tool::bake::state::snapshot::Snapshot;
use crate::tool::bake::state::store::Store;

pub(super) struct Pruning<'a> {
    /// The output folder, as a canonical path.
    pub output: &'a Path,
    pub dry_run: bool,
    pub shard: Option<Shard>,
    /// Whether the bake is of one file, so that other outputs may well be wanted.
    pub is_partial: bool,
    /// In a dry run, what the stale tasks would write, by their names.
    pub forecasts: &'a HashMap<String, Forecast>,
    /// Hears of each file that goes, and of each that stays because it was altered.
    pub removed: &'a mut dyn FnMut(&str),
    pub spared: &'a dyn Fn(&str),
}

/// The names that tasks have, by their folded spelling.
#[derive(Default)]
struct Wanted(HashMap<String, Vec<String>>);

/// The digests that each unwanted file has had.
type Unwanted<'a> = BTreeMap<&'a str, Vec<Option<Digest>>>;

impl Wanted {
    fn extend(&mut self, names: impl IntoIterator<Item = String>) {
        for name in names {
            let spellings = self.0.entry(folded(&name)).or_default();
            if !spellings.contains(&name) {
                spellings.push(name);
            }
        }
    }

    /// On Windows and macOS an old name may be a new file's in another case. Only the file system
    /// can tell.
    fn has(&self, output: &Path, name: &str) -> bool {
        let is_same = |own: &String| {
            own == name
                || same_file::is_same_file(output.join(own), output.join(name)).unwrap_or(false)
        };
        (self.0.get(&folded(name))).is_some_and(|spellings| spellings.iter().any(is_same))
    }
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

    fn store(&self, name: &str) -> Result<Option<Store>> {
        let state = self.output.join(STATE);
        let exists = Store::path(&state, name).exists();
        exists.then(|| Store::open(&state, name)).transpose()
    }

    /// The tiles of a folder that its set has lost; or all of them, if the set itself is gone.
    fn tiles(&mut self, name: &str, all: bool, wanted: &Wanted) -> Result<()> {
        let Some(store) = self.store(name)? else {
            return Ok(());
        };
        let (forecast, mut last) = (self.forecasts.get(name), String::new());
        if all || forecast.is_some() {
            store.disown_files()?;
        }
        while let Some((file, digest)) = store.unwanted_after(&last)? {
            let path = format!("{name}/{file}");
            if !wanted.has(self.output, &path) && !forecast.is_some_and(|set| set.has_tile(&file)) {
                self.file(&path, &[Some(digest)])?;
            }
            last = file;
        }
        if !self.dry_run {
            store.forget_unwanted_files()?;
            drop(store);
            if all {
                Store::remove(&self.output.join(STATE), name);
            }
        }
        Ok(())
    }

    /// Spares the files that were once made of single images, and are now tiles of this folder.
    fn claim_tiles(&self, folder: &str, unwanted: &mut Unwanted) -> Result<()> {
        let prefix = format!("{folder}/");
        let within = unwanted
            .keys()
            .copied()
            .filter(|name| name.starts_with(&prefix));
        let within: Vec<_> = within.collect();
        let store = if within.is_empty() {
            None
        } else {
            self.store(folder)?
        };
        for name in within {
            let file = &name[prefix.len()..];
            let is_tile = match (self.forecasts.get(folder), &store) {
                (Some(forecast), _) => forecast.has_tile(file),
                (None, Some(store)) => store.wants_file(file)?,
                (None, None) => false,
            };
            if is_tile {
                unwanted.remove(name);
            }
        }
        Ok(())
    }

    /// `tasks` are those of all shards.
    pub fn run(&mut self, tasks: &[Task], ledger: &Ledger) -> Result<()> {
        let (mut wanted, mut unwanted) = (Wanted::default(), Unwanted::new());
        for task in tasks {
            wanted.extend(task.names());
            match (
                self.forecasts.get(&task.name()),
                ledger.of(&task.name()).next(),
            ) {
                (Some(Forecast::Files(names)), _) => wanted.extend(names.iter().cloned()),
                (_, Some(latest)) => {
                    wanted.extend(latest.outputs.iter().map(|file| file.name.clone()))
                }
                (_, None) => {}
            }
        }
        let shard = self.shard;
        let is_ours = |name: &str| shard.is_none_or(|shard| shard.holds(name));
        for (owner, snapshot) in ledger.outputs() {
            let is_known = !self.is_partial || tasks.iter().any(|task| task.name() == owner);
            if is_known && is_ours(&snapshot.name) && !wanted.has(self.output, &snapshot.name) {
                let digests = unwanted.entry(&snapshot.name).or_default();
                digests.push(snapshot.digest);
            }
        }
        for task in tasks.iter().filter(|task| task.ending.is_empty()) {
            self.claim_tiles(&task.name(), &mut unwanted)?;
            if is_ours(&task.name()) {
                self.tiles(&task.name(), false, &wanted)?;
            }
        }
        for (name, digests) in unwanted {
            self.file(name, &digests)?;
            self.tiles(name, true, &wanted)?;
        }
        Ok(())
    }
}
