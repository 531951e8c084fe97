//! Lines on standard output and standard error.

use std::fmt::Display;
use std::io::{self, Write};

use super::failure::{Context, Outcome};

pub(super) const STDOUT: &str = "standard output";

/// Prints a line on standard output. Unlike `println!`, it reports a closed pipe as an error.
pub(super) fn print(line: impl Display) -> Outcome {
    writeln!(io::stdout().lock(), "{line}").about(STDOUT.as_ref())
}

/// Prints a line on standard error. If that fails there is nowhere left to say so.
pub(super) fn tell(line: impl Display) {
    writeln!(io::stderr().lock(), "{line}").ok();
}
