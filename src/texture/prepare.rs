//! From a source to the levels that an encoder takes: rearrange channels, resize, flip, pad, make
//! mips, treat alpha.

use rayon::prelude::*;

use super::{
    AlphaMode, Fit, Image, NormalChannels, Note, PrepareOptions, Source, TextureInfo,
    alpha::{self, Coverage},
    geometry, hdr, normal,
    resample::Resampler,
};
use crate::basics::{Error, Result};
use crate::texture::{ColorSpace, Edges};

/// Every level, layer and face of a texture, uncompressed. Made by [`Source::prepare`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prepared {
    info: TextureInfo,
    images: Vec<Image>,
    /// Those of its source.
    pub(crate) notes: Vec<Note>,
    pub(crate) source_bytes: usize,
    /// Set for a normal map.
    pub(crate) normals: Option<NormalChannels>,
}

impl Prepared {
    /// The pixels of all its images.
    pub(crate) fn pixels(&self) -> usize {
        self.images().iter().map(Image::area).sum()
    }

    pub(crate) fn is_hdr(&self) -> bool {
        self.images[0].is_hdr()
    }

    /// Makes every texel opaque, and gives whether any was not.
    pub(crate) fn drop_alpha(&mut self) -> bool {
        let had_alpha = self.images.iter().any(Image::has_alpha);
        let texels = self.images.iter_mut().flat_map(Image::pixels_mut);
        texels.for_each(|texel| texel[3] = 255);
        had_alpha
    }

