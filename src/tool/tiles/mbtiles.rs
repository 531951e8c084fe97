//! MBTiles 1.3: an SQLite database whose `tiles` table or view counts rows from the south.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::{
    Connection, ErrorCode, OpenFlags, OptionalExtension, Row, config::DbConfig, limits::Limit,
    types::ValueRef,
};

use super::grid::{Grid, Scheme, TileId};
use super::layout::{Layout, OFF_THE_GRID};
use super::metadata::{self, Keys};
use super::packing::without_gzip;
use super::survey::{Span, Survey};
use super::{
    MAX_INDEX_BYTES, MAX_ZOOM, Metadata, Overrides, Skipped, TileKind, TileSet, Visitor, check_len,
};
use crate::basics::{Error, Result};

pub(super) const MAGIC: &[u8] = b"SQLite format 3\0";
/// The longest that a query may take. A view is a program, and might never end.
const QUERY_TIME: Duration = Duration::from_secs(10);
/// SQLite steps between looks at the clock.
const CLOCK_STEPS: i32 = 10_000;

struct MbTiles {
    path: PathBuf,
    layout: Layout,
    max_tile_bytes: u64,
    /// Connections not in use. There are as many as there have been readers at once.
    idle: Mutex<Vec<Connection>>,
}

pub(super) fn open(
    path: &Path,
    overrides: Overrides,
    max_tile_bytes: u64,
) -> Result<Box<dyn TileSet>> {
    let mut set = MbTiles {
        // SQLite would take a relative name that begins with `file:` for a URI.
        path: path.canonicalize()?,
        layout: Layout::new(Grid::Mercator, Scheme::Tms),
        max_tile_bytes,
        idle: Mutex::default(),
    };
    // A `scheme` key is not believed: exporters copy it from TileJSON, where it describes URLs.
    let claims = metadata::claims(&set.query(keys)?, Scheme::Tms, "that is MBTiles's rule");
    set.layout = Layout::decide(overrides, claims, &set.survey());
    Ok(Box::new(set))
}

/// Opens a database to read. In WAL mode SQLite wants to make files beside it even for that.
/// Where it may not, it is told to read the file and any log without them.
fn open_read_only(path: &Path) -> rusqlite::Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY
        | OpenFlags::SQLITE_OPEN_NO_MUTEX
        | OpenFlags::SQLITE_OPEN_URI;
    let db = Connection::open_with_flags(path, flags)?;
    let first_read = db.query_row("PRAGMA schema_version", [], |_| Ok(()));
    let code = first_read
        .as_ref()
        .err()
        .and_then(|e| e.sqlite_error_code());
    if !matches!(code, Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly)) {
        return first_read.map(|()| db);
    }
    let mut log = path.as_os_str().to_owned();
    log.push("-wal");
    let mode = match Path::new(&log).metadata() {
        Ok(log) if log.len() > 0 && cfg!(windows) => "vfs=win32-none",
        Ok(log) if log.len() > 0 => "vfs=unix-none",
        _ => "immutable=1",
    };
    let name = percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
    let db = Connection::open_with_flags(format!("file:{name}?{mode}"), flags)?;
    // This keeps the log's index in memory. Neither mode takes a lock.
    db.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
    Ok(db)
}

fn keys(db: &Connection) -> rusqlite::Result<Keys> {
    let mut keys = Keys::new();
    // The table is required, yet some writers leave it out.
    if let Ok(mut rows) = db.prepare("SELECT name, value FROM metadata LIMIT 1000") {
        for pair in rows.query_map([], |row| Ok((text(row, 0)?, text(row, 1)?)))? {
            let (name, value) = pair?;
            keys.insert(name, value.into());
        }
    }
    Ok(keys)
}

/// The first and the last zoom. Unlike MIN and MAX, this walks the index even in a join.
fn zooms(db: &Connection) -> rusqlite::Result<[u8; 2]> {
    let zoom = |order| {
        let sql = format!(
            "SELECT zoom_level FROM tiles WHERE zoom_level BETWEEN 0 AND {MAX_ZOOM} \
             ORDER BY 1 {order} LIMIT 1"
        );
        db.query_row(&sql, [], |row| row.get(0)).optional()
    };
    Ok([zoom("ASC")?.unwrap_or(0), zoom("DESC")?.unwrap_or(0)])
}

impl MbTiles {
    fn connect(&self) -> rusqlite::Result<Connection> {
        let db = open_read_only(&self.path)?;
        db.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true)?;
        db.set_db_config(DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false)?;
        db.set_limit(Limit::SQLITE_LIMIT_ATTACHED, 0)?;
        let longest = self.max_tile_bytes.max(MAX_INDEX_BYTES);
        db.set_limit(
            Limit::SQLITE_LIMIT_LENGTH,
            longest.try_into().unwrap_or(i32::MAX),
        )?;
        Ok(db)
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Connection>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn query<T>(&self, query: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        let spare = self.idle().pop();
        let mut db = spare.map_or_else(|| self.connect(), Ok).map_err(explain)?;
        let deadline = Instant::now() + QUERY_TIME;
        db.progress_handler(CLOCK_STEPS, Some(move || Instant::now() > deadline))
            .map_err(explain)?;
        let found = query(&db).map_err(explain)?;
        self.idle().push(db);
        Ok(found)
    }

