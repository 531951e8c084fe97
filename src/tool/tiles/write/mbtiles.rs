//! MBTiles 1.3, with `tiles` as a view so that equal tiles are stored once.

use std::{io, path::Path};

use rusqlite::{Connection, ErrorCode};

use super::TileWriter;
use crate::basics::{Error, Result};
use crate::tool::tiles::{Metadata, TileId};

/// The file is thrown away if anything fails, so it needs no journal.
const SCHEMA: &str = "
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    PRAGMA application_id = 0x4d504258;
    BEGIN;
    CREATE TABLE metadata (name TEXT PRIMARY KEY, value TEXT);
    CREATE TABLE images (tile_id INTEGER PRIMARY KEY, tile_data BLOB);
    CREATE TABLE map (
        zoom_level INTEGER, tile_column INTEGER, tile_row INTEGER, tile_id INTEGER,
        PRIMARY KEY (zoom_level, tile_column, tile_row)
    ) WITHOUT ROWID;
    CREATE VIEW tiles AS
        SELECT zoom_level, tile_column, tile_row, tile_data FROM map JOIN images USING (tile_id);
";

/// An error in writing a database, as the system would have put it.
pub(crate) fn explain(error: rusqlite::Error) -> Error {
    let kind = match error.sqlite_error_code() {
        Some(ErrorCode::DiskFull) => io::ErrorKind::StorageFull,
        Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen) => io::ErrorKind::PermissionDenied,
        _ => io::ErrorKind::Other,
    };
    io::Error::new(kind, error).into()
}

pub(crate) struct MbTilesWriter(Connection);

impl MbTilesWriter {
    /// `path` is that of an empty file.
    pub fn new(path: &Path) -> Result<Self> {
        let db = Connection::open(std::path::absolute(path)?).map_err(explain)?;
        db.execute_batch(SCHEMA).map_err(explain)?;
        Ok(Self(db))
    }
}

impl TileWriter for MbTilesWriter {
    fn add(&mut self, id: TileId, tile: &[u8], earlier: Option<u64>) -> Result<u64> {
        let add = || {
            let image = match earlier {
                Some(image) => image as i64,
                None => (self
                    .0
                    .prepare_cached("INSERT INTO images (tile_data) VALUES (?1)")?)
                .insert([tile])?,
            };
            (self
                .0
                .prepare_cached("INSERT INTO map VALUES (?1, ?2, ?3, ?4)")?)
            .execute((id.z, id.x, id.flipped_y(), image))?;
            Ok(image as u64)
        };
        add().map_err(explain)
    }

    fn finish(self: Box<Self>, metadata: &Metadata, format: &str) -> Result<()> {
        for pair in metadata.to_keys(format) {
            let sql = "INSERT INTO metadata VALUES (?1, ?2)";
            self.0.execute(sql, pair).map_err(explain)?;
        }
        self.0.execute_batch("COMMIT").map_err(explain)?;
        self.0.close().map_err(|(_, error)| explain(error))
    }
}
