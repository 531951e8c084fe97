//! From what a user chose, by flag, query or manifest, to the options that make a texture file.

use crate::basics::{Error, Limits, Result};
use crate::codec::{EncodeOptions, Format, Quality};
use crate::compressor::{Compressor, EncodedTexture};
use crate::container::{Container, Texture, WriteOptions};
use crate::texture::{
    AlphaMode, ColorSpace, Edges, Filter, Fit, Image, LoadOptions, NormalChannels, Note,
    PrepareOptions, Prepared, Resize, Shape, Source, Swizzle, TextureInfo,
};
use crate::tool::platform::{Content, Platform};
use crate::tool::rate::{FormatChoice, Rate};

/// Each field is the `texkiln encode` flag of its name, and `None` leaves it to the others.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Choices {
    pub format: Option<FormatChoice>,
    /// `--for`.
    pub platform: Option<Platform>,
    pub quality: Quality,
    pub rate: Rate,
    pub container: Container,
    pub zstd: Option<u8>,
    pub dx10: bool,
    pub edges: Edges,
    pub perceptual: bool,
    pub swizzle: Swizzle,
    pub flip_green: bool,
    pub mips: Option<bool>,
    pub keep_mips: bool,
    pub filter: Filter,
    pub alpha: Option<AlphaMode>,
    pub alpha_cutoff: Option<u8>,
    pub normal_map: bool,
    pub rebuild_z: Option<NormalChannels>,
    pub flip_y: bool,
    pub resize: Option<Resize>,
    pub fit: Option<Fit>,
    pub square: bool,
    /// The picture must go on filling the texture, as a map tile or a model's map does.
    pub fills: bool,
    pub color_space: Option<ColorSpace>,
    pub ignore_profile: bool,
    pub clamp: bool,
    pub panorama: bool,
}

/// The least 8-bit alpha that passes a test against this fraction.
pub(crate) fn alpha_cutoff(text: &str) -> Result<u8, &'static str> {
    match text.parse::<f32>() {
        Ok(fraction) if fraction > 0.0 && fraction <= 1.0 => Ok((fraction * 255.0).ceil() as u8),
        _ => Err("give a number above 0 and up to 1"),
    }
}

impl Choices {
    /// The defaults for a map tile, whose edges must not wrap round.
    pub fn for_tile() -> Self {
        Self {
            edges: Edges::Clamp,
            fills: true,
            ..Self::default()
        }
    }

