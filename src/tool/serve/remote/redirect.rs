//! Where a redirect leads, and whether it may be followed.

use axum::http::Uri;
use url::Url;

use crate::tool::serve::settings::HostPattern;

/// Resolves `location` against `from`, as RFC 3986 does. It may lead to the server of `from` or of
/// `first`, to the HTTPS equivalent of either, or to a listed host, but never out of HTTPS.
pub(super) fn follow(
    [first, from]: [&Uri; 2],
    location: &[u8],
    listed: &[HostPattern],
) -> Result<Uri, String> {
    let malformed = || "the upstream redirected to a malformed address".to_owned();
    let parse = |uri: &Uri| Url::parse(&uri.to_string()).map_err(|_| malformed());
    let (first, from) = (parse(first)?, parse(from)?);
    let mut to = (from.join(&String::from_utf8_lossy(location))).map_err(|_| malformed())?;
    to.set_fragment(None);
    let has_user = !to.username().is_empty() || to.password().is_some();
    match (from.scheme(), to.scheme()) {
        ("https", "http") => return Err("the upstream redirected from HTTPS to HTTP".into()),
        (_, "http" | "https") if !has_user => {}
        _ => return Err(malformed()),
    }
    let is_same = |own: &Url| {
        let upgrade = to.scheme() == "https" && own.port().or(to.port()).is_none();
        own.origin() == to.origin() || (own.host() == to.host() && upgrade)
    };
    let host = to.host_str().unwrap_or_default();
    let is_listed = |pattern: &HostPattern| {
        pattern.matches(host)
            && pattern.port.map_or(to.port().is_none(), |port| {
                Some(port) == to.port_or_known_default()
            })
    };
    if !(is_same(&first) || is_same(&from) || listed.iter().any(is_listed)) {
        let port = to.port().map_or(String::new(), |port| format!(":{port}"));
        return Err(format!(
            "the upstream redirected to another host, {host}{port}, which --redirect-hosts does not list"
        ));
    }
    to.as_str().parse().map_err(|_| malformed())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_redirect_stays_on_its_server_or_on_those_listed() {
        let from: Uri = "http://a.test/t/1/2.png?k=v".parse().unwrap();
        let listed = ["*.cdn.test", "c.test:81"].map(|pattern| pattern.parse().unwrap());
        let follow = |from, to: &str| {
            let followed = follow([from; 2], to.as_bytes(), &listed);
            followed.ok().map(|uri| uri.to_string())
        };
        assert_eq!(follow(&from, "3.png").unwrap(), "http://a.test/t/1/3.png");
        assert_eq!(
            follow(&from, "/x?u=http://b").unwrap(),
            "http://a.test/x?u=http://b"
        );
        for there in [
            "https://a.test/x",
            "https://x.y.cdn.test/x",
            "http://c.test:81/x",
        ] {
            assert_eq!(follow(&from, there).unwrap(), there);
        }
        for away in [
            "//b.test/x",
            "http://a.test:81/x",
            "http://a.test@b.test/x",
            "http://a.test.b.test/x",
            "ftp://a.test/x",
            "http://xcdn.test/x",
            "http://x.cdn.test:81/x",
            "http://c.test/x",
        ] {
            assert_eq!(follow(&from, away), None, "{away}");
        }
        let secure = "https://a.test/x".parse().unwrap();
        assert_eq!(follow(&secure, "http://a.test/x"), None);
        assert_eq!(follow(&secure, "http://x.cdn.test/x"), None);
    }
}
