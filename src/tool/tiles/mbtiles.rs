//! MBTiles 1.3: an SQLite database whose `tiles` table or view counts rows from the south.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use rusqlite::{
    Connection, ErrorCode, OpenFlags, OptionalExtension, Row, config::DbConfig, limits::Limit,
    types::ValueRef,
};
use serde_json::Map;

use super::{MAX_INDEX_BYTES, Metadata, TileId, TileKind, TileSet, Visitor, check_len};
use crate::basics::{Error, Result};

pub(super) const MAGIC: &[u8] = b"SQLite format 3\0";
/// The longest that a query may take. A view is a program, and might never end.
const QUERY_TIME: Duration = Duration::from_secs(10);
/// SQLite steps between looks at the clock.
const CLOCK_STEPS: i32 = 10_000;

struct MbTiles {
    path: PathBuf,
    max_tile_bytes: u64,
    /// Connections not in use. There are as many as there have been readers at once.
    idle: Mutex<Vec<Connection>>,
}

pub(super) fn open(path: &Path, max_tile_bytes: u64) -> Result<Box<dyn TileSet>> {
    let set = MbTiles {
        // SQLite would take a relative name that begins with `file:` for a URI.
        path: std::path::absolute(path)?,
        max_tile_bytes,
        idle: Mutex::default(),
    };
    Ok(Box::new(set))
}

impl MbTiles {
    fn connect(&self) -> rusqlite::Result<Connection> {
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let db = Connection::open_with_flags(&self.path, flags)?;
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
}

impl TileSet for MbTiles {
    fn metadata(&self) -> Result<Metadata> {
        let (keys, zooms, sample) = self.query(|db| {
            let mut keys = Map::new();
            // The table is required, yet some writers leave it out.
            if let Ok(mut rows) = db.prepare("SELECT name, value FROM metadata LIMIT 1000") {
                for pair in rows.query_map([], |row| Ok((text(row, 0)?, text(row, 1)?)))? {
                    let (name, value) = pair?;
                    keys.insert(name, value.into());
                }
            }
            // Unlike MIN and MAX, this walks the index even where `tiles` is a join.
            let zoom = |order| {
                let sql = format!("SELECT zoom_level FROM tiles ORDER BY 1 {order} LIMIT 1");
                db.query_row(&sql, [], |row| row.get::<_, u8>(0)).optional()
            };
            let zooms = (zoom("ASC")?.unwrap_or(0), zoom("DESC")?.unwrap_or(0));
            // One bad tile must not keep the rest from being served.
            let (mut tiles, mut sample) =
                (db.prepare("SELECT tile_data FROM tiles LIMIT 16")?, None);
            for tile in tiles.query_map([], |row| bytes(row, 0))? {
                sample = tile?.or(sample);
                if sample
                    .as_ref()
                    .is_some_and(|tile| TileKind::of(tile).is_ok())
                {
                    break;
                }
            }
            Ok((keys, zooms, sample))
        })?;
        Metadata::from_keys(&keys, zooms, sample.as_deref())
    }

    fn read(&self, id: TileId) -> Result<Option<Vec<u8>>> {
        let tile = self.query(|db| {
            db.prepare_cached(
                "SELECT tile_data FROM tiles \
                 WHERE zoom_level = ?1 AND tile_column = ?2 AND tile_row = ?3",
            )?
            .query_row((id.z, id.x, id.flipped_y()), |row| bytes(row, 0))
            .optional()
        })?;
        let tile = tile.flatten();
        let len = tile.as_ref().map_or(0, Vec::len);
        check_len(len as u64, self.max_tile_bytes, "the tile")?;
        Ok(tile)
    }

    fn count(&self, enough: u64) -> Result<u64> {
        let mut count = 0;
        self.rows("SELECT 1 FROM tiles", |_| {
            count += 1;
            Ok(count <= enough)
        })?;
        Ok(count)
    }

    fn each(&self, visit: Visitor) -> Result<()> {
        let sql = "SELECT zoom_level, tile_column, tile_row, tile_data FROM tiles";
        self.rows(sql, |row| {
            let number = |column| row.get::<_, i64>(column).map_err(explain);
            let (z, x, y) = (number(0)?, number(1)?, number(2)?);
            // No client can ask for a tile that is off the map, and some writers pad with them.
            if let Some(id) = TileId::new(z as u64, x as u64, y as u64)
                && let Some(tile) = bytes(row, 3).map_err(explain)?
            {
                let fits = check_len(tile.len() as u64, self.max_tile_bytes, "the tile");
                visit(
                    TileId {
                        y: id.flipped_y(),
                        ..id
                    },
                    fits.map(|()| &tile[..]),
                )?;
            }
            Ok(true)
        })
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
            "the MBTiles file cannot be opened; check its permissions, and that its folder is \
             writable if it is in WAL mode"
                .into(),
        ),
        _ => Error::InvalidData(format!(
            "the file is damaged or not MBTiles ({error}); export or copy it again"
        )),
    }
}
