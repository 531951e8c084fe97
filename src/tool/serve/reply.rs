//! Successful responses, and their validators and caching headers.

use std::time::{Duration, Instant};

use axum::{
    http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header},
    response::Response,
};

use super::{
    Settings,
    cache::{Encoded, TextureKey},
    coding::Coding,
    original::{self, Original, Tile},
    response::{content, empty, set},
};

const SERVER_TIMING: HeaderName = HeaderName::from_static("server-timing");

/// A texture file, with the time that encoding took if it did not come from the cache.
pub(super) fn texture(key: &TextureKey, texture: &Encoded, time: Option<Duration>) -> Response {
    let mut response = content(
        key.recipe.write.container.media_type(),
        texture.bytes.clone(),
    );
    if key.coding != Coding::Identity {
        set(&mut response, header::CONTENT_ENCODING, key.coding.name());
    }
    let time = time.filter(|time| !time.is_zero());
    let timing = time.map_or(HeaderValue::from_static("hit"), |time| {
        plain(format!("encode;dur={:.2}", time.as_secs_f64() * 1e3))
    });
    response.headers_mut().insert(SERVER_TIMING, timing);
    tagged(response, texture.etag.clone())
}

/// A tile as its source holds it.
pub(super) fn original(request: &HeaderMap, tile: &Tile) -> Response {
    let etag = || original::etag(tile.digest);
    not_modified(request, etag)
        .unwrap_or_else(|| tagged(content(tile.kind.media_type(), tile.bytes.clone()), etag()))
}

fn tagged(mut response: Response, etag: HeaderValue) -> Response {
    response.headers_mut().insert(header::ETAG, etag);
    response
}

/// The 304 for a request that already holds this tag. The comparison is weak, as RFC 9110 says.
pub(super) fn not_modified(
    request: &HeaderMap,
    etag: impl FnOnce() -> HeaderValue,
) -> Option<Response> {
    let mut lists = request.get_all(header::IF_NONE_MATCH).iter().peekable();
    lists.peek()?;
    let etag = etag();
    let mut held = lists.flat_map(|list| list.to_str().unwrap_or_default().split(','));
    held.any(|tag| tag.trim() == "*" || tag.trim().trim_start_matches("W/") == etag)
        .then(|| tagged(empty(StatusCode::NOT_MODIFIED), etag))
}

/// How long a client may keep a tile, or the lack of one: never beyond what an upstream allows.
/// `original` is none where the source was not asked.
pub(super) fn cache_control(original: Option<&Original>, settings: &Settings) -> HeaderValue {
    let audience = if settings.has_token() {
        "private"
    } else {
        "public"
    };
    let most = match original.and_then(|original| original.tile.as_ref()) {
        Some(_) => settings.max_age,
        None => settings.max_age.min(settings.missing_max_age),
    };
    let (terms, expiry) = match original.map(|original| (&original.terms, original.expiry)) {
        Some((Some(terms), expiry)) => (terms, expiry),
        _ => return plain(format!("{audience}, max-age={}", most.as_secs())),
    };
    if !terms.store {
        return HeaderValue::from_static("no-store");
    }
    let now = Instant::now();
    let left = expiry.fresh.saturating_duration_since(now).min(most);
    let mut value = format!("{audience}, max-age={}", left.as_secs());
    for (name, until) in [
        ("stale-while-revalidate", expiry.while_revalidating),
        ("stale-if-error", expiry.on_error),
    ] {
        if let grace @ 1.. = until
            .saturating_duration_since(expiry.fresh.max(now))
            .as_secs()
        {
            value += &format!(", {name}={grace}");
        }
    }
    plain(value)
}

/// A header value of our own words and numbers.
fn plain(text: String) -> HeaderValue {
    HeaderValue::try_from(text).expect("it is printable ASCII")
}
