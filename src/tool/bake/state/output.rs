//! The output folder: its locks, and the one way that a file gets into it.

use std::{
    collections::HashSet,
    fs::{self, File, TryLockError},
    io::{self, Write},
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
    time::SystemTime,
};

use super::snapshot::Snapshot;
use crate::basics::{Error, Result};
use crate::tool::bake::shard::Shard;
use crate::tool::disk::{Stamp, Temporary};

/// The hidden folder in the output that holds what a bake remembers.
pub(in crate::tool::bake) const STATE: &str = ".texkiln";
const SCRATCH: &str = "scratch";

pub(in crate::tool::bake) struct Output {
    /// All of these are canonical.
    pub root: PathBuf,
    pub state: PathBuf,
    /// For unfinished files. A later run clears what a killed one left.
    pub scratch: PathBuf,
    project: PathBuf,
    /// Ends the names of the state files that only this shard writes.
    pub shard_suffix: String,
    /// Whether no other bake can be at work here.
    pub is_alone: bool,
    /// Folders that exist and are not among the inputs.
    checked: Mutex<HashSet<PathBuf>>,
    _locks: Vec<File>,
}

/// Takes a lock, which ends with the process however that ends. Gives none where the file system
/// has no locks.
pub(in crate::tool::bake) fn lock(
    path: &Path,
    shared: bool,
    waiting: &dyn Fn(),
) -> io::Result<Option<File>> {
    let file = File::options()
        .read(true)
        .append(true)
        .create(true)
        .open(path)?;
    match if shared {
        file.try_lock_shared()
    } else {
        file.try_lock()
    } {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => {
            waiting();
            if shared {
                file.lock_shared()?
            } else {
                file.lock()?
            }
        }
        Err(TryLockError::Error(_)) => return Ok(None),
    }
    Ok(Some(file))
}

impl Output {
    /// Waits for any other bake into the folder, unless both are different shards.
    pub fn open(
        root: &Path,
        project: &Path,
        shard: Option<Shard>,
        note: &dyn Fn(&str),
    ) -> Result<Self> {
        let state = root.join(STATE);
        fs::create_dir_all(&state)?;
        let shard_suffix = shard.map_or(String::new(), |Shard { number, of }| {
            format!("-{number}of{of}")
        });
        let waiting = || note(&format!("waiting for another bake into {}", root.display()));
        let mut locks = vec![lock(&state.join("lock"), shard.is_some(), &waiting)?];
        if shard.is_some() {
            locks.push(lock(
                &state.join(format!("lock{shard_suffix}")),
                false,
                &waiting,
            )?);
        }
        let (locks, prefix) = (
            locks.into_iter().collect::<Option<Vec<_>>>(),
            format!("{SCRATCH}{shard_suffix}-"),
        );
        for entry in fs::read_dir(&state)? {
            let entry = entry?;
            if locks.is_some()
                && entry
                    .file_name()
                    .as_encoded_bytes()
                    .starts_with(prefix.as_bytes())
            {
                fs::remove_dir_all(entry.path())?;
            }
        }
        Ok(Self {
            scratch: tempfile::Builder::new()
                .prefix(&prefix)
                .tempdir_in(&state)?
                .keep(),
            root: root.into(),
            state,
            project: project.into(),
            shard_suffix,
            is_alone: shard.is_none() && locks.is_some(),
            checked: Mutex::default(),
            _locks: locks.unwrap_or_default(),
        })
    }

    /// Whether a canonical path is the project's, and not the output's.
    pub fn is_input(&self, path: &Path) -> bool {
        path.starts_with(&self.project)
            && !(self.root.starts_with(&self.project) && path.starts_with(&self.root))
    }

    /// Where a file of this name goes, in a folder that now exists.
    pub fn place(&self, name: &str) -> Result<PathBuf> {
        let path = self.root.join(name);
        let folder = path.parent().unwrap_or(&self.root);
        let mut checked = self.checked.lock().unwrap_or_else(PoisonError::into_inner);
        if !checked.contains(folder) {
            let existing = folder
                .ancestors()
                .find_map(|folder| folder.canonicalize().ok());
            if existing.is_some_and(|real| self.is_input(&real)) {
                return Err(Error::InvalidArgument(format!(
                    "{} is among the inputs, which are never written to; choose another output",
                    path.display()
                )));
            }
            fs::create_dir_all(folder)?;
            // Tile sets have folders without number.
            if checked.len() >= 1024 {
                checked.clear();
            }
            checked.insert(folder.into());
        }
        Ok(path)
    }

    /// Gives a finished file its name.
    pub fn finish(&self, temporary: Temporary, name: &str) -> Result<File> {
        let path = self.place(name)?;
        // A later write gets a time from the file system's coarser clock, and so must differ.
        temporary.file().set_modified(SystemTime::now()).ok();
        Ok(temporary.finish(&path, true)?)
    }

    /// Writes a file whole or not at all.
    pub fn write(&self, name: &str, contents: &[u8]) -> Result<Snapshot> {
        let write = |folder: &Path| {
            let temporary = Temporary::new(folder)?;
            temporary.file().write_all(contents)?;
            Ok(Snapshot::new(
                name,
                &self.finish(temporary, name)?.metadata()?,
                contents,
                Stamp::is_fine,
            ))
        };
        let written = match write(&self.scratch) {
            Err(Error::Io(cause)) if cause.kind() == io::ErrorKind::CrossesDevices => {
                write(self.place(name)?.parent().unwrap_or(&self.root))
            }
            written => written,
        };
        written.map_err(|error: Error| error.about(self.root.join(name).display()))
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.scratch).ok();
    }
}
