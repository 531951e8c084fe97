//! How far one image is from another.

mod angle;
mod exposures;
mod psnr;
mod ssim;

pub(crate) use angle::Angles;
pub use exposures::HdrComparison;

use crate::basics::{Error, Result};
use crate::texture::Image;

/// The result of [`compare`]. PSNR is in decibels, with a peak of 255, and is capped at 100.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// Whether the reference has any alpha below 255. PSNR is then over RGBA, else over RGB.
    pub has_alpha: bool,
    /// PSNR with every channel weighted alike.
    pub psnr: f64,
    /// PSNR of colour times alpha, so that what cannot be seen does not count.
    pub premultiplied_psnr: f64,
    /// PSNR of the texels within 2 of an edge, where PVRTC mixes in the opposite edge.
    pub border_psnr: f64,
    /// PSNR of the other texels, if there are any.
    pub interior_psnr: Option<f64>,
    /// Mean SSIM of Rec. 601 luma in an 11x11 Gaussian window, if the image holds one.
    pub ssim: Option<f64>,
    /// The largest difference in any of the four channels.
    pub max_error: u8,
}

/// Measures `image` against `reference`, on the current rayon pool.
///
/// # Errors
/// If the sizes differ.
pub fn compare(reference: &Image, image: &Image) -> Result<Comparison> {
    check_sizes(reference, image)?;
    if reference.is_hdr() {
        return Err(Error::FloatInput);
    }
    let has_alpha = reference.has_alpha();
    let errors = psnr::Errors::between(reference, image, has_alpha);
    Ok(Comparison {
        has_alpha,
        psnr: errors.border.plus(errors.interior).psnr(),
        premultiplied_psnr: errors.premultiplied.psnr(),
        border_psnr: errors.border.psnr(),
        interior_psnr: (errors.interior.samples > 0).then(|| errors.interior.psnr()),
        ssim: ssim::ssim(reference, image, has_alpha),
        max_error: errors.largest,
    })
}

/// Measures an HDR image against its original.
///
/// # Errors
/// If they differ in size, or either has eight bits a channel.
pub fn compare_hdr(reference: &Image, image: &Image) -> Result<HdrComparison> {
    check_sizes(reference, image)?;
    match reference.is_hdr() {
        true => Ok(exposures::compare(reference, image)),
        false => Err(Error::InvalidArgument("the images are not HDR".into())),
    }
}

/// [`compare`], for an image whose format stores this many channels. With one or two, only those count.
pub(crate) fn compare_stored(
    reference: &Image,
    image: &Image,
    channels: usize,
) -> Result<Comparison> {
    if channels > 2 {
        return compare(reference, image);
    }
    let [reference, image] = [reference, image].map(|image| with_channels(image, channels));
    let mut measured = compare(&reference, &image)?;
    // Blue is now a third of the samples, and has no error.
    let figures = [
        &mut measured.psnr,
        &mut measured.premultiplied_psnr,
        &mut measured.border_psnr,
    ];
    for psnr in figures.into_iter().chain(&mut measured.interior_psnr) {
        if channels == 2 && *psnr < 100.0 {
            *psnr -= 10.0 * 1.5_f64.log10();
        }
    }
    Ok(measured)
}

/// One channel as grey, or two without blue and alpha.
pub(crate) fn with_channels(image: &Image, channels: usize) -> Image {
    Image::from_fn(image.width(), image.height(), |x, y| {
        match (channels, image.pixel(x, y)) {
            (1, [r, ..]) => [r, r, r, 255],
            (2, [r, g, ..]) => [r, g, 0, 255],
            (_, whole) => whole,
        }
    })
}

/// The `psnr` of [`compare_stored`] alone.
pub(crate) fn psnr(reference: &Image, image: &Image, channels: usize) -> Result<f64> {
    if reference.is_hdr() {
        return Ok(compare_hdr(reference, image)?.mpsnr);
    }
    if channels <= 2 {
        return Ok(compare_stored(reference, image, channels)?.psnr);
    }
    check_sizes(reference, image)?;
    Ok(psnr::SquaredError::between(reference, image).psnr())
}

/// An opaque picture of where two images differ: each colour channel's error times `gain`, with an
/// error in alpha shown as grey.
///
/// # Errors
/// If the sizes differ.
pub fn difference(reference: &Image, image: &Image, gain: u8) -> Result<Image> {
    check_sizes(reference, image)?;
    if reference.is_hdr() {
        return Ok(exposures::difference(reference, image, gain));
    }
    Ok(Image::from_fn(image.width(), image.height(), |x, y| {
        let (expected, found) = (reference.pixel(x, y), image.pixel(x, y));
        let error = |channel: usize| expected[channel].abs_diff(found[channel]);
        let [r, g, b] = [0, 1, 2].map(|channel| error(channel).max(error(3)).saturating_mul(gain));
        [r, g, b, 255]
    }))
}

fn check_sizes(reference: &Image, image: &Image) -> Result<()> {
    if reference.is_hdr() != image.is_hdr() {
        return Err(Error::FloatInput);
    }
    if reference.size() != image.size() {
        return Err(Error::InvalidArgument(format!(
            "the sizes differ, {}x{} against {}x{}; compare images of one size",
            reference.width(),
            reference.height(),
            image.width(),
            image.height()
        )));
    }
    Ok(())
}