    /// Takes a query's rows while `more` says so. The time limit starts again for each row.
    fn rows(&self, sql: &str, mut more: impl FnMut(&Row) -> Result<bool>) -> Result<()> {
        let mut db = self.connect().map_err(explain)?;
        let asked = Arc::new(Mutex::new(Instant::now()));
        let since = asked.clone();
        let late = move || since.lock().is_ok_and(|since| since.elapsed() > QUERY_TIME);
        db.progress_handler(CLOCK_STEPS, Some(late))
            .map_err(explain)?;
        let mut statement = db.prepare(sql).map_err(explain)?;
        let mut rows = statement.query([]).map_err(explain)?;
        while let Some(row) = rows.next().map_err(explain)? {
            if !more(row)? {
                break;
            }
            *asked.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now();
        }
        Ok(())
    }

    /// Where the tiles are. A set that cannot be surveyed in time can still be read.
    fn survey(&self) -> Vec<Span> {
        let surveyed = self.query(|db| {
            let sql = "SELECT tile_column, tile_row FROM tiles WHERE zoom_level = ?1";
            let (mut statement, mut survey) = (db.prepare(sql)?, Survey::default());
            let [first, last] = zooms(db)?;
            for z in first..=last {
                let mut rows = statement.query([z])?;
                while let Some(row) = rows.next()? {
                    if let (Ok(x), Ok(y)) = (row.get::<_, u32>(0), row.get::<_, u32>(1))
                        && !survey.add(z, x.into(), y.into())
                    {
                        return Ok(survey.spans);
                    }
                }
            }
            Ok(survey.spans)
        });
        surveyed.unwrap_or_default()
    }

    fn tile(&self, stored: Vec<u8>) -> Result<Vec<u8>> {
        check_len(stored.len() as u64, self.max_tile_bytes, "the tile")?;
        without_gzip(stored, self.max_tile_bytes)
    }
}

impl TileSet for MbTiles {
    fn metadata(&self) -> Result<Metadata> {
        let (keys, zooms, sample) = self.query(|db| {
            // One bad tile must not keep the rest from being served.
            let (mut tiles, mut sample) =
                (db.prepare("SELECT tile_data FROM tiles LIMIT 16")?, None);
            for tile in tiles.query_map([], |row| bytes(row, 0))? {
                sample =
                    (tile?.and_then(|tile| without_gzip(tile, MAX_INDEX_BYTES).ok())).or(sample);
                if sample
                    .as_ref()
                    .is_some_and(|tile| TileKind::of(tile).is_ok())
                {
                    break;
                }
            }
            Ok((keys(db)?, zooms(db)?, sample))
        })?;
        Metadata::from_keys(&keys, &self.layout, zooms, sample, || self.survey())
    }

    fn read(&self, id: TileId) -> Result<Option<Vec<u8>>> {
        let Some(place) = self.layout.stored(id) else {
            return Ok(None);
        };
        let tile = self.query(|db| {
            db.prepare_cached(
                "SELECT tile_data FROM tiles \
                 WHERE zoom_level = ?1 AND tile_column = ?2 AND tile_row = ?3",
            )?
            .query_row(place, |row| bytes(row, 0))
            .optional()
        })?;
        tile.flatten().map(|tile| self.tile(tile)).transpose()
    }

    fn count(&self, enough: u64) -> Result<u64> {
        let mut count = 0;
        self.rows("SELECT 1 FROM tiles", |_| {
            count += 1;
            Ok(count <= enough)
        })?;
        Ok(count)
    }

    fn each(&self, visit: Visitor) -> Result<Skipped> {
        let sql = "SELECT zoom_level, tile_column, tile_row, tile_data FROM tiles";
        let mut skipped = Skipped::default();
        self.rows(sql, |row| {
            let number = |column| row.get::<_, i64>(column).map_err(explain);
            let (z, x, y) = (number(0)?, number(1)?, number(2)?);
            let place = self.layout.place(z as u64, x as u64, y as u64);
            match (place, bytes(row, 3).map_err(explain)?) {
                // No client can ask for such a tile, and some writers pad with them.
                (None, _) => skipped.add(format_args!("{z}/{x}/{y}"), OFF_THE_GRID),
                (Some(id), None) => skipped.add(id, "the tile is empty"),
                (Some(id), Some(stored)) => match self.tile(stored) {
                    Ok(tile) => visit(id, Ok(&tile))?,
                    Err(error) => visit(id, Err(error))?,
                },
            }
            Ok(true)
        })?;
        Ok(skipped)
    }
}

/// A value that is stored as a blob or as text, unless it is empty.
fn bytes(row: &Row, column: usize) -> rusqlite::Result<Option<Vec<u8>>> {
    Ok(match row.get_ref(column)? {
        ValueRef::Blob(bytes) | ValueRef::Text(bytes) if !bytes.is_empty() => Some(bytes.to_vec()),
        _ => None,
    })
}

fn text(row: &Row, column: usize) -> rusqlite::Result<String> {
    Ok(String::from_utf8_lossy(&bytes(row, column)?.unwrap_or_default()).into_owned())
}

fn explain(error: rusqlite::Error) -> Error {
    match error.sqlite_error_code() {
        Some(ErrorCode::TooBig) => {
            Error::LimitExceeded("a value in the MBTiles file is over the limit on bytes".into())
        }
        Some(ErrorCode::OperationInterrupted) => Error::InvalidData(format!(
            "a query of the MBTiles file took over {QUERY_TIME:?}; \
             index its tiles by zoom_level, tile_column and tile_row"
        )),
        Some(ErrorCode::DatabaseBusy) => Error::InvalidData(
            "another program has locked the MBTiles file; wait for it to finish".into(),
        ),
        // SQLite's own message for this names the path, which a client should not see.
        Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly) => Error::InvalidData(
            "the MBTiles file cannot be opened; check its permissions, and those of any log beside it"
                .into(),
        ),
        _ => Error::InvalidData(format!(
            "the file is damaged or not MBTiles ({error}); export or copy it again"
        )),
    }
}
