//! Writes a tile set as a z/x/y folder. A new one appears whole; in an existing one, each tile
//! that differs is replaced by itself.

use std::{fs, path::PathBuf};

use serde_json::json;

use crate::basics::Result;
use crate::tool::bake::digest::Digest;
use crate::tool::bake::state::output::Output;
use crate::tool::bake::state::store::Store;
use crate::tool::tiles::write::TileWriter;
use crate::tool::tiles::{Metadata, TileId};

pub(super) struct FolderWriter<'a> {
    output: &'a Output,
    store: &'a Store,
    name: &'a str,
    /// The tiles' extension, with its dot.
    ending: String,
    /// Where a new folder is put together.
    staged: Option<PathBuf>,
}

impl<'a> FolderWriter<'a> {
    pub fn new(
        output: &'a Output,
        store: &'a Store,
        name: &'a str,
        ending: String,
    ) -> Result<Self> {
        store.disown_files()?;
        let staged = output.scratch.join(Digest::of(name.as_bytes()).to_string());
        let staged = (!output.place(name)?.is_dir()).then_some(staged);
        Ok(Self {
            output,
            store,
            name,
            ending,
            staged,
        })
    }

    fn put(&self, file: &str, contents: &[u8]) -> Result<()> {
        let name = format!("{}/{file}", self.name);
        self.store.note_file(file, Digest::of(contents))?;
        if let Some(staged) = &self.staged {
            let path = staged.join(file);
            fs::create_dir_all(path.parent().unwrap_or(staged))?;
            return Ok(fs::write(path, contents)?);
        }
        let path = self.output.root.join(&name);
        let as_long = path
            .metadata()
            .is_ok_and(|file| file.len() == contents.len() as u64);
        if !(as_long && fs::read(path).is_ok_and(|found| found == contents)) {
            self.output.write(&name, contents)?;
        }
        Ok(())
    }
}

impl TileWriter for FolderWriter<'_> {
    fn add(&mut self, id: TileId, tile: &[u8], _: Option<u64>) -> Result<u64> {
        self.put(&format!("{id}{}", self.ending), tile).map(|()| 0)
    }

    fn finish(self: Box<Self>, metadata: &Metadata, format: &str) -> Result<()> {
        self.put(
            "metadata.json",
            format!("{:#}\n", json!(metadata.to_keys(format))).as_bytes(),
        )?;
        self.store.commit()?;
        if let Some(staged) = &self.staged {
            fs::rename(staged, self.output.place(self.name)?)?;
        }
        Ok(())
    }
}
