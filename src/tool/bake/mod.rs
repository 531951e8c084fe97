//! Bakes a whole project into an output folder, and rebuilds only what has changed.
//!
//! This is `texkiln bake` as a call, for build scripts and asset pipelines. It needs the `cli`
//! feature. docs/bakes.md describes the manifest and its keys.
//!
//! ```
//! use texkiln::bake::{Bake, Status};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (art, out) = (folder.path().join("art"), folder.path().join("out"));
//! # std::fs::create_dir(&art)?;
//! # std::fs::copy("fixtures/map.png", art.join("map.png"))?;
//! let mut bake = Bake::open(&art, &out, Default::default())?;
//! bake.set("quality", "fast")?.set("mips", true)?;
//! let report = bake.run()?;
//! assert_eq!(report.count(Status::Failed), 0);
//! assert!(out.join("map.ktx2").exists());
//! # Ok::<(), texkiln::Error>(())
//! ```

// `config` reads the manifest, and `planning` lists the tasks and checks them against the `state`
// that earlier bakes left. `building` feeds the stale ones to an `executor`, which is this machine
// or a `farm`, and writes what comes back. `report` tells the result.
mod building;
mod config;
mod digest;
mod executor;
#[cfg(feature = "farm")]
pub(crate) mod farm;
mod options;
mod planning;
mod report;
mod shard;
mod state;

use std::sync::{Mutex, PoisonError};

pub(crate) use executor::job::Executor;
pub(crate) use executor::local::Local;
pub use options::Bake;
pub(crate) use options::Observer;
pub use report::{Entry, Report, Status};
pub use shard::Shard;

use crate::basics::Result;

impl Bake {
    /// Builds whatever is stale on this machine, and blocks until that is done. It first waits for
    /// any other bake into the same folder. It prints nothing.
    ///
    /// # Errors
    /// If the bake as a whole cannot go on: the project has no assets, its settings contradict each
    /// other, or the output cannot be written. An asset that fails is no error and stops no other;
    /// look for [`Status::Failed`] in the report.
    pub fn run(&self) -> Result<Report> {
        let notes = Notes::default();
        let mut report = self.run_with(&|| Ok(None), &notes)?;
        report.notes = notes.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(report)
    }

    /// `remote` may give an executor to use instead of this machine. It is asked only if there is
    /// something to build.
    pub(crate) fn run_with(
        &self,
        remote: &dyn Fn() -> Result<Option<Box<dyn Executor>>>,
        observer: &dyn Observer,
    ) -> Result<Report> {
        let executor = || match remote()? {
            Some(executor) => Ok(executor),
            None => Ok(Box::new(Local::new(self.compressor.clone())?) as _),
        };
        building::driver::run(self, executor, observer)
    }
}

/// Keeps a bake's notes, and ignores its progress.
#[derive(Default)]
struct Notes(Mutex<Vec<String>>);

impl Observer for Notes {
    fn note(&self, text: &str) {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(text.into());
    }

    fn began(&self, _: u64) {}
    fn advanced(&self, _: u64) {}
    fn ended(&self, _: &Entry) {}
    fn removed(&self, _: &str) {}
}

/// Reads the bytes as each kind of file and message, for fuzzing.
#[cfg(any(feature = "fuzz", all(test, feature = "serve", feature = "farm")))]
pub(crate) fn read_everything(bytes: &[u8], limits: &crate::basics::Limits) {
    use config::{manifest::Manifest, settings};
    use state::ledger::Ledger;
    for rule in Manifest::parse(bytes)
        .iter()
        .flat_map(|manifest| &manifest.rules)
    {
        rule.matches("a/b.png");
        settings::Spec::new(rule.kind.unwrap_or_default(), rule.settings.clone(), limits).ok();
    }
    Ledger::default().parse(bytes).ok();
    farm::wire::read_batch(bytes, limits).ok();
    if let Ok(spec) = settings::Spec::new(settings::Kind::Mesh, Default::default(), limits) {
        farm::wire::read_answer(bytes, &spec, 1).ok();
    }
}
