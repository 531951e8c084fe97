//! Bounds and centres, as TileJSON 3.0 wants them: on the map, and never across the antimeridian.

use super::grid::Grid;
use super::survey::Span;

/// West, south, east and north, in degrees.
pub(super) type Bounds = [f64; 4];

/// Writers overshoot the antimeridian by a rounding error. This is about 10 m.
const SLACK: f64 = 1e-4;

/// A part of the world, whose east is beyond 180° if it crosses the antimeridian.
#[derive(Clone, Copy)]
pub(super) struct Area(pub Bounds);

impl Area {
    /// Reads bounds that cross the antimeridian in any of the ways that writers have. There is
    /// none if they are not degrees, or enclose nothing.
    pub fn declared([west, south, east, north]: Bounds, grid: Grid) -> Option<Self> {
        let on_earth = west.abs().max(east.abs()) <= 360.0 && -90.0 - SLACK <= south;
        let [_, bottom, _, top] = grid.world();
        if !(on_earth && north <= 90.0 + SLACK && south.max(bottom) < north.min(top)) {
            return None;
        }
        let east = if east < west { east + 360.0 } else { east };
        let turn = 360.0 * ((west + 180.0 + SLACK) / 360.0).floor();
        let (west, east) = match ((west - turn).max(-180.0), east - turn) {
            (west, east) if east - west >= 360.0 - SLACK => (-180.0, 180.0),
            (west, east) if east <= 180.0 + SLACK => (west, east.min(180.0)),
            crossing => crossing,
        };
        (west < east).then_some(Self([west, south.max(bottom), east, north.min(top)]))
    }

    /// The tiles of a span whose rows count from the north.
    pub fn of_span(span: &Span, grid: Grid) -> Self {
        let corner = |x: u64, y: u64| grid.degrees(span.z, [x as f64, y as f64]);
        let [west, north] = corner(span.columns[0], span.rows[0]);
        let [east, south] = corner(span.columns[1] + 1, span.rows[1] + 1);
        Self([west, south, east, north])
    }

    /// The deepest zoom's tiles, widened wherever a shallower zoom has tiles that it does not
    /// touch, since a client asks for no tile outside the bounds.
    pub fn of_spans(spans: &[Span], grid: Grid) -> Option<Self> {
        let (deepest, others) = spans.split_last()?;
        let Self(mut bounds) = Self::of_span(deepest, grid);
        for span in others.iter().rev() {
            let tile = |side: usize| Span {
                z: span.z,
                columns: [span.columns[side]; 2],
                rows: [span.rows[1 - side]; 2],
            };
            // The south-western tile, and the north-eastern.
            let [low, high] = [0, 1].map(|side| Self::of_span(&tile(side), grid).0);
            for axis in [0, 1] {
                if low[axis + 2] <= bounds[axis] {
                    bounds[axis] = low[axis];
                }
                if high[axis] >= bounds[axis + 2] {
                    bounds[axis + 2] = high[axis + 2];
                }
            }
        }
        Some(Self(bounds))
    }

    pub fn crosses_antimeridian(self) -> bool {
        self.0[2] > 180.0
    }

    pub fn touches(self, other: Self) -> bool {
        let (own, other) = (self.bounds(), other.bounds());
        (0..2).all(|axis| own[axis] <= other[axis + 2] && other[axis] <= own[axis + 2])
    }

    /// Only the whole width of the world holds an area that crosses the antimeridian.
    pub fn bounds(self) -> Bounds {
        let [west, south, east, north] = self.0;
        match self.crosses_antimeridian() {
            true => [-180.0, south, 180.0, north],
            false => [west, south, east, north],
        }
    }

    /// The declared centre if it lies within. Otherwise a client can take the middle of the bounds,
    /// unless those were widened round the world.
    pub fn center(self, declared: Option<[f64; 3]>, [first, last]: [u8; 2]) -> Option<[f64; 3]> {
        let [west, south, east, north] = self.0;
        let within = |&[longitude, latitude, _]: &[f64; 3]| {
            (longitude - west).rem_euclid(360.0) <= east - west
                && (south..=north).contains(&latitude)
        };
        let declared = declared.filter(|center| center.iter().all(|number| number.is_finite()));
        let fitting = (360.0 / (east - west)).log2();
        let middle = [
            (west + east) / 2.0,
            (south + north) / 2.0,
            declared.map_or(fitting, |center| center[2]),
        ];
        let [longitude, latitude, zoom] =
            (declared.filter(within)).or(self.crosses_antimeridian().then_some(middle))?;
        let longitude = match longitude.abs() <= 180.0 {
            true => longitude,
            false => (longitude + 180.0).rem_euclid(360.0) - 180.0,
        };
        let zoom = zoom.floor().clamp(first.into(), last.into());
        Some([longitude, latitude, zoom])
    }
}
