//! Tiles from another server, at a URL template that only the operator chooses.

use std::{
    error::Error as _,
    sync::Mutex,
    time::{Duration, Instant},
};

use axum::{
    body::Bytes,
    http::{Request, Response, StatusCode, Uri, header},
};
use http_body_util::{BodyExt, Empty};
use hyper::body::Incoming;
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::{TokioExecutor, TokioTimer},
};
use tokio::sync::Semaphore;

use super::{
    Settings,
    freshness::{self, Terms},
    lock,
    original::{Original, Tile},
    problem::{Answer, Problem},
};
use crate::basics::{Error, Result};
use crate::tool::tiles::{Metadata, TileId, TileKind, elevation_refusal, vector_refusal};

const MAX_REDIRECTS: usize = 3;
/// The wait before the first retry. It doubles for each one after.
const BACK_OFF: Duration = Duration::from_millis(100);
/// A `Retry-After` up to this long is waited out; a longer one is passed on to the client.
const PATIENCE: Duration = Duration::from_secs(2);
/// No one reply may silence a source for longer.
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);
/// How long a missing tile is remembered, where the upstream does not say.
const MISSING_LIFETIME: Duration = Duration::from_secs(60);

/// The template may hold a key, so no message shows more of it than the host.
pub(super) struct Upstream {
    template: String,
    pub host: String,
    pub metadata: Metadata,
    client: Client<HttpsConnector<HttpConnector>, Empty<Bytes>>,
    pub connections: Semaphore,
    /// The upstream has asked for no requests until then.
    paused_until: Mutex<Instant>,
    settings: Settings,
}

/// Why one try gave no tile.
enum Miss {
    Retry(Problem),
    Final(Problem),
}

impl Upstream {
    pub fn new(template: &str, settings: &Settings) -> Result<Self> {
        let invalid = |fault: &str| {
            Error::InvalidArgument(format!(
                "the URL {fault}; write it like https://tiles.example.org/{{z}}/{{x}}/{{y}}.png"
            ))
        };
        let has = |field| template.contains(field);
        if !(has("{z}") && has("{x}") && (has("{y}") || has("{-y}"))) {
            return Err(invalid("needs {z}, {x} and either {y} or {-y}"));
        }
        let authority = template.split(['/', '?']).nth(2).unwrap_or_default();
        if authority.contains(['{', '@']) {
            return Err(invalid("may have no placeholder or password in its host"));
        }
        let sample = fill(template, TileId { z: 0, x: 0, y: 0 });
        if sample.contains(['{', '#']) {
            return Err(invalid("has an unknown placeholder or a fragment"));
        }
        let sample: Uri = sample.parse().map_err(|_| invalid("is malformed"))?;
        let host = sample.host().filter(|host| !host.is_empty());
        let host = host.ok_or_else(|| invalid("has no host"))?;
        let path = sample.path().to_ascii_lowercase();
        let extension = path.rsplit('.').next().unwrap_or_default();
        if matches!(extension, "pbf" | "mvt") {
            return Err(vector_refusal(&format!("the URL ends in .{extension}")));
        }
        if let Some(word) = ["terrarium", "terrain-rgb"]
            .iter()
            .find(|w| path.contains(*w))
        {
            return Err(elevation_refusal(&format!("the URL says {word}")));
        }
        let kind = TileKind::named(extension).unwrap_or(TileKind::Png);
        Ok(Self {
            template: template.to_owned(),
            host: host.to_owned(),
            metadata: Metadata::new(0, settings.upstream_max_zoom, kind),
            client: Client::builder(TokioExecutor::new())
                .pool_timer(TokioTimer::new())
                .build(connector(sample.scheme_str() == Some("https"))?),
            connections: Semaphore::new(settings.upstream_connections.into()),
            paused_until: Mutex::new(Instant::now()),
            settings: settings.clone(),
        })
    }

    /// Fetches a tile, or confirms a `stale` one.
    pub async fn fetch(&self, id: TileId, stale: Option<&Original>) -> Answer<Original> {
        if id.z > self.metadata.max_zoom {
            return Err(Problem::not_found("the source has no tiles at this zoom"));
        }
        let limit = self.settings.upstream_timeout;
        let late = |_| {
            let message = format_args!("the upstream took over {limit:?}");
            Problem::new(StatusCode::GATEWAY_TIMEOUT, "upstream_timeout", message)
        };
        let fetched = tokio::time::timeout(limit, self.with_retries(id, stale));
        fetched.await.map_err(late)?
    }

