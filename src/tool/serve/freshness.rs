//! An upstream's caching headers, read as a shared cache must read them (RFC 9111).

use std::time::{Duration, SystemTime};

use axum::http::{HeaderMap, HeaderName, HeaderValue, header};

/// RFC 9111 caps every count of seconds here.
const LONGEST: u64 = 1 << 31;
const KEPT: [HeaderName; 4] = [
    header::CACHE_CONTROL,
    header::EXPIRES,
    header::ETAG,
    header::LAST_MODIFIED,
];

/// The terms on which an upstream gave a tile.
pub(super) struct Terms {
    /// Whether it may be kept at all.
    pub store: bool,
    /// How much longer it is fresh, if the upstream says.
    pub lifetime: Option<Duration>,
    kept: Vec<(HeaderName, HeaderValue)>,
}

impl Terms {
    /// Reads a response. A 304 leaves in force whichever `earlier` headers it does not repeat.
    pub fn read(headers: &HeaderMap, earlier: Option<&Self>) -> Self {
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
        let age = text(headers, header::AGE).and_then(delta_seconds);
        Self {
            store: directive("no-store").or(directive("private")).is_none(),
            lifetime: lifetime.map(|time| time.saturating_sub(age.unwrap_or_default())),
            kept,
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
fn time_until(date: &str, headers: &HeaderMap) -> Option<Duration> {
    let now = text(headers, header::DATE).and_then(|now| httpdate::parse_http_date(now).ok());
    let date = httpdate::parse_http_date(date).ok()?;
    let wait = date.duration_since(now.unwrap_or_else(SystemTime::now));
    Some(wait.unwrap_or_default().min(Duration::from_secs(LONGEST)))
}
