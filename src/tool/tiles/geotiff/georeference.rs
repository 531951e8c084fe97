//! Where a GeoTIFF lies (OGC GeoTIFF 1.1), and how its pixels fall on the web-Mercator grid.

use std::ops::Range;

use tiff::tags::Tag;

use super::directory::Tiff;
use super::refusal;
use crate::basics::{Error, Result};
use crate::tool::tiles::MAX_ZOOM;
use crate::tool::tiles::grid::{Grid, HALF_WORLD, TileId};

// Keys of the GeoKey directory.
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const PROJECTED_SYSTEM: u16 = 3072;

const PIXEL_IS_POINT: u16 = 2;
const USER_DEFINED: u16 = 32767;
/// How far an edge may be from the grid's, in pixels.
const TOLERANCE: f64 = 0.05;

/// A north-up raster in Web Mercator, in metres.
pub(super) struct Transform {
    /// From the world's north-west corner to the raster's, east and south.
    corner: [f64; 2],
    pixel: [f64; 2],
}

pub(super) fn has_keys(tiff: &mut Tiff) -> bool {
    (tiff.image_ifd().find_entry(Tag::GeoKeyDirectoryTag)).is_some()
}

fn unplaced() -> Error {
    Error::Unsupported(
        "the TIFF does not say where on Earth it lies, so it is no tile set; \
         place it with gdal_translate's -a_srs and -a_ullr, or use encode for one texture"
            .into(),
    )
}

pub(super) fn read(tiff: &mut Tiff) -> Result<Transform> {
    let keys = (tiff.get_tag_u16_vec(Tag::GeoKeyDirectoryTag)).map_err(|_| unplaced())?;
    // After a header of four, each entry is a key, 0 for a value in place, a count and the value.
    let key = |wanted: u16| {
        let mut entries = keys.chunks_exact(4).skip(1);
        (entries.find(|entry| entry[..2] == [wanted, 0])).map(|entry| entry[3])
    };
    let citation = (tiff.get_tag_ascii_string(Tag::GeoAsciiParamsTag)).unwrap_or_default();
    let names = ["Pseudo-Mercator", "Pseudo_Mercator", "Web_Mercator"];
    match (key(PROJECTED_SYSTEM), key(GEOGRAPHIC_SYSTEM)) {
        (Some(3857 | 3785), _) => {}
        (None | Some(USER_DEFINED), _) if names.iter().any(|name| citation.contains(name)) => {}
        (Some(code), _) | (None, Some(code)) if code != USER_DEFINED => {
            let fault = format_args!("it is in EPSG:{code}, and not in Web Mercator");
            return Err(refusal(fault, ""));
        }
        _ => return Err(refusal("it is not in Web Mercator", "")),
    }
    let mut doubles = |tag| tiff.get_tag_f64_vec(tag).unwrap_or_default();
    let (scale, tie, matrix) = (
        doubles(Tag::ModelPixelScaleTag),
        doubles(Tag::ModelTiepointTag),
        doubles(Tag::ModelTransformationTag),
    );
    let (pixel, [west, north]) = match (&scale[..], &tie[..], &matrix[..]) {
        (&[dx, dy, ..], &[column, row, _, x, y, _], _) => {
            ([dx, dy], [x - column * dx, y + row * dy])
        }
        (.., &[dx, 0.0, _, x, 0.0, dy, _, y, ..]) => ([dx, -dy], [x, y]),
        _ => return Err(refusal("it is rotated, or placed by control points", "")),
    };
    let shift = match key(RASTER_TYPE) {
        Some(PIXEL_IS_POINT) => 0.5,
        _ => 0.0,
    };
    Ok(Transform {
        corner: [
            HALF_WORLD + west - shift * pixel[0],
            HALF_WORLD - north - shift * pixel[1],
        ],
        pixel,
    })
}

/// The full image's place on the grid.
pub(super) struct Placement {
    pub tile_size: u32,
    zoom: u8,
    /// In pixels of that zoom, from the world's north-west corner.
    corner: [i64; 2],
    size: [u32; 2],
}