    async fn with_retries(&self, id: TileId, stale: Option<&Original>) -> Answer<Original> {
        let mut retries = 0;
        loop {
            let connection = self.connections.acquire().await;
            self.wait_out_pause().await?;
            match self.try_once(id, stale).await {
                Ok(original) => return Ok(original),
                Err(Miss::Retry(_)) if retries < self.settings.upstream_retries => {}
                Err(Miss::Retry(problem) | Miss::Final(problem)) => return Err(problem),
            }
            drop(connection);
            tokio::time::sleep(BACK_OFF * (1 << retries)).await;
            retries += 1;
        }
    }

    async fn wait_out_pause(&self) -> Answer<()> {
        loop {
            let pause = lock(&self.paused_until).saturating_duration_since(Instant::now());
            match pause {
                Duration::ZERO => return Ok(()),
                _ if pause > PATIENCE => return Err(paused(pause)),
                _ => tokio::time::sleep(pause).await,
            }
        }
    }

    async fn try_once(&self, id: TileId, stale: Option<&Original>) -> Result<Original, Miss> {
        let stale = stale.filter(|stale| stale.tile.is_some());
        let earlier = stale.and_then(|stale| stale.terms.as_ref());
        let (head, body) = self.get(id, earlier).await?.into_parts();
        let refusal = || bad_gateway(format_args!("the upstream answered {}", head.status));
        let (tile, earlier) = match (head.status.as_u16(), stale) {
            (200, _) => (Some(self.read_tile(body).await?), None),
            (304, Some(stale)) => (stale.tile.clone(), earlier),
            (204 | 404 | 410, _) => (None, None),
            (408 | 429 | 500..=599, _) => {
                let Some(pause) = freshness::retry_after(&head.headers) else {
                    return Err(Miss::Retry(refusal()));
                };
                let pause = pause.min(LONGEST_PAUSE);
                let mut until = lock(&self.paused_until);
                *until = (Instant::now() + pause).max(*until);
                return Err(Miss::Retry(paused(pause)));
            }
            _ => return Err(Miss::Final(refusal())),
        };
        let terms = Terms::read(&head.headers, earlier);
        let assumed = match tile {
            Some(_) => self.settings.max_age,
            None => self.settings.max_age.min(MISSING_LIFETIME),
        };
        Ok(Original {
            tile,
            fresh_until: Instant::now() + terms.lifetime.unwrap_or(assumed),
            terms: Some(terms),
        })
    }

    async fn get(&self, id: TileId, earlier: Option<&Terms>) -> Result<Response<Incoming>, Miss> {
        let mut uri = fill(&self.template, id).parse::<Uri>().ok();
        for _ in 0..=MAX_REDIRECTS {
            let Some(here) = uri else {
                let cause = "the upstream redirected to another host, which is never followed";
                return Err(Miss::Final(bad_gateway(cause)));
            };
            let mut request = Request::new(Empty::new());
            *request.uri_mut() = here.clone();
            let headers = request.headers_mut();
            let fixed = [
                (
                    header::USER_AGENT,
                    concat!("texkiln/", env!("CARGO_PKG_VERSION")),
                ),
                (header::ACCEPT, "image/png,image/jpeg,image/webp"),
                (header::ACCEPT_ENCODING, "identity"),
            ];
            headers.extend(fixed.map(|(n, v)| (n, header::HeaderValue::from_static(v))));
            headers.extend(earlier.into_iter().flat_map(Terms::conditions));
            let response = self.client.request(request).await.map_err(|error| {
                let causes = std::iter::successors(error.source(), |&cause| cause.source());
                broken(causes.last().unwrap_or(&error))
            })?;
            match freshness::text(response.headers(), header::LOCATION) {
                Some(to) if matches!(response.status().as_u16(), 301..=303 | 307 | 308) => {
                    uri = redirect(&here, to);
                }
                _ => return Ok(response),
            }
        }
        Err(Miss::Final(bad_gateway(
            "the upstream redirected too often",
        )))
    }

