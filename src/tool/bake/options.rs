//! What to bake and how, and who hears of its progress.

use std::path::{Path, PathBuf};

use super::config::manifest::{self, Manifest};
use super::config::settings;
use super::planning::task::Task;
use super::report::Entry;
use super::shard::Shard;
use crate::basics::{Error, Result};
use crate::compressor::CompressorOptions;
use crate::tool::disk;

/// A project, the folder to bake it into, and the choices that `texkiln bake` has as flags.
#[non_exhaustive]
pub struct Bake {
    pub(crate) project: PathBuf,
    pub(super) output: PathBuf,
    pub(super) manifest: Manifest,
    pub(super) compressor: CompressorOptions,
    /// Does only this part of the work.
    pub shard: Option<Shard>,
    /// Builds everything again.
    pub force: bool,
    /// Reads every input and output, even where its size, times and inode are unchanged.
    pub verify: bool,
    /// Reports what would be built and why, and changes nothing.
    pub dry_run: bool,
    /// Removes the files that earlier bakes made and no asset has any more.
    pub prune: bool,
    /// Finds the PSNR of every texture, and not only of those with a `min_psnr`.
    pub measure: bool,
    /// Bytes for the jobs that are under way, 2 GiB by default. A larger job runs alone.
    pub memory: u64,
}

impl Bake {
    /// Reads a project's manifest. `input` is a folder of assets, whose `texkiln.toml` is used if
    /// it has one, or a manifest in such a folder. Nothing is written until [`Self::run`].
    ///
    /// # Errors
    /// If `input` does not exist or is an image, or the manifest is not valid.
    pub fn open(
        input: impl AsRef<Path>,
        output: impl AsRef<Path>,
        compressor: CompressorOptions,
    ) -> Result<Self> {
        let input = input.as_ref();
        let found = input
            .metadata()
            .map_err(|error| Error::from(error).about(input.display()))?;
        let (project, file) = if found.is_dir() {
            (
                input,
                Some(input.join(manifest::NAME)).filter(|file| file.exists()),
            )
        } else if disk::is_image(input) {
            return Err(Error::InvalidArgument(format!(
                "{}: bake takes a folder or a manifest; for one image, use encode",
                input.display()
            )));
        } else {
            let folder = input
                .parent()
                .filter(|folder| !folder.as_os_str().is_empty());
            (folder.unwrap_or(".".as_ref()), Some(input.into()))
        };
        let read = |file: PathBuf| {
            let manifest =
                disk::read(&file, &compressor.limits).and_then(|text| Manifest::parse(&text));
            manifest.map_err(|error| error.about(file.display()))
        };
        Ok(Self {
            project: project.into(),
            output: output.as_ref().into(),
            manifest: file.map(read).transpose()?.unwrap_or_default(),
            compressor,
            shard: None,
            force: false,
            verify: false,
            dry_run: false,
            prune: false,
            measure: false,
            memory: 2 << 30,
        })
    }

    /// Sets one of a manifest's keys, such as `format` or `mips`. The value replaces that of the
    /// manifest's top level; targets and rules still override it. A list has commas.
    ///
    /// # Errors
    /// If there is no such key, or it cannot take this value.
    pub fn set(&mut self, key: &str, value: impl std::fmt::Display) -> Result<&mut Self> {
        let value = value.to_string();
        settings::check(key, &value)
            .map_err(|cause| Error::InvalidArgument(format!("{key}: {cause}")))?;
        self.manifest.settings.insert(key.into(), value);
        Ok(self)
    }

    /// Whether a task's PSNR is wanted.
    pub(super) fn measures(&self, task: &Task) -> bool {
        task.spec.texture().is_some() && (self.measure || task.spec.values.min_psnr.is_some())
    }
}

impl std::fmt::Debug for Bake {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Bake")
            .field("project", &self.project)
            .field("output", &self.output)
            .finish_non_exhaustive()
    }
}

/// Hears how a bake is going, from any thread.
pub(crate) trait Observer: Sync {
    /// A warning, or why the bake is waiting.
    fn note(&self, text: &str);
    /// There is this much to build, in the units of [`Self::advanced`].
    fn began(&self, work: u64);
    fn advanced(&self, work: u64);
    /// An output was built or has failed.
    fn ended(&self, entry: &Entry);
    /// A file was pruned.
    fn removed(&self, name: &str);
}
