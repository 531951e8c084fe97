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
    original::Original,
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
    let timing = time.map_or(HeaderValue::from_static("hit"), |time| {
        plain(format!("encode;dur={:.2}", time.as_secs_f64() * 1e3))
    });
    response.headers_mut().insert(SERVER_TIMING, timing);
    tagged(response, texture.etag.clone())
}

pub(super) fn tagged(mut response: Response, etag: HeaderValue) -> Response {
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

/// How long a client may keep a tile: never beyond what an upstream allows.
pub(super) fn cache_control(original: &Original, settings: &Settings) -> HeaderValue {
    let left = match &original.terms {
        Some(terms) if !terms.store => return HeaderValue::from_static("no-store"),
        Some(_) => original
            .fresh_until
            .saturating_duration_since(Instant::now()),
        None => settings.max_age,
    };
    let audience = if settings.has_token() {
        "private"
    } else {
        "public"
    };
    plain(format!(
        "{audience}, max-age={}",
        left.min(settings.max_age).as_secs()
    ))
}

/// A header value of our own words and numbers.
fn plain(text: String) -> HeaderValue {
    HeaderValue::try_from(text).expect("it is printable ASCII")
}
