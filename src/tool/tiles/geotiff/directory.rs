//! The images of a TIFF file: their sizes, what their samples mean, and where their blocks are.

use tiff::{TiffError, TiffResult, decoder::Decoder, tags::Tag};

use super::pages::Pages;
use super::{damaged, is_sane_side, refusal};
use crate::basics::{Error, Result};
use crate::tool::tiles::{Ranges, TileKind};

pub(super) type Tiff<'a> = Decoder<Pages<'a>>;

/// An image and a mask for each of 31 zooms, and a little more.
const MAX_IMAGES: usize = 64;
const MAX_BANDS: u16 = 16;

// Values of the compression.
pub(super) const UNCOMPRESSED: u16 = 1;
const LZW: u16 = 5;
pub(super) const JPEG: u16 = 7;
const DEFLATE: [u16; 2] = [8, 32946];
const PACKBITS: u16 = 32773;
pub(super) const ZSTD: u16 = 50000;
const WEBP: u16 = 50001;

/// What the first samples of a pixel are.
#[derive(PartialEq)]
pub(super) enum Colour {
    Grey {
        inverted: bool,
    },
    /// All the reds, then the greens, then the blues.
    Palette(Vec<u16>),
    Rgb,
    YCbCr,
}

/// One image of the file.
pub(super) struct Raster {
    pub size: [u32; 2],
    /// The width and height of a block, which TIFF calls a tile.
    pub block: [u32; 2],
    pub is_mask: bool,
    pub colour: Colour,
    pub bands: u16,
    pub bits: u16,
    /// The band that holds alpha, and whether the colour is multiplied by it.
    pub alpha: Option<(usize, bool)>,
    /// A pixel with this in every band of its colour is transparent.
    pub no_data: Option<u8>,
    /// Whether a block that a sparse file leaves out is black, because a mask says where data is missing.
    pub gaps_are_black: bool,
    /// Whether each band has blocks of its own.
    pub planar: bool,
    pub compression: u16,
    pub predictor: u16,
    pub jpeg_tables: Option<Vec<u8>>,
    pub offsets: Vec<u64>,
    pub lengths: Vec<u64>,
    has_profile: bool,
}

/// A failure to fetch the file is passed on as it is. Any other is the file's own.
pub(super) fn explain(error: TiffError) -> Error {
    match error {
        TiffError::IoError(cause) => cause.downcast::<Error>().unwrap_or_else(damaged),
        TiffError::UnsupportedError(cause) => refusal(format_args!("it is not read ({cause})"), ""),
        other => damaged(other),
    }
}

pub(super) fn open(file: &dyn Ranges) -> Result<Tiff<'_>> {
    Decoder::new(Pages::new(file)).map_err(explain)
}

/// Every image, from the current one on.
pub(super) fn rasters(tiff: &mut Tiff) -> Result<Vec<Raster>> {
    let mut rasters = vec![raster(tiff)?];
    while tiff.more_images() {
        if rasters.len() == MAX_IMAGES {
            return Err(refusal(format_args!("it has over {MAX_IMAGES} images"), ""));
        }
        tiff.next_image().map_err(explain)?;
        let mut next = raster(tiff)?;
        // GDAL states this only for the full image.
        next.no_data = next.no_data.or(rasters[0].no_data);
        rasters.push(next);
    }
    Ok(rasters)
}

fn numbers<T: TryFrom<u64>>(tiff: &mut Tiff, tag: Tag) -> Result<Vec<T>> {
    let found: TiffResult<_> = tiff.find_tag_unsigned_vec(tag);
    Ok(found.map_err(explain)?.unwrap_or_default())
}

fn first<T: TryFrom<u64>>(tiff: &mut Tiff, tag: Tag, default: T) -> Result<T> {
    Ok(numbers(tiff, tag)?.into_iter().next().unwrap_or(default))
}

