//! The first image of a TIFF or BigTIFF file. The `tiff` crate reads its directory. Its strips or
//! tiles are put together here, since that crate misreads or refuses several ordinary layouts.

mod chunks;

use std::io::Cursor;

use tiff::{TiffError, decoder::Decoder, tags::Tag};

use super::options::{Floats, LoadOptions};
use super::samples::{Canvas, Depth, Model};
use super::stored::{Stored, damaged, unreadable};
use crate::basics::{Error, Result};
use crate::texture::{ColorSpace, Note, unpremultiply};
use chunks::{Coding, Compression};

// What an extra sample is.
const UNSPECIFIED: u16 = 0;
const PREMULTIPLIED_ALPHA: u16 = 1;

struct Directory<'a>(Decoder<Cursor<&'a [u8]>>);

impl Directory<'_> {
    fn values(&mut self, tag: Tag) -> Vec<u64> {
        let values = self.0.find_tag_unsigned_vec(tag);
        values.ok().flatten().unwrap_or_default()
    }

    fn first(&mut self, tag: Tag) -> Option<u16> {
        self.values(tag)
            .first()
            .and_then(|&value| value.try_into().ok())
    }

    fn fractions(&mut self, tag: u16) -> Option<Vec<f64>> {
        let parts = self.0.get_tag_u32_vec(Tag::from_u16_exhaustive(tag)).ok()?;
        let fraction = |&[above, below]: &[u32; 2]| f64::from(above) / f64::from(below);
        Some(parts.as_chunks().0.iter().map(fraction).collect())
    }
}

pub(super) fn matches(bytes: &[u8]) -> bool {
    matches!(
        bytes,
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..]
    )
}

pub(super) fn size(bytes: &[u8]) -> Option<(u32, u32)> {
    Decoder::new(Cursor::new(bytes)).ok()?.dimensions().ok()
}

pub(super) fn read(bytes: &[u8], options: &LoadOptions) -> Result<Stored> {
    let mut tags = Directory(Decoder::new(Cursor::new(bytes)).map_err(explain)?);
    let size = tags.0.dimensions().map_err(explain)?;
    options.limits.check_images(size.0, size.1, 1)?;
    let compression = Compression::of(tags.first(Tag::Compression).unwrap_or(1))?;
    let depth = depth(&mut tags, bytes.starts_with(b"MM"), compression, options)?;
    let model = model(&mut tags, depth, compression)?;
    let samples = usize::from(tags.first(Tag::SamplesPerPixel).unwrap_or(1));
    let extra = (samples.checked_sub(model.channels()))
        .ok_or_else(|| damaged("TIFF", "a pixel has too few samples"))?;
    // A fourth channel that is declared to be something else, such as infrared, is no opacity.
    let meaning = tags.first(Tag::ExtraSamples);
    let withheld =
        extra > 0 && meaning == Some(UNSPECIFIED) && model.channels() > 1 && !options.extra_channel;
    let has_alpha = extra > 0 && !withheld;

    let mut canvas = Canvas::new(size, model, depth, has_alpha)?;
    let layout = Layout::of(&mut tags, size, samples)?;
    let coding = Coding {
        compression,
        depth,
        samples: samples / layout.planes,
        width: layout.chunk.0,
        height: layout.chunk.1,
        predictor: tags.first(Tag::Predictor).unwrap_or(1),
        bits_reversed: tags.first(Tag::FillOrder) == Some(2),
        jpeg_tables: tags.0.get_tag_u8_vec(Tag::JPEGTables).unwrap_or_default(),
    };
    let chunk_len = (coding.row_len() as u64).saturating_mul(layout.chunk.1 as u64);
    options.limits.check_bytes(chunk_len)?;
    (options.limits).check_pixels(layout.chunk.0 as u32, layout.chunk.1 as u32)?;
    layout.paint(bytes, &coding, &mut canvas)?;

    let mut stored = canvas.finish();
    if has_alpha && meaning == Some(PREMULTIPLIED_ALPHA) {
        match depth.float {
            Some(Floats::Halves) => stored.premultiplied = true,
            Some(Floats::Clamped(color_space)) => unpremultiply(&mut stored.image, color_space),
            // TIFF multiplies the stored values. For integers those are not linear light.
            None => unpremultiply(&mut stored.image, ColorSpace::Linear),
        }
    }
    stored.orientation = tags
        .first(Tag::Orientation)
        .filter(|&exif| exif <= 8)
        .unwrap_or(1) as u8;
    if depth.float.is_none() {
        stored.profile = tags.0.get_tag_u8_vec(Tag::IccProfile).ok();
    }
    stored
        .notes
        .extend(withheld.then_some(Note::FourthChannelLeftOut));
    (stored.notes).extend((extra > 1).then(|| Note::ChannelsLeftOut(extra - 1)));
    Ok(stored)
}

fn depth(
    tags: &mut Directory,
    big_endian: bool,
    compression: Compression,
    options: &LoadOptions,
) -> Result<Depth> {
    let bits = usize::from(tags.first(Tag::BitsPerSample).unwrap_or(1));
    let float = match (tags.first(Tag::SampleFormat).unwrap_or(1), bits) {
        _ if compression.bits().is_some_and(|only| only != bits) => {
            return Err(unreadable(
                "TIFF",
                format_args!("{bits} bits in {compression:?}"),
            ));
        }
        (1 | 4, 1..=32) => None,
        (3, 16 | 32 | 64) => Some(options.floats()?),
        (2, _) => return Err(unreadable("TIFF", "signed integer samples")),
        (format, _) => {
            return Err(unreadable(
                "TIFF",
                format_args!("{bits} bits in sample format {format}"),
            ));
        }
    };
    Ok(Depth {
        bits,
        big_endian,
        float,
    })
}

