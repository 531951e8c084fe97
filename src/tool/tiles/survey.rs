//! Finds where a set's tiles lie, with bounded work however large the set is.

/// A zoom with more tiles than this ends the survey: those above it place the set well enough.
const ZOOM_TILES: u64 = 1 << 14;
/// The same for a set's first zoom, which has none above it.
const FIRST_ZOOM_TILES: u64 = 1 << 21;

/// The first and last column and row that hold a tile at one zoom.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub z: u8,
    pub columns: [u64; 2],
    pub rows: [u64; 2],
}

#[derive(Default)]
pub(super) struct Survey {
    /// From the shallowest zoom.
    pub spans: Vec<Span>,
    /// How many the last span has.
    tiles: u64,
}

impl Survey {
    /// Takes tiles in order of zoom, until it gives false.
    pub fn add(&mut self, z: u8, x: u64, y: u64) -> bool {
        let widen = |[low, high]: [u64; 2], value: u64| [low.min(value), high.max(value)];
        match self.spans.last_mut().filter(|span| span.z == z) {
            Some(span) => (span.columns, span.rows) = (widen(span.columns, x), widen(span.rows, y)),
            None => {
                self.tiles = 0;
                self.spans.push(Span {
                    z,
                    columns: [x; 2],
                    rows: [y; 2],
                });
            }
        }
        self.tiles += 1;
        let most = match self.spans.len() {
            1 => FIRST_ZOOM_TILES,
            _ => ZOOM_TILES,
        };
        if self.tiles > most {
            self.spans.pop();
        }
        self.tiles <= most
    }
}
