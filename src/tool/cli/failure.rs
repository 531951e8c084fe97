//! Errors as the user reads them, and their exit status.

use std::{fmt, io::Write, path::Path, process::ExitCode};

use crate::basics::{Error, contain_panics};

pub(super) type Outcome<T = ()> = Result<T, Failure>;

/// Whether a path stands for standard input or output.
pub(super) fn is_stdio(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// An input's name in messages.
pub(super) fn name(path: &Path) -> String {
    if is_stdio(path) {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

/// Why a command stopped.
#[derive(Clone, Debug)]
pub(super) enum Failure {
    /// The arguments are wrong, and nothing was done. Exit status 2.
    Usage(String),
    /// The work failed. Exit status 1.
    Job(String),
}

impl Failure {
    pub(super) fn usage(cause: impl fmt::Display) -> Self {
        Self::Usage(cause.to_string())
    }

    /// A failure of the work on one file.
    pub(super) fn about(path: &Path, cause: impl fmt::Display) -> Self {
        Self::Job(format!("{}: {cause}", name(path)))
    }

    /// One failure for a run over `total` files that lists those that failed, if any did.
    pub(super) fn summarise(failures: &[Self], total: usize) -> Outcome {
        match failures {
            [] => Ok(()),
            [only] if total == 1 => Err(only.clone()),
            _ => {
                let list: Vec<_> = failures.iter().map(Self::to_string).collect();
                Err(Self::Job(format!(
                    "{} of {total} files failed:\n  {}",
                    list.len(),
                    list.join("\n  ")
                )))
            }
        }
    }

    pub(super) fn exit(self) -> ExitCode {
        // If this cannot be written, the exit status still tells.
        writeln!(std::io::stderr().lock(), "error: {self}").ok();
        ExitCode::from(match self {
            Self::Job(_) => 1,
            Self::Usage(_) => 2,
        })
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Usage(message) | Self::Job(message)) = self;
        f.write_str(message)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Job(error.advised())
    }
}

/// Names the file that an error is about.
pub(super) trait Context<T> {
    fn about(self, path: &Path) -> Outcome<T>;
}

impl<T, E: Into<Error>> Context<T> for Result<T, E> {
    fn about(self, path: &Path) -> Outcome<T> {
        self.map_err(|error| Failure::about(path, Failure::from(error.into())))
    }
}

/// Runs work, and gives a panic in it as a failure.
pub(super) fn contained<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    contain_panics(|| Ok(work()))?
}
