//! Sets of raster map tiles: MBTiles, PMTiles, GeoTIFF and z/x/y folders. Reading blocks, never
//! leaves the set, and follows a set on disk that is edited or replaced while it is open.

pub(crate) mod elevation;
mod extent;
mod folder;
mod geotiff;
mod grid;
mod hilbert;
mod kind;
mod layout;
mod mbtiles;
mod metadata;
pub(crate) mod packing;
mod pmtiles;
mod ranges;
mod reopen;
mod sidecars;
mod skipped;
mod survey;
pub(crate) mod write;

use std::{fs::File, io::Read, path::Path, sync::Arc};

pub(crate) use folder::is_folder;
pub(crate) use grid::{Grid, Scheme, TileId};
pub(crate) use kind::TileKind;
pub(crate) use metadata::Metadata;
pub(crate) use ranges::Ranges;
pub(crate) use skipped::Skipped;
#[cfg(feature = "serve")]
pub(crate) use {
    kind::{refuse_extension, tile_size},
    metadata::elevation_refusal,
};

use crate::basics::{Error, Limits, Result};

/// The deepest zoom, at which a tile is a few centimetres wide.
pub(crate) const MAX_ZOOM: u8 = 30;
/// The most bytes in a set's metadata or in one of its directories, decompressed.
const MAX_INDEX_BYTES: u64 = 16 << 20;
/// The longest side of a tile that is decoded only to learn about its set, or cut from a GeoTIFF.
const MAX_SIDE: u32 = 4096;

/// What the operator says of a folder or an MBTiles file, over what the set says of itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Overrides {
    pub scheme: Option<Scheme>,
    pub grid: Option<Grid>,
}

/// Takes each tile's file, or why it cannot be read. An error from it ends the visit.
pub(crate) type Visitor<'a> = &'a mut dyn FnMut(TileId, Result<&[u8]>) -> Result<()>;

/// An open set of tiles.
pub(crate) trait TileSet: Send + Sync {
    /// What the set says of itself now.
    fn metadata(&self) -> Result<Metadata>;

    /// A tile's file, or none if the set has no such tile.
    fn read(&self, id: TileId) -> Result<Option<Vec<u8>>>;

    /// How many tiles there are, at most. The count may stop once it is past `enough`.
    fn count(&self, enough: u64) -> Result<u64>;

    /// Goes through every tile, in any order, holding one at a time. Gives what else it met.
    fn each(&self, visit: Visitor) -> Result<Skipped>;
}

/// Opens a folder, or a file of any kind, told by content. No tile may be over `max_tile_bytes`.
/// Vector tiles, and elevation that the metadata declares, are refused.
pub(crate) fn open(
    path: &Path,
    overrides: Overrides,
    max_tile_bytes: u64,
) -> Result<Box<dyn TileSet>> {
    Ok(if path.is_dir() {
        Box::new(folder::Folder::open(path, overrides, max_tile_bytes)?)
    } else {
        Box::new(reopen::Reopening::new(path, overrides, max_tile_bytes)?)
    })
}

/// Opens a set that [`write`] made, whose tiles are textures with this extension.
pub(crate) fn open_written(
    path: &Path,
    extension: &str,
    max_tile_bytes: u64,
) -> Result<Box<dyn TileSet>> {
    if path.is_dir() {
        let folder = folder::Folder::of(path, &[extension], max_tile_bytes);
        return Ok(Box::new(folder));
    }
    open_file(path, Overrides::default(), max_tile_bytes)
}

/// Whether a file is a tile set, by its content.
pub(crate) fn is_file(path: &Path) -> bool {
    first_bytes(path).is_ok_and(|magic| {
        magic == mbtiles::MAGIC
            || magic.starts_with(pmtiles::MAGIC)
            || (geotiff::is_tiff(&magic) && ranges::of_file(path).is_ok_and(geotiff::has_keys))
    })
}

fn first_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut magic = Vec::new();
    File::open(path)?.take(16).read_to_end(&mut magic)?;
    Ok(magic)
}

/// Opens a file of any kind, whatever its tiles are.
fn open_file(path: &Path, overrides: Overrides, max_tile_bytes: u64) -> Result<Box<dyn TileSet>> {
    if first_bytes(path)? == mbtiles::MAGIC {
        return mbtiles::open(path, overrides, max_tile_bytes);
    }
    open_ranges(ranges::of_file(path)?, max_tile_bytes)
}

/// Opens a PMTiles or GeoTIFF file, wherever its bytes are.
pub(crate) fn open_ranges(file: Arc<dyn Ranges>, max_tile_bytes: u64) -> Result<Box<dyn TileSet>> {
    let magic = file.read(0, file.size().min(16))?;
    if magic.starts_with(pmtiles::MAGIC) {
        pmtiles::open(file, max_tile_bytes)
    } else if geotiff::is_tiff(&magic) {
        geotiff::open(file, max_tile_bytes)
    } else if magic == mbtiles::MAGIC {
        Err(Error::Unsupported(
            "MBTiles is read only from disk; download it, or convert it to PMTiles".into(),
        ))
    } else {
        Err(Error::InvalidData(
            "not a tile set; name an MBTiles file, a version 3 PMTiles file, a GeoTIFF \
             or a z/x/y folder"
                .into(),
        ))
    }
}

/// Bounds on an image that is decoded here, and not by an encoder that has limits of its own.
fn own_limits() -> Limits {
    let pixels = u64::from(MAX_SIDE).pow(2);
    Limits {
        max_pixels: pixels,
        max_bytes: 8 * pixels,
        ..Limits::default()
    }
}

/// Reads to the end, unless there are more than `limit` bytes of `what`.
fn read_at_most(reader: impl Read, limit: u64, what: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader
        .take(limit.saturating_add(1))
        .read_to_end(&mut bytes)?;
    check_len(bytes.len() as u64, limit, what)?;
    Ok(bytes)
}

fn check_len(len: u64, limit: u64, what: &str) -> Result<()> {
    if len > limit {
        return Err(Error::LimitExceeded(format!(
            "{what} is over the limit of {limit} bytes"
        )));
    }
    Ok(())
}
