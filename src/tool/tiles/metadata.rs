//! What a tile set says of itself, from the keys that MBTiles defines and the others borrow.

use std::{collections::BTreeMap, sync::Arc};

use serde_json::{Map, Value};

use super::extent::Area;
use super::grid::{Grid, Scheme};
use super::kind::{TileKind, refuse_extension, tile_size, vector_refusal};
use super::layout::{Claims, Layout};
use super::survey::Span;
use super::{MAX_ZOOM, Overrides};
use crate::basics::{Error, Result};

pub(super) type Keys = Map<String, Value>;

/// A set's description. Its text is the author's, and must never be taken as markup.
#[derive(Clone)]
pub(crate) struct Metadata {
    pub name: Option<String>,
    pub description: Option<String>,
    pub attribution: Option<String>,
    pub grid: Grid,
    pub min_zoom: u8,
    pub max_zoom: u8,
    /// West, south, east and north, in degrees. They never cross the antimeridian.
    pub bounds: [f64; 4],
    /// Longitude, latitude and zoom, within the bounds and the zooms.
    pub center: Option<[f64; 3]>,
    /// The usual kind of tile. Others may be mixed in.
    pub kind: TileKind,
    /// A tile's width in pixels.
    pub tile_size: Option<u32>,
    /// One of the tiles.
    #[cfg_attr(not(feature = "serve"), expect(dead_code))]
    pub sample: Option<Arc<[u8]>>,
    /// How the tiles are taken to be numbered and why, unless the file format fixes that.
    numbering: Option<String>,
    /// What is amiss, but does not keep the set from being used.
    pub warnings: Vec<String>,
}

impl Metadata {
    /// A set that covers the world at these zooms and says nothing else.
    pub fn new(grid: Grid, [min_zoom, max_zoom]: [u8; 2], kind: TileKind) -> Self {
        Self {
            name: None,
            description: None,
            attribution: None,
            grid,
            min_zoom,
            max_zoom,
            bounds: grid.world(),
            center: None,
            kind,
            tile_size: None,
            sample: None,
            numbering: None,
            warnings: Vec::new(),
        }
    }

    /// For the operator: how the set is numbered, and which of their overrides could not apply.
    pub fn notes(&self, overrides: Overrides) -> impl Iterator<Item = String> + use<> {
        let unused = [
            (overrides.scheme.is_some() && self.numbering.is_none())
                .then_some("--scheme does not apply, as it is only for folders and MBTiles"),
            (overrides.grid.is_some_and(|grid| grid != self.grid))
                .then_some("--grid does not apply, as the file's format fixes the grid"),
        ];
        let unused = unused.into_iter().flatten().map(String::from);
        self.numbering.clone().into_iter().chain(unused)
    }

    /// The keys that MBTiles defines, as text, for tiles of this media type.
    pub fn to_keys(&self, format: &str) -> BTreeMap<&'static str, String> {
        let list = |numbers: &[f64]| {
            numbers
                .iter()
                .map(f64::to_string)
                .collect::<Vec<_>>()
                .join(",")
        };
        let other_grid = Some(self.grid).filter(|&grid| grid != Grid::Mercator);
        let keys = [
            ("name", self.name.clone()),
            ("description", self.description.clone()),
            ("attribution", self.attribution.clone()),
            ("format", Some(format.into())),
            ("minzoom", Some(self.min_zoom.to_string())),
            ("maxzoom", Some(self.max_zoom.to_string())),
            ("bounds", Some(list(&self.bounds))),
            ("center", self.center.map(|center| list(&center))),
            ("crs", other_grid.map(|grid| grid.crs().into())),
            ("profile", other_grid.map(|grid| grid.to_string())),
        ];
        keys.into_iter()
            .filter_map(|(key, value)| Some((key, value?)))
            .collect()
    }

    /// Reads declared `keys`, given the stored zooms that hold tiles and one tile, if there is any.
    /// `survey` is called if the bounds must come from the tiles.
    pub(super) fn from_keys(
        keys: &Keys,
        layout: &Layout,
        zooms: [u8; 2],
        sample: Option<Vec<u8>>,
        survey: impl FnOnce() -> Vec<Span>,
    ) -> Result<Self> {
        let kind = kind_of_set(keys, sample.as_deref())?;
        let [first, last] = zooms.map(|z| z.saturating_sub(layout.zoom_offset).min(MAX_ZOOM));
        let (grid, zooms) = (layout.grid, [first.min(last), last]);
        let mut warnings = layout.warnings.clone();
        let declared = numbers(keys.get("bounds")).and_then(|bounds| Area::declared(bounds, grid));
        let fault = match declared {
            None if keys.get("bounds").is_some_and(|bounds| bounds != "") => {
                Some("are not west, south, east and north in degrees, so the tiles give them")
            }
            Some(_) if layout.bounds_are_wrong => Some("hold no tile, so the tiles give them"),
            Some(area) if area.crosses_antimeridian() => {
                Some("cross the antimeridian, which TileJSON forbids, so they span the world")
            }
            _ => None,
        };
        warnings.extend(fault.map(|fault| format!("its bounds {fault}")));
        let area = (declared.filter(|_| !layout.bounds_are_wrong))
            .or_else(|| Area::of_spans(&layout.place_spans(&survey()), grid))
            .unwrap_or(Area(grid.world()));
        Ok(Self {
            name: text(keys, "name"),
            description: text(keys, "description"),
            attribution: text(keys, "attribution"),
            bounds: area.bounds(),
            center: area.center(numbers(keys.get("center")), zooms),
            tile_size: sample.as_deref().and_then(tile_size),
            sample: sample.map(Arc::from),
            numbering: Some(layout.account.clone()).filter(|account| !account.is_empty()),
            warnings,
            ..Self::new(grid, zooms, kind)
        })
    }
}

