//! Keeps a tile set that is one file open, and opens it again when the file changes.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
};

use super::{Metadata, Overrides, Skipped, TileId, TileSet, Visitor, open_file};
use crate::basics::Result;
use crate::tool::disk::Stamp;

pub(super) struct Reopening {
    path: PathBuf,
    overrides: Overrides,
    max_tile_bytes: u64,
    held: Mutex<Option<(Stamp, Arc<dyn TileSet>)>>,
}

impl Reopening {
    pub fn new(path: &Path, overrides: Overrides, max_tile_bytes: u64) -> Result<Self> {
        let set = Self {
            path: path.to_owned(),
            overrides,
            max_tile_bytes,
            held: Mutex::default(),
        };
        set.current()?;
        Ok(set)
    }

    fn current(&self) -> Result<Arc<dyn TileSet>> {
        let stamp = Stamp::of(&self.path.metadata()?);
        let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, set)) = held.as_ref().filter(|(opened, _)| *opened == stamp) {
            return Ok(set.clone());
        }
        let set = open_file(&self.path, self.overrides, self.max_tile_bytes)?;
        set.metadata()?;
        Ok(held.insert((stamp, set.into())).1.clone())
    }
}

impl TileSet for Reopening {
    fn metadata(&self) -> Result<Metadata> {
        self.current()?.metadata()
    }

    fn read(&self, id: TileId) -> Result<Option<Vec<u8>>> {
        self.current()?.read(id)
    }

    fn count(&self, enough: u64) -> Result<u64> {
        self.current()?.count(enough)
    }

    fn each(&self, visit: Visitor) -> Result<Skipped> {
        self.current()?.each(visit)
    }
}