impl Placement {
    /// A tile is as large as a block, where that is a size that tiles have.
    pub fn new(transform: Transform, size: [u32; 2], [block, _]: [u32; 2]) -> Result<Self> {
        let tile_size = Some(block).filter(|side| side.is_power_of_two());
        let tile_size = tile_size.unwrap_or(256);
        let at_zoom_0 = 2.0 * HALF_WORLD / f64::from(tile_size);
        let zoom = (at_zoom_0 / transform.pixel[0]).log2().round();
        let pixel = at_zoom_0 / zoom.exp2();
        let world = 2.0 * HALF_WORLD / pixel;
        let corner = transform.corner.map(|metres| metres / pixel);
        let fits = |axis: usize| {
            let (start, length) = (corner[axis].round(), f64::from(size[axis]));
            let drift = (transform.pixel[axis] / pixel - 1.0) * length;
            drift.abs() < TOLERANCE
                && (corner[axis] - start).abs() < TOLERANCE
                && start >= 0.0
                && start + length <= world
        };
        if !((0.0..=MAX_ZOOM.into()).contains(&zoom) && fits(0) && fits(1)) {
            let fault = format_args!(
                "it is in Web Mercator, but its pixels of {:.4} m are not those of a zoom of the tile grid",
                transform.pixel[0]
            );
            return Err(refusal(fault, ""));
        }
        Ok(Self {
            tile_size,
            zoom: zoom as u8,
            corner: corner.map(|pixels| pixels.round() as i64),
            size,
        })
    }

    /// The zoom that an image of the file fills: each halves the one before, rounding either way.
    pub fn zoom_of(&self, size: [u32; 2]) -> Option<u8> {
        let fits = |halvings: &u8| {
            (0..2).all(|axis| {
                let exact = f64::from(self.size[axis]) / f64::from(1u32 << halvings);
                (f64::from(size[axis]) - exact).abs() < 1.0
            })
        };
        (0..=self.zoom)
            .find(fits)
            .map(|halvings| self.zoom - halvings)
    }

    /// The columns and rows of a zoom's tiles that the image touches.
    pub fn tiles(&self, zoom: u8) -> [Range<u32>; 2] {
        let side = i64::from(self.tile_size) << (self.zoom - zoom);
        [0, 1].map(|axis| {
            let last = self.corner[axis] + i64::from(self.size[axis]) - 1;
            (self.corner[axis] / side) as u32..(last / side) as u32 + 1
        })
    }

    /// For each column and each row of a tile, the pixel under its centre in an image of `size`.
    pub fn pixels(&self, id: TileId, size: [u32; 2]) -> [Vec<Option<u32>>; 2] {
        let step = 1i128 << (self.zoom - id.z);
        [(0, id.x), (1, id.y)].map(|(axis, tile)| {
            let first = i128::from(tile) * i128::from(self.tile_size);
            let (corner, full) = (i128::from(self.corner[axis]), i128::from(self.size[axis]));
            let source = |pixel: i128| {
                // In halves of the full image's pixels.
                let centre = (2 * pixel + 1) * step - 2 * corner;
                ((0..2 * full).contains(&centre))
                    .then(|| (centre * i128::from(size[axis]) / (2 * full)) as u32)
            };
            (first..first + i128::from(self.tile_size))
                .map(source)
                .collect()
        })
    }

    /// West, south, east and north, in degrees.
    pub fn bounds(&self) -> [f64; 4] {
        let degrees = |offset: [u32; 2]| {
            let tiles = |axis: usize| {
                (self.corner[axis] as f64 + f64::from(offset[axis])) / f64::from(self.tile_size)
            };
            Grid::Mercator.degrees(self.zoom, [0, 1].map(tiles))
        };
        let ([west, north], [east, south]) = (degrees([0, 0]), degrees(self.size));
        [west, south, east, north]
    }
}
