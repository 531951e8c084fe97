//! Writes sets of tiles, each distinct tile once, in memory that does not grow with the set.

mod mbtiles;
mod pmtiles;

pub(crate) use mbtiles::{MbTilesWriter, explain};
pub(crate) use pmtiles::PmTilesWriter;

use super::{Metadata, TileId};
use crate::basics::Result;

/// A set being written. Tiles must come in the order of [`TileId::number`].
pub(crate) trait TileWriter {
    /// Adds a tile. What it gives is to be passed as `earlier` when the same bytes come again.
    fn add(&mut self, id: TileId, tile: &[u8], earlier: Option<u64>) -> Result<u64>;

    /// Ends the set. `format` is the tiles' media type.
    fn finish(self: Box<Self>, metadata: &Metadata, format: &str) -> Result<()>;
}
