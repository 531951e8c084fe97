//! What a bake did with each output.

mod page;

use std::{path::PathBuf, sync::Arc};

use serde::Serialize;
use serde_json::{Value, json};

use super::config::settings::{Kind, Spec};
use super::planning::task::Task;
use super::state::ledger::{Record, is_zero};
use crate::basics::Limits;
use crate::tool::tiles::TileId;

const VERSION: u32 = 1;

/// How an output fared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It was built; or in a dry run, it would be.
    Built,
    /// It was up to date.
    Cached,
    /// It could not be built, or its PSNR is under the minimum.
    #[default]
    Failed,
}

/// How many tiles a set has.
#[derive(Clone, Copy, Default, serde::Serialize)]
pub(crate) struct TileCounts {
    pub tiles: u64,
    pub distinct: u64,
    /// How many of the distinct ones this run encoded.
    pub encoded: u64,
}

/// One asset in one target. Paths have forward slashes.
#[derive(Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Entry {
    /// The asset's path within the project.
    pub input: String,
    /// The main file's path within the output folder. It is empty for a part of the project that
    /// could not be looked at.
    pub output: String,
    pub(super) kind: Kind,
    /// How it fared.
    pub status: Status,
    /// Why it was built.
    pub reason: Option<String>,
    /// Why it failed.
    pub error: Option<String>,
    /// What was amiss in building it, but did not stop it.
    pub warnings: Vec<String>,
    pub(super) format: Option<String>,
    /// The size of the asset and of the files that it names.
    pub input_bytes: u64,
    /// The size of the files that were made of it for this target.
    pub output_bytes: u64,
    /// The PSNR of a texture's largest level, or of a set's worst tile, if it was measured.
    pub psnr: Option<f64>,
    /// The signal-to-noise ratio of a lightmap's worst frame.
    pub snr: Option<f64>,
    pub(super) tiles: Option<TileCounts>,
    /// How many of a set's tiles and files were passed over.
    #[serde(skip_serializing_if = "is_zero")]
    pub(super) skipped: u64,
    #[serde(skip)]
    pub(super) worst_tile: Option<TileId>,
    #[serde(skip)]
    pub(super) spec: Option<Arc<Spec>>,
}

impl std::fmt::Debug for Entry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Entry({})", json!(self))
    }
}

impl Entry {
    /// One for each of a task's targets.
    fn each(task: &Task, status: Status) -> impl Iterator<Item = Self> {
        task.names().map(move |output| Self {
            input: task.source.clone(),
            output,
            kind: task.spec.kind,
            status,
            format: task
                .spec
                .texture()
                .map(|recipe| recipe.encode.format.to_string()),
            spec: Some(task.spec.clone()),
            ..Self::default()
        })
    }

    pub(super) fn failed(task: &Task, cause: &str) -> Vec<Self> {
        Self::each(task, Status::Failed)
            .map(|entry| Self {
                error: Some(cause.into()),
                ..entry
            })
            .collect()
    }

    pub(super) fn would_build(task: &Task, reason: &str) -> Vec<Self> {
        Self::each(task, Status::Built)
            .map(|entry| Self {
                reason: Some(reason.into()),
                ..entry
            })
            .collect()
    }

    /// For a task whose outputs are in place. It fails all the same if it is under its `min_psnr`.
    pub(super) fn of(task: &Task, status: Status, record: &Record) -> Vec<Self> {
        let psnr = record.decibels.filter(|_| task.spec.texture().is_some());
        let worst_tile = record.worst_tile.and_then(TileId::numbered);
        let missed = psnr
            .zip(task.spec.values.min_psnr)
            .filter(|(psnr, least)| psnr < least);
        let error = missed.map(|(psnr, least)| {
            let subject = worst_tile.map_or("its PSNR".into(), |id| format!("the PSNR of tile {id}"));
            format!("{subject} is {psnr:.2} dB, under the minimum of {least}; choose a better quality or format")
        });
        let outputs = record
            .outputs
            .iter()
            .map(|snapshot| snapshot.bytes)
            .sum::<u64>();
        let complete = |entry| Self {
            status: if error.is_some() {
                Status::Failed
            } else {
                status
            },
            error: error.clone(),
            input_bytes: record.inputs.iter().map(|snapshot| snapshot.bytes).sum(),
            output_bytes: outputs / task.stems.len() as u64,
            psnr,
            snr: record.decibels.filter(|_| task.spec.kind == Kind::Lightmap),
            worst_tile,
            skipped: record.skipped,
            warnings: record.warnings.clone(),
            ..entry
        };
        Self::each(task, status).map(complete).collect()
    }
}

/// What a bake did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// One for each output, sorted by input and then by output.
    pub entries: Vec<Entry>,
    /// How many files were pruned.
    pub removed: u64,
    /// How many of the project's files and folders, and of its sets' tiles, nothing was made of.
    pub skipped: u64,
    /// Those that are in no set, each with the reason.
    pub(crate) skipped_files: Vec<(String, &'static str)>,
    /// The warnings that the command would have printed, such as of a rule that matches nothing.
    pub notes: Vec<String>,
    pub(super) dry_run: bool,
    pub(super) seconds: f64,
    pub(super) project: PathBuf,
    pub(super) output: PathBuf,
    pub(super) limits: Limits,
}

impl Report {
    /// Whether a file is a report, in either form.
    pub(crate) fn is_one(file: &[u8]) -> bool {
        let text = String::from_utf8_lossy(file);
        text.contains("<title>Bake report</title>") || text.contains("\n  \"texkiln_report\": ")
    }

    /// How many outputs fared this way.
    pub fn count(&self, status: Status) -> usize {
        self.entries
            .iter()
            .filter(|entry| entry.status == status)
            .count()
    }

    pub(crate) fn summary(&self) -> Value {
        json!({
            "built": self.count(Status::Built), "cached": self.count(Status::Cached),
            "failed": self.count(Status::Failed), "removed": self.removed, "skipped": self.skipped,
            "output_bytes": self.entries.iter().map(|entry| entry.output_bytes).sum::<u64>(),
            "dry_run": self.dry_run, "seconds": self.seconds,
        })
    }

    /// The file that `--report FILE.json` writes.
    pub fn to_json(&self) -> String {
        let mut report = self.summary();
        (report["texkiln_report"], report["assets"]) = (VERSION.into(), json!(self.entries));
        let skipped = self.skipped_files.iter();
        let skipped = skipped.map(|(input, reason)| json!({"input": input, "reason": reason}));
        report["skipped_files"] = skipped.collect();
        format!("{report:#}\n")
    }
}