fn model(tags: &mut Directory, depth: Depth, compression: Compression) -> Result<Model> {
    Ok(match tags.first(Tag::PhotometricInterpretation) {
        Some(0) => Model::InvertedGrey,
        Some(1) => Model::Grey,
        Some(2) => Model::Rgb,
        Some(3) if depth.bits <= 8 => {
            // A palette lists all its reds, then its greens, then its blues.
            let (map, count) = (tags.values(Tag::ColorMap), 1 << depth.bits);
            if map.len() != 3 * count {
                return Err(damaged("TIFF", "the palette has the wrong length"));
            }
            let colour = |index| [0, 1, 2].map(|plane| (map[plane * count + index] >> 8) as u8);
            Model::Palette((0..count).map(colour).collect())
        }
        Some(5) => Model::Cmyk,
        Some(6) if compression == Compression::Jpeg || is_plain_ycbcr(tags) => Model::YCbCr,
        Some(6) => {
            return Err(unreadable(
                "TIFF",
                "YCbCr that is subsampled, or not JPEG's",
            ));
        }
        Some(8..=10) => return Err(unreadable("TIFF", "Lab colour")),
        other => {
            let number = other.unwrap_or_default();
            return Err(unreadable(
                "TIFF",
                format_args!("photometric interpretation {number}"),
            ));
        }
    })
}

/// Whether YCbCr has every sample, and JFIF's matrix and range.
fn is_plain_ycbcr(tags: &mut Directory) -> bool {
    const COEFFICIENTS: u16 = 529;
    const BLACK_AND_WHITE: u16 = 532;
    let mut is_usual = |tag, usual: &[f64]| {
        let near = |(found, usual): (&f64, &f64)| (found - usual).abs() < 0.001;
        (tags.fractions(tag)).is_none_or(|found| found.iter().zip(usual).all(near))
    };
    is_usual(COEFFICIENTS, &[0.299, 0.587, 0.114])
        && is_usual(BLACK_AND_WHITE, &[0.0, 255.0, 128.0, 255.0, 128.0, 255.0])
        && tags.values(Tag::ChromaSubsampling) == [1, 1]
}

/// Where the strips or tiles are, in the file and in the image.
struct Layout {
    size: (usize, usize),
    chunk: (usize, usize),
    /// 1, or one for each sample.
    planes: usize,
    /// Each chunk's offset and length: by plane, then by row, then by column.
    extents: Vec<(u64, u64)>,
}

impl Layout {
    /// The `tiff` crate has checked that there are as many chunks as the sizes imply.
    fn of(tags: &mut Directory, size: (u32, u32), samples: usize) -> Result<Self> {
        let (width, height) = tags.0.chunk_dimensions();
        let (offsets, lengths, height) = match tags.values(Tag::TileOffsets) {
            tiles if tiles.is_empty() => (
                tags.values(Tag::StripOffsets),
                tags.values(Tag::StripByteCounts),
                height.min(size.1),
            ),
            tiles => (tiles, tags.values(Tag::TileByteCounts), height),
        };
        if offsets.is_empty() || offsets.len() != lengths.len() {
            return Err(damaged("TIFF", "its strips or tiles are not listed"));
        }
        let planar = tags.first(Tag::PlanarConfiguration) == Some(2);
        Ok(Self {
            size: (size.0 as usize, size.1 as usize),
            chunk: (width as usize, height as usize),
            planes: if planar { samples } else { 1 },
            extents: offsets.into_iter().zip(lengths).collect(),
        })
    }

    fn paint(&self, file: &[u8], coding: &Coding, canvas: &mut Canvas) -> Result<()> {
        let columns = self.size.0.div_ceil(self.chunk.0);
        let planes = self.extents.chunks(self.extents.len() / self.planes);
        for (plane, extents) in planes.take(canvas.channels()).enumerate() {
            for (number, &(offset, len)) in extents.iter().enumerate() {
                // GDAL leaves out a tile that is all zeros.
                if (offset, len) == (0, 0) {
                    continue;
                }
                let (left, top) = (
                    number % columns * self.chunk.0,
                    number / columns * self.chunk.1,
                );
                let rest = usize::try_from(offset).ok().and_then(|at| file.get(at..));
                let rows = self.chunk.1.min(self.size.1 - top);
                let bytes = coding.decode(rest.unwrap_or_default(), len, rows)?;
                for (y, row) in (top..top + rows).zip(bytes.chunks(coding.row_len())) {
                    for sample in 0..coding.samples.min(canvas.channels()) {
                        let places =
                            (sample..coding.width * coding.samples).step_by(coding.samples);
                        canvas.put((left, y), plane + sample, row, places);
                    }
                }
            }
        }
        Ok(())
    }
}

fn explain(error: TiffError) -> Error {
    match error {
        TiffError::UnsupportedError(feature) => unreadable("TIFF", feature),
        other => damaged("TIFF", other),
    }
}
