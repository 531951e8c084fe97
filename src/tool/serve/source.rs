//! A named source of tiles, and the cached, merged and bounded way to read one.

use std::{ffi::OsStr, path::Path, sync::Arc, time::Instant};

use axum::http::StatusCode;
use tokio::sync::Semaphore;

use super::{
    Service, Settings, in_turn,
    original::{Original, Tile},
    problem::{Answer, Problem},
    upstream::Upstream,
};
use crate::basics::{Error, Result};
use crate::tool::tiles::{self, Metadata, TileId, TileSet};

pub(crate) struct Source {
    pub name: String,
    backing: Backing,
    /// Reads that may be under way or waiting. Each source has its own, so that a slow one
    /// holds up no other.
    places: Semaphore,
}

enum Backing {
    Disk {
        set: Arc<dyn TileSet>,
        readers: Arc<Semaphore>,
    },
    Upstream(Box<Upstream>),
}

impl Source {
    /// Opens `[NAME=]PATH` or `[NAME=]URL`. An error comes with what to call the source, which for
    /// a URL leaves out any key.
    pub fn open(argument: &OsStr, settings: &Settings) -> Result<Self, (String, Error)> {
        let is_name = |name: &&str| !name.is_empty() && !name.contains(['/', '\\', ':']);
        let named = (argument.to_str())
            .filter(|_| !Path::new(argument).exists())
            .and_then(|text| text.split_once('='))
            .filter(|(name, _)| is_name(name));
        let (name, place) = named.map_or((None, argument), |(n, p)| (Some(n), p.as_ref()));
        let url = place
            .to_str()
            .filter(|text| text.starts_with("http://") || text.starts_with("https://"));
        let (own_name, backing) = match url {
            Some(url) => {
                let label = || name.unwrap_or("the upstream").to_owned();
                let upstream = Upstream::new(url, settings).map_err(|error| (label(), error))?;
                (upstream.host.clone(), Backing::Upstream(Box::new(upstream)))
            }
            None => open_path(place.as_ref(), settings)
                .map_err(|error| (place.display().to_string(), error))?,
        };
        Ok(Self {
            name: name.map_or(own_name, str::to_owned),
            backing,
            places: Semaphore::new(settings.queue_length()),
        })
    }

    /// The blocking threads that this source can keep busy, with reads or with name look-ups.
    pub(super) fn threads(&self) -> usize {
        match &self.backing {
            Backing::Disk { readers, .. } => readers.available_permits(),
            Backing::Upstream(upstream) => upstream.connections.available_permits(),
        }
    }

    pub(super) async fn metadata(&self) -> Answer<Metadata> {
        match &self.backing {
            Backing::Disk { set, readers } => {
                let set = set.clone();
                let read = in_turn(readers, move || Ok(set.metadata()?)).await;
                read.map_err(|problem| problem.in_source(&self.name, self.fault_status()))
            }
            Backing::Upstream(upstream) => Ok(upstream.metadata.clone()),
        }
    }

    /// Adds this source's name and the tile's place to a problem.
    pub(super) fn blame(&self, id: TileId, problem: Problem) -> Problem {
        problem.in_source(format_args!("{}/{id}", self.name), self.fault_status())
    }

    fn fault_status(&self) -> StatusCode {
        match self.backing {
            Backing::Disk { .. } => StatusCode::INTERNAL_SERVER_ERROR,
            Backing::Upstream(_) => StatusCode::BAD_GATEWAY,
        }
    }

    async fn read(
        &self,
        id: TileId,
        stale: Option<&Original>,
        settings: &Settings,
    ) -> Answer<Original> {
        let _place = self.places.try_acquire().map_err(|_| Problem::busy())?;
        match &self.backing {
            Backing::Disk { set, readers } => {
                let (set, fresh_until) = (set.clone(), Instant::now() + settings.recheck);
                let read = move || set.read(id)?.map(Tile::new).transpose();
                Ok(Original {
                    tile: in_turn(readers, read).await?,
                    fresh_until,
                    terms: None,
                })
            }
            Backing::Upstream(upstream) => upstream.fetch(id, stale).await,
        }
    }
}

fn open_path(path: &Path, settings: &Settings) -> Result<(String, Backing)> {
    let backing = Backing::Disk {
        set: tiles::open(path, settings.max_image_bytes)?.into(),
        readers: Arc::new(Semaphore::new(2 * rayon::current_num_threads())),
    };
    // `.` and `..` have no name of their own.
    let whole = path.canonicalize()?;
    let path = path.file_name().map_or(whole.as_path(), Path::new);
    let name = if whole.is_dir() {
        path.file_name()
    } else {
        path.file_stem()
    };
    let name = name.map_or("tiles".into(), OsStr::to_string_lossy);
    Ok((name.into_owned(), backing))
}

impl Service {
    pub(super) fn source_named(&self, name: &str) -> Answer<usize> {
        let found = self.sources.iter().position(|source| source.name == name);
        found.ok_or_else(|| {
            Problem::not_found(format_args!("no source is named {name:?}; see /catalog"))
        })
    }

    /// What a source holds at `id`. With `to_encode`, a tile that is not known at all is not read
    /// while the encoders have no room for it.
    pub(super) async fn original(
        self: &Arc<Self>,
        source: usize,
        id: TileId,
        to_encode: bool,
    ) -> Answer<Arc<Original>> {
        let stale = match self.cache.original(source, id) {
            Some(known) if Instant::now() < known.fresh_until => return Ok(known),
            None if to_encode && !self.workers.has_room() => return Err(Problem::busy()),
            stale => stale,
        };
        let this = self.clone();
        let read = async move {
            this.metrics.source_reads.add(1);
            let read = this.sources[source].read(id, stale.as_deref(), &this.settings);
            let original = Arc::new(read.await?);
            this.cache.keep_original(source, id, &original);
            Ok(original)
        };
        self.cache.reading.join((source, id), read).await
    }
}
