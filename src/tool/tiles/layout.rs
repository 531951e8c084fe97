//! How a folder or an MBTiles file numbers its tiles, and the evidence for it.

use super::Overrides;
use super::extent::{Area, Bounds};
use super::grid::{Grid, Scheme, TileId};
use super::survey::Span;

/// Why a tile that has no [`Layout::place`] is skipped.
pub(super) const OFF_THE_GRID: &str = "the grid has no such place";

/// What a set says of its numbering. Each claim comes with the words "because ...".
pub(super) struct Claims {
    pub scheme: (Scheme, String),
    /// The grid is none if the claim is of one that is not known here.
    pub grid: Option<(Option<Grid>, String)>,
    pub bounds: Option<Bounds>,
    /// The west and east that gdal2tiles recorded.
    pub longitudes: Option<[f64; 2]>,
}

#[derive(Clone)]
pub(super) struct Layout {
    pub grid: Grid,
    scheme: Scheme,
    /// How far the stored zooms are above the grid's.
    pub zoom_offset: u8,
    /// What was taken and why, for the operator.
    pub account: String,
    pub warnings: Vec<String>,
    /// Whether the declared bounds miss every tile.
    pub bounds_are_wrong: bool,
}

/// Whether some tiles lie where only the geodetic grid has any. A single column past the edge of
/// the deepest zoom is the padding that some writers add to Web Mercator.
fn reaches_east(spans: &[Span]) -> bool {
    let (Some(first), Some(last)) = (spans.first(), spans.last()) else {
        return false;
    };
    let (column, edge) = (last.columns[1], 1 << last.z);
    let has_two_roots = first.z == 0 && first.columns[1] == 1;
    (edge < column && column < 2 * edge) || (has_two_roots && (last.z == 0 || column != edge))
}

/// Whether the tiles are those of `gdal2tiles -p geodetic` without `--tmscompatible`. That has one
/// tile at zoom 0, half of it beyond the pole, yet describes itself as the grid with two.
fn has_one_root(span: &Span, longitudes: [f64; 2]) -> bool {
    let misfit = |z: u8| -> u64 {
        let columns = longitudes.map(|longitude| Grid::Geodetic.tile_at(z, [longitude, 0.0]).x);
        let pairs = columns.into_iter().zip(span.columns);
        pairs.map(|(ought, is)| is.abs_diff(ought.into())).sum()
    };
    span.z > 0
        && span.columns[1] >> span.z == 0
        && span.rows[1] >> (span.z - 1) == 0
        && misfit(span.z - 1) < misfit(span.z)
}

impl Layout {
    pub fn new(grid: Grid, scheme: Scheme) -> Self {
        Self {
            grid,
            scheme,
            zoom_offset: 0,
            account: String::new(),
            warnings: Vec::new(),
            bounds_are_wrong: false,
        }
    }

    /// The operator's word goes first, then what the tiles prove, and then the set's own claims.
    /// `spans` are as stored.
    pub fn decide(overrides: Overrides, claims: Claims, spans: &[Span]) -> Self {
        const TOLD: &str = "that was asked for";
        let (scheme, mut why_scheme) =
            (overrides.scheme).map_or(claims.scheme, |scheme| (scheme, TOLD.into()));
        let mut layout = Self::new(Grid::Mercator, scheme);
        let mut why_grid = None;
        match (overrides.grid, claims.grid) {
            (Some(grid), _) => (layout.grid, why_grid) = (grid, Some(TOLD.into())),
            (_, Some((Some(grid), why))) => (layout.grid, why_grid) = (grid, Some(why)),
            (_, Some((None, why))) => layout.warnings.push(format!(
                "{why}, which is neither Web Mercator nor geodetic; the tiles keep their numbers, \
                 but the bounds do not say where they are on Earth"
            )),
            _ if reaches_east(spans) => {
                layout.grid = Grid::Geodetic;
                why_grid = Some("it has columns that Web Mercator lacks".to_owned());
            }
            _ => {}
        }

        let longitudes = (claims.longitudes).or(claims.bounds.map(|[w, _, e, _]| [w, e]));
        if (layout.grid, scheme) == (Grid::Geodetic, Scheme::Tms)
            && (spans.last().zip(longitudes)).is_some_and(|(span, both)| has_one_root(span, both))
        {
            layout.zoom_offset = 1;
        }

        // Bounds say nothing of tiles on a grid that is not known.
        let bounds = claims.bounds.filter(|_| layout.warnings.is_empty());
        let misses = |layout: &Self| bounds.is_some_and(|bounds| layout.misses(bounds, spans));
        if misses(&layout) {
            const PROOF: &str = "only so do its tiles lie in its bounds";
            let turned = Self {
                scheme: scheme.other(),
                ..layout.clone()
            };
            let geodetic = Self::new(Grid::Geodetic, scheme);
            if overrides.scheme.is_none() && !misses(&turned) {
                (layout, why_scheme) = (turned, format!("{PROOF}, though {why_scheme}"));
            } else if why_grid.is_none() && !misses(&geodetic) {
                (layout, why_grid) = (geodetic, Some(PROOF.into()));
            } else {
                layout.bounds_are_wrong = true;
            }
        }
        layout.account = layout.describe(&why_scheme, why_grid, spans);
        layout
    }

