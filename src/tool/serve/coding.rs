//! Content codings. Block data is larger than PNG on the wire, and packs well.

use std::io::{self, Write};

use axum::http::{HeaderMap, header};

const ZSTD_LEVEL: i32 = 3;
const GZIP_LEVEL: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Coding {
    Identity,
    Gzip,
    Zstd,
}

impl Coding {
    /// The coding that a request ranks highest; zstd wins a tie.
    pub fn accepted(headers: &HeaderMap) -> Self {
        let (mut zstd, mut gzip, mut identity, mut any) = (None, None, None, None);
        let lists = headers.get_all(header::ACCEPT_ENCODING).iter();
        for item in lists.flat_map(|list| list.to_str().unwrap_or_default().split(',')) {
            let (name, weight) = item.split_once(';').unwrap_or((item, "q=1"));
            let slot = match name.trim() {
                name if name.eq_ignore_ascii_case("zstd") => &mut zstd,
                name if name.eq_ignore_ascii_case("gzip") => &mut gzip,
                name if name.eq_ignore_ascii_case("identity") => &mut identity,
                "*" => &mut any,
                _ => continue,
            };
            let weight = weight
                .split_once('=')
                .and_then(|(_, q)| q.trim().parse().ok());
            *slot = weight.or(Some(0.0f32));
        }
        let [zstd, gzip, identity] =
            [zstd.or(any), gzip.or(any), identity].map(|q| q.unwrap_or(0.0));
        if zstd > 0.0 && zstd >= gzip.max(identity) {
            Self::Zstd
        } else if gzip > 0.0 && gzip >= identity {
            Self::Gzip
        } else {
            Self::Identity
        }
    }

    pub fn name(self) -> &'static str {
        ["identity", "gzip", "zstd"][self as usize]
    }

    /// What the packed bytes depend on beside the input, for entity tags.
    pub fn recipe(self) -> String {
        match self {
            Self::Identity => self.name().into(),
            Self::Gzip => format!("gzip {GZIP_LEVEL}"),
            Self::Zstd => format!("zstd {ZSTD_LEVEL} {}", zstd::zstd_safe::version_number()),
        }
    }

    pub fn pack(self, bytes: &[u8]) -> io::Result<Vec<u8>> {
        match self {
            Self::Identity => Ok(bytes.to_vec()),
            Self::Gzip => {
                let level = flate2::Compression::new(GZIP_LEVEL);
                let mut gzip = flate2::write::GzEncoder::new(Vec::new(), level);
                gzip.write_all(bytes)?;
                gzip.finish()
            }
            Self::Zstd => zstd::bulk::compress(bytes, ZSTD_LEVEL),
        }
    }
}
