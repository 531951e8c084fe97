//! A cloud-optimised GeoTIFF whose pixels lie on the web-Mercator grid, as a set of tiles.
//!
//! The full image and each overview make one zoom. A JPEG or WebP block that is exactly a tile is
//! given as it is. Any other tile is put together from the blocks that it overlaps, as a PNG.

mod block;
mod directory;
mod georeference;
mod pages;

use std::{ops::Range, sync::Arc};

use block::Blocks;
use directory::Raster;
use georeference::Placement;

use super::extent::Area;
use super::grid::{Grid, TileId};
use super::{MAX_SIDE, Metadata, Ranges, Skipped, TileKind, TileSet, Visitor};
use crate::basics::{Error, Result};
use crate::texture::{ColorSpace, Image, write_png};

/// Makes any raster into one that is read here.
const CONVERT: &str = "gdal_translate -of COG -co TILING_SCHEME=GoogleMapsCompatible";

pub(super) fn is_tiff(magic: &[u8]) -> bool {
    matches!(
        magic,
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..]
    )
}

/// Whether a TIFF says where on Earth it lies.
pub(super) fn has_keys(file: Arc<dyn Ranges>) -> bool {
    directory::open(&*file).is_ok_and(|mut tiff| georeference::has_keys(&mut tiff))
}

/// The full image or an overview.
struct Level {
    zoom: u8,
    colour: Raster,
    /// Where the colour is valid.
    mask: Option<Raster>,
}

struct GeoTiff {
    file: Arc<dyn Ranges>,
    placement: Placement,
    /// From the full image down.
    levels: Vec<Level>,
    warnings: Vec<String>,
    max_tile_bytes: u64,
}

pub(super) fn open(file: Arc<dyn Ranges>, max_tile_bytes: u64) -> Result<Box<dyn TileSet>> {
    let mut tiff = directory::open(&*file)?;
    let transform = georeference::read(&mut tiff)?;
    let (mut masks, images): (Vec<_>, Vec<_>) = directory::rasters(&mut tiff)?
        .into_iter()
        .partition(|raster| raster.is_mask);
    drop(tiff);
    let full = images.first().ok_or_else(|| damaged("it has no image"))?;
    let placement = Placement::new(transform, full.size, full.block)?;
    let mut warnings: Vec<_> = full.warning().into_iter().collect();
    let mut levels: Vec<Level> = Vec::new();
    for mut colour in images {
        let is_new = |zoom: &u8| levels.iter().all(|level| level.zoom != *zoom);
        let Some(zoom) = placement.zoom_of(colour.size).filter(is_new) else {
            let [width, height] = colour.size;
            warnings.push(format!(
                "its image of {width}x{height} is not used, as it fills no further zoom"
            ));
            continue;
        };
        let mask = masks.iter().position(|mask| mask.size == colour.size);
        let mask = mask.map(|index| masks.swap_remove(index));
        colour.gaps_are_black =
            mask.is_some() && colour.alpha.is_none() && colour.no_data.is_none();
        levels.push(Level { zoom, colour, mask });
    }
    levels.sort_by_key(|level| std::cmp::Reverse(level.zoom));
    if let Some(gap) = levels.windows(2).find(|two| two[0].zoom > two[1].zoom + 1) {
        warnings.push(format!(
            "it has no overview for zoom {}; `{CONVERT} -co OVERVIEWS=IGNORE_EXISTING in.tif out.tif` adds all",
            gap[0].zoom - 1
        ));
    }
    Ok(Box::new(GeoTiff {
        file,
        placement,
        levels,
        warnings,
        max_tile_bytes,
    }))
}

/// For each pixel along one side of a tile, the level's pixel that it shows, if any.
type Axis = Vec<Option<u32>>;

/// The runs of a tile's pixels that each come from one block, with that block's number.
fn runs(axis: &Axis, block: u32) -> Vec<(u32, Range<usize>)> {
    let mut runs: Vec<(u32, Range<usize>)> = Vec::new();
    for (at, pixel) in axis.iter().enumerate() {
        match (pixel.map(|pixel| pixel / block), runs.last_mut()) {
            (Some(number), Some((last, run))) if number == *last => run.end = at + 1,
            (Some(number), _) => runs.push((number, at..at + 1)),
            (None, _) => {}
        }
    }
    runs
}

impl GeoTiff {
    fn blocks<'a>(&'a self, raster: &'a Raster) -> Blocks<'a> {
        Blocks {
            file: &*self.file,
            raster,
            max_bytes: self.max_tile_bytes,
        }
    }

