//! Converts colours from an embedded ICC profile to sRGB, with `moxcms`.

use moxcms::{CmsError, ColorProfile, DataColorSpace, Layout, TransformOptions};
use rayon::prelude::*;

use crate::basics::{Error, Result};
use crate::texture::Image;

/// Pixels converted at a time.
const RUN: usize = 1 << 14;

pub(super) struct Profile(ColorProfile);

impl Profile {
    pub(super) fn parse(bytes: &[u8]) -> Result<Self> {
        ColorProfile::new_from_slice(bytes)
            .map(Self)
            .map_err(unusable)
    }

    pub(super) fn is_cmyk(&self) -> bool {
        self.0.color_space == DataColorSpace::Cmyk
    }

    /// Converts RGB or grey pixels. Alpha is kept. A profile for other channels than the image has is
    /// a leftover from editing, and is ignored as browsers ignore it.
    pub(super) fn convert(&self, image: &mut Image) -> Result<()> {
        let is_grey = || image.pixels().iter().all(|[r, g, b, _]| r == g && g == b);
        let (layout, probe): (_, Vec<[u8; 4]>) = match self.0.color_space {
            DataColorSpace::Rgb => (Layout::Rgb, probe_colours().collect()),
            DataColorSpace::Gray if is_grey() => (Layout::Gray, probe_greys().collect()),
            _ => return Ok(()),
        };
        let convert = self.converter(layout)?;
        // The many published sRGB profiles differ from each other by a step; such pixels stay exact.
        let mut converted = probe.clone();
        convert(&mut converted)?;
        let mut pairs = probe.as_flattened().iter().zip(converted.as_flattened());
        if pairs.all(|(before, after)| before.abs_diff(*after) <= 1) {
            return Ok(());
        }
        image.pixels_mut().par_chunks_mut(RUN).try_for_each(convert)
    }

    /// Replaces an image's colours by those of its CMYK inks. Alpha is kept.
    pub(super) fn convert_inks(&self, mut inks: Vec<u8>, image: &mut Image) -> Result<()> {
        let converted = inks.as_chunks_mut().0;
        (converted.par_chunks_mut(RUN)).try_for_each(self.converter(Layout::Rgba)?)?;
        for (pixel, colour) in image.pixels_mut().iter_mut().zip(converted) {
            pixel[..3].copy_from_slice(&colour[..3]);
        }
        Ok(())
    }

    /// A function that reads as many of each pixel's channels as `layout` has, and writes its RGB.
    fn converter(
        &self,
        layout: Layout,
    ) -> Result<impl Fn(&mut [[u8; 4]]) -> Result<()> + Send + Sync> {
        let srgb = ColorProfile::new_srgb();
        let transform =
            self.0
                .create_transform_8bit(layout, &srgb, Layout::Rgb, TransformOptions::default());
        let transform = transform.map_err(unusable)?;
        Ok(move |pixels: &mut [[u8; 4]]| {
            let channels = pixels.iter().flat_map(|pixel| &pixel[..layout.channels()]);
            let source: Vec<u8> = channels.copied().collect();
            let mut colours = vec![[0; 3]; pixels.len()];
            transform
                .transform(&source, colours.as_flattened_mut())
                .map_err(unusable)?;
            for (pixel, colour) in pixels.iter_mut().zip(&colours) {
                pixel[..3].copy_from_slice(colour);
            }
            Ok(())
        })
    }
}

fn probe_greys() -> impl Iterator<Item = [u8; 4]> {
    (0..=255).map(|grey| [grey, grey, grey, 255])
}

/// Test colours that tell whether a profile is sRGB: greys and a lattice. They stay off the gamut's edge,
/// where the steep start of sRGB's curve turns the rounding of a profile's primaries into several steps.
fn probe_colours() -> impl Iterator<Item = [u8; 4]> {
    let level = |index: u8| 48 + index % 4 * 69;
    probe_greys().chain((0..64).map(move |i| [level(i), level(i / 4), level(i / 16), 255]))
}

fn unusable(error: CmsError) -> Error {
    Error::ColorProfile(error.to_string())
}
