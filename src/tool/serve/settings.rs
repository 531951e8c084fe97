//! The service's flags, each with its environment variable, its default and its unit.

use std::{fmt::Display, path::PathBuf, str::FromStr, time::Duration};

use axum::http::{HeaderValue, Uri, uri::Authority};
use clap::{builder::BoolishValueParser, value_parser};

use crate::basics::Limits;
use crate::tool::tiles::{Grid, Overrides, Scheme};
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
    /// Take that address from X-Forwarded-Host, which a proxy in front must then set
    #[arg(long, env = "TEXKILN_FORWARDED_HOST", value_parser = BoolishValueParser::new())]
    pub(super) forwarded_host: bool,
    /// Whether the rows of folders and MBTiles count from the north (xyz) or the south (tms) [default: as each says]
    #[arg(long, env = "TEXKILN_SCHEME", value_name = "[NAME=]SCHEME", value_delimiter = ',', value_parser = for_source::<Scheme>)]
    scheme: Vec<(Option<String>, Scheme)>,
    /// The grid of folders, MBTiles and URL templates: mercator or geodetic [default: as each says]
    #[arg(long, env = "TEXKILN_GRID", value_name = "[NAME=]GRID", value_delimiter = ',', value_parser = for_source::<Grid>)]
    grid: Vec<(Option<String>, Grid)>,
    /// Memory for cached tiles and textures; 0 keeps none
    #[arg(long, env = "TEXKILN_CACHE_SIZE", value_name = "BYTES", default_value = "256M", value_parser = bytes)]
    pub(super) cache_size: u64,
    /// Also keep encoded textures in this folder, across restarts
    #[arg(long, env = "TEXKILN_CACHE_DIR", value_name = "FOLDER")]
    pub(super) cache_dir: Option<PathBuf>,
    /// Disk space for them; the least recently used go first
    #[arg(long, env = "TEXKILN_CACHE_DIR_SIZE", value_name = "BYTES", default_value = "4G", value_parser = bytes)]
    pub(super) cache_dir_size: u64,
    /// How long clients may keep a tile
    #[arg(long, env = "TEXKILN_MAX_AGE", value_name = "SECONDS", default_value = "3600", value_parser = seconds)]
    pub(super) max_age: Duration,
    /// How long clients may keep the 404 for a missing tile
    #[arg(long, env = "TEXKILN_MISSING_MAX_AGE", value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    pub(super) missing_max_age: Duration,
    /// What else counts as a missing tile: statuses of an upstream, such as 403, and empty
    #[arg(long, env = "TEXKILN_MISSING", value_name = "LIST", value_delimiter = ',', value_parser = missing)]
    missing: Vec<Missing>,
    /// How long a stale tile is served while its upstream is asked again, where that does not say
    #[arg(long, env = "TEXKILN_STALE_WHILE_REVALIDATE", value_name = "SECONDS", default_value = "0", value_parser = seconds)]
    pub(super) stale_while_revalidate: Duration,
    /// How long a stale tile is served when its upstream fails, where that does not say
    #[arg(long, env = "TEXKILN_STALE_IF_ERROR", value_name = "SECONDS", default_value = "0", value_parser = seconds)]
    pub(super) stale_if_error: Duration,
    /// How long a file or a folder is trusted not to have changed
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
    /// What {s} stands for in a URL, by turns
    #[arg(long, env = "TEXKILN_SUBDOMAINS", value_name = "LIST", default_value = "a,b,c", value_delimiter = ',', value_parser = subdomain)]
    pub(super) subdomains: Vec<String>,
    /// Make {r} in a URL stand for @2x, and not for nothing
    #[arg(long, env = "TEXKILN_RETINA", value_parser = BoolishValueParser::new())]
    pub(super) retina: bool,
    /// Other hosts that an upstream may redirect to, such as cdn.example.org, *.example.org or host:8443
    #[arg(
        long,
        env = "TEXKILN_REDIRECT_HOSTS",
        value_name = "HOSTS",
        value_delimiter = ','
    )]
    pub(super) redirect_hosts: Vec<HostPattern>,
}

