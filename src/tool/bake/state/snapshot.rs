//! Snapshots: how a file or a folder of tiles was when it was last looked at.
//!
//! Contents decide whether it has changed. A stamp of its length, times and inode only spares
//! reading it again.

use std::{
    fs::{File, Metadata},
    io,
    path::Path,
};

use serde::{Deserialize, Serialize};

use crate::basics::Result;
use crate::tool::bake::digest::Digest;
use crate::tool::disk;
use crate::tool::disk::Stamp;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::tool::bake) struct Snapshot {
    pub name: String,
    pub bytes: u64,
    /// None if it was missing or empty.
    pub digest: Option<Digest>,
    /// None if a change might not have shown in it.
    pub stamp: Option<Digest>,
}

/// Goes through the files under a folder, each with its name from there.
fn files(
    folder: &Path,
    prefix: &str,
    visit: &mut dyn FnMut(&str, &Path, Metadata) -> io::Result<()>,
) -> io::Result<()> {
    for entry in disk::visible(folder)? {
        let entry = entry?;
        let (name, path) = (
            format!("{prefix}/{}", entry.file_name().display()),
            entry.path(),
        );
        if entry.file_type()?.is_dir() {
            files(&path, &name, visit)?;
        } else if let Some(file) = path.metadata().ok().filter(Metadata::is_file) {
            visit(&name, &path, file)?;
        }
    }
    Ok(())
}

/// The bytes in a file or under a folder, as far as they can be counted.
pub(in crate::tool::bake) fn size(path: &Path) -> u64 {
    let mut bytes = 0;
    match path.metadata() {
        Ok(file) if !file.is_dir() => bytes = file.len(),
        _ => {
            _ = files(path, "", &mut |_, _, file| {
                bytes += file.len();
                Ok(())
            })
        }
    }
    bytes
}

impl Snapshot {
    pub fn missing(name: &str) -> Self {
        Self {
            name: name.into(),
            bytes: 0,
            digest: None,
            stamp: None,
        }
    }

    /// The snapshot of a file with these contents, whose stamp may be trusted if `trusted` says so.
    pub fn new(name: &str, file: &Metadata, contents: &[u8], trusted: fn(&Stamp) -> bool) -> Self {
        Self {
            name: name.into(),
            bytes: contents.len() as u64,
            digest: (!contents.is_empty()).then(|| Digest::of(contents)),
            stamp: Some(Stamp::of(file))
                .filter(trusted)
                .map(|stamp| Digest::of(&stamp.to_bytes())),
        }
    }

    /// Reads a file whose metadata has just been taken.
    pub fn reading(
        name: &str,
        file: &Metadata,
        read: impl FnOnce() -> Result<Vec<u8>>,
    ) -> Result<(Self, Vec<u8>)> {
        let trusted = if Stamp::of(file).is_settled() {
            |_: &_| true
        } else {
            |_: &_| false
        };
        let contents = read()?;
        Ok((Self::new(name, file, &contents, trusted), contents))
    }

    /// Takes a snapshot. The contents are read unless the stamp is the same as in `before`.
    pub fn now(name: &str, path: &Path, before: Option<&Self>) -> io::Result<Self> {
        let Ok(found) = path.metadata() else {
            return Ok(Self::missing(name));
        };
        let (mut bytes, mut stamp, mut settled) = (0, Digest::default(), true);
        let mut add = |name: Option<&str>, file: &Metadata| {
            let own = Stamp::of(file);
            (bytes, settled) = (bytes + own.len, settled && own.is_settled());
            let own = Digest::of(&own.to_bytes());
            stamp = name.map_or(own, |name| stamp.plus(own.and(name.as_bytes())));
        };
        if found.is_dir() {
            files(path, "", &mut |name, _, file| {
                add(Some(name), &file);
                Ok(())
            })?;
        } else {
            add(None, &found);
        }
        if let Some(before) = before.filter(|before| before.stamp == Some(stamp)) {
            return Ok(before.clone());
        }
        let mut digest = Digest::default();
        if found.is_dir() {
            files(path, "", &mut |name, path, _| {
                digest = digest.plus(Digest::of_stream(File::open(path)?)?.and(name.as_bytes()));
                Ok(())
            })?;
        } else if bytes > 0 {
            digest = Digest::of_stream(File::open(path)?)?;
        }
        Ok(Self {
            name: name.into(),
            bytes,
            digest: (bytes > 0).then_some(digest),
            stamp: settled.then_some(stamp),
        })
    }
}
