//! URL templates, with the placeholders of Leaflet, MapLibre and Bing Maps.

use axum::http::Uri;

use super::{invalid, parse};
use crate::basics::Result;
use crate::tool::serve::Settings;
use crate::tool::tiles::{Grid, TileId};

#[derive(PartialEq)]
enum Part {
    Text(String),
    Zoom,
    Column,
    Row,
    RowFromSouth,
    Subdomain,
    Quadkey,
    Bounds,
}

pub(super) struct Template {
    parts: Vec<Part>,
    subdomains: Vec<String>,
    grid: Grid,
    /// Without its `{s}`.
    pub host: String,
}

/// A browser's address bar escapes the braces of a URL that is copied from it.
pub(super) fn with_plain_braces(url: &str) -> String {
    let mut plain = url.to_owned();
    for name in [
        "z",
        "x",
        "y",
        "-y",
        "s",
        "r",
        "ratio",
        "quadkey",
        "bbox",
        "bbox-epsg-3857",
    ] {
        for escaped in [format!("%7B{name}%7D"), format!("%7b{name}%7d")] {
            plain = plain.replace(&escaped, &format!("{{{name}}}"));
        }
    }
    plain
}

impl Template {
    pub fn new(url: &str, grid: Grid, settings: &Settings) -> Result<Self> {
        let url = with_plain_braces(url);
        let authority = url.split(['/', '?']).nth(2).unwrap_or_default();
        let fixed = authority.replace("{s}.", "").replace("{s}", "");
        if fixed.contains(['{', '@']) {
            return Err(invalid(
                "may have no placeholder but {s}, and no password, in its host",
            ));
        }
        let mut pieces = url.split('{');
        let mut parts = vec![Part::Text(pieces.next().unwrap_or_default().into())];
        for piece in pieces {
            let (name, text) = piece.split_once('}').unwrap_or_default();
            let placeholder = match name {
                "z" => Part::Zoom,
                "x" => Part::Column,
                "y" => Part::Row,
                "-y" => Part::RowFromSouth,
                "s" => Part::Subdomain,
                "r" | "ratio" => Part::Text(if settings.retina { "@2x" } else { "" }.into()),
                "bbox" => Part::Bounds,
                "quadkey" | "bbox-epsg-3857" if grid != Grid::Mercator => {
                    return Err(invalid("has a placeholder that only Web Mercator can fill"));
                }
                "quadkey" => Part::Quadkey,
                "bbox-epsg-3857" => Part::Bounds,
                _ => {
                    return Err(invalid(
                        "has a placeholder other than {z}, {x}, {y}, {-y}, {s}, {r}, {quadkey} and {bbox}",
                    ));
                }
            };
            parts.extend([placeholder, Part::Text(text.into())]);
        }
        let has = |part| parts.contains(&part);
        let numbered =
            has(Part::Zoom) && has(Part::Column) && (has(Part::Row) || has(Part::RowFromSouth));
        if !(numbered || has(Part::Quadkey) || has(Part::Bounds)) {
            return Err(invalid(
                "needs {z}, {x} and either {y} or {-y}, or else {quadkey} or {bbox}",
            ));
        }
        let mut template = Self {
            parts,
            subdomains: settings.subdomains.clone(),
            grid,
            host: String::new(),
        };
        let sample = template.sample()?;
        let shared = format!("http://{fixed}").parse::<Uri>().ok();
        let host = shared
            .as_ref()
            .and_then(Uri::host)
            .filter(|host| !host.is_empty());
        template.host = host.or(sample.host()).unwrap_or_default().into();
        Ok(template)
    }

    /// A quadkey has a digit for each zoom, and so none for zoom 0.
    pub fn min_zoom(&self) -> u8 {
        self.parts.contains(&Part::Quadkey).into()
    }

    pub fn sample(&self) -> Result<Uri> {
        self.fill(TileId { z: 1, x: 0, y: 0 })
    }

    pub fn fill(&self, id: TileId) -> Result<Uri> {
        let fill = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Zoom => id.z.to_string(),
            Part::Column => id.x.to_string(),
            Part::Row => id.y.to_string(),
            Part::RowFromSouth => id.flipped_y().to_string(),
            // A tile always comes from the same one, so that caches on the way hold it once.
            Part::Subdomain => {
                self.subdomains[(id.x + id.y) as usize % self.subdomains.len()].clone()
            }
            Part::Quadkey => (0..id.z)
                .rev()
                .map(|bit| char::from(b'0' + (2 * (id.y >> bit & 1) + (id.x >> bit & 1)) as u8))
                .collect(),
            Part::Bounds => (self.grid.native_bounds(id))
                .map(|edge| edge.to_string())
                .join(","),
        };
        parse(&self.parts.iter().map(fill).collect::<String>())
    }
}
