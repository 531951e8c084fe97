//! Texture files: KTX2, KTX, DDS, PVR, `.astc` and `.pkm`, read and written.

mod astc;
mod codes;
mod dds;
mod dds_formats;
#[cfg(feature = "etc1s")]
mod etc1s;
mod expand;
mod key_values;
mod ktx;
mod ktx2;
mod packed;
mod pkm;
mod pvr;
mod pvr_legacy;
mod reader;
mod reading;
mod texels;
mod texture;

use std::io::Write;

pub(crate) use texels::Texels;
pub use texture::Texture;

use crate::basics::names::named;
use crate::basics::{Error, Limits, Result};
use crate::codec::Format;
use crate::texture::{Shape, TextureInfo};

/// A texture file format. It prints and parses as its file extension.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Container {
    /// Khronos KTX 2, which holds everything.
    #[default]
    Ktx2,
    /// Khronos KTX 1, for OpenGL loaders.
    Ktx,
    /// DirectDraw Surface, for the BC and HDR formats.
    Dds,
    /// PowerVR's container. Version 3 is written; version 2 is read too.
    Pvr,
    /// Arm's container for one ASTC image.
    Astc,
    /// Ericsson's container for one ETC2 or EAC image.
    Pkm,
}

named!(
    Container,
    "container",
    Ktx2 = "ktx2",
    Ktx = "ktx",
    Dds = "dds",
    Pvr = "pvr",
    Astc = "astc",
    Pkm = "pkm"
);

impl Container {
    /// Tells the container from the first bytes of a file.
    pub fn detect(bytes: &[u8]) -> Option<Self> {
        let signatures: [(&[u8], _); 6] = [
            (&::ktx2::MAGIC, Self::Ktx2),
            (&ktx::MAGIC, Self::Ktx),
            (&dds::MAGIC, Self::Dds),
            (&pvr::MAGIC, Self::Pvr),
            (&astc::MAGIC, Self::Astc),
            (&pkm::MAGIC, Self::Pkm),
        ];
        let signed = signatures
            .iter()
            .find(|(magic, _)| bytes.starts_with(magic));
        signed
            .map(|&(_, container)| container)
            .or(pvr_legacy::matches(bytes).then_some(Self::Pvr))
    }

    pub(crate) fn media_type(self) -> &'static str {
        match self {
            Self::Ktx2 => "image/ktx2",
            Self::Ktx => "image/ktx",
            Self::Dds => "image/vnd-ms.dds",
            Self::Astc => "image/astc",
            Self::Pvr | Self::Pkm => "application/octet-stream",
        }
    }

    /// What this container would lose of a texture.
    fn lacks(self, format: Format, info: &TextureInfo) -> Option<String> {
        // A container of one bare image has a longest side.
        let (own_format, longest) = match self {
            Self::Ktx2 => return None,
            Self::Ktx | Self::Pvr => return (format == Format::Uastc).then(|| format.to_string()),
            Self::Dds => (
                format == Format::Bc7
                    || format.is_hdr()
                    || dds_formats::fourcc_of(format).is_some(),
                None,
            ),
            Self::Astc => (matches!(format, Format::Astc(_)), Some(astc::LONGEST_SIDE)),
            Self::Pkm => (pkm::code_of(format).is_some(), Some(pkm::LONGEST_SIDE)),
        };
        let bare = longest.is_some();
        if !own_format {
            return Some(format.to_string());
        }
        let features = [
            (info.flipped_y, "a flipped orientation"),
            (
                info.content_size.is_some(),
                "the true size of a padded picture",
            ),
            (bare && info.levels > 1, "mips"),
            (bare && info.shape != Shape::Single, "cube maps or arrays"),
            (bare && info.premultiplied, "premultiplied alpha"),
            (
                longest.is_some_and(|longest| info.width.max(info.height) > longest),
                "a side this long",
            ),
        ];
        features
            .iter()
            .find(|(lost, _)| *lost)
            .map(|(_, feature)| feature.to_string())
    }
}

/// How to write a texture file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct WriteOptions {
    /// The file format.
    pub container: Container,
    /// Compresses each level with Zstandard at this level, from 1 to 22. KTX2 only.
    pub zstd: Option<u8>,
    /// Gives a DDS file the DX10 header, which tells Direct3D of sRGB, even where the old one would
    /// do. three.js reads only the old one.
    pub dx10: bool,
}

