//! GET requests to one upstream: bounded in number, time and size, retried, and paused on request.

use std::{
    error::Error as _,
    sync::Mutex,
    time::{Duration, Instant},
};

use axum::{
    body::Bytes,
    http::{HeaderMap, HeaderValue, Request, Response, StatusCode, Uri, header, uri::Scheme},
};
use http_body_util::{BodyExt, Empty};
use hyper::body::{Body, Incoming};
use hyper_rustls::HttpsConnector;
use hyper_util::{
    client::legacy,
    rt::{TokioExecutor, TokioTimer},
};
use tokio::sync::Semaphore;

use super::{bad_gateway, dialer::Dialer, redirect};
use crate::basics::Result;
use crate::tool::serve::problem::{Answer, Problem};
use crate::tool::serve::{Settings, freshness, lock};

const MAX_REDIRECTS: usize = 3;
/// The wait before the first retry. It doubles for each one after.
const BACK_OFF: Duration = Duration::from_millis(100);
/// A `Retry-After` up to this long is waited out; a longer one is passed on to the client.
const PATIENCE: Duration = Duration::from_secs(2);
/// No one reply may silence a source for longer.
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);

pub(super) struct Client {
    http: legacy::Client<HttpsConnector<Dialer>, Empty<Bytes>>,
    dialer: Dialer,
    connections: Semaphore,
    /// The upstream has asked for no requests until then.
    paused_until: Mutex<Instant>,
    pub settings: Settings,
    /// Tells the operator of the proxy that requests go through, if any.
    pub note: Option<String>,
}

pub(super) struct Query<'a> {
    pub uri: Uri,
    pub headers: HeaderMap,
    /// The most bytes in the body.
    pub limit: u64,
    /// Statuses that are answers here, though they would otherwise be retried.
    pub answers: &'a [u16],
}

pub(super) struct Reply {
    pub status: StatusCode,
    pub headers: HeaderMap,
    /// Empty unless the status is 200 or 206, and none if it is over the limit.
    pub body: Option<Vec<u8>>,
    /// The time from the request to the reply's head.
    pub delay: Duration,
}

/// Why one try gave no reply.
enum Miss {
    Retry(Problem),
    Final(Problem),
}

impl Client {
    /// `first` is a URL like those that will be asked for.
    pub fn new(first: &Uri, settings: &Settings) -> Result<Self> {
        let dialer = Dialer::new(first)?;
        let proxy = dialer
            .proxy(first)
            .and_then(|proxy| proxy.uri().authority().cloned());
        Ok(Self {
            http: legacy::Client::builder(TokioExecutor::new())
                .pool_timer(TokioTimer::new())
                .build(dialer.secured()),
            dialer,
            connections: Semaphore::new(settings.upstream_connections.into()),
            paused_until: Mutex::new(Instant::now()),
            settings: settings.clone(),
            note: proxy.map(|proxy| format!("requests go through the proxy at {proxy}")),
        })
    }

    pub async fn get(&self, query: &Query<'_>) -> Answer<Reply> {
        let limit = self.settings.upstream_timeout;
        let reply = tokio::time::timeout(limit, self.with_retries(query));
        reply.await.map_err(|_| Problem::upstream_timeout(limit))?
    }

    async fn with_retries(&self, query: &Query<'_>) -> Answer<Reply> {
        let mut retries = 0;
        loop {
            let connection = self.connections.acquire().await;
            self.wait_out_pause().await?;
            match self.try_once(query).await {
                Ok(reply) => return Ok(reply),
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

    async fn try_once(&self, query: &Query<'_>) -> Result<Reply, Miss> {
        let start = Instant::now();
        let (head, body) = self.through_redirects(query).await?.into_parts();
        let delay = start.elapsed();
        let body = match head.status.as_u16() {
            200 | 206 => read_body(body, query.limit).await?,
            status @ (408 | 429 | 500..=599) if !query.answers.contains(&status) => {
                let Some(pause) = freshness::retry_after(&head.headers) else {
                    return Err(Miss::Retry(answered(head.status, "")));
                };
                let pause = pause.min(LONGEST_PAUSE);
                let mut until = lock(&self.paused_until);
                *until = (Instant::now() + pause).max(*until);
                return Err(Miss::Retry(paused(pause)));
            }
            _ => Some(Vec::new()),
        };
        Ok(Reply {
            status: head.status,
            headers: head.headers,
            body,
            delay,
        })
    }

    async fn through_redirects(&self, query: &Query<'_>) -> Result<Response<Incoming>, Miss> {
        let mut uri = query.uri.clone();
        for _ in 0..=MAX_REDIRECTS {
            let sent = self.http.request(self.request(&uri, &query.headers));
            let response = sent.await.map_err(|error| {
                let causes = std::iter::successors(error.source(), |&cause| cause.source());
                broken(causes.last().unwrap_or(&error))
            })?;
            match response.headers().get(header::LOCATION) {
                Some(to) if matches!(response.status().as_u16(), 301..=303 | 307 | 308) => {
                    let listed = &self.settings.redirect_hosts;
                    uri = redirect::follow([&query.uri, &uri], to.as_bytes(), listed)
                        .map_err(|cause| Miss::Final(bad_gateway(cause)))?;
                }
                _ => return Ok(response),
            }
        }
        Err(Miss::Final(bad_gateway(
            "the upstream redirected too often",
        )))
    }

    fn request(&self, uri: &Uri, headers: &HeaderMap) -> Request<Empty<Bytes>> {
        const AGENT: &str = concat!("texkiln/", env!("CARGO_PKG_VERSION"));
        let mut request = Request::new(Empty::new());
        (*request.uri_mut(), *request.headers_mut()) = (uri.clone(), headers.clone());
        let headers = request.headers_mut();
        headers.insert(header::USER_AGENT, HeaderValue::from_static(AGENT));
        headers.insert(
            header::ACCEPT_ENCODING,
            HeaderValue::from_static("identity"),
        );
        // In a tunnel the proxy has had its password, and the server must not see it.
        if let Some(proxy) = self.dialer.proxy(uri)
            && let Some(credentials) = proxy.basic_auth()
            && uri.scheme() == Some(&Scheme::HTTP)
        {
            headers.insert(header::PROXY_AUTHORIZATION, credentials.clone());
        }
        request
    }
}

async fn read_body(mut body: Incoming, limit: u64) -> Result<Option<Vec<u8>>, Miss> {
    let mut bytes = Vec::new();
    while (bytes.len() as u64).saturating_add(body.size_hint().lower()) <= limit {
        let Some(frame) = body.frame().await else {
            return Ok(Some(bytes));
        };
        let frame = frame.map_err(|error| broken(&error))?;
        bytes.extend_from_slice(&frame.into_data().unwrap_or_default());
    }
    Ok(None)
}

/// For a status that gives no tile. `remedy` follows it in the message.
pub(super) fn answered(status: StatusCode, remedy: &str) -> Problem {
    bad_gateway(format_args!("the upstream answered {status}{remedy}"))
}

fn broken(cause: &dyn std::error::Error) -> Miss {
    Miss::Retry(bad_gateway(format_args!(
        "the connection to the upstream failed ({cause})"
    )))
}

fn paused(wait: Duration) -> Problem {
    Problem::unavailable("upstream_busy", "the upstream has asked for a pause", wait)
}
