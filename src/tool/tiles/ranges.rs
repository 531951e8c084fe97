//! A file that is read in pieces, from disk or from elsewhere.

use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    path::Path,
    sync::{Arc, Mutex, PoisonError},
};

use crate::basics::Result;

pub(crate) trait Ranges: Send + Sync {
    /// The file's length.
    fn size(&self) -> u64;

    /// Exactly `len` bytes. The caller has checked that they lie within the file.
    fn read(&self, start: u64, len: u64) -> Result<Vec<u8>>;
}

struct OnDisk {
    file: Mutex<File>,
    size: u64,
}

pub(super) fn of_file(path: &Path) -> Result<Arc<dyn Ranges>> {
    let file = File::open(path)?;
    Ok(Arc::new(OnDisk {
        size: file.metadata()?.len(),
        file: Mutex::new(file),
    }))
}

impl Ranges for OnDisk {
    fn size(&self) -> u64 {
        self.size
    }

    fn read(&self, start: u64, len: u64) -> Result<Vec<u8>> {
        let mut bytes = vec![0; len as usize];
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}
