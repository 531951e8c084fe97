//! Tells one state of a file from another without reading it.

use std::{
    fs::Metadata,
    time::{Duration, SystemTime},
};

/// The coarsest ticks of a file system's clock, with and without fractions of a second.
const FINE_TICK: Duration = Duration::from_millis(20);
const COARSE_TICK: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Stamp {
    pub len: u64,
    /// The time since 1970.
    modified: Duration,
    /// A copy that keeps its source's length and time still has another inode or change time.
    changed: Duration,
    inode: u64,
}

fn since_1970(time: SystemTime) -> Duration {
    time.duration_since(SystemTime::UNIX_EPOCH)
        .unwrap_or_default()
}

impl Stamp {
    pub fn of(file: &Metadata) -> Self {
        let modified = file.modified().map(since_1970).unwrap_or_default();
        #[cfg(unix)]
        let (changed, inode) = {
            use std::os::unix::fs::MetadataExt;
            let changed = Duration::new(file.ctime().max(0) as u64, file.ctime_nsec() as u32);
            (changed, file.ino())
        };
        #[cfg(not(unix))]
        let (changed, inode) = (modified, 0);
        Self {
            len: file.len(),
            modified,
            changed,
            inode,
        }
    }

    /// Whether the file system keeps fractions of a second.
    pub fn is_fine(&self) -> bool {
        self.changed.subsec_nanos() != 0
    }

    /// Whether the clock has ticked since the last change, so that the next one must show.
    pub fn is_settled(&self) -> bool {
        let tick = if self.is_fine() {
            FINE_TICK
        } else {
            COARSE_TICK
        };
        self.changed.saturating_add(tick) < since_1970(SystemTime::now())
    }

    pub fn to_bytes(self) -> Vec<u8> {
        let fields = [
            self.len,
            self.modified.as_nanos() as u64,
            self.changed.as_nanos() as u64,
            self.inode,
        ];
        fields.map(u64::to_le_bytes).concat()
    }
}