    /// If this is a normal map with all three axes, keeps X and Y of its unit vectors.
    pub(crate) fn leave_z_to_the_shader(&mut self) {
        if self.normals == Some(NormalChannels::Xyz) {
            self.normals = Some(NormalChannels::Rg);
            (self.images.iter_mut()).for_each(|image| normal::store_in(NormalChannels::Rg, image));
        }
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
    pub fn prepare(mut self, options: &PrepareOptions) -> Result<Prepared> {
        let info = self.plan(options)?;
        let mut options = options.clone();
        if self.premultiplied && options.alpha == AlphaMode::Premultiply {
            options.alpha = AlphaMode::Keep;
        }
        let options = &options;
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
        self.mips.resize(self.images.len(), Vec::new());
        let lacks_z = options.normal_map && normal::lacks_z(&self.images, options.swizzle);
        let chain = |(base, mips): (Image, Vec<Image>)| {
            let mut given: Vec<_> = std::iter::once(base).chain(mips).collect();
            given.drain(..levels_too_large(&given, picture_size(&info, 0)));
            (given.iter_mut()).for_each(|image| set_channels(image, options, lacks_z));
            mip_chain(given, &info, options, resampler).into_iter()
        };
        let mut chains: Vec<_> = (self.images.into_par_iter().zip(self.mips))
            .map(chain)
            .collect();
        let mut images = Vec::new();
        for _ in 0..info.levels {
            images.extend(chains.iter_mut().filter_map(Iterator::next));
        }
        Ok(Prepared {
            info,
            images,
            notes: self.notes,
            source_bytes: self.file_bytes,
            normals: options.normal_map.then_some(options.normal_channels),
        })
    }

    /// Describes the texture that [`Self::prepare`] would make, without making it.
    pub(crate) fn plan(&self, options: &PrepareOptions) -> Result<TextureInfo> {
        options.check()?;
        if self.is_hdr() {
            check_for_hdr(options)?;
        }
        let size = self.images[0].size();
        let size = options.resize.map_or(size, |resize| resize.apply(size));
        if size.0 == 0 || size.1 == 0 {
            return Err(Error::InvalidArgument(
                "cannot resize to a side of 0".into(),
            ));
        }
        let (width, height) = fitted(size, self.shape.is_cube(), options)?;
        let mut info = TextureInfo {
            layers: self.images.len() as u32 / self.shape.faces(),
            shape: self.shape,
            color_space: match options.normal_map || self.is_hdr() {
                true => ColorSpace::Linear,
                false => options.color_space.unwrap_or(self.color_space),
            },
            premultiplied: options.alpha == AlphaMode::Premultiply
                || (self.premultiplied && options.alpha != AlphaMode::Data),
            flipped_y: options.flip_y,
            content_size: (options.fit == Fit::Pad && size != (width, height)).then_some(size),
            ..TextureInfo::new(width, height)
        };
        if options.mips {
            info.levels = info.full_chain();
        } else if let Some(mips) = self.mips.first() {
            let given = std::iter::once(&self.images[0]).chain(mips);
            let kept = 1 + mips.len() - levels_too_large(given, picture_size(&info, 0));
            info.levels = info.full_chain().min(kept as u32);
        }
        if self.shape.is_cube() && (info.flipped_y || info.content_size.is_some()) {
            return Err(Error::InvalidArgument(
                "a cube map's faces would no longer meet if flipped or padded; \
                 leave them upright, and fit them by scaling"
                    .into(),
            ));
        }
        let is_opaque = |&texel: &[u8; 4]| options.swizzle.pick(texel)[3] == 255;
        if matches!(
            options.normal_channels,
            NormalChannels::Ra | NormalChannels::Ag
        ) && !self.images.iter().flat_map(Image::pixels).all(is_opaque)
        {
            return Err(Error::InvalidArgument(
                "the normal would replace the image's alpha; the swizzle rgb1 gives that up".into(),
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

fn check_for_hdr(options: &PrepareOptions) -> Result<()> {
    let feature = match options.alpha {
        _ if options.normal_map || options.flip_green => "treated as a normal map",
        AlphaMode::Bleed => "bled under its clear texels",
        AlphaMode::Cutout => "prepared for an alpha test",
        _ => return Ok(()),
    };
    Err(Error::Unsupported(format!(
        "an HDR image cannot be {feature}; clamp it to 8 bits for that"
    )))
}

fn fitted(
    (width, height): (u32, u32),
    is_cube: bool,
    options: &PrepareOptions,
) -> Result<(u32, u32)> {
    let (mut block_width, mut block_height) = options.block_size;
    if (options.square || is_cube) && block_width != block_height {
        let common = (1..)
            .map(|n| n * block_width)
            .find(|side| side % block_height == 0);
        [block_width, block_height] = [common.unwrap_or(block_width); 2];
    }
    let fit = |side: u32, block: u32| {
        let above = side.checked_next_power_of_two().ok_or_else(|| {
            Error::LimitExceeded(format!(
                "a side of {side} is too long to make a power of two"
            ))
        })?;
        Ok::<_, Error>(match options.fit {
            Fit::None => side,
            Fit::Blocks => side.next_multiple_of(block),
            // Ties go up, as enlarging loses nothing.
            Fit::Scale if above - side > side - above / 2 => above / 2,
            Fit::Scale | Fit::Pad => above,
        })
    };
    let (width, height) = (fit(width, block_width)?, fit(height, block_height)?);
    Ok(if options.square {
        (width.max(height), width.max(height))
    } else {
        (width, height)
    })
}

/// The part of a level that is not padding.
fn picture_size(info: &TextureInfo, level: u32) -> (u32, u32) {
    let whole = info.level_size(level);
    let covered = |side: u32, most: u32| side.div_ceil(1 << level).min(most);
    (info.content_size).map_or(whole, |(width, height)| {
        (covered(width, whole.0), covered(height, whole.1))
    })
}

/// How many of a source's levels are passed over, because a smaller one is still this large.
fn levels_too_large<'a>(given: impl IntoIterator<Item = &'a Image>, size: (u32, u32)) -> usize {
    let suffices = |image: &&Image| image.width() >= size.0 && image.height() >= size.1;
    given.into_iter().skip(1).take_while(suffices).count()
}

fn set_channels(image: &mut Image, options: &PrepareOptions, lacks_z: bool) {
    options.swizzle.apply(image);
    if options.flip_green {
        (image.pixels_mut().iter_mut()).for_each(|texel| texel[1] = !texel[1]);
    }
    if lacks_z {
        normal::rebuild_z(image);
    }
}

/// Every level of one face or layer, from the first few.
fn mip_chain(
    given: Vec<Image>,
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

    let resize = |image: &Image, size| match image.is_hdr() {
        true => hdr::resize(resampler, image, size),
        false => resampler.resize(image, size),
    };
    let place = |(level, mut image): (u32, Image)| {
        let picture = picture_size(info, level);
        if image.size() != picture {
            let before = coverage(&image);
            image = resize(&image, picture);
            mend_filtered(&mut image, before);
        }
        if info.flipped_y {
            geometry::flip_y(&mut image);
        }
        if info.content_size.is_some() {
            image = geometry::pad(&image, info.level_size(level));
        }
        image
    };
    let mut levels: Vec<_> = (0..info.levels).zip(given).map(place).collect();

    // Each other level is filtered from the one above before either has its alpha or normals
    // corrected, so corrections never compound.
    let (before, kept) = (coverage(&levels[0]), levels.len());
    for level in kept as u32..info.levels {
        levels.push(resize(&levels[level as usize - 1], info.level_size(level)));
    }
    for level in &mut levels[kept..] {
        mend_filtered(level, before);
    }
    for level in &mut levels {
        match options.alpha {
            AlphaMode::Bleed | AlphaMode::Cutout => alpha::bleed(level, resampler),
            AlphaMode::Premultiply if level.is_hdr() => hdr::premultiply(level),
            AlphaMode::Premultiply => alpha::premultiply(level, info.color_space),
            AlphaMode::Keep | AlphaMode::Data => {}
        }
        normal::store_in(options.normal_channels, level);
    }
    levels
}
