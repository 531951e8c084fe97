//! The files in which gdal2tiles describes a folder of tiles.

use roxmltree::Document;

use super::grid::{Grid, Scheme};
use super::layout::Claims;
use crate::basics::text;

/// The Tile Map Service's description, which is written only beside rows from the south.
pub(super) const TILE_MAP: &str = "tilemapresource.xml";
/// A MapML template, which is all that names the grid of rows from the north.
pub(super) const MAP_ML: &str = "mapml.mapml";

/// Adds the claims of a `tilemapresource.xml`.
pub(super) fn read_tile_map(file: &[u8], claims: &mut Claims) {
    claims.scheme = (Scheme::Tms, format!("it has a {TILE_MAP}"));
    let xml = text::decode(file).unwrap_or_else(|_| String::from_utf8_lossy(file).into());
    // gdal2tiles does not escape a title, so each element that matters is parsed by itself.
    let element = |name: &str, end: &str| {
        let rest = &xml[xml.find(&format!("<{name}"))?..];
        Some(&rest[..rest.find(end)?])
    };
    let attribute = |name: &str, key: &str| {
        let alone = format!("{}/>", element(name, ">")?.trim_end_matches('/'));
        let document = Document::parse(&alone).ok()?;
        document.root_element().attribute(key).map(str::to_owned)
    };
    let system = element("SRS>", "</").map(|text| text["<SRS>".len()..].trim().to_owned());
    let names = [system, attribute("TileSets", "profile")];
    let mut names = names.iter().flatten().filter(|name| !name.is_empty());
    // The profile `raster` is a pyramid of one picture, whatever its reference system is.
    let claim = (names.clone().find(|name| *name == "raster"))
        .or_else(|| names.clone().find(|name| name.starts_with("EPSG:")))
        .or_else(|| names.next_back());
    if let Some(name) = claim.filter(|_| claims.grid.is_none()) {
        let why = format!(
            "its {TILE_MAP} says {:.40}",
            name.escape_debug().to_string()
        );
        claims.grid = Some((Grid::named(name), why));
    }
    let edge = |key| attribute("BoundingBox", key)?.trim().parse::<f64>().ok();
    claims.longitudes = edge("minx").zip(edge("maxx")).map(<[f64; 2]>::from);
}

/// Adds the claims of a `mapml.mapml`.
pub(super) fn read_map_ml(file: &[u8], claims: &mut Claims) {
    if claims.grid.is_none() && String::from_utf8_lossy(file).contains("units=\"WGS84\"") {
        claims.grid = Some((Some(Grid::Geodetic), format!("its {MAP_ML} says WGS84")));
    }
}
