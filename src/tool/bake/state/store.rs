//! What a bake knows of one tile set, kept on disk so that memory does not grow with the set.
//!
//! A database maps each distinct tile to its texture, which is either in a spool file beside it or
//! in the finished output. So a killed bake resumes, and an edited set encodes only what changed.

use std::{
    fs::{self, File},
    io::{Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use rusqlite::{Connection, OptionalExtension, Params, Row};

use super::output;
use crate::basics::{Error, Result};
use crate::tool::bake::digest::Digest;
use crate::tool::tiles::TileId;
use crate::tool::tiles::write::explain;

const VERSION: u32 = 1;
/// A kill loses at most this much work.
const COMMIT_EVERY: Duration = Duration::from_millis(500);

/// `textures` is by a digest of the encoder, the options and the tile. Its `start` is in the spool,
/// and its `tile` in the last finished output. `handle` is what the writer knows it by. `places`
/// is the set as this run finds it, and `files` is what has been written into a folder.
const SCHEMA: &str = "
    PRAGMA journal_mode = TRUNCATE;
    PRAGMA synchronous = OFF;
    CREATE TABLE IF NOT EXISTS textures (
        key BLOB PRIMARY KEY, wanted INTEGER, digest BLOB, psnr REAL, start INTEGER, len INTEGER,
        tile INTEGER, handle INTEGER
    ) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS places (tile INTEGER PRIMARY KEY, key BLOB);
    CREATE TABLE IF NOT EXISTS files (name TEXT PRIMARY KEY, digest BLOB, wanted INTEGER) WITHOUT ROWID;
";

/// One row of `textures`.
pub(in crate::tool::bake) struct Known {
    /// Whether this run has met it already.
    pub wanted: bool,
    pub digest: Option<Digest>,
    pub psnr: Option<f64>,
    span: Option<(i64, i64)>,
    pub tile: Option<TileId>,
    pub handle: Option<u64>,
}

pub(in crate::tool::bake) struct Store {
    db: Connection,
    spool: File,
    committed: Instant,
}

fn connect(path: &Path) -> rusqlite::Result<(Connection, u32)> {
    let db = Connection::open(path)?;
    let version = db.query_row("PRAGMA user_version", [], |row| row.get(0))?;
    if version <= VERSION {
        db.execute_batch(&format!("{SCHEMA} PRAGMA user_version = {VERSION}"))?;
        db.query_row(
            "SELECT 1 FROM pragma_quick_check WHERE quick_check = 'ok'",
            [],
            |_| Ok(()),
        )?;
    }
    Ok((db, version))
}

impl Store {
    /// The database of the set that has this name in the output.
    pub fn path(state: &Path, name: &str) -> PathBuf {
        state.join(format!("tiles-{}.db", Digest::of(name.as_bytes())))
    }

    pub fn open(state: &Path, name: &str) -> Result<Self> {
        let path = Self::path(state, name);
        let spool = path.with_extension("spool");
        let spool = match output::lock(&spool, false, &|| {})? {
            Some(locked) => locked,
            None => File::options().read(true).append(true).open(spool)?,
        };
        // A power cut may damage it, and then its work is done again.
        let opened = connect(&path).or_else(|error| match error.sqlite_error_code() {
            Some(rusqlite::ErrorCode::DatabaseCorrupt | rusqlite::ErrorCode::NotADatabase)
            | None => {
                fs::remove_file(&path).ok();
                connect(&path)
            }
            _ => Err(error),
        });
        let (db, version) = opened.map_err(explain)?;
        if version > VERSION {
            return Err(Error::Unsupported(format!(
                "a newer texkiln wrote {}; upgrade, or bake into another folder",
                path.display()
            )));
        }
        db.execute_batch("BEGIN").map_err(explain)?;
        Ok(Self {
            db,
            spool,
            committed: Instant::now(),
        })
    }

    pub fn remove(state: &Path, name: &str) {
        for extension in ["db", "db-journal", "spool"] {
            fs::remove_file(Self::path(state, name).with_extension(extension)).ok();
        }
    }

    fn run(&self, sql: &str, params: impl Params) -> Result<usize> {
        let statement = self.db.prepare_cached(sql);
        statement
            .and_then(|mut statement| statement.execute(params))
            .map_err(explain)
    }

    fn find<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnOnce(&Row) -> rusqlite::Result<T>,
    ) -> Result<Option<T>> {
        let statement = self.db.prepare_cached(sql);
        statement
            .and_then(|mut statement| statement.query_row(params, read).optional())
            .map_err(explain)
    }

    pub fn commit(&self) -> Result<()> {
        self.db.execute_batch("COMMIT; BEGIN").map_err(explain)
    }

    /// Forgets what the last run found in the set.
    pub(in crate::tool::bake) fn begin(&self) -> Result<()> {
        self.run("DELETE FROM places", [])?;
        self.run("UPDATE textures SET wanted = 0, handle = NULL", [])
            .map(drop)
    }

    pub(in crate::tool::bake) fn known(&self, key: Digest) -> Result<Option<Known>> {
        let sql =
            "SELECT wanted, digest, psnr, start, len, tile, handle FROM textures WHERE key = ?1";
        self.find(sql, [key.0], |row| {
            let number = |column| row.get::<_, Option<i64>>(column);
            Ok(Known {
                wanted: row.get(0)?,
                digest: row.get::<_, Option<_>>(1)?.map(Digest),
                psnr: row.get(2)?,
                span: number(3)?.zip(number(4)?),
                tile: number(5)?.and_then(|tile| TileId::numbered(tile as u64)),
                handle: number(6)?.map(|handle| handle as u64),
            })
        })
    }

    /// Notes that a tile of the set has this key, unless another has taken its place.
    pub(in crate::tool::bake) fn place(&self, id: TileId, key: Digest) -> Result<bool> {
        let sql = "INSERT OR IGNORE INTO places VALUES (?1, ?2)";
        Ok(self.run(sql, (id.number() as i64, key.0))? > 0)
    }

    /// Notes that the set has a tile with this key, and gives what was known of the key before.
    pub(in crate::tool::bake) fn want(&self, key: Digest) -> Result<Option<Known>> {
        let known = self.known(key)?;
        if !known.as_ref().is_some_and(|known| known.wanted) {
            self.run("INSERT INTO textures (key, wanted) VALUES (?1, 1) ON CONFLICT DO UPDATE SET wanted = 1", [key.0])?;
        }
        Ok(known)
    }

    /// A texture from the spool, if it is there and whole.
    pub(in crate::tool::bake) fn spooled(&self, known: &Known) -> Result<Option<Vec<u8>>> {
        let Some((start, len)) = known.span.filter(|&(start, len)| start >= 0 && len >= 0) else {
            return Ok(None);
        };
        let mut texture = Vec::with_capacity((len as usize).min(1 << 24));
        (&self.spool).seek(SeekFrom::Start(start as u64))?;
        (&self.spool).take(len as u64).read_to_end(&mut texture)?;
        Ok(Some(texture).filter(|texture| known.digest == Some(Digest::of(texture))))
    }

    pub(in crate::tool::bake) fn keep(
        &mut self,
        key: Digest,
        texture: &[u8],
        psnr: Option<f64>,
    ) -> Result<()> {
        let start = self.spool.seek(SeekFrom::End(0))?;
        self.spool.write_all(texture)?;
        self.run(
            "UPDATE textures SET digest = ?2, psnr = ?3, start = ?4, len = ?5 WHERE key = ?1",
            (
                key.0,
                Digest::of(texture).0,
                psnr,
                start as i64,
                texture.len() as i64,
            ),
        )?;
        if self.committed.elapsed() > COMMIT_EVERY {
            self.committed = Instant::now();
            self.commit()?;
        }
        Ok(())
    }

    /// The next tile of the set, in the order of their numbers.
    pub(in crate::tool::bake) fn after(
        &self,
        last: Option<TileId>,
    ) -> Result<Option<(TileId, Digest)>> {
        let sql = "SELECT tile, key FROM places WHERE tile > ?1 ORDER BY tile LIMIT 1";
        let last = last.map_or(-1, |id| id.number() as i64);
        let found = self.find(sql, [last], |row| {
            Ok((row.get::<_, i64>(0)?, Digest(row.get(1)?)))
        })?;
        Ok(found.and_then(|(tile, key)| Some((TileId::numbered(tile as u64)?, key))))
    }

    /// Notes where a texture first appears in the output that is being written.
    pub(in crate::tool::bake) fn written(
        &self,
        key: Digest,
        id: TileId,
        handle: u64,
    ) -> Result<()> {
        let sql = "UPDATE textures SET tile = ?2, handle = ?3 WHERE key = ?1";
        self.run(sql, (key.0, id.number() as i64, handle as i64))
            .map(drop)
    }

    /// The output is in place, so the spool can go.
    pub(in crate::tool::bake) fn finish(&self) -> Result<()> {
        self.run("DELETE FROM places", [])?;
        self.run("DELETE FROM textures WHERE NOT wanted", [])?;
        self.run(
            "UPDATE textures SET start = NULL, len = NULL, handle = NULL",
            [],
        )?;
        self.commit()?;
        // A file that is open for appending cannot be cut short on every system.
        let path = Path::new(self.db.path().unwrap_or_default()).with_extension("spool");
        self.spool
            .set_len(0)
            .or_else(|_| File::create(path).map(drop))?;
        Ok(())
    }

    /// Takes every file of the folder as no longer wanted, until it is noted again.
    pub fn disown_files(&self) -> Result<()> {
        self.run("UPDATE files SET wanted = 0", []).map(drop)
    }

    pub(in crate::tool::bake) fn note_file(&self, name: &str, digest: Digest) -> Result<()> {
        self.run(
            "INSERT OR REPLACE INTO files VALUES (?1, ?2, 1)",
            (name, digest.0),
        )
        .map(drop)
    }

    pub fn wants_file(&self, name: &str) -> Result<bool> {
        let sql = "SELECT 1 FROM files WHERE name = ?1 AND wanted";
        Ok(self.find(sql, [name], |_| Ok(()))?.is_some())
    }

    /// The next file that was written and is no longer wanted, in order of name.
    pub fn unwanted_after(&self, last: &str) -> Result<Option<(String, Digest)>> {
        let sql =
            "SELECT name, digest FROM files WHERE name > ?1 AND NOT wanted ORDER BY name LIMIT 1";
        self.find(sql, [last], |row| Ok((row.get(0)?, Digest(row.get(1)?))))
    }

    pub fn forget_unwanted_files(&self) -> Result<()> {
        self.run("DELETE FROM files WHERE NOT wanted", [])?;
        self.commit()
    }
}
