//! A PMTiles or GeoTIFF file on another server, read with range requests.
//!
//! Offsets from one edition of a file mean nothing in the next. So every reply is checked against
//! the edition that was opened, and work that meets another is done again on the new one.

use std::{
    io,
    sync::{
        Arc, LazyLock, Mutex,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    time::Instant,
};

use axum::http::{HeaderMap, HeaderValue, Uri, header};
use tokio::runtime::{Builder, Runtime};

use super::client::{Client, Query, answered};
use super::{bad_gateway, parse};
use crate::basics::{Error, Result};
use crate::tool::serve::problem::{Answer, Problem};
use crate::tool::serve::{Settings, freshness::text, lock};
use crate::tool::tiles::{self, Ranges, TileSet};

/// What is fetched first: a PMTiles header and root directory always fit.
const HEAD: u64 = 16 << 10;
/// How many editions one piece of work may meet.
const EDITIONS: usize = 3;

/// Drives the connections. Tile sets block while they read, and are opened before the service runs.
static RUNTIME: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
    let mut builder = Builder::new_multi_thread();
    builder.worker_threads(1).enable_all().build()
});

/// What tells one edition from another.
#[derive(PartialEq)]
struct Mark {
    size: u64,
    /// The `ETag`, or else the `Last-Modified`.
    validator: Option<Vec<u8>>,
}

struct Location {
    client: Client,
    uri: Uri,
}

/// Carries a problem through a tile set's code, to be taken out again.
fn carried(problem: Problem) -> Error {
    io::Error::other(problem).into()
}

impl Location {
    /// The bytes from `start`, up to `len` or the end of the file. None if it ends before `start`.
    fn range(&self, start: u64, len: u64) -> Answer<Option<(Mark, Vec<u8>)>> {
        let range = HeaderValue::try_from(format!("bytes={start}-{}", start + len - 1));
        let query = Query {
            uri: self.uri.clone(),
            headers: HeaderMap::from_iter(range.map(|range| (header::RANGE, range))),
            limit: len,
            answers: &[],
        };
        let runtime = RUNTIME.as_ref().map_err(|_| Problem::crashed())?;
        let reply = runtime.block_on(self.client.get(&query))?;
        let coding = text(&reply.headers, header::CONTENT_ENCODING);
        let (size, body) = match (reply.status.as_u16(), reply.body) {
            (416, _) => return Ok(None),
            (200 | 206, _) if coding.is_some_and(|coding| coding != "identity") => {
                return Err(bad_gateway(
                    "the upstream gives the file a Content-Encoding, so its ranges are not the file's",
                ));
            }
            (200, Some(whole)) if start == 0 => (whole.len() as u64, whole),
            (200, _) => return Err(bad_gateway("the upstream does not answer range requests")),
            (206, Some(part)) => match content_range(&reply.headers) {
                Some((first, size))
                    if first == start
                        && part.len() as u64 == len.min(size.saturating_sub(start)) =>
                {
                    (size, part)
                }
                _ => return Err(wrong_range()),
            },
            (206, None) => return Err(wrong_range()),
            _ => return Err(answered(reply.status, "")),
        };
        let validator =
            (reply.headers.get(header::ETAG)).or(reply.headers.get(header::LAST_MODIFIED));
        let validator = validator.map(|value| value.as_bytes().to_vec());
        Ok(Some((Mark { size, validator }, body)))
    }
}

fn changing() -> Error {
    carried(bad_gateway("the file keeps changing while it is read"))
}

fn wrong_range() -> Problem {
    bad_gateway("the upstream sent another range than was asked for")
}

/// The first byte and the file's size, from `bytes FIRST-LAST/SIZE`.
fn content_range(headers: &HeaderMap) -> Option<(u64, u64)> {
    let range = text(headers, header::CONTENT_RANGE)?.strip_prefix("bytes ")?;
    let (first, size) = (range.split_once('-')?.0, range.split_once('/')?.1);
    first.parse().ok().zip(size.parse().ok())
}

/// One edition of the file.
struct Edition {
    location: Arc<Location>,
    number: u64,
    mark: Mark,
    head: Vec<u8>,
    /// When the server last had it.
    seen: Mutex<Instant>,
    /// Held while the server is asked, so that one request answers all who wonder.
    asking: Mutex<()>,
    is_gone: AtomicBool,
}

impl Edition {
    fn fetch(&self, start: u64, len: u64) -> Result<Vec<u8>> {
        match self.location.range(start, len).map_err(carried)? {
            Some((mark, bytes)) if mark == self.mark => Ok(bytes),
            _ => Err(self.gone()),
        }
    }

    fn gone(&self) -> Error {
        self.is_gone.store(true, Relaxed);
        changing()
    }

