//! Names for enums, as the command line, manifests and URLs spell them.

use std::fmt::Display;

use crate::basics::{Error, Result};

/// Finds the choice that prints as `name`, in any case; the error lists them all.
pub(crate) fn parse_name<T: Display>(
    what: &str,
    name: &str,
    choices: impl IntoIterator<Item = T>,
) -> Result<T> {
    let mut names = Vec::new();
    for choice in choices {
        let printed = choice.to_string();
        if printed.eq_ignore_ascii_case(name) {
            return Ok(choice);
        }
        names.push(printed);
    }
    Err(Error::InvalidArgument(format!(
        "unknown {what} {name:?}; choose from {}",
        names.join(", ")
    )))
}

/// Gives an enum of plain variants `Display` and `FromStr` from one list of names.
macro_rules! named {
    ($type:ty, $what:literal, $($variant:ident = $name:literal),+) => {
        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $name,)+
                })
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::basics::Error;

            fn from_str(name: &str) -> $crate::basics::Result<Self> {
                $crate::basics::names::parse_name($what, name, [$(Self::$variant),+])
            }
        }
    };
}
pub(crate) use named;
