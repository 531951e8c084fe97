//! What surrounds every route: the bearer token, CORS, and the record of the outcome.

use std::{convert::Infallible, sync::Arc, time::Instant};

use axum::{
    Router,
    http::{HeaderMap, HeaderValue, Method, Request, StatusCode, header},
    response::{IntoResponse, Response},
};
use hyper::body::Incoming;
use tower_service::Service as _;

use super::{Service, freshness::text, original::digest, problem::Problem, response, routes};

pub(super) async fn handle(
    service: Arc<Service>,
    mut router: Router,
    request: Request<Incoming>,
) -> Result<Response, Infallible> {
    let start = Instant::now();
    let cors = &service.settings.cors;
    let any = cors.iter().find(|origin| *origin == "*");
    let listed = || {
        request
            .headers()
            .get(header::ORIGIN)
            .filter(|o| cors.contains(o))
    };
    let origin = any.or_else(listed).cloned();

    let mut response = if request.method() == Method::OPTIONS {
        preflight()
    } else if routes::is_open(request.uri().path()) || service.admits(request.headers()) {
        router.call(request).await?
    } else {
        let message = "send the service's token as `Authorization: Bearer TOKEN`";
        Problem::new(StatusCode::UNAUTHORIZED, "unauthorized", message).into_response()
    };

    if response.status() == StatusCode::NOT_MODIFIED {
        // The router counts the empty body, and a cache would take that for the tile's length.
        response.headers_mut().remove(header::CONTENT_LENGTH);
    }
    response::set(&mut response, header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    if let Some(origin) = origin {
        let exposed = "etag, retry-after, server-timing";
        response::set(
            &mut response,
            header::ACCESS_CONTROL_EXPOSE_HEADERS,
            exposed,
        );
        (response.headers_mut()).insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
    }
    if any.is_none() {
        (response.headers_mut()).append(header::VARY, HeaderValue::from_static("origin"));
    }
    match response.extensions().get::<Problem>() {
        Some(fault) if fault.status.is_server_error() && fault.code != "busy" => {
            (service.log).tell(format_args!("{}: {}", fault.status.as_u16(), fault.message));
        }
        _ => {}
    }
    service.metrics.answered(response.status(), start.elapsed());
    Ok(response)
}

fn preflight() -> Response {
    let mut response = response::empty(StatusCode::NO_CONTENT);
    for (name, value) in [
        (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, HEAD, POST"),
        (
            header::ACCESS_CONTROL_ALLOW_HEADERS,
            "authorization, content-type, if-none-match",
        ),
        (header::ACCESS_CONTROL_MAX_AGE, "86400"),
    ] {
        response::set(&mut response, name, value);
    }
    response
}

impl Service {
    fn admits(&self, headers: &HeaderMap) -> bool {
        let Some(token) = &self.settings.token else {
            return true;
        };
        // Digests are compared, so the time taken says nothing of the token.
        text(headers, header::AUTHORIZATION)
            .and_then(|value| value.split_once(' '))
            .is_some_and(|(scheme, given)| {
                scheme.eq_ignore_ascii_case("bearer")
                    && digest(given.trim().as_bytes()) == digest(token.as_bytes())
            })
    }
}