    /// Asks the server whether it still has this edition.
    fn confirm(&self) -> Result<()> {
        let len = match self.mark.validator {
            Some(_) => 1,
            None => self.head.len(),
        };
        if self.fetch(0, len as u64)? != self.head[..len] {
            return Err(self.gone());
        }
        *lock(&self.seen) = Instant::now();
        Ok(())
    }

    /// The same, unless the server had it within `--recheck` before `now`.
    fn confirm_if_due(&self, now: Instant) -> Result<()> {
        let recheck = self.location.client.settings.recheck;
        let is_due = || *lock(&self.seen) + recheck < now;
        if is_due() {
            let _asking = lock(&self.asking);
            if is_due() {
                return self.confirm();
            }
        }
        Ok(())
    }
}

impl Ranges for Edition {
    fn size(&self) -> u64 {
        self.mark.size
    }

    fn read(&self, start: u64, len: u64) -> Result<Vec<u8>> {
        if len == 0 {
            return Ok(Vec::new());
        } else if start + len <= self.head.len() as u64 {
            return Ok(self.head[start as usize..][..len as usize].to_vec());
        }
        let bytes = self.fetch(start, len)?;
        match self.mark.validator {
            Some(_) => *lock(&self.seen) = Instant::now(),
            // Only its size and its head can tell.
            None => self.confirm()?,
        }
        Ok(bytes)
    }
}

type Opened = (Arc<Edition>, Arc<dyn TileSet>);

pub(in crate::tool::serve) struct Archive {
    location: Arc<Location>,
    opened: Mutex<Option<Opened>>,
    editions: AtomicU64,
}

impl Archive {
    /// It asks the server nothing yet.
    pub fn new(url: &str, settings: &Settings) -> Result<Self> {
        let uri = parse(url)?;
        let client = Client::new(&uri, settings)?;
        Ok(Self {
            location: Arc::new(Location { client, uri }),
            opened: Mutex::default(),
            editions: AtomicU64::new(0),
        })
    }

    /// The file's stem, or else the host.
    pub fn name(&self) -> String {
        let uri = &self.location.uri;
        let file = uri.path().rsplit('/').next().unwrap_or_default();
        let file = percent_encoding::percent_decode_str(file).decode_utf8_lossy();
        let stem = (file.rsplit('/').next()).and_then(|name| Some(name.rsplit_once('.')?.0));
        let stem = stem.filter(|stem| !stem.is_empty());
        stem.or(uri.host()).unwrap_or_default().into()
    }

    /// What the operator should know of the server, once the file is open.
    pub fn notes(&self) -> impl Iterator<Item = String> + use<> {
        let opened = lock(&self.opened);
        let unmarked = opened
            .as_ref()
            .filter(|(edition, _)| edition.mark.validator.is_none());
        let unmarked = unmarked.map(|_| {
            "its server sends no ETag or Last-Modified, so each read costs a second request"
                .to_owned()
        });
        self.location
            .client
            .note
            .clone()
            .into_iter()
            .chain(unmarked)
    }

    /// None if the file changed while it was being opened.
    fn open(&self) -> Result<Option<Opened>> {
        let mut opened = lock(&self.opened);
        opened.take_if(|(edition, _)| edition.is_gone.load(Relaxed));
        if opened.is_none() {
            let first = self.location.range(0, HEAD).map_err(carried)?;
            let (mark, head) = first
                .filter(|(_, head)| !head.is_empty())
                .ok_or_else(|| carried(bad_gateway("the file is empty")))?;
            let edition = Arc::new(Edition {
                location: self.location.clone(),
                number: self.editions.fetch_add(1, Relaxed),
                mark,
                head,
                seen: Mutex::new(Instant::now()),
                asking: Mutex::default(),
                is_gone: AtomicBool::new(false),
            });
            let set = tiles::open_ranges(
                edition.clone(),
                self.location.client.settings.max_image_bytes,
            );
            if !edition.is_gone.load(Relaxed) {
                *opened = Some((edition, set?.into()));
            }
        }
        Ok(opened.clone())
    }

    /// Does some work on an edition that the server has now, or had within `--recheck`. The work
    /// gets the edition's number, if the server marks editions well enough for that to vouch for
    /// every byte. It blocks.
    pub fn with<T>(&self, work: impl Fn(&dyn TileSet, Option<u64>) -> Result<T>) -> Result<T> {
        for _ in 0..EDITIONS {
            let now = Instant::now();
            let Some((edition, set)) = self.open()? else {
                continue;
            };
            let number = edition.mark.validator.as_ref().map(|_| edition.number);
            let done = work(&*set, number);
            // Work that needed no request has not heard from the server.
            let confirmed = match &done {
                Err(Error::Io(_)) => Ok(()),
                _ => edition.confirm_if_due(now),
            };
            if !edition.is_gone.load(Relaxed) {
                return confirmed.and(done);
            }
        }
        Err(changing())
    }
}
