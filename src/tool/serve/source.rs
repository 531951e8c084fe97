//! A named source of tiles, on disk or on another server, and the bounded way to read one.

use std::{
    ffi::OsStr,
    path::Path,
    sync::{
        Arc, Mutex, OnceLock,
        atomic::{AtomicBool, AtomicU32},
    },
    time::Instant,
};

use axum::http::StatusCode;
use tokio::sync::Semaphore;

use super::{
    Settings,
    argument::{self, Argument, Place},
    freshness::Expiry,
    in_turn, lock,
    original::{Original, Tile},
    problem::{Answer, Problem},
    remote::{self, Archive, Upstream},
};
use crate::basics::{Error, Result};
use crate::tool::tiles::{self, Grid, Metadata, TileId, TileKind, TileSet, elevation};

/// How many of an upstream's first tiles are looked at for elevation.
const UPSTREAM_SAMPLES: u32 = 16;

pub(crate) struct Source {
    pub name: String,
    /// What the operator is told at start. Each begins with `note:` or `warning:`.
    pub remarks: Vec<String>,
    /// As at start.
    pub(super) grid: Grid,
    pub(super) is_baked: bool,
    /// How many more tiles to look at, of a source that showed none at start.
    pub(super) unsampled: AtomicU32,
    /// What the first of those showed.
    pub(super) tile_size: OnceLock<u32>,
    /// Whether the operator has been told that one of them looks like elevation.
    pub(super) has_warned: AtomicBool,
    backing: Backing,
    settings: Arc<Settings>,
    /// What it last said of itself, and when.
    described: Mutex<(Instant, Arc<Metadata>)>,
    /// Reads that may be under way or waiting. Each source has its own, so that a slow one
    /// holds up no other.
    places: Semaphore,
    /// Turns on the threads that block.
    readers: Arc<Semaphore>,
}

enum Backing {
    Disk(Arc<dyn TileSet>),
    Archive(Arc<Archive>),
    Upstream(Box<Upstream>),
}

/// A set's description, with any warning that its pixels call for.
fn examine(set: &dyn TileSet) -> Result<Metadata> {
    let mut metadata = set.metadata()?;
    let warning = elevation::in_set(set, &metadata);
    metadata.warnings.extend(warning);
    Ok(metadata)
}

fn name_of(path: &Path) -> Result<String> {
    // `.` and `..` have no name of their own.
    let whole = path.canonicalize()?;
    let path = path.file_name().map_or(whole.as_path(), Path::new);
    let name = if whole.is_dir() {
        path.file_name()
    } else {
        path.file_stem()
    };
    Ok(name.map_or("tiles".into(), OsStr::to_string_lossy).into())
}

impl Source {
    /// Opens `[NAME=]PATH` or `[NAME=]URL`, at its `position` from 1 among the arguments. An error
    /// comes with what to call the source, which leaves out any key.
    pub fn open(
        argument: &OsStr,
        position: usize,
        settings: &Settings,
    ) -> Result<Self, (String, Error)> {
        let argument = argument::parse(argument, position)?;
        Self::new(&argument, settings).map_err(|error| (argument.label, error))
    }

    fn new(argument: &Argument, settings: &Settings) -> Result<Self> {
        let named = |own: String| argument.name.map_or(own, String::from);
        let (name, backing, metadata, mut notes): (_, _, _, Vec<_>) = match &argument.place {
            Place::Path(path) => {
                let name = named(name_of(path)?);
                let set = tiles::open(path, settings.overrides(&name), settings.max_image_bytes)?;
                let metadata = examine(&*set)?;
                (name, Backing::Disk(set.into()), metadata, Vec::new())
            }
            Place::Url(url) if remote::is_template(url) => {
                // The name may be the host, which is known only once the template is read.
                let name = named(Upstream::host_of(url, settings)?);
                let grid = settings.overrides(&name).grid.unwrap_or_default();
                let upstream = Upstream::new(url, grid, settings)?;
                let (metadata, notes) = (
                    upstream.metadata.clone(),
                    upstream.note().into_iter().collect(),
                );
                (name, Backing::Upstream(Box::new(upstream)), metadata, notes)
            }
            Place::Url(url) => {
                let archive = Archive::new(url, settings)?;
                let metadata = archive.with(|set, _| examine(set))?;
                let (name, notes) = (named(archive.name()), archive.notes().collect());
                (name, Backing::Archive(archive.into()), metadata, notes)
            }
        };
        notes.extend(metadata.notes(settings.overrides(&name)));
        let notes = notes.iter().map(|note| format!("note: {name}: {note}"));
        let warnings =
            (metadata.warnings.iter()).map(|warning| format!("warning: {name}: {warning}"));
        let (readers, unsampled) = match backing {
            Backing::Disk(_) => (2 * rayon::current_num_threads(), 0),
            Backing::Archive(_) => (settings.upstream_connections.into(), 0),
            Backing::Upstream(_) => (settings.upstream_connections.into(), UPSTREAM_SAMPLES),
        };
        Ok(Self {
            remarks: notes.chain(warnings).collect(),
            name,
            grid: metadata.grid,
            is_baked: matches!(metadata.kind, TileKind::Texture(_)),
            unsampled: AtomicU32::new(unsampled),
            tile_size: OnceLock::new(),
            has_warned: AtomicBool::new(false),
            backing,
            settings: Arc::new(settings.clone()),
            described: Mutex::new((Instant::now(), Arc::new(metadata))),
            places: Semaphore::new(settings.queue_length()),
            readers: Arc::new(Semaphore::new(readers)),
        })
    }

