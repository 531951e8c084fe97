//! What a stale task would write, so that a dry run lists the removals that the real run makes.

use std::path::Path;

use crate::basics::Result;
use crate::tool::bake::config::settings::{Kind, Recipe};
use crate::tool::bake::executor::job::{Batch, Executor};
use crate::tool::bake::executor::local::Local;
use crate::tool::bake::options::Bake;
use crate::tool::bake::planning::sources;
use crate::tool::bake::planning::task::Task;
use crate::tool::bake::state::ledger::Ledger;
use crate::tool::tiles::{self, TileId, TileSet};

pub(super) enum Forecast {
    Files(Vec<String>),
    /// A folder with a file for each tile of the set, whose names end so.
    Folder(Box<dyn TileSet>, String),
}

impl Forecast {
    /// An error means that the task would fail, and so keep what it has.
    pub fn of(task: &Task, options: &Bake, project: &Path, ledger: &Ledger) -> Result<Self> {
        let (spec, limits) = (&task.spec, &options.compressor.limits);
        let endings = match &spec.recipe {
            _ if spec.kind == Kind::Tiles && task.ending.is_empty() => {
                let path = project.join(&task.source);
                let set = tiles::open(&path, spec.values.overrides, limits.max_bytes)?;
                return Ok(Self::Folder(set, spec.ending()));
            }
            // Only building a model tells which maps it has, and that matters only if it had some.
            Recipe::Mesh(lods) if lods.textures.is_some() && had_maps(task, ledger) => {
                let batch = Batch {
                    spec: spec.clone(),
                    measure: false,
                    jobs: vec![sources::gather(task, project, limits)?.0],
                };
                let made = Local::new(options.compressor.clone())?
                    .run(&batch)
                    .remove(0);
                let made = made.map_err(|fault| std::io::Error::other(fault.cause))?;
                made.files.into_iter().map(|(ending, _)| ending).collect()
            }
            Recipe::Mesh(lods) => {
                let levels = 0..lods.levels.ratios.len();
                levels.map(|level| lods.suffix(level) + ".glb").collect()
            }
            _ => vec![task.ending.clone()],
        };
        let names = |stem: &String| -> Vec<_> {
            endings
                .iter()
                .map(|ending| format!("{stem}{ending}"))
                .collect()
        };
        Ok(Self::Files(task.stems.iter().flat_map(names).collect()))
    }

    /// Whether a folder would have a file of this name.
    pub fn has_tile(&self, file: &str) -> bool {
        let Self::Folder(set, ending) = self else {
            return false;
        };
        let id = || {
            let mut numbers = file
                .strip_suffix(ending)?
                .split('/')
                .map(|text| text.parse().ok());
            TileId::new(numbers.next()??, numbers.next()??, numbers.next()??)
        };
        file == "metadata.json" || id().is_some_and(|id| !matches!(set.read(id), Ok(None)))
    }
}

fn had_maps(task: &Task, ledger: &Ledger) -> bool {
    let is_map = |name: &str, stem: &String| {
        let number = (name.strip_prefix(stem))
            .and_then(|rest| rest.strip_prefix('-')?.strip_suffix(".ktx2"));
        number.is_some_and(|number| number.parse::<u32>().is_ok())
    };
    (ledger.outputs()).any(|(_, output)| task.stems.iter().any(|stem| is_map(&output.name, stem)))
}
