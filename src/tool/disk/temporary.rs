//! Files that are still being written. None outlives a failure or an interruption.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

use tempfile::NamedTempFile;

static UNFINISHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

fn unfinished() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every unfinished file, and lets no other be made. The process must end next.
pub(crate) fn abandon() {
    let paths = unfinished();
    for path in paths.iter() {
        fs::remove_file(path).ok();
    }
    std::mem::forget(paths);
}

struct Listed(PathBuf);

impl Drop for Listed {
    fn drop(&mut self) {
        unfinished().remove(&self.0);
    }
}

/// A hidden file that is removed unless it is given a name.
pub(crate) struct Temporary {
    file: NamedTempFile,
    listed: Listed,
}

impl Temporary {
    pub fn new(folder: &Path) -> io::Result<Self> {
        let mut paths = unfinished();
        // Unlike the library's own way, this gives the permissions of any new file.
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let file = tempfile::Builder::new()
            .prefix(".texkiln-")
            .make_in(folder, create)?;
        paths.insert(file.path().into());
        Ok(Self {
            listed: Listed(file.path().into()),
            file,
        })
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    pub fn path(&self) -> &Path {
        &self.listed.0
    }

    /// Renames it. Without `replace`, that fails if the name is taken.
    pub fn finish(self, name: &Path, replace: bool) -> io::Result<File> {
        let renamed = if replace {
            self.file.persist(name)
        } else {
            self.file.persist_noclobber(name)
        };
        renamed.map_err(|failed| failed.error)
    }
}
