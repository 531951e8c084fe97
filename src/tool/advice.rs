//! What the commands add to an error: which part it is about, and the remedies that are flags.

use std::{fmt::Display, io, io::ErrorKind};

use crate::basics::Error;

/// The flag for the limit whose message ends in each unit.
const LIMITS: [(&str, &str); 8] = [
    ("pixels", "--max-pixels"),
    ("layers", "--max-layers"),
    ("levels", "--max-levels"),
    ("frames", "--max-frames"),
    ("tiles", "--max-tiles"),
    ("bytes", "--max-bytes"),
    ("triangles", "--max-triangles"),
    ("nodes", "--max-nesting"),
];

impl Error {
    /// The same kind of error, said of one part of the work.
    pub(crate) fn about(self, part: impl Display) -> Self {
        let said = format!("{part}: {self}");
        match self {
            Self::InvalidData(_) => Self::InvalidData(said),
            Self::InvalidArgument(_) => Self::InvalidArgument(said),
            Self::LimitExceeded(_) => Self::LimitExceeded(said),
            Self::Io(cause) => io::Error::new(cause.kind(), said).into(),
            Self::NoAdapter(_) | Self::Gpu(_) | Self::Internal(_) => self,
            _ => Self::Unsupported(format!("{part}: {}", self.advised())),
        }
    }

    /// The message, and what to do about it on the command line.
    pub(crate) fn advised(&self) -> String {
        let remedy = match self {
            Self::FloatInput => {
                "; pass --clamp to cut them to the range 0 to 1, or keep them as bc6h, or in an .exr"
            }
            Self::ColorProfile(_) => "; pass --ignore-profile to take the values as sRGB",
            Self::LimitExceeded(cause) => {
                let flag = LIMITS.iter().find(|(unit, _)| cause.ends_with(unit));
                let flag = flag.map_or("--max-pixels or --max-bytes", |(_, flag)| flag);
                return format!("{self}; raise it with {flag}");
            }
            Self::NoAdapter(_) | Self::Gpu(_) => "; --backend cpu needs no GPU",
            Self::Io(cause) => match cause.kind() {
                ErrorKind::NotFound | ErrorKind::NotADirectory => "; check the path",
                ErrorKind::IsADirectory => "; name a file",
                ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
                    "; check the permissions"
                }
                ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "; free some space",
                ErrorKind::BrokenPipe => "; the reader closed the pipe early",
                _ => "",
            },
            _ => "",
        };
        format!("{self}{remedy}")
    }
}