    /// A tile's worth of a raster, transparent where that has nothing. None if it has nothing at all.
    fn gather(&self, raster: &Raster, [across, down]: &[Axis; 2]) -> Result<Option<Image>> {
        let (side, [width, height], mut tile) = (self.placement.tile_size, raster.block, None);
        for (row, ys) in runs(down, height) {
            for (column, xs) in runs(across, width) {
                let Some(block) = self.blocks(raster).decode([column, row])? else {
                    continue;
                };
                let pixels = tile
                    .get_or_insert_with(|| Image::blank(side, side))
                    .pixels_mut();
                for (x, y) in ys.clone().flat_map(|y| xs.clone().map(move |x| (x, y))) {
                    if let Some((left, top)) = across[x].zip(down[y]) {
                        pixels[y * side as usize + x] = block.pixel(left % width, top % height);
                    }
                }
            }
        }
        Ok(tile)
    }

    /// The block that is this tile, if there is one and it is an image file by itself.
    fn whole_block(&self, raster: &Raster, axes: &[Axis; 2]) -> Result<Option<Vec<u8>>> {
        let number = |axis: usize| {
            let (first, side) = (axes[axis][0]?, raster.block[axis]);
            let pixels = (first..first.checked_add(side)?).map(Some);
            (first % side == 0 && axes[axis].iter().copied().eq(pixels)).then_some(first / side)
        };
        match (number(0), number(1)) {
            (Some(column), Some(row)) => self.blocks(raster).image_file([column, row]),
            _ => Ok(None),
        }
    }

    fn places(&self) -> impl Iterator<Item = (u8, [Range<u32>; 2])> {
        let levels = self.levels.iter().rev();
        levels.map(|level| (level.zoom, self.placement.tiles(level.zoom)))
    }
}

impl TileSet for GeoTiff {
    fn metadata(&self) -> Result<Metadata> {
        let zooms = [self.levels[self.levels.len() - 1].zoom, self.levels[0].zoom];
        let kind = self.levels[0].colour.kind().unwrap_or(TileKind::Png);
        let area = Area::declared(self.placement.bounds(), Grid::Mercator);
        let mut metadata = Metadata::new(Grid::Mercator, zooms, kind);
        metadata.bounds = area.map_or(metadata.bounds, Area::bounds);
        metadata.tile_size = Some(self.placement.tile_size);
        metadata.warnings = self.warnings.clone();
        Ok(metadata)
    }

    fn read(&self, id: TileId) -> Result<Option<Vec<u8>>> {
        let level = self.levels.iter().find(|level| level.zoom == id.z);
        let Some(level) = level.filter(|_| Grid::Mercator.holds(id)) else {
            return Ok(None);
        };
        let axes = self.placement.pixels(id, level.colour.size);
        let mask = match level.mask.as_ref().map(|mask| self.gather(mask, &axes)) {
            Some(Ok(None)) => return Ok(None),
            mask => mask.transpose()?.flatten(),
        };
        let mask = mask.filter(Image::has_alpha);
        if mask.is_none()
            && let Some(file) = self.whole_block(&level.colour, &axes)?
        {
            return Ok(Some(file));
        }
        let Some(mut tile) = self.gather(&level.colour, &axes)? else {
            return Ok(None);
        };
        let coverage = mask.iter().flat_map(Image::pixels);
        for (pixel, mask) in tile.pixels_mut().iter_mut().zip(coverage) {
            pixel[3] = pixel[3].min(mask[3]);
        }
        let mut file = Vec::new();
        write_png(&tile, ColorSpace::Srgb, &mut file)?;
        Ok(Some(file))
    }

    fn count(&self, _: u64) -> Result<u64> {
        let each = self
            .places()
            .map(|(_, [xs, ys])| xs.len() as u64 * ys.len() as u64);
        Ok(each.sum())
    }

    fn each(&self, visit: Visitor) -> Result<Skipped> {
        for (z, [xs, ys]) in self.places() {
            for id in ys.flat_map(|y| xs.clone().map(move |x| TileId { z, x, y })) {
                match self.read(id) {
                    Ok(Some(tile)) => visit(id, Ok(&tile))?,
                    Ok(None) => {}
                    Err(error) => visit(id, Err(error))?,
                }
            }
        }
        Ok(Skipped::default())
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::InvalidData(format!(
        "the GeoTIFF is damaged or truncated ({cause}); export or copy it again"
    ))
}

/// `options` are those that the conversion needs besides the usual, each after a space.
fn refusal(fault: impl std::fmt::Display, options: &str) -> Error {
    Error::Unsupported(format!(
        "{fault}; convert it with `{CONVERT}{options} in.tif out.tif`"
    ))
}

/// Whether a block or a tile may have this side.
fn is_sane_side(side: u32) -> bool {
    (1..=MAX_SIDE).contains(&side)
}
