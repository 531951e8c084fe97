//! Sizes and times, as flags spell them.

#[cfg(any(feature = "serve", feature = "farm"))]
use std::time::Duration;

/// A count of bytes, with an optional K, M or G for powers of 1024.
pub(crate) fn bytes(text: &str) -> Result<u64, &'static str> {
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let scale = match unit.trim().to_ascii_uppercase().as_str() {
        "" | "B" => Some(1),
        "K" | "KB" | "KIB" => Some(1 << 10),
        "M" | "MB" | "MIB" => Some(1 << 20),
        "G" | "GB" | "GIB" => Some(1 << 30),
        _ => None,
    };
    let count = text[..text.len() - unit.len()].parse::<u64>().ok();
    (count.zip(scale))
        .and_then(|(count, scale)| count.checked_mul(scale))
        .map(|bytes| bytes.min(1 << 50))
        .ok_or("give a whole number of bytes, such as 65536, 512M or 2G")
}

#[cfg(any(feature = "serve", feature = "farm"))]
pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|s| (0.0..=1e9).contains(s));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or("give a number of seconds, such as 30 or 0.5")
}

#[cfg(any(feature = "serve", feature = "farm"))]
pub(crate) fn timeout(text: &str) -> Result<Duration, &'static str> {
    Some(seconds(text)?)
        .filter(|time| !time.is_zero())
        .ok_or("a time-out must be above zero")
}
