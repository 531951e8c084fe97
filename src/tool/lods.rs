//! A chain of levels of detail from one progressive mesh, with its maps as textures.

use crate::basics::{Limits, Result};
use crate::codec::{Format, Quality};
use crate::compressor::Compressor;
use crate::mesh::Model;
use crate::mesh::io::Content;
use crate::mesh::levels::{self, Level, LevelOptions};
use crate::texture::{AlphaMode, ColorSpace, Shape};
use crate::tool::rate::FormatChoice;
use crate::tool::recipe::Choices;

/// The flags of `texkiln mesh lods`.
#[derive(Clone, Debug, Default)]
pub(crate) struct LodRecipe {
    pub levels: LevelOptions,
    pub separate: bool,
    pub textures: Option<(Format, Quality)>,
}

pub(crate) struct Lods {
    pub levels: Vec<Level>,
    /// What to write, each with what follows the output's stem in its name: one model that holds
    /// every level, or one for each.
    pub models: Vec<(String, Model)>,
    /// The maps as KTX2 files, each with what follows the output's stem in its name, extension included.
    pub textures: Vec<(String, Vec<u8>)>,
    pub warnings: Vec<String>,
}

impl LodRecipe {
    /// What follows the output's stem in the name of a level's file.
    pub fn suffix(&self, level: usize) -> String {
        if self.separate {
            format!("-lod{level}")
        } else {
            String::new()
        }
    }

    pub fn make(&self, model: &Model, compressor: &Compressor, limits: &Limits) -> Result<Lods> {
        let levels = compressor.mesh_levels(model, &self.levels)?;
        let mut textures = Vec::new();
        if let Some(preset) = self.textures {
            for (image, map) in levels[0].simplified.model.maps() {
                let file = texture(map, preset, compressor, limits);
                let file = file.map_err(|error| error.about(format_args!("image {image}")))?;
                textures.push((format!("-{image}.ktx2"), file));
            }
        }
        let each = levels.iter().map(|level| level.simplified.model.clone());
        let models = if self.separate {
            (0..).map(|level| self.suffix(level)).zip(each).collect()
        } else {
            vec![(String::new(), levels::chain(&levels)?)]
        };
        Ok(Lods {
            warnings: self.levels.warnings(&levels, !self.separate),
            levels,
            models,
            textures,
        })
    }
}

fn texture(
    (content, file): (Content, &[u8]),
    (format, quality): (Format, Quality),
    compressor: &Compressor,
    limits: &Limits,
) -> Result<Vec<u8>> {
    let (color_space, alpha) = match content {
        Content::Color => (ColorSpace::Srgb, AlphaMode::Keep),
        Content::Data | Content::Normals => (ColorSpace::Linear, AlphaMode::Data),
    };
    let choices = Choices {
        format: Some(FormatChoice::Exact(format)),
        quality,
        mips: Some(true),
        alpha: Some(alpha),
        normal_map: content == Content::Normals,
        fills: true,
        color_space: Some(color_space).filter(|_| format.channels() > 2),
        ignore_profile: true,
        ..Choices::default()
    };
    let recipe = choices.resolve(Shape::Single)?;
    let levels = recipe.levels(file, limits)?;
    recipe.file(
        &compressor
            .encode_texture_blocking(&levels, &recipe.encoding(&levels))?
            .texture,
    )
}
