//! Joins the layers: a file to a [`Source`], [`Prepared`] levels to a [`Texture`], and a texture
//! back to pictures.

use super::runner::Encoded;
use crate::basics::{Error, Result, contain_panics};
use crate::codec::{EncodeOptions, Format};
use crate::container::{self, Container, Texture};
use crate::device::routing::Backend;
use crate::texture::{
    self, ColorSpace, Gamut, Image, LoadOptions, Note, Prepared, Source, Swizzle, TextureInfo,
};

/// Rises whenever the same file and options would give other bytes, through a change in loading,
/// preparation, an encoder, a container, the lightmap packer, the simplifier or the model packer.
pub(crate) const ENCODER_REVISION: u32 = 7;

/// Names this build's encoders, in ETags, bakes and farm jobs. Containers record the version that
/// wrote them, so that is part of it.
pub(crate) fn revision() -> String {
    format!("{}-r{ENCODER_REVISION}", env!("CARGO_PKG_VERSION"))
}

impl Source {
    /// Reads an image file, or every face and layer of a texture file. The format is told by
    /// content. [`Source::notes`] says what was left out.
    ///
    /// # Errors
    /// If the file is damaged, over the limits, or in a format that texkiln cannot decode.
    pub fn load(bytes: &[u8], options: &LoadOptions) -> Result<Self> {
        options.limits.check_bytes(bytes.len() as u64)?;
        if Container::detect(bytes).is_none() {
            container::refuse_basis(bytes)?;
            return texture::load_source(bytes, options);
        }
        let texture = Texture::read(bytes, &options.limits)?;
        let info = texture.info();
        options
            .limits
            .check_images(info.width, info.height, info.images_per_level())?;
        let mut decode = DecodeOptions {
            color_space: options.color_space,
            clamp_float: options.clamp_float,
            hdr: options.hdr,
            ignore_profile: options.ignore_profile,
            ..DecodeOptions::default()
        };
        let kept = if options.keep_mips { info.levels } else { 1 };
        let (mut images, mut mips) = (Vec::new(), Vec::new());
        for layer in 0..info.layers {
            for face in 0..info.shape.faces() {
                (decode.layer, decode.face) = (layer, face);
                let mut levels =
                    (0..kept).map(|level| texture.decode(&DecodeOptions { level, ..decode }));
                images.extend(levels.next().transpose()?);
                mips.push(levels.collect::<Result<_>>()?);
            }
        }
        let mut source = Self::stack(images, info.shape)?;
        source.color_space = texture.decoded_color_space(&decode);
        source.mips = if kept > 1 { mips } else { Vec::new() };
        (source.notes, source.file_bytes) = (texture.notes(&decode), bytes.len());
        (source.notes).extend((kept < info.levels).then(|| Note::MipsLeftOut(info.levels - 1)));
        source.premultiplied = source.is_hdr() && info.premultiplied;
        source.make_finite();
        Ok(source)
    }
}

/// A whole texture, encoded.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EncodedTexture {
    /// Every level, layer and face, ready to write or upload.
    pub texture: Texture,
    /// Where most of the largest level was encoded: `Cpu` or `Gpu`.
    pub backend: Backend,
    /// What the search for a [`RateTarget`](crate::RateTarget) came to.
    pub reached: Option<Reached>,
    /// How many pixels of all its images a GPU encoded.
    pub(crate) gpu_pixels: usize,
}

/// The result of a search for a [`RateTarget`](crate::RateTarget).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reached {
    /// If not, the texture is the nearest that the format and preset come.
    pub is_met: bool,
    /// The lambda that was chosen.
    pub lambda: f64,
    /// Of the worst image of the largest level.
    pub psnr: f64,
    /// All levels after zstd at level 9, over the pixels of the largest.
    pub bits_per_pixel: f64,
}

/// None of its numbers is ever NaN.
impl Eq for Reached {}

impl EncodedTexture {
    pub(super) fn new(format: Format, info: TextureInfo, images: Vec<Encoded>) -> Result<Self> {
        let backend = images[0].backend;
        let gpu_pixels = images.iter().map(|image| image.gpu_pixels).sum();
        let blocks = images.into_iter().map(|image| image.blocks).collect();
        Ok(Self {
            texture: Texture::new(format, info, blocks)?,
            backend,
            reached: None,
            gpu_pixels,
        })
    }
}

/// The options, with what preparation found the values to be.
pub(super) fn suited_to(prepared: &Prepared, options: &EncodeOptions) -> EncodeOptions {
    EncodeOptions {
        color_space: prepared.info().color_space,
        normals: prepared.normals,
        ..options.clone()
    }
}

