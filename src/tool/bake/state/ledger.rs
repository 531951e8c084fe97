//! What earlier runs made, and from what: lines of JSON in the output's state folder.
//!
//! A record is trusted only after it is checked against the files on disk, so the ledgers of several
//! shards can be read as one, and a line that a kill cut short is passed over.

use std::{
    collections::{HashMap, HashSet},
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::{Component, Path, PathBuf},
    sync::{Mutex, PoisonError},
};

use serde::{Deserialize, Serialize};

use super::output::Output;
use super::snapshot::Snapshot;
use crate::basics::{Error, Result};
use crate::tool::bake::digest::Digest;
use crate::tool::disk::Temporary;

const VERSION: u32 = 1;
const PREFIX: &str = "ledger";

#[derive(Serialize, Deserialize)]
struct Header {
    texkiln_ledger: u32,
}

/// One task, as it was last built.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::tool::bake) struct Record {
    /// The task's name. It is empty in a record that only lists outputs which no task has any more.
    pub name: String,
    /// The main outputs of the other targets that shared the work.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub copies: Vec<String>,
    pub revision: String,
    pub options: Digest,
    pub inputs: Vec<Snapshot>,
    pub outputs: Vec<Snapshot>,
    /// A texture's PSNR, that of a set's worst tile, or the SNR of a lightmap's worst frame.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub decibels: Option<f64>,
    /// The number of that tile.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub worst_tile: Option<u64>,
    /// How many of a set's tiles and files were passed over.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub skipped: u64,
    /// What was amiss in a set.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

pub(in crate::tool::bake) fn is_zero(count: &u64) -> bool {
    *count == 0
}

impl Record {
    fn trimmed(mut self) -> Self {
        self.inputs.shrink_to_fit();
        self.outputs.shrink_to_fit();
        self
    }
}

#[derive(Default)]
pub(in crate::tool::bake) struct Ledger {
    /// By name, oldest first.
    records: HashMap<String, Vec<Record>>,
    files: Vec<PathBuf>,
    /// The file that this run adds to, once it has, and what it added.
    added: Mutex<(Option<File>, Vec<Record>)>,
}

/// Whether a name stays within the output. A ledger may have come from anywhere.
pub(in crate::tool::bake) fn is_inside(name: &str) -> bool {
    let plain = |part| matches!(part, Component::Normal(_));
    !name.is_empty() && Path::new(name).components().all(plain)
}

fn line(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    Ok(line)
}

impl Ledger {
    pub fn read(state: &Path) -> Result<Self> {
        let mut ledger = Self::default();
        for entry in fs::read_dir(state).into_iter().flatten() {
            let entry = entry?;
            if entry
                .file_name()
                .as_encoded_bytes()
                .starts_with(PREFIX.as_bytes())
            {
                ledger.files.push(entry.path());
            }
        }
        ledger
            .files
            .sort_by_cached_key(|path| path.metadata().and_then(|file| file.modified()).ok());
        for path in ledger.files.clone() {
            ledger
                .parse(&fs::read(&path)?)
                .map_err(|error| error.about(path.display()))?;
        }
        Ok(ledger)
    }

    pub fn parse(&mut self, bytes: &[u8]) -> Result<()> {
        for line in String::from_utf8_lossy(bytes).lines() {
            if let Ok(record) = serde_json::from_str::<Record>(line) {
                if record.outputs.iter().all(|output| is_inside(&output.name)) {
                    self.keep(record);
                }
            } else if let Ok(Header { texkiln_ledger }) = serde_json::from_str(line)
                && texkiln_ledger > VERSION
            {
                return Err(Error::Unsupported(format!(
                    "a newer texkiln wrote it, as version {texkiln_ledger}; upgrade, or bake into another folder"
                )));
            }
        }
        Ok(())
    }

    fn keep(&mut self, record: Record) {
        // Nearly every task has one record, and a project may have a million tasks.
        let records = self.records.entry(record.name.clone());
        let records = records.or_insert_with(|| Vec::with_capacity(1));
        records.push(record.trimmed());
    }

    /// The records of a task, newest first.
    pub fn of(&self, name: &str) -> impl Iterator<Item = &Record> {
        self.records.get(name).into_iter().flatten().rev()
    }

    fn own_file(output: &Output) -> PathBuf {
        output
            .state
            .join(format!("{PREFIX}{}.jsonl", output.shard_suffix))
    }

    /// Notes a task whose outputs are in place.
    pub fn add(&self, output: &Output, record: Record) -> Result<()> {
        let line = line(&record)?;
        let (file, added) = &mut *self.added.lock().unwrap_or_else(PoisonError::into_inner);
        let file = match file {
            Some(file) => file,
            None => {
                let mut opened = File::options()
                    .append(true)
                    .create(true)
                    .open(Self::own_file(output))?;
                let torn = if opened.metadata()?.len() > 0 {
                    "\n"
                } else {
                    ""
                };
                opened.write_all(
                    &[
                        torn.as_bytes(),
                        &self::line(&Header {
                            texkiln_ledger: VERSION,
                        })?,
                    ]
                    .concat(),
                )?;
                file.insert(opened)
            }
        };
        file.write_all(&line)?;
        added.push(record.trimmed());
        Ok(())
    }

    /// Merges the records that this run added, and says whether there were any.
    pub fn settle(&mut self) -> bool {
        let (_, added) =
            std::mem::take(self.added.get_mut().unwrap_or_else(PoisonError::into_inner));
        let any = !added.is_empty();
        added.into_iter().for_each(|record| self.keep(record));
        any
    }

    /// Every output that was ever recorded, with the name of its task.
    pub fn outputs(&self) -> impl Iterator<Item = (&str, &Snapshot)> {
        let records = self.records.values().flatten();
        records.flat_map(|record| {
            record
                .outputs
                .iter()
                .map(|snapshot| (&*record.name, snapshot))
        })
    }

    /// Rewrites this run's file with only the latest record of each task that `keeps` takes, and
    /// with the other outputs that are still on disk. A run without shards takes the other files in.
    pub fn compact(&self, output: &Output, keeps: impl Fn(&str) -> bool) -> Result<()> {
        let named = self
            .records
            .iter()
            .filter(|(name, _)| !name.is_empty() && keeps(name));
        let mut latest: Vec<_> = named.filter_map(|(_, records)| records.last()).collect();
        latest.sort_by_key(|record| &record.name);
        let current = latest.iter().flat_map(|record| &record.outputs);
        let current: HashSet<_> = current.map(|snapshot| &snapshot.name).collect();
        let (mut leftovers, mut listed) = (Record::default(), HashSet::new());
        for (_, snapshot) in self.outputs() {
            if !current.contains(&snapshot.name)
                && listed.insert((&snapshot.name, snapshot.digest))
                && output.root.join(&snapshot.name).exists()
            {
                leftovers.outputs.push(snapshot.clone());
            }
        }
        let temporary = Temporary::new(&output.scratch)?;
        let mut file = BufWriter::new(temporary.file());
        file.write_all(&line(&Header {
            texkiln_ledger: VERSION,
        })?)?;
        for record in latest
            .into_iter()
            .chain((!leftovers.outputs.is_empty()).then_some(&leftovers))
        {
            file.write_all(&line(record)?)?;
        }
        file.into_inner().map_err(io::Error::from)?.sync_data()?;
        let own = Self::own_file(output);
        temporary.finish(&own, true)?;
        if output.is_alone {
            self.files
                .iter()
                .filter(|path| **path != own)
                .try_for_each(fs::remove_file)?;
        }
        Ok(())
    }
}
