//! Joins the layers: a file to a [`Source`], [`Prepared`] levels to a [`Texture`], and a texture
//! back to pictures.

use super::runner::Encoded;
use crate::basics::{Error, Result};
use crate::codec::{EncodeOptions, Format};
use crate::container::{self, Container, Texture};
use crate::device::routing::Backend;
use crate::texture::{self, ColorSpace, Image, LoadOptions, Prepared, Source, TextureInfo};

/// Rises whenever the same file and options would give other bytes, through a change in loading,
/// preparation, an encoder, a container, the lightmap packer or the simplifier.
pub(crate) const ENCODER_REVISION: u32 = 3;

/// Names this build's encoders, in ETags, bakes and farm jobs. Containers record the version that
/// wrote them, so that is part of it.
pub(crate) fn revision() -> String {
    format!("{}-r{ENCODER_REVISION}", env!("CARGO_PKG_VERSION"))
}

impl Source {
    /// Reads an image file, or the largest level of every face and layer of a texture file. The
    /// format is told by content.
    ///
    /// # Errors
    /// If the file is damaged, over the limits, or in a format that texkiln cannot decode.
    pub fn load(bytes: &[u8], options: &LoadOptions) -> Result<Self> {
        options.limits.check_bytes(bytes.len() as u64)?;
        if Container::detect(bytes).is_none() {
            container::refuse_basis(bytes)?;
            let mut source = Self::from(texture::load_image(bytes, options)?);
            source.color_space = options.color_space.unwrap_or_default();
            return Ok(source);
        }
        let texture = Texture::read(bytes, &options.limits)?;
        let info = texture.info();
        options
            .limits
            .check_images(info.width, info.height, info.images_per_level())?;
        let mut decode = DecodeOptions {
            color_space: options.color_space,
            clamp_float: options.clamp_float,
            ..DecodeOptions::default()
        };
        let mut images = Vec::new();
        for layer in 0..info.layers {
            for face in 0..info.shape.faces() {
                (decode.layer, decode.face) = (layer, face);
                images.push(texture.decode(&decode)?);
            }
        }
        let mut source = Self::stack(images, info.shape)?;
        source.color_space = texture.decoded_color_space(&decode);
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
    /// How many pixels of all its images a GPU encoded.
    pub(crate) gpu_pixels: usize,
}

impl EncodedTexture {
    pub(super) fn new(format: Format, info: TextureInfo, images: Vec<Encoded>) -> Result<Self> {
        let backend = images[0].backend;
        let gpu_pixels = images.iter().map(|image| image.gpu_pixels).sum();
        let blocks = images.into_iter().map(|image| image.blocks).collect();
        Ok(Self {
            texture: Texture::new(format, info, blocks)?,
            backend,
            gpu_pixels,
        })
    }
}

pub(super) fn in_color_space_of(prepared: &Prepared, options: &EncodeOptions) -> EncodeOptions {
    EncodeOptions {
        color_space: prepared.info().color_space,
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
    /// turned upright and premultiplied alpha is made straight.
    pub as_stored: bool,
    /// Overrides the colour space that the file records, or that is assumed where it records none.
    pub color_space: Option<ColorSpace>,
    /// Accepts a floating-point texture by clamping it to the range 0 to 1.
    pub clamp_float: bool,
}

impl Texture {
    /// Decodes one level of one layer and face.
    ///
    /// # Errors
    /// If there is no such image, or it holds floating-point values that may not be clamped.
    pub fn decode(&self, options: &DecodeOptions) -> Result<Image> {
        let info = self.info();
        let blocks = self.blocks(options.level, options.layer, options.face)?;
        if self.texels.is_float() && !options.clamp_float {
            return Err(Error::FloatInput);
        }
        let color_space = self.decoded_color_space(options);
        let size = info.level_size(options.level);
        let mut image = self.texels.decode(color_space, size, blocks)?;
        if self.opaque {
            image
                .pixels_mut()
                .iter_mut()
                .for_each(|texel| texel[3] = 255);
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
        if info.premultiplied {
            texture::unpremultiply(&mut image, color_space);
        }
        Ok(image)
    }

    /// Floats are linear light, which 8 bits hold best as sRGB.
    fn decoded_color_space(&self, options: &DecodeOptions) -> ColorSpace {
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
            (3, 0x3893_2c16),
            "raise the revision, so that clients drop what they cached, and note both here"
        );
    }
}
