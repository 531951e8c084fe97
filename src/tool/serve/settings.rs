//! The service's flags, each with its environment variable, its default and its unit.

use std::time::Duration;

use axum::http::{HeaderValue, Uri};
use clap::value_parser;

use crate::tool::units::{bytes, seconds, timeout};

/// The least room for images that wait to be encoded.
const QUEUE_BYTES: u64 = 64 << 20;
/// Waiting jobs for each thread, by default.
const QUEUE_PER_THREAD: usize = 128;

#[derive(Clone, clap::Args)]
pub(crate) struct Settings {
    /// Require this bearer token, except for /health and the viewer's own files
    #[arg(long, env = "TEXKILN_TOKEN", hide_env_values = true, value_parser = token)]
    pub(super) token: Option<String>,
    /// Origins whose pages may read responses: a list, * or none
    #[arg(long, env = "TEXKILN_CORS", value_name = "ORIGINS", default_value = "*", value_delimiter = ',', value_parser = origin)]
    pub(super) cors: Vec<HeaderValue>,
    /// The address that TileJSON gives to clients [default: from the request's Host]
    #[arg(long, env = "TEXKILN_PUBLIC_URL", value_name = "URL", value_parser = public_url)]
    pub(super) public_url: Option<String>,
    /// Memory for cached tiles and textures; 0 keeps none
    #[arg(long, env = "TEXKILN_CACHE_SIZE", value_name = "BYTES", default_value = "256M", value_parser = bytes)]
    pub(super) cache_size: u64,
    /// How long clients may keep a tile
    #[arg(long, env = "TEXKILN_MAX_AGE", value_name = "SECONDS", default_value = "3600", value_parser = seconds)]
    pub(super) max_age: Duration,
    /// How long a tile read from disk is trusted before it is read again
    #[arg(long, env = "TEXKILN_RECHECK", value_name = "SECONDS", default_value = "1", value_parser = seconds)]
    pub(super) recheck: Duration,
    /// Jobs that may wait before the answer is 503 [default: 128 a thread]
    #[arg(long, env = "TEXKILN_QUEUE", value_name = "N", value_parser = value_parser!(u32).range(1..=1 << 20))]
    queue: Option<u32>,
    /// Refuse a tile or a request body that is larger
    #[arg(long, env = "TEXKILN_MAX_IMAGE_BYTES", value_name = "BYTES", default_value = "32M", value_parser = bytes)]
    pub(super) max_image_bytes: u64,
    /// Refuse a tile or a posted image with more pixels
    #[arg(long, env = "TEXKILN_MAX_IMAGE_PIXELS", value_name = "N", default_value_t = 4096 * 4096)]
    pub(super) max_image_pixels: u64,
    /// Connections served at once; more wait to be accepted
    #[arg(long, env = "TEXKILN_MAX_CONNECTIONS", value_name = "N", default_value_t = 4096, value_parser = value_parser!(u32).range(1..=1 << 24))]
    pub(super) max_connections: u32,
    /// How long a client may idle, or take to send its headers or its body, or leave a reply unread
    #[arg(long, env = "TEXKILN_CLIENT_TIMEOUT", value_name = "SECONDS", default_value = "30", value_parser = timeout)]
    pub(super) client_timeout: Duration,
    /// How long requests in progress may take to finish after SIGTERM or Ctrl-C
    #[arg(long, env = "TEXKILN_DRAIN_TIMEOUT", value_name = "SECONDS", default_value = "25", value_parser = seconds)]
    pub(super) drain_timeout: Duration,
    /// How long one tile may take to come from an upstream, retries included
    #[arg(long, env = "TEXKILN_UPSTREAM_TIMEOUT", value_name = "SECONDS", default_value = "10", value_parser = timeout)]
    pub(super) upstream_timeout: Duration,
    /// Further tries after an upstream's connection error, 429 or 5xx
    #[arg(long, env = "TEXKILN_UPSTREAM_RETRIES", value_name = "N", default_value_t = 2, value_parser = value_parser!(u8).range(..=10))]
    pub(super) upstream_retries: u8,
    /// Requests at once to each upstream
    #[arg(long, env = "TEXKILN_UPSTREAM_CONNECTIONS", value_name = "N", default_value_t = 8, value_parser = value_parser!(u16).range(1..))]
    pub(super) upstream_connections: u16,
    /// The deepest zoom that upstreams have
    #[arg(long, env = "TEXKILN_UPSTREAM_MAX_ZOOM", value_name = "Z", default_value_t = 22, value_parser = value_parser!(u8).range(..=30))]
    pub(super) upstream_max_zoom: u8,
}

impl Settings {
    pub(crate) fn has_token(&self) -> bool {
        self.token.is_some()
    }

    pub(super) fn queue_length(&self) -> usize {
        let default = QUEUE_PER_THREAD * rayon::current_num_threads();
        self.queue.map_or(default, |length| length as usize)
    }

    /// The most bytes of waiting images, which is always room for two of the largest.
    pub(super) fn queue_bytes(&self) -> usize {
        let bytes = QUEUE_BYTES.max(self.max_image_bytes.saturating_mul(2));
        bytes.min(tokio::sync::Semaphore::MAX_PERMITS as u64) as usize
    }
}

fn token(text: &str) -> Result<String, &'static str> {
    (!text.is_empty() && text.bytes().all(|byte| byte.is_ascii_graphic()))
        .then(|| text.to_owned())
        .ok_or("a token is one or more ASCII characters, without spaces")
}

fn origin(text: &str) -> Result<HeaderValue, &'static str> {
    let text = text.trim().trim_end_matches('/').to_ascii_lowercase();
    let is_origin =
        |uri: Uri| uri.scheme().is_some() && uri.path_and_query().is_some_and(|p| p == "/");
    (text == "*" || text == "none" || text.parse().is_ok_and(is_origin))
        .then(|| text.parse().ok())
        .flatten()
        .ok_or("give origins such as https://maps.example.org, or *, or none")
}

fn public_url(text: &str) -> Result<String, &'static str> {
    let is_base =
        |uri: Uri| matches!(uri.scheme_str(), Some("http" | "https")) && uri.query().is_none();
    (text.parse().is_ok_and(is_base))
        .then(|| text.trim_end_matches('/').to_owned())
        .ok_or("give a URL such as https://maps.example.org/textures")
}