impl WriteOptions {
    /// The defaults, with this container.
    pub fn new(container: Container) -> Self {
        Self {
            container,
            zstd: None,
            dx10: false,
        }
    }

    /// Finds out before encoding whether such a texture can be written.
    ///
    /// # Errors
    /// If the container would lose something. The message names a container that would not.
    pub fn check(&self, format: Format, info: &TextureInfo) -> Result<()> {
        let container = self.container;
        let fault = match (container.lacks(format, info), self.zstd) {
            (_, Some(level @ (0 | 23..))) => {
                return Err(Error::InvalidArgument(format!(
                    "zstd levels run from 1 to 22, not {level}"
                )));
            }
            (_, Some(_)) if container != Container::Ktx2 => "zstd compression; use .ktx2".into(),
            (Some(feature), _) if format == Format::Uastc => format!("{feature}; use .ktx2"),
            (Some(feature), _) => format!("{feature}; use .ktx2, .ktx or .pvr"),
            (None, _) => return Ok(()),
        };
        Err(Error::Unsupported(format!(
            "a .{container} file cannot hold {fault}"
        )))
    }
}

impl Texture {
    /// Reads a texture file of any container, told by its content.
    ///
    /// # Errors
    /// If the file is damaged, over the limits, or in a format that texkiln cannot decode.
    pub fn read(bytes: &[u8], limits: &Limits) -> Result<Self> {
        match Container::detect(bytes) {
            Some(Container::Ktx2) => ktx2::read(bytes, limits),
            Some(Container::Ktx) => ktx::read(bytes, limits),
            Some(Container::Dds) => dds::read(bytes, limits),
            Some(Container::Pvr) if bytes.starts_with(&pvr::MAGIC) => pvr::read(bytes, limits),
            Some(Container::Pvr) => pvr_legacy::read(bytes, limits),
            Some(Container::Astc) => astc::read(bytes, limits),
            Some(Container::Pkm) => pkm::read(bytes, limits),
            None => Err(refuse_basis(bytes).err().unwrap_or_else(|| {
                Error::InvalidData(
                    "not a texture file; texkiln reads KTX2, KTX, DDS, PVR, ASTC and PKM".into(),
                )
            })),
        }
    }

    /// Writes the texture as a file. The bytes depend only on the texture, the options and the
    /// version of texkiln.
    ///
    /// # Errors
    /// Before writing anything, if [`WriteOptions::check`] fails or the texture was read in a format,
    /// or with a swizzle or colour space, that texkiln only decodes. Afterwards, if `output` fails.
    pub fn write(&self, mut output: impl Write, options: &WriteOptions) -> Result<()> {
        let Some(format) = self.format() else {
            return Err(Error::Unsupported(format!(
                "texkiln reads {} but does not write it; encode the texture first",
                self.texels
            )));
        };
        options.check(format, &self.info)?;
        let ignores_holes = (self.opaque && format == Format::Bc1).then_some("BC1 without alpha");
        if let Some(feature) = self.reading.unwritable().or(ignores_holes) {
            return Err(Error::Unsupported(format!(
                "the texture has {feature}, which texkiln reads but does not write; encode it anew"
            )));
        }
        match options.container {
            Container::Ktx2 => ktx2::write(self, format, options.zstd, &mut output),
            Container::Ktx => ktx::write(self, format, &mut output),
            Container::Dds => dds::write(self, format, options.dx10, &mut output),
            Container::Pvr => pvr::write(self, format, &mut output),
            Container::Astc => astc::write(self, format, &mut output),
            Container::Pkm => pkm::write(self, format, &mut output),
        }
    }
}

/// Recognises a `.basis` file, which begins with "sB", a version and a header size of 77.
pub(crate) fn refuse_basis(bytes: &[u8]) -> Result<()> {
    match bytes {
        [b's', b'B', _, 0, 77, 0, ..] => Err(reader::basis()),
        _ => Ok(()),
    }
}

/// The bytes that a change of byte order would swap together, as both versions of KTX record it.
fn type_size(format: Format) -> u32 {
    match format {
        Format::Rgb9e5 => 4,
        Format::Rgba16f => 2,
        _ => 1,
    }
}

/// Little-endian header fields.
fn words(fields: &[u32]) -> Vec<u8> {
    fields
        .iter()
        .flat_map(|field| field.to_le_bytes())
        .collect()
}
