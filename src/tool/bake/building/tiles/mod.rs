//! Bakes a whole tile set: first every distinct tile that is not known yet, and then the output.

mod folder;

use std::sync::{Mutex, MutexGuard, PoisonError};

use folder::FolderWriter;

use super::context::Run;
use crate::basics::{Error, Result};
use crate::tool::bake::digest::Digest;
use crate::tool::bake::executor::feed::feed;
use crate::tool::bake::executor::job::{Job, JobResult};
use crate::tool::bake::executor::local;
use crate::tool::bake::planning::sources;
use crate::tool::bake::planning::task::Task;
use crate::tool::bake::report::TileCounts;
use crate::tool::bake::state::ledger::Record;
use crate::tool::bake::state::snapshot::Snapshot;
use crate::tool::bake::state::store::Store;
use crate::tool::disk::Temporary;
use crate::tool::recipe::TextureRecipe;
use crate::tool::tiles::write::{MbTilesWriter, PmTilesWriter, TileWriter};
use crate::tool::tiles::{self, Grid, Metadata, Skipped, TileId, TileKind, TileSet, elevation};

/// What the threads that finish tiles share.
struct Shared {
    store: Store,
    /// How many tiles failed, and the first with its cause.
    failed: Option<(u64, TileId, String)>,
    /// Why the store takes no more.
    broken: Option<Error>,
}

impl Shared {
    fn fail(&mut self, id: TileId, cause: String) {
        let (count, first, why) = self.failed.get_or_insert((0, id, cause.clone()));
        *count += 1;
        if id.number() < first.number() {
            (*first, *why) = (id, cause);
        }
    }
}

/// What going through a set found.
#[derive(Default)]
struct Findings {
    counts: TileCounts,
    skipped: Skipped,
    /// A warning, if a tile looked like heights.
    elevation: Option<String>,
}

struct SetBake<'a> {
    run: &'a Run<'a>,
    task: &'a Task,
    recipe: &'a TextureRecipe,
    name: String,
    shared: Mutex<Shared>,
}

impl SetBake<'_> {
    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes a tile. Says whether it is the first with its bytes, and if so, whether it must be
    /// encoded because no earlier run left its texture.
    fn meet(
        &self,
        key: Digest,
        tile: &[u8],
        previous: Option<&dyn TileSet>,
    ) -> Result<Option<bool>> {
        let shared = &mut *self.shared();
        if let Some(error) = shared.broken.take() {
            return Err(error);
        }
        let known = match shared.store.want(key)? {
            Some(known) if known.wanted => return Ok(None),
            Some(known) if !self.run.options.force => known,
            _ => return Ok(Some(true)),
        };
        let unmeasured = known.psnr.is_none() && self.run.measures(self.task);
        let spooled = shared.store.spooled(&known)?;
        if spooled.is_some() && !unmeasured {
            return Ok(Some(false));
        }
        let written = || {
            previous?
                .read(known.tile?)
                .ok()?
                .filter(|found| known.digest == Some(Digest::of(found)))
        };
        let Some(texture) = spooled.or_else(written) else {
            return Ok(Some(true));
        };
        let measure = || {
            local::measure(
                self.recipe,
                tile,
                &texture,
                &self.run.options.compressor.limits,
            )
        };
        let psnr = if unmeasured {
            Some(measure()?)
        } else {
            known.psnr
        };
        shared.store.keep(key, &texture, psnr)?;
        Ok(Some(false))
    }

    /// Gets every tile's texture into the spool. `advance` hears of each tile that is dealt with.
    fn encode(&self, set: &dyn TileSet, advance: &(dyn Fn() + Sync)) -> Result<Findings> {
        let (run, spec, mut found) = (self.run, &self.task.spec, Findings::default());
        let counts = &mut found.counts;
        let (path, extension) = (
            run.output.root.join(&self.name),
            self.recipe.write.container.to_string(),
        );
        let previous =
            tiles::open_written(&path, &extension, run.options.compressor.limits.max_bytes).ok();
        let salt = spec.digest.and(run.revision.as_bytes());
        let done = |(id, key): (TileId, Digest), result: JobResult| {
            let shared = &mut *self.shared();
            match result {
                Ok(made) => {
                    if let Err(error) = shared.store.keep(key, &made.files[0].1, made.decibels) {
                        shared.broken = Some(error);
                    }
                }
                Err(fault) => shared.fail(id, fault.cause),
            }
            advance();
        };
        self.shared().store.begin()?;
        let visited = feed(run.executor, run.options.memory, &done, |submit| {
            set.each(&mut |id, tile| {
                match tile.map(|tile| (tile, salt.and(tile))) {
                    Ok((_, key)) if !self.shared().store.place(id, key)? => {
                        found.skipped.add(id, "an earlier tile has the same place");
                    }
                    Ok((tile, key)) => {
                        counts.tiles += 1;
                        run.options.compressor.limits.check_tiles(counts.tiles)?;
                        let met = self.meet(key, tile, previous.as_deref())?;
                        counts.distinct += u64::from(met.is_some());
                        // A sample that thins out costs little, and does not stop at the open sea.
                        if met.is_some()
                            && counts.distinct.is_power_of_two()
                            && found.elevation.is_none()
                        {
                            found.elevation = elevation::in_tile(tile);
                        }
                        if met == Some(true) {
                            counts.encoded += 1;
                            let job = Job {
                                main: tile.into(),
                                ..Job::default()
                            };
                            submit(spec, run.measures(self.task), job, (id, key));
                            return Ok(());
                        }
                    }
                    Err(error) => self.shared().fail(id, error.advised()),
                }
                advance();
                Ok(())
            })
        });
        let shared = &mut *self.shared();
        let committed = shared.store.commit();
        found.skipped.merge(visited?);
        shared.broken.take().map_or(committed, Err)?;
        match shared.failed.take() {
            None if found.counts.tiles == 0 => {
                let causes: String = found
                    .skipped
                    .lines()
                    .map(|line| format!("; {line}"))
                    .collect();
                Err(Error::InvalidData(format!("the set has no tiles{causes}")))
            }
            None => Ok(found),
            Some((1, id, cause)) => Err(Error::InvalidData(format!("tile {id}: {cause}"))),
            Some((count, id, cause)) => Err(Error::InvalidData(format!(
                "{count} tiles failed; the first is {id}: {cause}"
            ))),
        }
    }

    /// Writes the output from the spool, and gives the worst tile if all were measured.
    fn write(&self, metadata: &Metadata, tiles: u64) -> Result<Option<(f64, TileId)>> {
        let (output, store) = (self.run.output, &self.shared().store);
        let temporary = Temporary::new(&output.scratch)?;
        let mut writer: Box<dyn TileWriter> = match &*self.task.ending {
            ".mbtiles" => Box::new(MbTilesWriter::new(temporary.path())?),
            ".pmtiles" => Box::new(PmTilesWriter::new(temporary.file(), tiles)?),
            _ => Box::new(FolderWriter::new(
                output,
                store,
                &self.name,
                self.task.spec.ending(),
            )?),
        };
        let (mut last, mut worst, mut measured) = (None, None::<(f64, TileId)>, true);
        while let Some((id, key)) = store.after(last)? {
            let lost = || {
                Error::InvalidData(format!(
                    "the texture of tile {id} was lost from the state folder; bake again"
                ))
            };
            let known = store.known(key)?.ok_or_else(lost)?;
            let handle = writer.add(id, &store.spooled(&known)?.ok_or_else(lost)?, known.handle)?;
            if known.handle.is_none() {
                store.written(key, id, handle)?;
            }
            match known.psnr {
                Some(psnr) if worst.is_none_or(|(least, _)| psnr < least) => {
                    worst = Some((psnr, id))
                }
                psnr => measured &= psnr.is_some(),
            }
            last = Some(id);
        }
        writer.finish(metadata, self.recipe.write.container.media_type())?;
        if !self.task.ending.is_empty() {
            output.finish(temporary, &self.name)?;
        }
        store.finish()?;
        Ok(worst.filter(|_| measured))
    }
}

