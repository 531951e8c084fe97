//! What to ask of the packer.

use super::SimplifyOptions;
use super::io::pack::Settings;
use super::levels::LevelOptions;
use crate::basics::names::named;
use crate::basics::{Error, Limits, Result};
use crate::codec::{Quality, Rdo};

/// What becomes of a packed model's images.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Textures {
    /// They become UASTC in KTX2 with mips, as `KHR_texture_basisu`.
    #[default]
    Uastc,
    /// They stay as they are.
    Keep,
}

named!(Textures, "textures", Uastc = "uastc", Keep = "keep");

/// How to pack a model. The default keeps every triangle.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PackOptions {
    /// Simplifies first. With `ratios`, its target is not used.
    pub simplify: Option<SimplifyOptions>,
    /// The share of the triangles in each level of detail, finest first; or none.
    pub ratios: Vec<f64>,
    /// A level gives way to the next once that one shifts by no more than this many pixels. The default is 4.
    pub max_deviation: f64,
    /// The height of the screen in pixels, for `max_deviation`. The default is 1080.
    pub screen_size: u32,
    /// What becomes of the images.
    pub textures: Textures,
    /// How long the texture encoder searches.
    pub texture_quality: Quality,
    /// How much error textures accept for a smaller file.
    pub rdo: Rdo,
    /// Shrinks textures until neither side is longer. At least 4.
    pub max_texture_size: Option<u32>,
    /// Bits across the model, from 8 to 16. The default is 14. Small or dense meshes get more.
    pub position_bits: u32,
    /// Bits across the texture coordinates, from 8 to 16. The default is 12. Large maps get more.
    pub uv_bits: u32,
    /// Bits for each of a normal's two coordinates, from 4 to 16. The default is 8.
    pub normal_bits: u32,
    /// Keeps the texture coordinates and tangents that no material uses.
    pub keep_attributes: bool,
}

impl Default for PackOptions {
    fn default() -> Self {
        let levels = LevelOptions::default();
        Self {
            simplify: None,
            ratios: Vec::new(),
            max_deviation: levels.max_deviation,
            screen_size: levels.screen_size,
            textures: Textures::default(),
            texture_quality: Quality::default(),
            rdo: Rdo::default(),
            max_texture_size: None,
            position_bits: 14,
            uv_bits: 12,
            normal_bits: 8,
            keep_attributes: false,
        }
    }
}

impl PackOptions {
    pub(super) fn levels(&self) -> Option<LevelOptions> {
        (!self.ratios.is_empty()).then(|| LevelOptions {
            ratios: self.ratios.clone(),
            max_deviation: self.max_deviation,
            screen_size: self.screen_size,
            simplify: self.simplify.clone().unwrap_or_default(),
        })
    }

    pub(super) fn settings(&self) -> Settings {
        Settings {
            encodes_textures: self.textures == Textures::Uastc,
            texture_quality: self.texture_quality,
            rdo: self.rdo,
            max_texture_size: self.max_texture_size,
            position_bits: self.position_bits,
            uv_bits: self.uv_bits,
            normal_bits: self.normal_bits,
            keep_attributes: self.keep_attributes,
        }
    }

    pub(crate) fn check(&self, limits: &Limits) -> Result<()> {
        let changes_textures = self.rdo.lambda() > 0.0 || self.max_texture_size.is_some();
        let fault = if !(8..=16).contains(&self.position_bits) || !(8..=16).contains(&self.uv_bits)
        {
            "positions and texture coordinates take from 8 to 16 bits"
        } else if !(4..=16).contains(&self.normal_bits) {
            "normals take from 4 to 16 bits"
        } else if self.max_texture_size.is_some_and(|size| size < 4) {
            "a texture is at least 4 texels wide"
        } else if self.textures == Textures::Keep && changes_textures {
            "textures that are kept as they are take no rdo and no largest size"
        } else if let Some(levels) = self.levels() {
            return levels.check(limits);
        } else {
            return self
                .simplify
                .as_ref()
                .map_or(Ok(()), SimplifyOptions::check);
        };
        Err(Error::InvalidArgument(fault.into()))
    }
}
