//! Sets of raster map tiles on disk: MBTiles, PMTiles and z/x/y folders. Reading blocks, never
//! leaves the set, and follows a set that is edited or replaced while it is open.

mod folder;
mod hilbert;
mod mbtiles;
mod metadata;
mod pmtiles;
mod reopen;
pub(crate) mod write;

use std::{fmt, fs::File, io::Read, path::Path};

pub(crate) use folder::is_folder;
#[cfg(feature = "serve")]
pub(crate) use metadata::elevation_refusal;
pub(crate) use metadata::{Metadata, vector_refusal};

use crate::basics::{Error, Result};

/// The deepest zoom, at which a tile is a few centimetres wide.
pub(crate) const MAX_ZOOM: u8 = 30;
/// The most bytes in a set's metadata or in one of its directories, decompressed.
const MAX_INDEX_BYTES: u64 = 16 << 20;

/// A tile's place in the XYZ scheme: row 0 is the north.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TileId {
    pub z: u8,
    pub x: u32,
    pub y: u32,
}

impl TileId {
    /// The tile, if there is such a place.
    pub fn new(z: u64, x: u64, y: u64) -> Option<Self> {
        (z <= MAX_ZOOM.into() && x.max(y) >> z == 0).then_some(Self {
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

/// The file format of a tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TileKind {
    Png,
    Jpeg,
    Webp,
}

impl TileKind {
    pub const EXTENSIONS: [&str; 4] = ["png", "jpg", "jpeg", "webp"];

    /// Tells the kind by content.
    pub fn of(bytes: &[u8]) -> Result<Self> {
        match image::guess_format(bytes) {
            Ok(image::ImageFormat::Png) => Ok(Self::Png),
            Ok(image::ImageFormat::Jpeg) => Ok(Self::Jpeg),
            Ok(image::ImageFormat::WebP) => Ok(Self::Webp),
            _ => Err(Error::InvalidData(
                "the tile is not a PNG, JPEG or WebP image; render it again as one".into(),
            )),
        }
    }

    /// The kind that an extension or a media type names.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        match name.trim_start_matches("image/") {
            "png" => Some(Self::Png),
            "jpg" | "jpeg" => Some(Self::Jpeg),
            "webp" => Some(Self::Webp),
            _ => None,
        }
    }

    #[cfg(feature = "serve")]
    pub fn extension(self) -> &'static str {
        ["png", "jpg", "webp"][self as usize]
    }

    #[cfg(feature = "serve")]
    pub fn media_type(self) -> &'static str {
        ["image/png", "image/jpeg", "image/webp"][self as usize]
    }
}

/// Takes each tile's file, or why it cannot be read. An error from it ends the visit.
pub(crate) type Visitor<'a> = &'a mut dyn FnMut(TileId, Result<&[u8]>) -> Result<()>;

/// An open set of tiles.
pub(crate) trait TileSet: Send + Sync {
    /// What the set says of itself now.
    fn metadata(&self) -> Result<Metadata>;

    /// A tile's file, or none if the set has no such tile.
    fn read(&self, id: TileId) -> Result<Option<Vec<u8>>>;

    /// How many tiles there are. The count may stop once it is past `enough`.
    fn count(&self, enough: u64) -> Result<u64>;

    /// Goes through every tile, in any order, holding one at a time.
    fn each(&self, visit: Visitor) -> Result<()>;
}

/// Opens a folder, or a file of either kind, told by content. No tile may be over `max_tile_bytes`.
/// Vector tiles, and elevation that the metadata declares, are refused.
pub(crate) fn open(path: &Path, max_tile_bytes: u64) -> Result<Box<dyn TileSet>> {
    if path.is_dir() {
        return Ok(Box::new(folder::Folder::open(path, max_tile_bytes)?));
    }
    Ok(Box::new(reopen::Reopening::new(path, max_tile_bytes)?))
}

/// Opens a set that [`write`] made, whose tiles are textures with this extension.
pub(crate) fn open_written(
    path: &Path,
    extension: &str,
    max_tile_bytes: u64,
) -> Result<Box<dyn TileSet>> {
    if path.is_dir() {
        return Ok(Box::new(folder::Folder::of(
            path,
            &[extension],
            max_tile_bytes,
        )));
    }
    open_file(path, max_tile_bytes)
}

/// Opens a file of either kind, whatever its tiles are.
fn open_file(path: &Path, max_tile_bytes: u64) -> Result<Box<dyn TileSet>> {
    let mut magic = Vec::new();
    File::open(path)?.take(16).read_to_end(&mut magic)?;
    if magic == mbtiles::MAGIC {
        mbtiles::open(path, max_tile_bytes)
    } else if magic.starts_with(pmtiles::MAGIC) {
        pmtiles::open(path, max_tile_bytes)
    } else {
        Err(Error::InvalidData(
            "not a tile set; name an MBTiles file, a version 3 PMTiles file or a z/x/y folder"
                .into(),
        ))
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
