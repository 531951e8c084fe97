//! Failures as a client reads them: a status, a stable code and the cause, in JSON.

use std::{
    fmt::Display,
    sync::Mutex,
    time::{Duration, Instant},
};

use axum::{
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde_json::json;

use super::{Log, lock, response};
use crate::basics::Error;

pub(super) type Answer<T = Response> = Result<T, Problem>;

#[derive(Clone, Debug)]
pub(super) struct Problem {
    pub status: StatusCode,
    pub code: &'static str,
    pub message: String,
    /// In seconds.
    pub retry_after: Option<u64>,
}

impl Problem {
    pub fn new(status: StatusCode, code: &'static str, message: impl Display) -> Self {
        Self {
            status,
            code,
            message: message.to_string(),
            retry_after: None,
        }
    }

    pub fn bad_request(message: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "bad_request", message)
    }

    pub fn not_found(message: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, "not_found", message)
    }

    pub fn too_large(message: impl Display) -> Self {
        let remedy = "the operator can raise --max-image-bytes or --max-image-pixels";
        let message = format_args!("{message}; {remedy}");
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", message)
    }

    pub fn unavailable(code: &'static str, message: impl Display, wait: Duration) -> Self {
        Self {
            retry_after: Some(wait.as_secs_f64().ceil().max(1.0) as u64),
            ..Self::new(StatusCode::SERVICE_UNAVAILABLE, code, message)
        }
    }

    pub fn busy() -> Self {
        let message = "the queue is full; try again shortly";
        Self::unavailable("busy", message, Duration::ZERO)
    }

    pub fn upstream_timeout(limit: Duration) -> Self {
        let message = format_args!("the upstream took over {limit:?}");
        Self::new(StatusCode::GATEWAY_TIMEOUT, "upstream_timeout", message)
    }

    pub fn crashed() -> Self {
        let message = "the work stopped on a fault in texkiln; please report it";
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "internal", message)
    }

    /// Makes a fault in the image the source's rather than the client's, and says which tile.
    pub fn in_source(self, place: impl Display, status: StatusCode) -> Self {
        let message = format!("{place}: {}", self.message);
        match self.code {
            "bad_image" | "too_large" => Self::new(status, "bad_tile", message),
            "busy" => self,
            _ => Self { message, ..self },
        }
    }
}

impl Display for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Problem {}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        match error {
            Error::LimitExceeded(_) => Self::too_large(error),
            Error::Gpu(_) | Error::NoAdapter(_) => Self::unavailable("gpu", error, Duration::ZERO),
            // A tile set that is read by URL passes its upstream's problems on as I/O errors.
            Error::Io(cause) => (cause.downcast())
                .unwrap_or_else(|cause| Self::new(StatusCode::INTERNAL_SERVER_ERROR, "io", cause)),
            _ => Self::new(StatusCode::UNPROCESSABLE_ENTITY, "bad_image", error),
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = response::json(&json!({"error": self.code, "message": self.message}));
        *response.status_mut() = self.status;
        let headers = response.headers_mut();
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
        if let Some(seconds) = self.retry_after {
            headers.insert(header::RETRY_AFTER, seconds.into());
        }
        if self.status == StatusCode::UNAUTHORIZED {
            headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response.extensions_mut().insert(self);
        response
    }
}

/// Tells the operator of faults, at a rate that cannot fill a disk.
pub(super) struct Journal {
    log: Log,
    /// When this second began, and the lines written in it.
    second: Mutex<(Instant, u32)>,
}

impl Journal {
    const LINES_A_SECOND: u32 = 10;

    pub fn new(log: Log) -> Self {
        Self {
            log,
            second: Mutex::new((Instant::now(), 0)),
        }
    }

    pub fn tell(&self, line: impl Display) {
        let mut second = lock(&self.second);
        if second.0.elapsed() > Duration::from_secs(1) {
            *second = (Instant::now(), 0);
        }
        if second.1 < Self::LINES_A_SECOND {
            second.1 += 1;
            drop(second);
            (self.log)(&line.to_string().replace(char::is_control, " "));
        }
    }
}
