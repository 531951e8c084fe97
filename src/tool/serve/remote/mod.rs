//! Sources on other servers, at URLs that only the operator chooses. A URL may hold a key, so no
//! message shows more of it than the host.

mod archive;
mod client;
mod dialer;
mod redirect;
mod template;
mod upstream;

use axum::http::{StatusCode, Uri};

pub(super) use archive::Archive;
pub(super) use upstream::Upstream;

use super::problem::Problem;
use crate::basics::{Error, Result};

/// Whether a URL stands for single tiles, and not for one file that holds them all.
pub(super) fn is_template(url: &str) -> bool {
    let path = url.split('?').next().unwrap_or_default();
    let extension = path.rsplit('.').next().unwrap_or_default();
    template::with_plain_braces(url).contains(['{', '}'])
        || crate::tool::tiles::TileKind::named(extension).is_some()
}

fn invalid(fault: &str) -> Error {
    Error::InvalidArgument(format!(
        "the URL {fault}; write it like https://tiles.example.org/{{z}}/{{x}}/{{y}}.png"
    ))
}

fn parse(url: &str) -> Result<Uri> {
    if url.contains('#') {
        return Err(invalid("has a fragment"));
    }
    let uri: Uri = url.parse().map_err(|_| invalid("is malformed"))?;
    match uri.authority() {
        Some(authority) if authority.as_str().contains('@') => {
            Err(invalid("may have no placeholder or password in its host"))
        }
        Some(authority) if !authority.host().is_empty() => Ok(uri),
        _ => Err(invalid("has no host")),
    }
}

fn bad_gateway(message: impl std::fmt::Display) -> Problem {
    Problem::new(StatusCode::BAD_GATEWAY, "upstream", message)
}
