//! What a bake did with each output.

use std::{path::PathBuf, sync::Arc};

use serde::Serialize;
use serde_json::{Value, json};

use super::ledger::Record;
use super::plan::Task;
use super::settings::{Kind, Order};
use super::tiles::TileCounts;
use crate::tool::tiles::TileId;

const VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    /// In a dry run, it would be.
    Built,
    Cached,
    #[default]
    Failed,
}

/// One asset in one target.
#[derive(Clone, Default, Serialize)]
pub(crate) struct Entry {
    pub input: String,
    /// The main file. It is empty for a part of the project that could not be looked at.
    pub output: String,
    pub kind: Kind,
    pub status: Status,
    /// Why it was built.
    pub reason: Option<String>,
    pub error: Option<String>,
    pub warnings: Vec<String>,
    pub format: Option<String>,
    pub input_bytes: u64,
    pub output_bytes: u64,
    /// Of the largest level; in a set, of the worst tile.
    pub psnr: Option<f64>,
    /// Of a lightmap's worst frame.
    pub snr: Option<f64>,
    pub tiles: Option<TileCounts>,
    #[serde(skip)]
    pub(super) worst_tile: Option<TileId>,
    #[serde(skip)]
    pub(super) order: Option<Arc<Order>>,
}

impl Entry {
    /// One for each of a task's targets.
    fn each(task: &Task, status: Status) -> impl Iterator<Item = Self> {
        task.names().map(move |output| Self {
            input: task.source.clone(),
            output,
            kind: task.order.kind,
            status,
            format: task
                .order
                .texture()
                .map(|recipe| recipe.encode.format.to_string()),
            order: Some(task.order.clone()),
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

    pub(super) fn foreseen(task: &Task, reason: &str) -> Vec<Self> {
        Self::each(task, Status::Built)
            .map(|entry| Self {
                reason: Some(reason.into()),
                ..entry
            })
            .collect()
    }

    /// For a task whose outputs are in place. It fails all the same if it is under its gate.
    pub(super) fn of(task: &Task, status: Status, record: &Record) -> Vec<Self> {
        let psnr = record.decibels.filter(|_| task.order.texture().is_some());
        let worst_tile = record.worst_tile.and_then(TileId::numbered);
        let missed = psnr
            .zip(task.order.values.min_psnr)
            .filter(|(psnr, least)| psnr < least);
        let error = missed.map(|(psnr, least)| {
            let subject = worst_tile.map_or("its PSNR".into(), |id| format!("the PSNR of tile {id}"));
            format!("{subject} is {psnr:.2} dB, under the minimum of {least}; choose a better quality or format")
        });
        let outputs = record.outputs.iter().map(|seen| seen.bytes).sum::<u64>();
        let complete = |entry| Self {
            status: if error.is_some() {
                Status::Failed
            } else {
                status
            },
            error: error.clone(),
            input_bytes: record.inputs.iter().map(|seen| seen.bytes).sum(),
            output_bytes: outputs / task.stems.len() as u64,
            psnr,
            snr: record
                .decibels
                .filter(|_| task.order.kind == Kind::Lightmap),
            worst_tile,
            ..entry
        };
        Self::each(task, status).map(complete).collect()
    }
}

#[derive(Default)]
pub(crate) struct Report {
    /// In order of input, and then of output.
    pub entries: Vec<Entry>,
    /// How many files were pruned.
    pub removed: u64,
    pub dry_run: bool,
    pub seconds: f64,
    pub(super) project: PathBuf,
    pub(super) output: PathBuf,
}

impl Report {
    /// Whether a file is a report, in either form.
    pub fn is_one(file: &[u8]) -> bool {
        let text = String::from_utf8_lossy(file);
        text.contains("<title>Bake report</title>") || text.contains("\n  \"texkiln_report\": ")
    }

    pub fn count(&self, status: Status) -> usize {
        self.entries
            .iter()
            .filter(|entry| entry.status == status)
            .count()
    }

    pub fn summary(&self) -> Value {
        json!({
            "built": self.count(Status::Built), "cached": self.count(Status::Cached),
            "failed": self.count(Status::Failed), "removed": self.removed,
            "output_bytes": self.entries.iter().map(|entry| entry.output_bytes).sum::<u64>(),
            "dry_run": self.dry_run, "seconds": self.seconds,
        })
    }

    pub fn to_json(&self) -> String {
        let mut report = self.summary();
        (report["texkiln_report"], report["assets"]) = (VERSION.into(), json!(self.entries));
        format!("{report:#}\n")
    }
}
