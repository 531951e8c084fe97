//! What to bake and how, and who hears of its progress.

use std::path::{Path, PathBuf};

use super::config::manifest::{self, Manifest};
use super::config::settings;
use super::planning::plan::{Scope, kind_of_lone_file};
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
    pub(super) scope: Scope,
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
    /// it has one, or a manifest in such a folder. It may also be one image, model, lightmap or tile
    /// set, which is baked with no manifest. Nothing is written until [`Self::run`].
    ///
    /// # Errors
    /// If `input` does not exist or is none of those, or the manifest is not valid.
    pub fn open(
        input: impl AsRef<Path>,
        output: impl AsRef<Path>,
        compressor: CompressorOptions,
    ) -> Result<Self> {
        let input = input.as_ref();
        if disk::may_be_url(input) {
            return Err(Error::InvalidArgument(
                "the input is no file or folder, and a bake reads no URL; check the path, or \
                 download the file (the input is not shown, as it may hold a key)"
                    .into(),
            ));
        }
        let about = |error: Error| error.about(input.display());
        let found = input.metadata().map_err(|error| about(error.into()))?;
        let name = input.file_name().unwrap_or_default();
        let folder = input
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty());
        let folder = folder.unwrap_or(".".as_ref());
        let (project, file, scope) = if found.is_dir() {
            let file = Some(input.join(manifest::NAME)).filter(|file| file.exists());
            (input, file, Scope::Project(manifest::NAME.into()))
        } else if let Some(kind) = kind_of_lone_file(&name.to_string_lossy(), input) {
            let name = name.to_str().ok_or_else(|| {
                about(Error::InvalidArgument(
                    "its name is not Unicode; rename it".into(),
                ))
            })?;
            (folder, None, Scope::Asset(name.into(), kind))
        } else {
            let name = name.to_string_lossy().into();
            (folder, Some(input.into()), Scope::Project(name))
        };
        let read = |file: PathBuf| {
            let manifest =
                disk::read(&file, &compressor.limits).and_then(|text| Manifest::parse(&text));
            manifest.map_err(|error| match error {
                Error::InvalidData(cause) if file.extension().is_none_or(|ending| ending != "toml") => {
                    Error::InvalidData(format!(
                        "it is no image, model, lightmap or tile set, and as a manifest it fails: {cause}"
                    ))
                }
                other => other,
            }.about(file.display()))
        };
        Ok(Self {
            project: project.into(),
            output: output.as_ref().into(),
            manifest: file.map(read).transpose()?.unwrap_or_default(),
            scope,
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