#[derive(Clone, Copy, PartialEq)]
enum Missing {
    Status(u16),
    Empty,
}

/// A host, or with a leading dot any host under it.
#[derive(Clone)]
pub(super) struct HostPattern {
    host: String,
    /// None stands for the usual one of HTTP or HTTPS.
    pub port: Option<u16>,
}

impl HostPattern {
    /// `host` is in lower case.
    pub fn matches(&self, host: &str) -> bool {
        host == self.host || (self.host.starts_with('.') && host.ends_with(&self.host))
    }
}

impl FromStr for HostPattern {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().to_ascii_lowercase();
        let (dot, rest) = text
            .strip_prefix("*.")
            .map_or(("", &*text), |rest| (".", rest));
        let is_whole = |authority: &Authority| {
            !rest.starts_with('.')
                && !rest.contains(['@', '*'])
                && (authority.host() == rest || authority.port_u16().is_some())
        };
        let authority = (rest.parse().ok().filter(is_whole))
            .ok_or("give hosts such as cdn.example.org, *.example.org or example.org:8443")?;
        Ok(Self {
            host: format!("{dot}{}", authority.host()),
            port: authority.port_u16(),
        })
    }
}

impl Settings {
    pub(crate) fn has_token(&self) -> bool {
        self.token.is_some()
    }

    /// What `--scheme` and `--grid` say of a source. A value with its name goes over one without.
    pub(super) fn overrides(&self, source: &str) -> Overrides {
        fn choose<T: Copy>(values: &[(Option<String>, T)], source: &str) -> Option<T> {
            let last = |name| values.iter().rfind(|(own, _)| own.as_deref() == name);
            last(Some(source)).or(last(None)).map(|&(_, value)| value)
        }
        Overrides {
            scheme: choose(&self.scheme, source),
            grid: choose(&self.grid, source),
        }
    }

    /// The sources that flags name.
    pub(crate) fn source_names(&self) -> impl Iterator<Item = &String> {
        let schemes = self.scheme.iter().map(|(name, _)| name);
        schemes
            .chain(self.grid.iter().map(|(name, _)| name))
            .flatten()
    }

    pub(super) fn missing_statuses(&self) -> impl Iterator<Item = u16> {
        self.missing.iter().filter_map(|missing| match missing {
            Missing::Status(status) => Some(*status),
            Missing::Empty => None,
        })
    }

    pub(super) fn is_empty_missing(&self) -> bool {
        self.missing.contains(&Missing::Empty)
    }

    /// Bounds on a tile that is a texture.
    pub(super) fn tile_limits(&self) -> Limits {
        Limits {
            max_pixels: self.max_image_pixels,
            max_bytes: (self.max_image_pixels.saturating_mul(8)).max(self.max_image_bytes),
            ..Limits::default()
        }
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

/// `VALUE` for every source, or `NAME=VALUE` for one.
fn for_source<T: FromStr<Err: Display>>(text: &str) -> Result<(Option<String>, T), String> {
    let (name, value) = text
        .rsplit_once('=')
        .map_or((None, text), |(n, v)| (Some(n.into()), v));
    Ok((
        name,
        value
            .trim()
            .parse()
            .map_err(|error: T::Err| error.to_string())?,
    ))
}

fn missing(text: &str) -> Result<Missing, &'static str> {
    match text.trim().parse() {
        Ok(status @ 400..=599) => Ok(Missing::Status(status)),
        _ if text.trim().eq_ignore_ascii_case("empty") => Ok(Missing::Empty),
        _ => Err("give statuses from 400 to 599, or empty, such as 403,empty"),
    }
}

fn subdomain(text: &str) -> Result<String, &'static str> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
    Some(text.trim().to_owned())
        .filter(|name| !name.is_empty() && name.bytes().all(is_plain))
        .ok_or("give names of letters and digits with commas between, such as a,b,c")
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
