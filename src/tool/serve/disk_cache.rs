//! Encoded textures in an SQLite file, so that they outlast the process.
//!
//! A texture is found by the digest in its entity tag, so none is ever stale. One thread writes, and
//! no request waits for it. Whatever fails here costs an encode and a line in the log, and no more.

use std::{
    fs, io,
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
        mpsc::{Receiver, SyncSender, sync_channel},
    },
    time::{Duration, SystemTime},
};

use axum::body::Bytes;
use rusqlite::{Connection, ErrorCode, OptionalExtension, TransactionBehavior};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{Log, in_turn, lock, original::Digest, problem::Journal};
use crate::basics::{Error, Result};
use crate::tool::tiles::packing::Packing;
use crate::tool::tiles::write::explain;

/// The format's version is in the name, so that builds with different ones can share a folder.
const FILE: &str = "textures-1.db";
/// `used` is in milliseconds since 1970, and `file` is one zstd frame with a checksum.
const SCHEMA: &str = "
    PRAGMA auto_vacuum = FULL;
    PRAGMA journal_mode = WAL;
    PRAGMA journal_size_limit = 8388608;
    PRAGMA synchronous = NORMAL;
    CREATE TABLE IF NOT EXISTS textures (key BLOB UNIQUE NOT NULL, used INTEGER, file BLOB);
    CREATE INDEX IF NOT EXISTS by_use ON textures (used);
";
const ZSTD_LEVEL: i32 = 3;
/// The changes, and the bytes of textures, that may wait for the writer.
const WAITING_CHANGES: usize = 4096;
const WAITING_BYTES: usize = 32 << 20;
/// The most changes in one transaction.
const BATCH: usize = 64;
/// The longest that a stop waits for the writer.
const FLUSH_TIME: Duration = Duration::from_secs(5);

enum Change {
    Keep(Digest, Bytes, OwnedSemaphorePermit),
    Used(Digest),
    /// Dropped once all before it are written.
    Flush(SyncSender<()>),
}

struct Database {
    path: PathBuf,
    limit: u64,
    bytes: AtomicU64,
    /// Connections that no reader is using.
    idle: Mutex<Vec<Connection>>,
    log: Journal,
}

pub(super) struct DiskCache {
    database: Arc<Database>,
    readers: Arc<Semaphore>,
    changes: SyncSender<Change>,
    room: Arc<Semaphore>,
}

impl Database {
    fn prepare(&self) -> rusqlite::Result<Connection> {
        let mut db = Connection::open(&self.path)?;
        db.execute_batch(SCHEMA)?;
        // The limit may be lower than it was.
        self.apply(&mut db, &[])?;
        Ok(db)
    }

    fn complain(&self, error: impl std::fmt::Display) {
        let path = self.path.display();
        (self.log).tell(format_args!(
            "the disk cache {path} fails ({error}); it may be deleted"
        ));
    }

