//! What a tile set says of itself, from the keys that MBTiles defines and the others borrow.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::{MAX_ZOOM, TileKind};
use crate::basics::{Error, Result};

/// The whole of Web Mercator: west, south, east, north.
const WORLD: [f64; 4] = [-180.0, -85.051_129, 180.0, 85.051_129];

/// A set's description. Its text is the author's, and must never be taken as markup.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Metadata {
    pub name: Option<String>,
    pub description: Option<String>,
    pub attribution: Option<String>,
    pub min_zoom: u8,
    pub max_zoom: u8,
    /// West, south, east and north, in degrees.
    pub bounds: [f64; 4],
    /// Longitude, latitude and zoom.
    pub center: Option<[f64; 3]>,
    /// The usual kind of tile. Others may be mixed in.
    pub kind: TileKind,
}

impl Metadata {
    /// A set that covers the world at these zooms and says nothing else.
    pub fn new(min_zoom: u8, max_zoom: u8, kind: TileKind) -> Self {
        Self {
            name: None,
            description: None,
            attribution: None,
            min_zoom,
            max_zoom,
            bounds: WORLD,
            center: None,
            kind,
        }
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
        let keys = [
            ("name", self.name.clone()),
            ("description", self.description.clone()),
            ("attribution", self.attribution.clone()),
            ("format", Some(format.into())),
            ("minzoom", Some(self.min_zoom.to_string())),
            ("maxzoom", Some(self.max_zoom.to_string())),
            ("bounds", Some(list(&self.bounds))),
            ("center", self.center.map(|center| list(&center))),
        ];
        keys.into_iter()
            .filter_map(|(key, value)| Some((key, value?)))
            .collect()
    }

    /// Reads declared `keys`, given the zooms that hold tiles and one tile, if there is any.
    /// Malformed values are passed over, as the tiles are usable without them.
    pub(super) fn from_keys(
        keys: &Map<String, Value>,
        (min_zoom, max_zoom): (u8, u8),
        sample: Option<&[u8]>,
    ) -> Result<Self> {
        let text = |key| {
            let value = keys.get(key)?.as_str()?.trim();
            (!value.is_empty()).then(|| value.to_owned())
        };
        let word = |key| text(key).unwrap_or_default().to_ascii_lowercase();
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
        // A vector tile is a gzip stream, or a protocol buffer that opens with field 3.
        let sampled = sample.and_then(|bytes| TileKind::of(bytes).ok());
        let kind = match (sampled.or(TileKind::named(&format)), sample) {
            (Some(kind), _) => kind,
            (None, Some([0x1f, 0x8b, ..] | [0x1a, ..])) => {
                return Err(vector_refusal("they are protocol buffers"));
            }
            (None, Some(bytes)) => TileKind::of(bytes)?,
            (None, None) => TileKind::Png,
        };
        let max_zoom = max_zoom.min(MAX_ZOOM);
        let on_earth = |lon: f64, lat: f64| lon.abs() <= 360.0 && lat.abs() <= 90.0;
        Ok(Self {
            name: text("name"),
            description: text("description"),
            attribution: text("attribution"),
            bounds: numbers(keys.get("bounds"))
                .filter(|&[w, s, e, n]| on_earth(w, s) && on_earth(e, n) && s < n)
                .unwrap_or(WORLD),
            center: numbers(keys.get("center")).filter(|&[lon, lat, zoom]| {
                on_earth(lon, lat) && (min_zoom.into()..=max_zoom.into()).contains(&zoom)
            }),
            ..Self::new(min_zoom.min(max_zoom), max_zoom, kind)
        })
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
pub(super) fn parse_keys(json: &[u8]) -> Result<Map<String, Value>> {
    match json.strip_prefix(b"\xef\xbb\xbf").unwrap_or(json) {
        [] => Ok(Map::new()),
        json => serde_json::from_slice(json).map_err(|error| {
            Error::InvalidData(format!(
                "its metadata is not a JSON object ({error}); mend or remove it"
            ))
        }),
    }
}

pub(crate) fn vector_refusal(evidence: &str) -> Error {
    Error::Unsupported(format!(
        "it holds vector tiles ({evidence}), which have no pixels to compress; \
         render them to PNG, JPEG or WebP first"
    ))
}

pub(crate) fn elevation_refusal(evidence: &str) -> Error {
    Error::Unsupported(format!(
        "it holds elevation ({evidence}), and lossy compression would corrupt the heights; \
         serve those tiles as they are"
    ))
}