    /// The blocking threads that this source can keep busy, with reads or with name look-ups.
    pub(super) fn threads(&self) -> usize {
        self.readers.available_permits()
    }

    pub(super) async fn metadata(&self) -> Answer<Arc<Metadata>> {
        let (since, known) = lock(&self.described).clone();
        let read = match &self.backing {
            Backing::Upstream(_) => return Ok(known),
            _ if since.elapsed() < self.settings.recheck => return Ok(known),
            Backing::Disk(set) => {
                let set = set.clone();
                in_turn(&self.readers, move || Ok(set.metadata()?)).await
            }
            Backing::Archive(archive) => {
                let archive = archive.clone();
                let read = move || Ok(archive.with(|set, _| set.metadata())?);
                self.in_time(read).await
            }
        };
        let read = read.map_err(|problem| problem.in_source(&self.name, self.fault_status()))?;
        let metadata = Arc::new(read);
        *lock(&self.described) = (Instant::now(), metadata.clone());
        Ok(metadata)
    }

    /// Blocking work that may take several requests, within the time for one tile.
    async fn in_time<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        let limit = self.settings.upstream_timeout;
        let done = tokio::time::timeout(limit, in_turn(&self.readers, work)).await;
        done.map_err(|_| Problem::upstream_timeout(limit))?
    }

    /// Adds this source's name and the tile's place to a problem.
    pub(super) fn blame(&self, id: TileId, problem: Problem) -> Problem {
        problem.in_source(format_args!("{}/{id}", self.name), self.fault_status())
    }

    fn fault_status(&self) -> StatusCode {
        match self.backing {
            Backing::Disk(_) => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::BAD_GATEWAY,
        }
    }

    /// Reads a tile, or confirms a `stale` one.
    pub(super) async fn read(&self, id: TileId, stale: Option<Arc<Original>>) -> Answer<Original> {
        let _place = self.places.try_acquire().map_err(|_| Problem::busy())?;
        let settings = self.settings.clone();
        let as_tile = |file: Option<Vec<u8>>, settings: &Settings| {
            file.map_or(Ok(None), |file| Tile::new(file, settings))
        };
        match &self.backing {
            Backing::Disk(set) => {
                let (set, expiry) = (set.clone(), Expiry::after(settings.recheck));
                let read = move || as_tile(set.read(id)?, &settings);
                Ok(Original::new(
                    in_turn(&self.readers, read).await?,
                    expiry,
                    None,
                ))
            }
            Backing::Archive(archive) => {
                let archive = archive.clone();
                let read = move || {
                    let (tile, edition) = archive.with(|set, edition| {
                        let kept = stale
                            .as_ref()
                            .filter(|stale| edition.is_some() && stale.edition == edition);
                        let tile = match kept {
                            Some(kept) => Ok(kept.tile.clone()),
                            None => as_tile(set.read(id)?, &settings),
                        };
                        Ok((tile, edition))
                    })?;
                    let mut original = Original::new(tile?, Expiry::in_archive(&settings), None);
                    original.edition = edition;
                    Ok(original)
                };
                self.in_time(read).await
            }
            Backing::Upstream(upstream) => upstream.fetch(id, stale.as_deref()).await,
        }
    }
}
