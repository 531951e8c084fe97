//! From a source to the levels that an encoder takes: resize, flip, pad, make mips, treat alpha.

use rayon::prelude::*;

use super::{
    AlphaMode, Fit, Image, PrepareOptions, Source, TextureInfo,
    alpha::{self, Coverage},
    geometry, normal,
    resample::Resampler,
};
use crate::basics::{Error, Result};
use crate::texture::{ColorSpace, Edges};

/// Every level, layer and face of a texture, uncompressed. Made by [`Source::prepare`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prepared {
    info: TextureInfo,
    images: Vec<Image>,
}

impl Prepared {
    /// The pixels of all its images.
    pub(crate) fn pixels(&self) -> usize {
        self.images().iter().map(|image| image.pixels().len()).sum()
    }

    /// What a container should record.
    pub fn info(&self) -> &TextureInfo {
        &self.info
    }

    /// The images by level, largest first, then by layer, then by face.
    pub fn images(&self) -> &[Image] {
        &self.images
    }

    /// Gives up the images without copying them.
    pub fn into_images(self) -> Vec<Image> {
        self.images
    }
}

impl Source {
    /// Makes the levels to encode, on the current rayon pool. The bytes are the same on every machine.
    /// Where the options ask for nothing, the images are neither copied nor read.
    ///
    /// # Errors
    /// If the options contradict each other or the shape, or the result would be over the limits.
    pub fn prepare(self, options: &PrepareOptions) -> Result<Prepared> {
        let info = self.plan(options)?;
        let resampler = Resampler {
            filter: options.filter,
            edges: if self.shape.is_cube() {
                Edges::Clamp
            } else {
                options.edges
            },
            color_space: info.color_space,
            weighted: match options.alpha {
                AlphaMode::Data => false,
                // A normal map's alpha is height or gloss unless the caller says otherwise.
                AlphaMode::Keep => !options.normal_map,
                AlphaMode::Bleed | AlphaMode::Premultiply | AlphaMode::Cutout => true,
            },
        };
        let chain = |image| mip_chain(image, &info, options, resampler).into_iter();
        let mut chains: Vec<_> = self.images.into_par_iter().map(chain).collect();
        let mut images = Vec::new();
        for _ in 0..info.levels {
            images.extend(chains.iter_mut().filter_map(Iterator::next));
        }
        Ok(Prepared { info, images })
    }

    /// Describes the texture that [`Self::prepare`] would make, without touching a texel.
    pub(crate) fn plan(&self, options: &PrepareOptions) -> Result<TextureInfo> {
        options.check()?;
        let size = self.images[0].size();
        let size = options.resize.map_or(size, |resize| resize.apply(size));
        if size.0 == 0 || size.1 == 0 {
            return Err(Error::InvalidArgument(
                "cannot resize to a side of 0".into(),
            ));
        }
        let (width, height) = fitted(size, options)?;
        let mut info = TextureInfo {
            layers: self.images.len() as u32 / self.shape.faces(),
            shape: self.shape,
            color_space: match options.normal_map {
                true => ColorSpace::Linear,
                false => options.color_space.unwrap_or(self.color_space),
            },
            premultiplied: options.alpha == AlphaMode::Premultiply,
            flipped_y: options.flip_y,
            content_size: (options.fit == Fit::Pad && size != (width, height)).then_some(size),
            ..TextureInfo::new(width, height)
        };
        if options.mips {
            info.levels = info.full_chain();
        }
        if self.shape.is_cube() && (info.flipped_y || info.content_size.is_some()) {
            return Err(Error::InvalidArgument(
                "a cube map's faces would no longer meet if flipped or padded; \
                 leave them upright, and fit them by scaling"
                    .into(),
            ));
        }
        info.validate(Error::InvalidArgument)?;
        info.check_limits(&options.limits)?;
        options
            .limits
            .check_images(width, height, self.images.len())?;
        Ok(info)
    }
}

fn fitted((width, height): (u32, u32), options: &PrepareOptions) -> Result<(u32, u32)> {
    let fit = |side: u32| {
        let above = side.checked_next_power_of_two().ok_or_else(|| {
            Error::LimitExceeded(format!(
                "a side of {side} is too long to make a power of two"
            ))
        })?;
        Ok::<_, Error>(match options.fit {
            Fit::None => side,
            // Ties go up, as enlarging loses nothing.
            Fit::Scale if above - side > side - above / 2 => above / 2,
            Fit::Scale | Fit::Pad => above,
        })
    };
    let (width, height) = (fit(width)?, fit(height)?);
    Ok(if options.square {
        (width.max(height), width.max(height))
    } else {
        (width, height)
    })
}

/// Every level of one face or layer.
fn mip_chain(
    mut base: Image,
    info: &TextureInfo,
    options: &PrepareOptions,
    resampler: Resampler,
) -> Vec<Image> {
    let coverage = |image: &Image| {
        (options.alpha == AlphaMode::Cutout).then(|| Coverage::of(image, options.alpha_cutoff))
    };
    let mend_filtered = |image: &mut Image, coverage: Option<Coverage>| {
        if options.normal_map {
            normal::renormalise(image);
        }
        if let Some(coverage) = coverage {
            coverage.restore(image);
        }
    };

    let picture = info.content_size.unwrap_or(info.level_size(0));
    if base.size() != picture {
        let before = coverage(&base);
        base = resampler.resize(&base, picture);
        mend_filtered(&mut base, before);
    }
    if info.flipped_y {
        geometry::flip_y(&mut base);
    }
    if info.content_size.is_some() {
        base = geometry::pad(&base, info.level_size(0));
    }

    // Each level is filtered from the one above before either has its alpha or normals corrected, so
    // corrections never compound.
    let before = coverage(&base);
    let mut levels = vec![base];
    for level in 1..info.levels {
        levels.push(resampler.resize(&levels[level as usize - 1], info.level_size(level)));
    }
    for level in &mut levels[1..] {
        mend_filtered(level, before);
    }
    for level in &mut levels {
        match options.alpha {
            AlphaMode::Bleed | AlphaMode::Cutout => alpha::bleed(level, resampler),
            AlphaMode::Premultiply => alpha::premultiply(level, info.color_space),
            AlphaMode::Keep | AlphaMode::Data => {}
        }
    }
    levels
}
