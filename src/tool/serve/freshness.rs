//! An upstream's caching headers, read as a shared cache must read them (RFC 9111 and RFC 5861).

use std::time::{Duration, Instant, SystemTime};

use axum::http::{HeaderMap, HeaderName, HeaderValue, header};

use super::Settings;

/// RFC 9111 caps every count of seconds here.
const LONGEST: u64 = 1 << 31;
const KEPT: [HeaderName; 4] = [
    header::CACHE_CONTROL,
    header::EXPIRES,
    header::ETAG,
    header::LAST_MODIFIED,
];

/// Until when an original may be used.
#[derive(Clone, Copy)]
pub(super) struct Expiry {
    /// Without asking its source.
    pub fresh: Instant,
    /// While its source is asked in the background.
    pub while_revalidating: Instant,
    /// When its source fails.
    pub on_error: Instant,
}

impl Expiry {
    /// For one that is never used stale.
    pub fn after(lifetime: Duration) -> Self {
        let fresh = Instant::now() + lifetime;
        Self {
            fresh,
            while_revalidating: fresh,
            on_error: fresh,
        }
    }

    /// For a tile of a file on another server. That is rechecked often, which must not make an
    /// outage cost more tiles than it would of any other upstream.
    pub fn in_archive(settings: &Settings) -> Self {
        let fresh = Instant::now() + settings.recheck;
        Self {
            fresh,
            while_revalidating: fresh + settings.stale_while_revalidate,
            on_error: fresh + settings.max_age + settings.stale_if_error,
        }
    }
}

/// The terms on which an upstream gave a tile.
pub(super) struct Terms {
    /// Whether it may be kept at all.
    pub store: bool,
    /// For how long it is fresh, if the upstream says, and how much of that has passed.
    lifetime: Option<Duration>,
    age: Duration,
    /// For how long after that it may be used, if the upstream says.
    while_revalidating: Option<Duration>,
    on_error: Option<Duration>,
    kept: Vec<(HeaderName, HeaderValue)>,
}

impl Terms {
    /// Reads a response that took `delay` to come. A 304 leaves in force whichever `earlier` headers
    /// it does not repeat.
    pub fn read(headers: &HeaderMap, delay: Duration, earlier: Option<&Self>) -> Self {
        let mut kept = Vec::new();
        for name in KEPT {
            if headers.contains_key(&name) {
                // A copy, as the value itself would keep the connection's whole buffer alive.
                let values = headers.get_all(&name).iter();
                let copies = values.filter_map(|v| HeaderValue::from_bytes(v.as_bytes()).ok());
                kept.extend(copies.map(|value| (name.clone(), value)));
            } else if let Some(earlier) = earlier {
                kept.extend(earlier.kept.iter().filter(|(n, _)| *n == name).cloned());
            }
        }
        let values = |name: HeaderName| {
            let named = kept.iter().filter(move |(n, _)| *n == name);
            named.filter_map(|(_, value)| value.to_str().ok())
        };
        let directive = |wanted: &str| {
            let mut all = values(header::CACHE_CONTROL).flat_map(|list| list.split(','));
            all.find_map(|directive| {
                let (name, value) = directive.split_once('=').unwrap_or((directive, ""));
                (name.trim().eq_ignore_ascii_case(wanted)).then(|| value.trim().trim_matches('"'))
            })
        };
        // A malformed lifetime counts as one that has run out.
        let lifetime = if directive("no-cache").is_some() {
            Some(Duration::ZERO)
        } else if let Some(max_age) = directive("s-maxage").or(directive("max-age")) {
            Some(delta_seconds(max_age).unwrap_or_default())
        } else {
            let expires = values(header::EXPIRES).next();
            expires.map(|date| time_until(date, headers).unwrap_or_default())
        };
        let strict = ["no-cache", "must-revalidate", "proxy-revalidate"];
        let grace = |name| match strict.into_iter().find_map(directive) {
            Some(_) => Some(Duration::ZERO),
            None => directive(name).map(|time| delta_seconds(time).unwrap_or_default()),
        };
        Self {
            store: directive("no-store").or(directive("private")).is_none(),
            lifetime,
            age: age(headers, delay),
            while_revalidating: grace("stale-while-revalidate"),
            on_error: grace("stale-if-error"),
            kept,
        }
    }

    /// Counts from now. Where the upstream gives no lifetime, it is `assumed`.
    pub fn expiry(&self, assumed: Duration, settings: &Settings) -> Expiry {
        let now = Instant::now();
        let until = |grace: Duration| match self.lifetime {
            Some(lifetime) => now + (lifetime + grace).saturating_sub(self.age),
            None => now + assumed + grace,
        };
        Expiry {
            fresh: until(Duration::ZERO),
            while_revalidating: until(
                self.while_revalidating
                    .unwrap_or(settings.stale_while_revalidate),
            ),
            on_error: until(self.on_error.unwrap_or(settings.stale_if_error)),
        }
    }

    /// The headers that ask whether the tile has changed.
    pub fn conditions(&self) -> impl Iterator<Item = (HeaderName, HeaderValue)> {
        self.kept.iter().filter_map(|(name, value)| match *name {
            header::ETAG => Some((header::IF_NONE_MATCH, value.clone())),
            header::LAST_MODIFIED => Some((header::IF_MODIFIED_SINCE, value.clone())),
            _ => None,
        })
    }

    pub fn bytes_held(&self) -> usize {
        self.kept.iter().map(|(_, value)| 96 + value.len()).sum()
    }
}

/// A response's age on arrival, by RFC 9111's section 4.2.3: the greater of what `Date` and `Age` imply.
fn age(headers: &HeaderMap, delay: Duration) -> Duration {
    let since_date = date(headers).and_then(|date| date.elapsed().ok());
    // A date is cut to whole seconds, so a fraction is no evidence of age.
    let apparent = Duration::from_secs(since_date.unwrap_or_default().as_secs());
    let stated =
        text(headers, header::AGE).and_then(|list| delta_seconds(list.split(',').next()?.trim()));
    apparent.max(stated.unwrap_or_default() + delay)
}

fn date(headers: &HeaderMap) -> Option<SystemTime> {
    httpdate::parse_http_date(text(headers, header::DATE)?).ok()
}

/// The wait that `Retry-After` asks for, in either of its forms.
pub(super) fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let value = text(headers, header::RETRY_AFTER)?;
    delta_seconds(value).or_else(|| time_until(value, headers))
}

pub(super) fn text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

fn delta_seconds(text: &str) -> Option<Duration> {
    Some(Duration::from_secs(text.parse::<u64>().ok()?.min(LONGEST)))
}

/// Measured by the upstream's own clock, where it gives it.
fn time_until(then: &str, headers: &HeaderMap) -> Option<Duration> {
    let now = date(headers).unwrap_or_else(SystemTime::now);
    let wait = httpdate::parse_http_date(then).ok()?.duration_since(now);
    Some(wait.unwrap_or_default().min(Duration::from_secs(LONGEST)))
}
