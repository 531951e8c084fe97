//! A source as the operator types it: `[NAME=]PATH` or `[NAME=]URL`.
//!
//! A URL may hold a key, and a mistyped one is no longer known to be a URL. So an argument is
//! repeated in a message only if it exists on disk, or can be nothing but a path.

use std::{ffi::OsStr, path::Path};

use crate::basics::Error;
use crate::tool::disk;

pub(super) enum Place<'a> {
    Path(&'a Path),
    Url(String),
}

pub(super) struct Argument<'a> {
    pub name: Option<&'a str>,
    pub place: Place<'a>,
    /// What to call it in a message.
    pub label: String,
}

const QUOTES: [char; 7] = ['"', '\'', '`', '“', '”', '‘', '’'];

/// `position` counts from 1. An error comes with its label.
pub(super) fn parse(argument: &OsStr, position: usize) -> Result<Argument<'_>, (String, Error)> {
    let is_name = |name: &&str| !name.is_empty() && !name.contains(['/', '\\', ':']);
    let named = (argument.to_str())
        .filter(|_| !Path::new(argument).exists())
        .and_then(|text| text.split_once('='))
        .filter(|(name, _)| is_name(name));
    let (name, place) = named.map_or((None, argument), |(n, p)| (Some(n), p.as_ref()));
    let (path, text) = (Path::new(place), place.to_string_lossy());
    let is_plain = |name: &&str| {
        name.chars()
            .all(|c| c.is_alphanumeric() || "-_.".contains(c))
    };
    let discreet = (name.filter(is_plain)).map_or(format!("source {position}"), String::from);
    let found = |place, label| Ok(Argument { name, place, label });
    let url = (text.trim().split_once("://"))
        .map(|(scheme, rest)| (scheme.to_ascii_lowercase(), rest))
        .filter(|(scheme, _)| ["http", "https"].contains(&&**scheme));
    let fault = match url {
        _ if path.exists() => return found(Place::Path(path), text.into()),
        _ if text.trim().starts_with(QUOTES) || text.trim().ends_with(QUOTES) => {
            "it has a quotation mark that no shell removed; leave that out"
        }
        Some((scheme, rest)) => return found(Place::Url(format!("{scheme}://{rest}")), discreet),
        None if disk::may_be_url(argument.as_ref()) || disk::may_be_url(path) => {
            "it is no file or folder, and no URL that begins with http:// or https://; \
             check the path, or for cloud storage give the HTTPS address"
        }
        // This may be the `key=...` of a URL that a space has cut in two.
        None if name.is_some() && !text.contains(['/', '\\']) && path.extension().is_none() => {
            return found(Place::Path(path), discreet);
        }
        None => return found(Place::Path(path), text.into()),
    };
    let hidden = format!("{fault} (it is not shown, as it may hold a key)");
    Err((discreet, Error::InvalidArgument(hidden)))
}