    async fn read_tile(&self, mut body: Incoming) -> Result<Tile, Miss> {
        let (mut bytes, limit) = (Vec::new(), self.settings.max_image_bytes);
        while let Some(frame) = body.frame().await {
            let frame = frame.map_err(|error| broken(&error))?;
            bytes.extend_from_slice(&frame.into_data().unwrap_or_default());
            if bytes.len() as u64 > limit {
                let cause = format_args!("the tile is over the limit of {limit} bytes");
                return Err(Miss::Final(Problem::too_large(cause)));
            }
        }
        Tile::new(bytes).map_err(Miss::Final)
    }
}

/// Trusts the system's root certificates, which a plain HTTP upstream can do without.
fn connector(secure: bool) -> Result<HttpsConnector<HttpConnector>> {
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but needs only a C compiler"
    )]
    let provider = rustls::crypto::ring::default_provider;
    let builder = match HttpsConnectorBuilder::new().with_provider_and_native_roots(provider()) {
        Ok(builder) => builder,
        Err(_) if !secure => HttpsConnectorBuilder::new().with_tls_config(
            rustls::ClientConfig::builder_with_provider(provider().into())
                .with_safe_default_protocol_versions()
                .map_err(std::io::Error::other)?
                .with_root_certificates(rustls::RootCertStore::empty())
                .with_no_client_auth(),
        ),
        Err(error) => {
            return Err(Error::Unsupported(format!(
                "HTTPS needs root certificates ({error}); install ca-certificates or set SSL_CERT_FILE"
            )));
        }
    };
    Ok(builder.https_or_http().enable_http1().build())
}

fn fill(template: &str, id: TileId) -> String {
    template
        .replace("{z}", &id.z.to_string())
        .replace("{x}", &id.x.to_string())
        .replace("{y}", &id.y.to_string())
        .replace("{-y}", &id.flipped_y().to_string())
}

/// Where a redirect leads, if that is the same server or its HTTPS equivalent.
fn redirect(from: &Uri, location: &str) -> Option<Uri> {
    let (scheme, authority) = (from.scheme_str()?, from.authority()?);
    let absolute = if location.starts_with("//") {
        format!("{scheme}:{location}")
    } else if location.starts_with('/') {
        format!("{scheme}://{authority}{location}")
    } else if location.split(['/', '?']).next()?.contains(':') {
        location.to_owned()
    } else {
        let (folder, _) = from.path().rsplit_once('/')?;
        format!("{scheme}://{authority}{folder}/{location}")
    };
    let to: Uri = absolute.parse().ok()?;
    let endpoint = |uri: &Uri| match uri.scheme_str()? {
        "http" => Some((false, uri.port_u16().unwrap_or(80))),
        "https" => Some((true, uri.port_u16().unwrap_or(443))),
        _ => None,
    };
    let step = (endpoint(from)?, endpoint(&to)?);
    let same_host = to.host()?.eq_ignore_ascii_case(authority.host());
    (same_host && (step.0 == step.1 || step == ((false, 80), (true, 443)))).then_some(to)
}

fn bad_gateway(message: impl std::fmt::Display) -> Problem {
    Problem::new(StatusCode::BAD_GATEWAY, "upstream", message)
}

fn broken(cause: &dyn std::error::Error) -> Miss {
    Miss::Retry(bad_gateway(format_args!(
        "the connection to the upstream failed ({cause})"
    )))
}

fn paused(wait: Duration) -> Problem {
    Problem::unavailable("upstream_busy", "the upstream has asked for a pause", wait)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_redirect_stays_on_its_server() {
        let from: Uri = "http://a.test/t/1/2.png?k=v".parse().unwrap();
        let follow = |to| redirect(&from, to).map(|uri| uri.to_string());
        assert_eq!(follow("3.png").unwrap(), "http://a.test/t/1/3.png");
        assert_eq!(
            follow("/x?u=http://b").unwrap(),
            "http://a.test/x?u=http://b"
        );
        assert_eq!(follow("https://a.test/x").unwrap(), "https://a.test/x");
        for away in [
            "//b.test/x",
            "http://a.test:81/x",
            "http://a.test@b.test/x",
            "http://a.test.b.test/x",
            "ftp://a.test/x",
        ] {
            assert_eq!(follow(away), None, "{away}");
        }
        let secure = "https://a.test/x".parse().unwrap();
        assert_eq!(redirect(&secure, "http://a.test/x"), None);
    }
}