pub(super) fn text(keys: &Keys, key: &str) -> Option<String> {
    let value = keys.get(key)?.as_str()?.trim();
    (!value.is_empty()).then(|| value.to_owned())
}

/// What the keys say of the grid and the bounds. Each kind of set has its own rule for the scheme.
pub(super) fn claims(keys: &Keys, scheme: Scheme, why: &str) -> Claims {
    let grid = ["crs", "srs", "profile"].into_iter().find_map(|key| {
        let name = text(keys, key)?;
        let shown = name.escape_debug().to_string();
        let why = format!("its metadata gives the {key} {shown:.40}");
        Some((Grid::named(&name), why))
    });
    Claims {
        scheme: (scheme, why.into()),
        grid,
        bounds: numbers(keys.get("bounds")),
        longitudes: None,
    }
}

/// The kind of a set's tiles, unless they are vectors, heights or in a format that is not read.
fn kind_of_set(keys: &Keys, sample: Option<&[u8]>) -> Result<TileKind> {
    let word = |key| text(keys, key).unwrap_or_default().to_ascii_lowercase();
    let format = word("format");
    let vector = ["pbf", "mvt", "mlt", "protobuf", "vector", "json"];
    if vector.iter().any(|name| format.contains(name)) {
        return Err(vector_refusal(&format!("its format is {format:?}")));
    }
    let elevation = [
        "mapbox",
        "terrarium",
        "terrain-rgb",
        "terrainrgb",
        "raster-dem",
        "elevation",
    ];
    for key in ["encoding", "type", "format"] {
        let value = word(key);
        if elevation.contains(&value.as_str()) || (key == "encoding" && value == "custom") {
            return Err(elevation_refusal(&format!("its {key} is {value:?}")));
        }
    }
    match (sample.map(TileKind::of), TileKind::named(&format), sample) {
        (Some(known @ (Ok(_) | Err(Error::Unsupported(_)))), ..) => known,
        (_, Some(kind), _) => Ok(kind),
        // A vector tile is a gzip stream, or a protocol buffer that opens with field 3.
        (.., Some([0x1f, 0x8b, ..] | [0x1a, ..])) => {
            Err(vector_refusal("they are protocol buffers"))
        }
        (sampled, ..) => {
            refuse_extension("its format ends", format.trim_start_matches("image/"))?;
            sampled.unwrap_or(Ok(TileKind::Png))
        }
    }
}

/// Exactly `N` numbers, as an array or as text with commas.
fn numbers<const N: usize>(value: Option<&Value>) -> Option<[f64; N]> {
    let numbers: Option<Vec<f64>> = match value? {
        Value::Array(items) => items.iter().map(Value::as_f64).collect(),
        Value::String(text) => text.split(',').map(|n| n.trim().parse().ok()).collect(),
        _ => None,
    };
    numbers?.try_into().ok()
}

/// The keys of a JSON object; none if the text is empty.
pub(super) fn parse_keys(json: &[u8]) -> Result<Keys> {
    match json.strip_prefix(b"\xef\xbb\xbf").unwrap_or(json) {
        [] => Ok(Map::new()),
        json => serde_json::from_slice(json).map_err(|error| {
            Error::InvalidData(format!(
                "its metadata is not a JSON object ({error}); mend or remove it"
            ))
        }),
    }
}

pub(crate) fn elevation_refusal(evidence: &str) -> Error {
    Error::Unsupported(format!(
        "it holds elevation ({evidence}), and lossy compression would corrupt the heights; \
         serve those tiles as they are"
    ))
}