    /// Resolves the defaults, and refuses choices that no input of this shape could satisfy.
    pub fn resolve(&self, shape: Shape) -> Result<TextureRecipe> {
        if self.panorama && shape != Shape::Single {
            return Err(Error::InvalidArgument(
                "a panorama makes one cube map of one image".into(),
            ));
        }
        let shape = if self.panorama { Shape::Cube } else { shape };
        let format = match (self.format, self.platform, self.container) {
            (Some(FormatChoice::Exact(format)), ..) => format,
            (Some(FormatChoice::AnyAstc), ..) => "astc4x4".parse()?,
            // It stands in for the format that the content will decide.
            (None, Some(platform), _) => platform.format(Content::WithAlpha),
            (None, None, Container::Pvr) => Format::Pvrtc4,
            (None, None, Container::Astc) => "astc4x4".parse()?,
            (None, None, Container::Pkm) => Format::Etc2,
            (None, None, _) => Format::default(),
        };
        let is_data = format.channels() < 3;
        if is_data && self.color_space == Some(ColorSpace::Srgb) {
            return Err(Error::InvalidArgument(format!(
                "{format} is always linear, not sRGB"
            )));
        }
        if self.dx10 && self.container != Container::Dds {
            return Err(Error::InvalidArgument(
                "only a DDS file has a DX10 header".into(),
            ));
        }
        let color_space =
            (self.color_space).or((self.normal_map || is_data).then_some(ColorSpace::Linear));
        let for_platform = self.platform.is_some();
        let implied = match (format.is_pvrtc() || self.square, for_platform) {
            (true, _) if self.fills || for_platform => Fit::Scale,
            (true, _) => Fit::Pad,
            (false, true) => Fit::Blocks,
            (false, false) => Fit::None,
        };
        // Under the clear texels of linear data there is more data, which bleeding would replace.
        let bleeds = for_platform && color_space != Some(ColorSpace::Linear);
        let any_block_size = self.format == Some(FormatChoice::AnyAstc);
        if any_block_size && self.fit.unwrap_or(implied) == Fit::Blocks {
            return Err(Error::InvalidArgument(
                "fitting to whole blocks needs their size; name one such as astc6x6".into(),
            ));
        }
        let mut recipe = TextureRecipe {
            fit_implied: self.fit.is_none(),
            alpha_implied: self.alpha.is_none(),
            encode: EncodeOptions {
                edges: self.edges,
                perceptual: self.perceptual,
                any_block_size,
                normals: self.normal_map.then(|| self.rebuild_z.unwrap_or_default()),
                ..EncodeOptions::new(format, self.quality)
            },
            write: WriteOptions {
                container: self.container,
                zstd: self.zstd,
                dx10: self.dx10,
            },
            choices: Self {
                format: self
                    .format
                    .or((!for_platform).then_some(FormatChoice::Exact(format))),
                mips: self.mips.or(Some(for_platform)),
                alpha: self.alpha.or(Some(if bleeds {
                    AlphaMode::Bleed
                } else {
                    AlphaMode::Keep
                })),
                fit: match self.fit {
                    // PVRTC's sides are whole blocks only at powers of two.
                    Some(Fit::Blocks) if format.is_pvrtc() => Some(Fit::Scale),
                    chosen => chosen.or(Some(implied)),
                },
                color_space,
                ..self.clone()
            },
        };
        self.rate.apply(&mut recipe.encode)?;
        let preparation = recipe.preparation(shape, &Limits::default());
        preparation.check()?;
        let asked = TextureInfo {
            levels: if preparation.mips { 2 } else { 1 },
            shape,
            premultiplied: preparation.alpha == AlphaMode::Premultiply,
            flipped_y: self.flip_y,
            ..TextureInfo::new(2, 2)
        };
        recipe.write.check(format, &asked)?;
        Ok(recipe)
    }
}

/// Everything that decides a texture file's bytes, but for its input.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TextureRecipe {
    /// With their defaults filled in.
    pub choices: Choices,
    /// The user chose no fit, and no alpha mode.
    pub fit_implied: bool,
    alpha_implied: bool,
    /// The format here may give way to the one that [`Self::encoding`] finds for a texture.
    pub encode: EncodeOptions,
    pub write: WriteOptions,
}

impl TextureRecipe {
    /// Every choice, in words that are the same on every machine.
    pub fn canonical(&self) -> String {
        format!("{:?} {}", self.choices, self.fit_implied)
    }

    pub fn loading(&self, limits: &Limits) -> LoadOptions {
        let swizzle = self.choices.swizzle;
        LoadOptions {
            color_space: self.choices.color_space,
            ignore_profile: self.choices.ignore_profile,
            clamp_float: self.choices.clamp,
            hdr: self.encode.format.is_hdr() || self.choices.format.is_none(),
            extra_channel: self.choices.alpha == Some(AlphaMode::Data)
                || (swizzle != Swizzle::default() && swizzle.reads_alpha()),
            keep_mips: self.choices.keep_mips,
            limits: limits.clone(),
        }
    }