fn raster(tiff: &mut Tiff) -> Result<Raster> {
    const MASK: u32 = 4;
    let block = [
        first(tiff, Tag::TileWidth, 0)?,
        first(tiff, Tag::TileLength, 0)?,
    ];
    if !block.into_iter().all(is_sane_side) {
        return Err(refusal(
            "it is stored in strips or in huge blocks, so it is not cloud-optimised",
            "",
        ));
    }
    let is_mask = first(tiff, Tag::NewSubfileType, 0u32)? & MASK != 0;
    let bits = first(tiff, Tag::BitsPerSample, 1u16)?;
    if !(bits == 8 || (is_mask && bits == 1)) || first(tiff, Tag::SampleFormat, 1u16)? != 1 {
        let fault = format_args!(
            "its samples are {bits}-bit values, and not 8-bit colours. If they are heights, \
             lossy compression would corrupt them. If they are a picture"
        );
        return Err(refusal(fault, " -ot Byte -scale"));
    }
    let compression = first(tiff, Tag::Compression, UNCOMPRESSED)?;
    if ![UNCOMPRESSED, LZW, JPEG, PACKBITS, ZSTD, WEBP].contains(&compression)
        && !DEFLATE.contains(&compression)
    {
        let name = match compression {
            34887 => "LERC".into(),
            34925 => "LZMA".into(),
            50002 | 52546 => "JPEG XL".into(),
            number => format!("method {number}"),
        };
        let fault = format_args!("it is compressed with {name}, which is not read");
        return Err(refusal(fault, " -co COMPRESS=DEFLATE"));
    }
    let bands = first(tiff, Tag::SamplesPerPixel, 1u16)?;
    let planar = bands > 1 && first(tiff, Tag::PlanarConfiguration, 1u16)? == 2;
    let colour = match (first(tiff, Tag::PhotometricInterpretation, 1u16)?, bands) {
        (0, 1..=MAX_BANDS) => Colour::Grey { inverted: true },
        (1 | 4, 1..=MAX_BANDS) => Colour::Grey { inverted: false },
        (2, 3..=MAX_BANDS) => Colour::Rgb,
        (3, 1..=2) => Colour::Palette(numbers(tiff, Tag::ColorMap)?),
        (6, 3) if compression == JPEG && !planar => Colour::YCbCr,
        _ => {
            let fault = "its bands are not grey, a palette, RGB or JPEG's YCbCr";
            return Err(refusal(
                fault,
                " -b 1 -b 2 -b 3 -colorinterp red,green,blue",
            ));
        }
    };
    if matches!(&colour, Colour::Palette(palette) if palette.len() != 3 * 256) {
        return Err(damaged("its palette has the wrong length"));
    }
    let extras: Vec<u16> = numbers(tiff, Tag::ExtraSamples)?;
    let first_extra = usize::from(bands).saturating_sub(extras.len());
    let alpha = extras.iter().position(|extra| matches!(extra, 1 | 2));
    let no_data = tiff.get_tag_ascii_string(Tag::GdalNodata).ok();
    let (width, height) = tiff.dimensions().map_err(explain)?;
    let raster = Raster {
        size: [width, height],
        block,
        is_mask,
        colour,
        bands,
        bits,
        alpha: alpha.map(|extra| (first_extra + extra, extras[extra] == 1)),
        no_data: no_data.and_then(|text| text.trim().parse().ok()),
        gaps_are_black: false,
        planar,
        compression,
        predictor: first(tiff, Tag::Predictor, 1)?,
        jpeg_tables: tiff.get_tag_u8_vec(Tag::JPEGTables).ok(),
        offsets: numbers(tiff, Tag::TileOffsets)?,
        lengths: numbers(tiff, Tag::TileByteCounts)?,
        has_profile: tiff.image_ifd().find_entry(Tag::IccProfile).is_some(),
    };
    if bits == 1 && bands > 1 {
        return Err(damaged("its mask has several bands"));
    }
    Ok(raster)
}

impl Raster {
    /// The kind of image file that each block is by itself, if any.
    pub fn kind(&self) -> Option<TileKind> {
        match self.compression {
            WEBP => Some(TileKind::Webp),
            JPEG if self.colour == Colour::YCbCr => Some(TileKind::Jpeg),
            _ => None,
        }
    }

    pub fn colour_bands(&self) -> usize {
        match self.colour {
            Colour::Grey { .. } | Colour::Palette(_) => 1,
            Colour::Rgb | Colour::YCbCr => 3,
        }
    }

    /// What the tiles lose of it.
    pub fn warning(&self) -> Option<String> {
        let used = self.colour_bands() + usize::from(self.alpha.is_some());
        let unused = usize::from(self.bands).saturating_sub(used);
        let losses = [
            (unused > 0).then(|| {
                format!(
                    "{unused} of its {} bands are neither colour nor alpha",
                    self.bands
                )
            }),
            self.has_profile.then(|| "it has an ICC profile".to_owned()),
        ];
        let losses: Vec<_> = losses.into_iter().flatten().collect();
        (!losses.is_empty())
            .then(|| format!("{}, which the tiles leave out", losses.join(", and ")))
    }
}
