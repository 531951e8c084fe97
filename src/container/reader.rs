//! What the container parsers share: a bounds-checked cursor, image order and error messages.

use std::fmt::Display;

use super::{Texels, Texture, reading::Reading};
use crate::basics::{Error, Limits, Result};
use crate::texture::TextureInfo;

/// The unread rest of a file.
pub(super) struct Reader<'a> {
    pub rest: &'a [u8],
    pub big_endian: bool,
}

impl<'a> Reader<'a> {
    pub(super) fn new(rest: &'a [u8]) -> Self {
        Self {
            rest,
            big_endian: false,
        }
    }

    pub(super) fn take(&mut self, len: u64) -> Result<&'a [u8]> {
        let taken = usize::try_from(len)
            .ok()
            .and_then(|len| self.rest.split_off(..len));
        taken.ok_or_else(truncated)
    }

    pub(super) fn words<const N: usize>(&mut self) -> Result<[u32; N]> {
        let bytes = self.take(4 * N as u64)?.as_chunks().0;
        let word = if self.big_endian {
            u32::from_be_bytes
        } else {
            u32::from_le_bytes
        };
        Ok(std::array::from_fn(|index| word(bytes[index])))
    }
}

impl Texture {
    /// A texture whose images are yet to be read, once its header is known to be sane and within limits.
    pub(super) fn announced(
        texels: Texels,
        mut info: TextureInfo,
        limits: &Limits,
    ) -> Result<Self> {
        info.validate(damaged)?;
        info.check_limits(limits)?;
        let texels = texels.canonical();
        texels.settle_color_space(&mut info);
        let texture = Self {
            info,
            texels,
            opaque: false,
            flipped_x: false,
            reading: Reading::default(),
            images: Vec::new(),
        };
        let lengths = (0..texture.info.levels).map(|level| texture.level_len(level));
        limits.check_bytes(lengths.fold(0, u64::saturating_add))?;
        Ok(texture)
    }

    /// Reads all the images of the next level.
    pub(super) fn read_level(&mut self, level: u32, reader: &mut Reader) -> Result<()> {
        let len = self.texels.len(self.info.level_size(level));
        for _ in 0..self.info.images_per_level() {
            self.images.push(reader.take(len)?.to_vec());
        }
        Ok(())
    }

    /// Reads each face's whole mip chain in turn.
    pub(super) fn read_chains(&mut self, reader: &mut Reader) -> Result<()> {
        let mut levels = vec![Vec::new(); self.info.levels as usize];
        for _ in 0..self.info.images_per_level() {
            for (level, images) in (0..).zip(&mut levels) {
                images.push(
                    reader
                        .take(self.texels.len(self.info.level_size(level)))?
                        .to_vec(),
                );
            }
        }
        self.images = levels.into_iter().flatten().collect();
        Ok(())
    }
}

/// Whether a header's count of faces means a cube map.
pub(super) fn is_cube(faces: u32) -> Result<bool> {
    match faces {
        0 | 1 => Ok(false),
        6 => Ok(true),
        _ => Err(damaged(format!("a texture has 1 face or 6, not {faces}"))),
    }
}

pub(super) fn refuse_volume(depth: u32) -> Result<()> {
    if depth > 1 {
        return Err(Error::Unsupported(format!(
            "this is a 3D texture, {depth} texels deep; export its slices as an array"
        )));
    }
    Ok(())
}

pub(super) fn truncated() -> Error {
    Error::InvalidData("the file is truncated; export or copy it again".into())
}

pub(super) fn damaged(cause: String) -> Error {
    Error::InvalidData(format!(
        "the file is damaged ({cause}); export or copy it again"
    ))
}

pub(super) fn undecodable(format: impl Display) -> Error {
    Error::Unsupported(format!(
        "the texture is {format}, which texkiln does not decode; start from the original image"
    ))
}

pub(super) fn basis() -> Error {
    Error::Unsupported(
        "texkiln reads Basis Universal in KTX2, not in a .basis file; \
         start from the original image, or unpack it with basisu"
            .into(),
    )
}
