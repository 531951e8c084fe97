//! The plain HTTP responses that all others are built from.

use axum::{
    body::{Body, Bytes},
    http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header},
    response::Response,
};

pub(super) fn content(media_type: &'static str, body: impl Into<Bytes>) -> Response {
    let mut response = Response::new(Body::from(body.into()));
    // Room for all that later steps add.
    *response.headers_mut() = HeaderMap::with_capacity(12);
    set(&mut response, header::CONTENT_TYPE, media_type);
    response
}

pub(super) fn json(value: &serde_json::Value) -> Response {
    let mut response = content("application/json", value.to_string());
    set(&mut response, header::CACHE_CONTROL, "no-cache");
    response
}

pub(super) fn empty(status: StatusCode) -> Response {
    let mut response = Response::default();
    *response.status_mut() = status;
    response
}

pub(super) fn set(response: &mut Response, name: HeaderName, value: &'static str) {
    (response.headers_mut()).insert(name, HeaderValue::from_static(value));
}
