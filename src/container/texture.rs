//! A texture as a file stores it, whatever the container.

use std::io::Write;

use super::{Texels, reading::Reading};
use crate::basics::{Error, Result};
use crate::codec::Format;
use crate::texture::TextureInfo;

/// Stored texels for every level, layer and face, with what a container records about them.
#[derive(Clone, PartialEq, Eq)]
pub struct Texture {
    pub(super) info: TextureInfo,
    pub(crate) texels: Texels,
    /// The file's format has no alpha, so a sampler gives 255 whatever the blocks say.
    pub(crate) opaque: bool,
    /// The first stored column is the right of the picture. Only other tools write this.
    pub(crate) flipped_x: bool,
    pub(crate) reading: Reading,
    /// By level, then layer, then face; each exactly as long as its format and size require.
    pub(crate) images: Vec<Vec<u8>>,
}

impl Texture {
    /// Wraps blocks that are already encoded: by level, largest first, then by layer, then by face.
    /// A format of one or two channels, or of half floats, is recorded as linear, since it has no sRGB variant.
    ///
    /// # Errors
    /// If `info` contradicts itself, or `images` has another number or lengths than it implies.
    pub fn new(format: Format, mut info: TextureInfo, images: Vec<Vec<u8>>) -> Result<Self> {
        info.validate(Error::InvalidArgument)?;
        format.check_size(info.width, info.height)?;
        let texels = Texels::Encoded(format);
        texels.settle_color_space(&mut info);
        info.premultiplied &= !format.is_hdr() || format.has_soft_alpha();
        let lengths = (0..info.levels).flat_map(|level| {
            std::iter::repeat_n(texels.len(info.level_size(level)), info.images_per_level())
        });
        if !lengths.eq(images.iter().map(|image| image.len() as u64)) {
            return Err(Error::InvalidArgument(format!(
                "the blocks do not match a {}x{} {format} texture of {} levels with {} images each",
                info.width,
                info.height,
                info.levels,
                info.images_per_level()
            )));
        }
        Ok(Self {
            info,
            texels,
            opaque: false,
            flipped_x: false,
            reading: Reading::default(),
            images,
        })
    }

    /// The size and arrangement, and what the values mean.
    pub fn info(&self) -> &TextureInfo {
        &self.info
    }

    /// The format, or `None` for one that texkiln only decodes, such as BC2 or uncompressed RGBA.
    pub fn format(&self) -> Option<Format> {
        match self.texels {
            Texels::Encoded(format) => Some(format),
            _ => None,
        }
    }

    /// The stored bytes of one image, ready to upload. All three indices count from 0.
    ///
    /// # Errors
    /// If the texture has no such level, layer or face.
    pub fn blocks(&self, level: u32, layer: u32, face: u32) -> Result<&[u8]> {
        let faces = self.info.shape.faces();
        let indices = [
            ("level", level, self.info.levels),
            ("layer", layer, self.info.layers),
            ("face", face, faces),
        ];
        if let Some((what, index, count)) = indices.iter().find(|(_, index, count)| index >= count)
        {
            return Err(Error::InvalidArgument(format!(
                "there is no {what} {index}; the last is {what} {}",
                count - 1
            )));
        }
        Ok(&self.level(level)[layer as usize * faces as usize + face as usize])
    }

    pub(super) fn level(&self, level: u32) -> &[Vec<u8>] {
        let count = self.info.images_per_level();
        &self.images[level as usize * count..][..count]
    }

    /// The bytes in all the images of a level.
    pub(super) fn level_len(&self, level: u32) -> u64 {
        self.texels
            .len(self.info.level_size(level))
            .saturating_mul(self.info.images_per_level() as u64)
    }

    pub(super) fn write_level(&self, level: u32, output: &mut dyn Write) -> Result<()> {
        Ok(self
            .level(level)
            .iter()
            .try_for_each(|image| output.write_all(image))?)
    }
}

impl std::fmt::Debug for Texture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Texture({}, {:?})", self.texels, self.info)
    }
}
