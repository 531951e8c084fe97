//! Image files to upright RGBA. The format is told by content, never by name.

mod bmp;
mod common;
mod exr;
mod icc;
mod jpeg;
mod options;
mod png;
mod psd;
mod samples;
mod stored;
mod tga;
mod tiff;

use image::ImageFormat;

pub use options::LoadOptions;
pub(crate) use png::write_png;
use stored::Stored;

use super::{Gamut, Image, ImageView, Note, Source, geometry};
use crate::basics::{Error, Result, contain_panics};

#[derive(Clone, Copy)]
enum Kind {
    Common(ImageFormat),
    Tiff,
    Psd,
}

/// The picture of an image file, whatever its values mean.
pub(crate) fn load_image(bytes: &[u8], options: &LoadOptions) -> Result<Image> {
    Ok(load_source(bytes, options)?.into_images().swap_remove(0))
}

pub(crate) fn load_source(bytes: &[u8], options: &LoadOptions) -> Result<Source> {
    contain_panics(|| {
        let mut stored = read(bytes, options)?;
        if options.manages_color() && !stored.image.is_hdr() {
            convert_colors(&mut stored)?;
        }
        let recorded = stored.gamut.map(Gamut::color_space);
        let mut source = Source::from(upright(stored.image, stored.orientation));
        if !source.is_hdr() {
            source.color_space = options.color_space.or(recorded).unwrap_or_default();
        }
        (source.notes, source.file_bytes) = (stored.notes, bytes.len());
        source.premultiplied = stored.premultiplied;
        source.make_finite();
        Ok(source)
    })
}

/// The pixels that an image file claims to have, from its header alone.
pub(crate) fn pixels_in(bytes: &[u8]) -> Option<u64> {
    let size = contain_panics(|| {
        Ok(match detect(bytes)? {
            Kind::Common(format) => common::size(bytes, format),
            Kind::Tiff => tiff::size(bytes),
            Kind::Psd => psd::size(bytes),
        })
    });
    let (width, height) = size.ok()??;
    Some(u64::from(width) * u64::from(height))
}

/// Whether it is an OpenEXR or a Radiance file.
pub(crate) fn is_hdr_file(bytes: &[u8]) -> bool {
    matches!(
        detect(bytes),
        Ok(Kind::Common(ImageFormat::OpenExr | ImageFormat::Hdr))
    )
}

fn read(bytes: &[u8], options: &LoadOptions) -> Result<Stored> {
    match detect(bytes)? {
        Kind::Tiff => tiff::read(bytes, options),
        Kind::Psd => psd::read(bytes, options),
        Kind::Common(ImageFormat::Bmp) => bmp::read(bytes, options),
        Kind::Common(ImageFormat::Jpeg) => jpeg::read(bytes, options),
        Kind::Common(ImageFormat::Png) => png::read(bytes, options),
        Kind::Common(ImageFormat::Tga) => tga::read(bytes, options),
        Kind::Common(ImageFormat::OpenExr) => exr::read(bytes, options),
        Kind::Common(format) => common::read(bytes, format, options),
    }
}

/// Brings the pixels to sRGB's primaries.
fn convert_colors(stored: &mut Stored) -> Result<()> {
    if let Some(gamut) = stored.gamut {
        gamut.convert(&mut stored.image)?;
        stored
            .notes
            .extend(gamut.primaries_name().map(Note::Converted));
    } else if let Some(profile) = &stored.profile {
        let profile = icc::Profile::parse(profile)?;
        match stored.inks.take().filter(|_| profile.is_cmyk()) {
            Some(inks) => profile.convert_inks(inks, &mut stored.image)?,
            None => profile.convert(&mut stored.image)?,
        }
    }
    Ok(())
}

fn detect(bytes: &[u8]) -> Result<Kind> {
    if tiff::matches(bytes) {
        return Ok(Kind::Tiff);
    }
    if bytes.starts_with(psd::MAGIC) {
        return Ok(Kind::Psd);
    }
    let other = match image::guess_format(bytes) {
        Ok(format) if format.reading_enabled() => return Ok(Kind::Common(format)),
        // An uncompressed TGA can begin like an icon file, so this comes before refusing one.
        _ if tga::matches(bytes) => return Ok(Kind::Common(ImageFormat::Tga)),
        Ok(format) => Some(common::name(format)),
        Err(_) => other_format(bytes).map(String::from),
    };
    Err(match other {
        Some(name) => Error::Unsupported(format!(
            "texkiln does not read {name} files; convert it to PNG"
        )),
        None if bytes.starts_with(b"version https://git-lfs") => Error::InvalidData(
            "the file is a Git LFS pointer; run `git lfs pull` to get the image".into(),
        ),
        None if bytes.is_empty() => {
            Error::InvalidData("the file is empty; export or copy it again".into())
        }
        None => Error::InvalidData(
            "the file is not an image that texkiln knows, or its header is damaged; texkiln reads \
             PNG, JPEG, WebP, TGA, BMP, TIFF, PSD, QOI, GIF, HDR, EXR, KTX2, KTX, DDS, PVR, ASTC and PKM"
                .into(),
        ),
    })
}

/// Names a format that neither texkiln nor the `image` crate reads.
fn other_format(bytes: &[u8]) -> Option<&'static str> {
    let signatures: [(usize, &[u8], _); 10] = [
        (0, b"\xFF\x0A", "JPEG XL"),
        (4, b"JXL ", "JPEG XL"),
        (4, b"jP  ", "JPEG 2000"),
        (0, b"\xFF\x4F\xFF\x51", "JPEG 2000"),
        (4, b"ftypheic", "HEIC"),
        (4, b"ftypmif1", "HEIF"),
        (0, b"gimp xcf", "GIMP"),
        (0, b"VTF\0", "VTF"),
        (0, b"BLP", "BLP"),
        (0, b"<svg", "SVG"),
    ];
    let found =
        |&(at, magic, _): &(usize, &[u8], _)| bytes.get(at..at + magic.len()) == Some(magic);
    signatures.into_iter().find(found).map(|(.., name)| name)
}

fn upright(mut image: Image, exif: u8) -> Image {
    if exif >= 5 {
        image = ImageView::from(&image).rearranged((image.height(), image.width()), |x, y| (y, x));
    }
    if matches!(exif, 2 | 3 | 6 | 7) {
        geometry::flip_x(&mut image);
    }
    if matches!(exif, 3 | 4 | 7 | 8) {
        geometry::flip_y(&mut image);
    }
    image
}