/// Refuses a set that this task cannot bake whole.
fn check(metadata: &Metadata, task: &Task) -> Result<()> {
    let fault = if matches!(metadata.kind, TileKind::Texture(_)) {
        "its tiles are textures already, and a second encoding would lose more; bake their source"
    } else if metadata.grid == Grid::Geodetic && task.ending == ".pmtiles" {
        "it is on the geodetic grid, which PMTiles cannot number; set package to mbtiles or folder"
    } else {
        return Ok(());
    };
    Err(Error::Unsupported(fault.into()))
}

/// `progress` hears how many tiles there are, each time that one is dealt with.
pub(super) fn bake(
    run: &Run,
    task: &Task,
    recipe: &TextureRecipe,
    progress: &(dyn Fn(u64) + Sync),
) -> Result<(Record, TileCounts)> {
    let (limits, name) = (&run.options.compressor.limits, task.name());
    let sources = sources::of(task, run.project, &[], limits)?;
    let set = tiles::open(
        &sources[0].path,
        task.spec.values.overrides,
        limits.max_bytes,
    )?;
    let count = set.count(limits.max_tiles)?;
    limits.check_tiles(count)?;
    let look = |source: &sources::Source| Snapshot::now(&source.name, &source.path, None);
    let inputs = sources.iter().map(look).collect::<Result<_, _>>()?;
    let mut metadata = set.metadata()?;
    check(&metadata, task)?;
    for note in metadata.notes(task.spec.values.overrides) {
        (run.observer).note(&format!("note: {}: {note}", task.source));
    }
    // MBTiles demands a name.
    metadata
        .name
        .get_or_insert_with(|| task.stems[0].rsplit('/').next().unwrap_or_default().into());
    let store = Store::open(&run.output.state, &name)?;
    let shared = Mutex::new(Shared {
        store,
        failed: None,
        broken: None,
    });
    let bake = SetBake {
        run,
        task,
        recipe,
        name,
        shared,
    };
    let found = bake.encode(&*set, &|| progress(count))?;
    let path = run.output.root.join(&bake.name);
    let worst = bake
        .write(&metadata, found.counts.tiles)
        .map_err(|error| error.about(path.display()))?;
    let warnings = metadata.warnings.into_iter().chain(found.elevation);
    let record = Record {
        skipped: found.skipped.total(),
        warnings: warnings.chain(found.skipped.lines()).collect(),
        inputs,
        outputs: vec![Snapshot::now(&bake.name, &path, None)?],
        decibels: worst.map(|(psnr, _)| psnr),
        worst_tile: worst.map(|(_, id)| id.number()),
        ..run.record_of(task)
    };
    Ok((record, found.counts))
}
