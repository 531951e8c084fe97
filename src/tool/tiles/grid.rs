//! The two grids that cover the world with tiles, and a tile's place on them.

use std::{f64::consts::PI, fmt};

use super::MAX_ZOOM;
use crate::basics::names::named;

/// Half the width of the world in Web Mercator, in metres.
pub(super) const HALF_WORLD: f64 = PI * 6_378_137.0;

/// How the world is cut into tiles. Both have 2^z rows at zoom z.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Grid {
    /// EPSG:3857, with one tile at zoom 0.
    #[default]
    Mercator,
    /// EPSG:4326, with two tiles side by side at zoom 0.
    Geodetic,
}

named!(Grid, "grid", Mercator = "mercator", Geodetic = "geodetic");

/// Where a set's row 0 lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scheme {
    /// In the north.
    Xyz,
    /// In the south.
    Tms,
}

named!(Scheme, "scheme", Xyz = "xyz", Tms = "tms");

impl Scheme {
    pub(super) fn other(self) -> Self {
        match self {
            Self::Xyz => Self::Tms,
            Self::Tms => Self::Xyz,
        }
    }
}

/// A tile's place in the XYZ scheme: row 0 is the north.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TileId {
    pub z: u8,
    pub x: u32,
    pub y: u32,
}

impl TileId {
    /// The tile, if either grid has such a place.
    pub fn new(z: u64, x: u64, y: u64) -> Option<Self> {
        (z <= MAX_ZOOM.into() && (x / 2).max(y) >> z == 0).then_some(Self {
            z: z as u8,
            x: x as u32,
            y: y as u32,
        })
    }

    /// The row counted from the south, as TMS and MBTiles do.
    pub fn flipped_y(self) -> u32 {
        (1 << self.z) - 1 - self.y
    }
}

impl fmt::Display for TileId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}/{}", self.z, self.x, self.y)
    }
}

impl Grid {
    pub fn crs(self) -> &'static str {
        match self {
            Self::Mercator => "EPSG:3857",
            Self::Geodetic => "EPSG:4326",
        }
    }

    /// The grid that a reference system's code or a TMS profile's name stands for.
    pub(super) fn named(name: &str) -> Option<Self> {
        match &*name.rsplit([':', '/']).next()?.trim().to_ascii_lowercase() {
            "4326" | "crs84" | "wgs84" | "geodetic" | "global-geodetic" | "worldcrs84quad" => {
                Some(Self::Geodetic)
            }
            "3857" | "3785" | "900913" | "102100" | "41001" | "mercator" | "global-mercator"
            | "webmercatorquad" => Some(Self::Mercator),
            _ => None,
        }
    }

    pub(super) fn columns(self, z: u8) -> u64 {
        match self {
            Self::Mercator => 1 << z,
            Self::Geodetic => 2 << z,
        }
    }

    pub fn holds(self, id: TileId) -> bool {
        u64::from(id.x) < self.columns(id.z)
    }

    /// The whole grid: west, south, east and north, in degrees.
    pub(super) fn world(self) -> [f64; 4] {
        match self {
            Self::Mercator => [-180.0, -85.051_129, 180.0, 85.051_129],
            Self::Geodetic => [-180.0, -90.0, 180.0, 90.0],
        }
    }

    /// The longitude and latitude of a point, given in tiles from the north-west corner.
    pub(super) fn degrees(self, z: u8, [x, y]: [f64; 2]) -> [f64; 2] {
        let north = 1.0 - 2.0 * y / f64::from(1u32 << z);
        let latitude = match self {
            Self::Mercator => (PI * north).sinh().atan().to_degrees(),
            Self::Geodetic => 90.0 * north,
        };
        [360.0 * x / self.columns(z) as f64 - 180.0, latitude]
    }

    /// The tile that holds a point, or else the nearest.
    pub(super) fn tile_at(self, z: u8, [longitude, latitude]: [f64; 2]) -> TileId {
        let north = match self {
            Self::Mercator => latitude.to_radians().tan().asinh() / PI,
            Self::Geodetic => latitude / 90.0,
        };
        let index = |share: f64, count: u64| ((share * count as f64) as u64).min(count - 1) as u32;
        TileId {
            z,
            x: index(longitude / 360.0 + 0.5, self.columns(z)),
            y: index(0.5 - north / 2.0, 1 << z),
        }
    }

    /// A tile's west, south, east and north, in the metres or degrees of the grid's own system.
    #[cfg(feature = "serve")]
    pub fn native_bounds(self, id: TileId) -> [f64; 4] {
        let [right, top] = match self {
            Self::Mercator => [HALF_WORLD; 2],
            Self::Geodetic => [180.0, 90.0],
        };
        let side = 2.0 * top / f64::from(1u32 << id.z);
        let x = |column: u32| f64::from(column) * side - right;
        let y = |row: u32| top - f64::from(row) * side;
        [x(id.x), y(id.y + 1), x(id.x + 1), y(id.y)]
    }
}
