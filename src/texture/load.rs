//! Image files to upright 8-bit sRGB RGBA. The format is told by content, never by name.

use std::io::Cursor;

use image::{
    ColorType, DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader,
    metadata::Orientation,
};

use super::stored::{Stored, damaged};
use super::{Image, clamp_float, geometry, icc, jpeg, tiff, unpremultiply};
use crate::basics::{Error, Limits, Result};
use crate::texture::ColorSpace;

/// How to read a file into a [`Source`](crate::Source).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoadOptions {
    /// What the values mean. `None` keeps what a texture file records, and takes an image file as
    /// sRGB. Linear values are data, so no ICC profile is applied to them.
    pub color_space: Option<ColorSpace>,
    /// Takes the values as they are, whatever ICC profile the file has.
    pub ignore_profile: bool,
    /// Accepts floating-point input by clamping it to the range 0 to 1.
    pub clamp_float: bool,
    /// Bounds on input size.
    pub limits: Limits,
}

pub(crate) fn load_image(bytes: &[u8], options: &LoadOptions) -> Result<Image> {
    let format = detect(bytes)?;
    if format == ImageFormat::Jpeg {
        jpeg::check_complete(bytes)?;
    }
    let Stored {
        mut image,
        profile,
        orientation,
    } = match read(bytes, format, options) {
        Err(refusal @ Error::Unsupported(_)) if format == ImageFormat::Tiff => {
            tiff::read_unusual(bytes, &options.limits)?.ok_or(refusal)?
        }
        stored => stored?,
    };
    if format == ImageFormat::Tiff && tiff::is_premultiplied(bytes) {
        // TIFF multiplies the stored values, not the light that they stand for.
        unpremultiply(&mut image, ColorSpace::Linear);
    }
    let managed = options.color_space != Some(ColorSpace::Linear) && !options.ignore_profile;
    if let Some(profile) = profile.filter(|_| managed) {
        let profile = icc::Profile::parse(&profile)?;
        let inks = match format {
            ImageFormat::Jpeg if profile.is_cmyk() => jpeg::read_inks(bytes)?,
            ImageFormat::Tiff if profile.is_cmyk() => tiff::read_inks(bytes)?,
            _ => None,
        };
        if let Some(inks) = inks {
            image = Image::new(image.width(), image.height(), inks)?;
            profile.convert_inks(&mut image)?;
        } else {
            profile.convert(&mut image)?;
        }
    }
    Ok(upright(image, orientation.map_or(1, Orientation::to_exif)))
}

/// The pixels that an image file claims to have, from its header alone.
pub(crate) fn pixels_in(bytes: &[u8]) -> Option<u64> {
    let reader = ImageReader::with_format(Cursor::new(bytes), detect(bytes).ok()?);
    let (width, height) = reader.into_dimensions().ok()?;
    Some(u64::from(width) * u64::from(height))
}

fn read(bytes: &[u8], format: ImageFormat, options: &LoadOptions) -> Result<Stored> {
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

    // Damaged EXIF data is common, and every viewer then shows the picture as stored.
    let orientation = decoder.orientation().ok();
    let (profile, rgba) = match decoder.color_type() {
        ColorType::Rgb32F | ColorType::Rgba32F if !options.clamp_float => {
            return Err(Error::FloatInput);
        }
        ColorType::Rgb32F | ColorType::Rgba32F => {
            let color_space = options.color_space.unwrap_or_default();
            (
                None,
                read_float(decoder, color_space, format == ImageFormat::OpenExr),
            )
        }
        _ if format == ImageFormat::Tiff => (tiff::profile(bytes), read_integer(decoder)),
        _ => (
            decoder.icc_profile().map_err(explain)?,
            read_integer(decoder),
        ),
    };
    Ok(Stored {
        image: Image::new(width, height, rgba.map_err(explain)?)?,
        profile,
        orientation,
    })
}

fn detect(bytes: &[u8]) -> Result<ImageFormat> {
    match image::guess_format(bytes) {
        Ok(format) if format.reading_enabled() => Ok(format),
        // An uncompressed TGA can begin like an icon file, so this comes before refusing one.
        _ if looks_like_tga(bytes) => Ok(ImageFormat::Tga),
        Ok(format) => Err(Error::Unsupported(format!(
            "texkiln does not read {} files; convert it to PNG",
            name(format)
        ))),
        Err(_) if bytes.is_empty() => Err(Error::InvalidData(
            "the file is empty; export or copy it again".into(),
        )),
        Err(_) => Err(Error::InvalidData(
            "the file is damaged or not an image; texkiln reads PNG, JPEG, WebP, TGA, BMP, TIFF, \
             QOI, GIF, HDR, EXR, KTX2, KTX, DDS, PVR and ASTC"
                .into(),
        )),
    }
}

/// TGA has no signature, but few other files begin with a palette flag, image type and depth that agree.
fn looks_like_tga(bytes: &[u8]) -> bool {
    bytes.len() >= 18
        && matches!(
            (bytes[1], bytes[2], bytes[16]),
            (1, 1 | 9, 8 | 16) | (0 | 1, 2 | 10, 15 | 16 | 24 | 32) | (0, 3 | 11, 8 | 16)
        )
}

fn name(format: ImageFormat) -> String {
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
        ImageError::Unsupported(_) => Error::Unsupported(format!(
            "texkiln does not read this kind of {format} file ({cause}); save it as 8-bit RGBA"
        )),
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

fn read_float(
    decoder: impl ImageDecoder,
    color_space: ColorSpace,
    premultiplied: bool,
) -> Result<Vec<u8>, ImageError> {
    let floats = DynamicImage::from_decoder(decoder)?.into_rgba32f();
    let texels = floats.as_chunks().0.iter().flat_map(|&[r, g, b, a]| {
        let colour = premultiplied && color_space == ColorSpace::Srgb;
        let cover = if colour && a > 0.0 && a < 1.0 { a } else { 1.0 };
        clamp_float([r / cover, g / cover, b / cover, a], color_space)
    });
    Ok(texels.collect())
}

fn upright(mut image: Image, exif: u8) -> Image {
    if exif >= 5 {
        image = Image::from_fn(image.height(), image.width(), |x, y| image.pixel(y, x));
    }
    if matches!(exif, 2 | 3 | 6 | 7) {
        geometry::flip_x(&mut image);
    }
    if matches!(exif, 3 | 4 | 7 | 8) {
        geometry::flip_y(&mut image);
    }
    image
}
