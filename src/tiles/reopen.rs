//! Keeps a tile set that is one file open, and opens it again when the file changes.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
    time::SystemTime,
};

use super::{Metadata, TileId, TileSet};
use crate::Result;

type Open = fn(&Path, u64) -> Result<Arc<dyn TileSet>>;

/// What tells one state of a file from another.
#[derive(PartialEq)]
struct Stamp {
    len: u64,
    modified: Option<SystemTime>,
    /// A copy that keeps its source's length and time still has another inode or change time.
    #[cfg(unix)]
    identity: (u64, i64, i64),
}

impl Stamp {
    fn of(path: &Path) -> Result<Self> {
        let file = fs::metadata(path)?;
        Ok(Self {
            len: file.len(),
            modified: file.modified().ok(),
            #[cfg(unix)]
            identity: {
                use std::os::unix::fs::MetadataExt;
                (file.ino(), file.ctime(), file.ctime_nsec())
            },
        })
    }
}

pub(super) struct Reopening {
    path: PathBuf,
    max_tile_bytes: u64,
    open: Open,
    held: Mutex<(Stamp, Arc<dyn TileSet>)>,
}

impl Reopening {
    pub fn new(path: &Path, max_tile_bytes: u64, open: Open) -> Result<Self> {
        Ok(Self {
            path: path.to_owned(),
            max_tile_bytes,
            open,
            held: Mutex::new((Stamp::of(path)?, open(path, max_tile_bytes)?)),
        })
    }

    fn current(&self) -> Result<Arc<dyn TileSet>> {
        let stamp = Stamp::of(&self.path)?;
        let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        if held.0 != stamp {
            *held = (stamp, (self.open)(&self.path, self.max_tile_bytes)?);
        }
        Ok(held.1.clone())
    }
}

impl TileSet for Reopening {
    fn metadata(&self) -> Result<Metadata> {
        self.current()?.metadata()
    }

    fn read(&self, id: TileId) -> Result<Option<Vec<u8>>> {
        self.current()?.read(id)
    }
}