    fn misses(&self, bounds: Bounds, spans: &[Span]) -> bool {
        let tiles = Area::of_spans(&self.place_spans(spans), self.grid);
        let both = tiles.zip(Area::declared(bounds, self.grid));
        both.is_some_and(|(tiles, declared)| !tiles.touches(declared))
    }

    fn describe(&self, why_scheme: &str, why_grid: Option<String>, spans: &[Span]) -> String {
        let (scheme, other, grid) = (self.scheme, self.scheme.other(), self.grid);
        let pole = match scheme {
            Scheme::Xyz => "north",
            Scheme::Tms => "south",
        };
        let mut account = format!(
            "rows count from the {pole} ({scheme}) because {why_scheme}; \
             if the map is upside down, pass --scheme {other}"
        );
        if let Some(why) = why_grid {
            account += &format!("; the grid is {grid} ({}) because {why}", grid.crs());
        }
        if self.zoom_offset > 0 {
            account += "; it has one tile at zoom 0, so each zoom is taken as the one below it";
        }
        let strays = |span: &&Span| {
            span.z >= self.zoom_offset
                && (self.place(span.z.into(), span.columns[1], span.rows[1])).is_none()
        };
        if let Some(span) = spans.iter().find(strays) {
            account += &format!("; zoom {} has tiles outside the {grid} grid", span.z);
        }
        account
    }

    /// The tile that is stored under these numbers, unless they are off the grid.
    pub fn place(&self, z: u64, x: u64, row: u64) -> Option<TileId> {
        let id = TileId::new(z.checked_sub(self.zoom_offset.into())?, x, row)?;
        let y = self.row(id);
        self.grid.holds(id).then_some(TileId { y, ..id })
    }

    /// The zoom, column and row under which a tile would be stored.
    pub fn stored(&self, id: TileId) -> Option<(u8, u32, u32)> {
        (self.grid.holds(id)).then(|| (id.z + self.zoom_offset, id.x, self.row(id)))
    }

    fn row(&self, id: TileId) -> u32 {
        match self.scheme {
            Scheme::Xyz => id.y,
            Scheme::Tms => id.flipped_y(),
        }
    }

    /// The parts of stored spans that are on the grid, with rows from the north.
    pub fn place_spans(&self, spans: &[Span]) -> Vec<Span> {
        let place = |span: &Span| {
            let first = self.place(span.z.into(), span.columns[0], span.rows[0])?;
            let last = self.place(
                span.z.into(),
                span.columns[1].min(self.grid.columns(first.z) - 1),
                span.rows[1].min((1 << first.z) - 1),
            )?;
            Some(Span {
                z: first.z,
                columns: [first.x, last.x].map(u64::from),
                rows: [first.y.min(last.y), first.y.max(last.y)].map(u64::from),
            })
        };
        spans.iter().filter_map(place).collect()
    }
}