    /// Makes the changes, and then removes the least recently used until the rest fit.
    fn apply(
        &self,
        db: &mut Connection,
        changes: &[(Digest, Option<Vec<u8>>)],
    ) -> rusqlite::Result<()> {
        let now = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH);
        let now = now.unwrap_or_default().as_millis() as i64;
        let db = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        for (key, file) in changes {
            match file {
                Some(file) => (db
                    .prepare_cached("INSERT OR REPLACE INTO textures VALUES (?1, ?2, ?3)")?)
                .execute((key, now, file))?,
                None => (db.prepare_cached("UPDATE textures SET used = ?2 WHERE key = ?1")?)
                    .execute((key, now))?,
            };
        }
        let size = || -> rusqlite::Result<u64> {
            let pages = |name| db.pragma_query_value(None, name, |row| row.get::<_, i64>(0));
            Ok(((pages("page_count")? - pages("freelist_count")?) * pages("page_size")?) as u64)
        };
        let oldest =
            "DELETE FROM textures WHERE rowid = (SELECT rowid FROM textures ORDER BY used LIMIT 1)";
        while size()? > self.limit && db.prepare_cached(oldest)?.execute([])? > 0 {}
        self.bytes.store(size()?, Relaxed);
        db.commit()
    }

    /// A texture as it is stored, unless it would push out most others.
    fn packed(&self, texture: &[u8]) -> io::Result<Option<Vec<u8>>> {
        let mut zstd = zstd::bulk::Compressor::new(ZSTD_LEVEL)?;
        zstd.include_checksum(true)?;
        Ok(Some(zstd.compress(texture)?).filter(|file| file.len() as u64 <= self.limit / 2))
    }

    fn write(&self, mut db: Connection, changes: &Receiver<Change>) {
        while let Ok(first) = changes.recv() {
            let (mut rows, mut waiting) = (Vec::new(), Vec::new());
            for change in [first].into_iter().chain(changes.try_iter()).take(BATCH) {
                match change {
                    Change::Keep(key, texture, _room) => match self.packed(&texture) {
                        Ok(file) => rows.push((key, file)),
                        Err(error) => self.complain(error),
                    },
                    Change::Used(key) => rows.push((key, None)),
                    Change::Flush(done) => waiting.push(done),
                }
            }
            if let Err(error) = self.apply(&mut db, &rows) {
                self.complain(error);
            }
            drop(waiting);
        }
    }

    fn read(&self, key: Digest, max_bytes: u64) -> Result<Option<Vec<u8>>> {
        let spare = lock(&self.idle).pop();
        let db = (spare.map_or_else(|| Connection::open(&self.path), Ok)).map_err(explain)?;
        let found = db
            .prepare_cached("SELECT file FROM textures WHERE key = ?1")
            .and_then(|mut query| {
                query
                    .query_row([key], |row| row.get::<_, Vec<u8>>(0))
                    .optional()
            });
        lock(&self.idle).push(db);
        let unpack = |file: Vec<u8>| Packing::Zstd.unpack(&file, max_bytes, "a texture");
        found.map_err(explain)?.map(unpack).transpose()
    }
}

impl DiskCache {
    /// Starts the writer, which lasts as long as the process. A damaged file is begun again.
    pub fn open(folder: &Path, limit: u64, readers: usize, log: Log) -> Result<Self> {
        let about = |error: Error| error.about(folder.display());
        fs::create_dir_all(folder).map_err(|error| about(error.into()))?;
        let database = Arc::new(Database {
            path: std::path::absolute(folder.join(FILE))?,
            limit,
            bytes: AtomicU64::new(0),
            idle: Mutex::default(),
            log: Journal::new(log),
        });
        let prepared = database
            .prepare()
            .or_else(|error| match error.sqlite_error_code() {
                Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                    let path = database.path.display();
                    log(&format!(
                        "warning: the disk cache {path} is damaged, and starts empty"
                    ));
                    for extension in ["db", "db-wal", "db-shm"] {
                        fs::remove_file(database.path.with_extension(extension)).ok();
                    }
                    database.prepare()
                }
                _ => Err(error),
            });
        let db = prepared.map_err(|error| about(explain(error)))?;
        let ((changes, queue), writer) = (sync_channel(WAITING_CHANGES), database.clone());
        let thread = std::thread::Builder::new().name("disk cache".into());
        thread.spawn(move || writer.write(db, &queue))?;
        Ok(Self {
            database,
            readers: Arc::new(Semaphore::new(readers)),
            changes,
            room: Arc::new(Semaphore::new(WAITING_BYTES)),
        })
    }

    pub fn bytes(&self) -> u64 {
        self.database.bytes.load(Relaxed)
    }

    /// A texture of at most `max_bytes`, if it is there and whole.
    pub async fn get(&self, key: Digest, max_bytes: u64) -> Option<Vec<u8>> {
        let database = self.database.clone();
        let read = move || {
            let texture = database.read(key, max_bytes);
            Ok(texture
                .map_err(|error| database.complain(error))
                .ok()
                .flatten())
        };
        let texture = in_turn(&self.readers, read).await.ok()??;
        self.changes.try_send(Change::Used(key)).ok();
        Some(texture)
    }

    /// Gives false, and keeps nothing, if the writer is too far behind.
    pub fn keep(&self, key: Digest, texture: &Bytes) -> bool {
        let room =
            (self.room.clone()).try_acquire_many_owned(texture.len().min(WAITING_BYTES) as u32);
        let send = |room| {
            self.changes
                .try_send(Change::Keep(key, texture.clone(), room))
        };
        room.is_ok_and(|room| send(room).is_ok())
    }

    /// Blocks until what is waiting has been written.
    pub fn flush(&self) {
        let (done, wait) = sync_channel(0);
        if self.changes.send(Change::Flush(done)).is_ok() {
            wait.recv_timeout(FLUSH_TIME).ok();
        }
    }
}
