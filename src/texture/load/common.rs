//! The formats that the `image` crate decodes.

use std::io::Cursor;

use image::{
    ColorType, DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader,
    metadata::Orientation,
};

use super::options::LoadOptions;
use super::stored::{Stored, damaged, unreadable};
use crate::basics::{Error, Result};
use crate::texture::Image;

pub(super) fn size(bytes: &[u8], format: ImageFormat) -> Option<(u32, u32)> {
    let reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.into_dimensions().ok()
}

pub(super) fn read(bytes: &[u8], format: ImageFormat, options: &LoadOptions) -> Result<Stored> {
    let explain = |error| explain(error, format);
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    let mut limits = image::Limits::no_limits();
    limits.max_alloc = Some(options.limits.max_bytes);
    reader.limits(limits);
    let mut decoder = reader.into_decoder().map_err(explain)?;
    let (width, height) = decoder.dimensions();
    if width == 0 || height == 0 {
        return Err(damaged(&name(format), "it has no pixels"));
    }
    options.limits.check_images(width, height, 1)?;
    options.limits.check_bytes(decoder.total_bytes())?;

    let orientation = orientation(&mut decoder);
    if let ColorType::Rgb32F | ColorType::Rgba32F = decoder.color_type() {
        let storing = (options.floats()?, format == ImageFormat::OpenExr);
        let floats = DynamicImage::from_decoder(decoder)
            .map_err(explain)?
            .into_rgba32f();
        let lights = floats.as_chunks().0;
        return Ok(Stored::of_light((width, height), storing, |place| {
            lights[place]
        }));
    }
    let profile = decoder.icc_profile().map_err(explain)?;
    let rgba = read_integer(decoder);
    Ok(Stored {
        profile,
        orientation,
        ..Image::new(width, height, rgba.map_err(explain)?)?.into()
    })
}

/// Damaged EXIF data is common, and every viewer then shows the picture as stored.
fn orientation(decoder: &mut impl ImageDecoder) -> u8 {
    let exif = decoder.exif_metadata().ok().flatten().unwrap_or_default();
    // This prefix belongs to JPEG, but converters often copy it into WebP and PNG files.
    let exif = exif.strip_prefix(b"Exif\0\0").unwrap_or(&exif);
    Orientation::from_exif_chunk(exif).map_or(1, Orientation::to_exif)
}

pub(super) fn name(format: ImageFormat) -> String {
    format!("{format:?}").to_uppercase()
}

fn explain(error: ImageError, format: ImageFormat) -> Error {
    let format = name(format);
    let cause = error.to_string();
    let cause = cause.trim_end().trim_end_matches('.');
    match error {
        ImageError::Limits(_) => {
            Error::LimitExceeded(format!("the {format} file is too large ({cause})"))
        }
        ImageError::Unsupported(_) => unreadable(&format, cause),
        _ => damaged(&format, cause),
    }
}

fn read_integer(decoder: impl ImageDecoder) -> Result<Vec<u8>, ImageError> {
    match decoder.color_type() {
        ColorType::L8 => read_widened(decoder, |[grey]| [grey, grey, grey, 255]),
        ColorType::La8 => read_widened(decoder, |[grey, alpha]| [grey, grey, grey, alpha]),
        ColorType::Rgb8 => read_widened(decoder, |[r, g, b]| [r, g, b, 255]),
        _ => Ok(DynamicImage::from_decoder(decoder)?.into_rgba8().into_raw()),
    }
}

/// Decodes into the front of the RGBA buffer and widens from the back, so no second image is held.
fn read_widened<const N: usize>(
    decoder: impl ImageDecoder,
    widen: impl Fn([u8; N]) -> [u8; 4],
) -> Result<Vec<u8>, ImageError> {
    const RUN: usize = 1024;
    let count = decoder.total_bytes() as usize / N;
    let mut rgba = vec![0; count * 4];
    decoder.read_image(&mut rgba[..count * N])?;
    let mut narrow = [[0; N]; RUN];
    for start in (0..count).step_by(RUN).rev() {
        let end = (start + RUN).min(count);
        narrow[..end - start].copy_from_slice(rgba[start * N..end * N].as_chunks().0);
        for (wide, narrow) in rgba[start * 4..end * 4]
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(&narrow)
        {
            *wide = widen(*narrow);
        }
    }
    Ok(rgba)
}