/// Which image of a [`Texture`] to decode, and how. The default is the first, as a picture.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DecodeOptions {
    /// The mip level; 0 is the largest.
    pub level: u32,
    /// The array layer.
    pub layer: u32,
    /// The cube face, in the order +X, -X, +Y, -Y, +Z, -Z.
    pub face: u32,
    /// Gives the texels as a GPU holds them. Otherwise padding is cropped, a flipped picture is
    /// turned upright, premultiplied alpha is made straight, and the file's swizzle and primaries
    /// are applied.
    pub as_stored: bool,
    /// Overrides the colour space that the file records, or that is assumed where it records none.
    pub color_space: Option<ColorSpace>,
    /// Accepts a floating-point texture by clamping it to the range 0 to 1.
    pub clamp_float: bool,
    /// Decodes a floating-point texture to an HDR image, unless `clamp_float` is set. Its colour is
    /// never divided by alpha.
    pub hdr: bool,
    /// Takes the values as they are, whatever primaries the file names.
    pub ignore_profile: bool,
}

impl Texture {
    /// Decodes one level of one layer and face.
    ///
    /// # Errors
    /// If there is no such image, or it holds floating-point values that may not be clamped.
    pub fn decode(&self, options: &DecodeOptions) -> Result<Image> {
        let info = self.info();
        let blocks = self.blocks(options.level, options.layer, options.face)?;
        if self.texels.is_float() && !options.clamp_float && !options.hdr {
            return Err(Error::FloatInput);
        }
        let color_space = self.decoded_color_space(options);
        let size = info.level_size(options.level);
        let mut image = contain_panics(|| match self.stays_hdr(options) {
            true => self.texels.decode_hdr(size, blocks),
            false => self.texels.decode(color_space, size, blocks),
        })?;
        if self.opaque {
            Swizzle::OPAQUE.apply(&mut image);
        }
        if options.as_stored {
            return Ok(image);
        }
        if let Some((width, height)) = info.content_size {
            let covered = |side: u32, most: u32| side.div_ceil(1 << options.level).min(most);
            image = texture::crop(&image, (covered(width, size.0), covered(height, size.1)));
        }
        if self.flipped_x {
            texture::flip_x(&mut image);
        }
        if info.flipped_y {
            texture::flip_y(&mut image);
        }
        self.reading.swizzle.apply(&mut image);
        if info.premultiplied && !image.is_hdr() {
            let multiplied_in = match self.reading.multiplied_as_stored {
                true => ColorSpace::Linear,
                false if self.texels.is_float() => color_space,
                false => info.color_space,
            };
            texture::unpremultiply(&mut image, multiplied_in);
        }
        if let Some(gamut) = self.gamut_to_convert(options) {
            match gamut.primaries_name() {
                _ if !image.is_hdr() => gamut.convert(&mut image)?,
                Some(primaries) => {
                    let cause = format!("HDR values are not converted from {primaries}");
                    return Err(Error::ColorProfile(cause));
                }
                None => {}
            }
        }
        Ok(image)
    }

    fn stays_hdr(&self, options: &DecodeOptions) -> bool {
        self.texels.is_float() && options.hdr && !options.clamp_float
    }

    fn gamut_to_convert(&self, options: &DecodeOptions) -> Option<Gamut> {
        let is_data = options.color_space == Some(ColorSpace::Linear);
        let wanted = !(is_data || options.ignore_profile || options.as_stored);
        let gamut = self.reading.gamut.filter(|_| wanted)?;
        Some(
            match self.texels.is_float() || options.color_space.is_some() {
                true => gamut.in_space(self.decoded_color_space(options)),
                false => gamut,
            },
        )
    }

    /// What a user should know of the pictures that these options decode.
    pub(crate) fn notes(&self, options: &DecodeOptions) -> Vec<Note> {
        let converted = self
            .gamut_to_convert(options)
            .and_then(Gamut::primaries_name);
        let missing = Some(self.reading.missing_levels).filter(|&levels| levels > 0);
        (missing.map(Note::MipsMissing).into_iter())
            .chain(converted.map(Note::Converted))
            .collect()
    }

    /// Floats are linear light, which 8 bits hold best as sRGB.
    pub(crate) fn decoded_color_space(&self, options: &DecodeOptions) -> ColorSpace {
        if self.stays_hdr(options) {
            return ColorSpace::Linear;
        }
        let recorded = if self.texels.is_float() {
            ColorSpace::Srgb
        } else {
            self.info().color_space
        };
        options.color_space.unwrap_or(recorded)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_revision_rises_with_the_table_of_encoded_bytes() {
        let table = include_str!("../../tests/codecs/quality.tsv").replace('\r', "");
        assert_eq!(
            (super::ENCODER_REVISION, crc32fast::hash(table.as_bytes())),
            (7, 0xf2e2_0e0b),
            "raise the revision, so that clients drop what they cached, and note both here"
        );
    }
}