    fn preparation(&self, shape: Shape, limits: &Limits) -> PrepareOptions {
        let (choices, default) = (&self.choices, PrepareOptions::default());
        PrepareOptions {
            color_space: choices.color_space,
            swizzle: choices.swizzle,
            flip_green: choices.flip_green,
            mips: choices.mips.unwrap_or_default(),
            filter: choices.filter,
            edges: choices.edges,
            alpha: choices.alpha.unwrap_or_default(),
            alpha_cutoff: choices.alpha_cutoff.unwrap_or(default.alpha_cutoff),
            normal_map: choices.normal_map,
            normal_channels: choices.rebuild_z.unwrap_or_default(),
            flip_y: choices.flip_y,
            resize: choices.resize,
            // The faces of a cube must meet, so they cannot be padded.
            fit: if self.fit_implied && shape.is_cube() && choices.fit == Some(Fit::Pad) {
                Fit::Scale
            } else {
                choices.fit.unwrap_or_default()
            },
            block_size: self.encode.format.block_size(),
            square: choices.square,
            limits: limits.clone(),
        }
    }

    /// Makes a source's levels, once it is clear that they can be encoded and written.
    pub fn prepare(&self, mut source: Source, limits: &Limits) -> Result<Prepared> {
        if self.choices.panorama {
            source = source.panorama_to_cube(limits)?;
        }
        let mut options = self.preparation(source.shape(), limits);
        if source.is_hdr() {
            if self.alpha_implied {
                options.alpha = AlphaMode::Keep;
            }
            if let (None, Some(platform)) = (self.choices.format, self.choices.platform) {
                options.block_size = platform.format(Content::Hdr).block_size();
            }
            source.premultiplied &=
                self.choices.format.is_none() || self.encode.format.has_soft_alpha();
        }
        let info = source.plan(&options)?;
        self.write.check(self.encode.format, &info)?;
        if let Err(error) = self.encode.format.check_size(info.width, info.height) {
            return Err(Error::Unsupported(format!(
                "{error}; pass --fit pad or --fit scale"
            )));
        }
        let mut levels = source.prepare(&options)?;
        let format = self.encoding(&levels).format;
        // Alpha that is data must not make holes.
        let is_data = options.alpha == AlphaMode::Data
            || (options.normal_map && options.alpha == AlphaMode::Keep);
        if is_data && !format.has_soft_alpha() && !format.is_hdr() && levels.drop_alpha() {
            levels.notes.push(Note::AlphaLeftOut);
        }
        if format.channels() == 2 {
            levels.leave_z_to_the_shader();
        }
        Ok(levels)
    }

    /// How to encode these levels. Their content decides the format for a platform, and whether
    /// ETC2 gets its one bit of alpha.
    pub fn encoding(&self, levels: &Prepared) -> EncodeOptions {
        let has_holes = |image: &Image| image.pixels().iter().any(|texel| texel[3] < 128);
        let format = match (self.choices.format, self.choices.platform) {
            (None, Some(platform)) => platform.format(Content::of(levels)),
            (Some(FormatChoice::Exact(Format::Etc2)), _)
                if levels.images().iter().any(has_holes) =>
            {
                Format::Etc2a1
            }
            _ => self.encode.format,
        };
        let mut options = EncodeOptions {
            format,
            ..self.encode.clone()
        };
        self.choices.rate.settle(&mut options, levels);
        options
    }

    /// Encodes textures that this recipe prepared, those of each format as one batch.
    pub fn encode_all(
        &self,
        compressor: &Compressor,
        textures: &[&Prepared],
    ) -> Result<Vec<EncodedTexture>> {
        let encodings: Vec<_> = textures
            .iter()
            .map(|levels| self.encoding(levels))
            .collect();
        compressor.encode_each_way(textures, &encodings)
    }

    /// The levels of an image file.
    pub fn levels(&self, file: &[u8], limits: &Limits) -> Result<Prepared> {
        self.prepare(Source::load(file, &self.loading(limits))?, limits)
    }

    pub fn file(&self, texture: &Texture) -> Result<Vec<u8>> {
        const HEADER_ROOM: usize = 1024;
        let blocks: usize = texture.images.iter().map(Vec::len).sum();
        let mut file = Vec::with_capacity(HEADER_ROOM + blocks);
        texture.write(&mut file, &self.write)?;
        Ok(file)
    }
}
