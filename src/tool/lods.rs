//! A chain of levels of detail from one progressive mesh, with its maps as textures.

use crate::basics::{Error, Limits, Result};
use crate::codec::{Format, Quality};
use crate::compressor::Compressor;
use crate::mesh::io::Content;
use crate::mesh::{Model, Simplified, SimplifyOptions, Target};
use crate::texture::{AlphaMode, ColorSpace, Shape};
use crate::tool::rate::FormatChoice;
use crate::tool::recipe::Choices;

/// Each field is the `texkiln mesh lods` flag of its name.
#[derive(Clone, Debug)]
pub(crate) struct LodRecipe {
    pub ratios: Vec<f64>,
    pub separate: bool,
    pub max_deviation: f64,
    pub screen_size: u32,
    pub textures: Option<(Format, Quality)>,
    /// Its target is not used.
    pub simplify: SimplifyOptions,
}

impl Default for LodRecipe {
    fn default() -> Self {
        Self {
            ratios: vec![1.0, 0.5, 0.25, 0.1],
            separate: false,
            max_deviation: 4.0,
            screen_size: 1080,
            textures: None,
            simplify: SimplifyOptions::default(),
        }
    }
}

pub(crate) struct Level {
    pub simplified: Simplified,
    /// The bound on its deviation.
    pub pixels: f64,
    /// The share of the screen's area down to which it serves.
    pub coverage: f64,
}

pub(crate) struct Lods {
    pub levels: Vec<Level>,
    /// What to write, each with what follows the output's stem in its name: one model that holds
    /// every level, or one for each.
    pub models: Vec<(String, Model)>,
    /// The maps as KTX2 files, each with what follows the output's stem in its name, extension included.
    pub textures: Vec<(String, Vec<u8>)>,
}

impl LodRecipe {
    fn to_coarsest(&self) -> SimplifyOptions {
        SimplifyOptions {
            target: Target::Ratio(self.ratios[self.ratios.len() - 1]),
            ..self.simplify.clone()
        }
    }

    pub fn check(&self, limits: &Limits) -> Result<()> {
        let fault = if self.ratios.len() < 2
            || self.ratios[0] > 1.0
            || !self.ratios.is_sorted_by(|a, b| a > b)
        {
            "--ratios takes two or more falling shares of at most 1, such as 1,0.5,0.1"
        } else if !(self.max_deviation > 0.0 && self.max_deviation.is_finite()) {
            "--max-deviation must be above 0"
        } else if self.screen_size == 0 {
            "--screen-size must be above 0"
        } else {
            limits.check_levels(self.ratios.len() as u64)?;
            return self.to_coarsest().check();
        };
        Err(Error::InvalidArgument(fault.into()))
    }

    /// What follows the output's stem in the name of a level's file.
    pub fn suffix(&self, level: usize) -> String {
        if self.separate {
            format!("-lod{level}")
        } else {
            String::new()
        }
    }

    pub fn make(&self, model: &Model, compressor: &Compressor, limits: &Limits) -> Result<Lods> {
        self.check(limits)?;
        let progressive = compressor.progressive_mesh(model, &self.to_coarsest())?;
        let mut levels: Vec<Level> = Vec::new();
        for ratio in &self.ratios {
            let simplified = progressive.at_triangles((model.triangles() as f64 * ratio) as usize);
            let pixels = simplified.deviation.unwrap_or(0.0) * f64::from(self.screen_size);
            // A level serves until the model is small enough on the screen for the next.
            if let Some(finer) = levels.last_mut() {
                finer.coverage = (self.max_deviation / pixels).min(1.0).powi(2);
            }
            levels.push(Level {
                simplified,
                pixels,
                coverage: 0.0,
            });
        }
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
            let coverages: Vec<_> = levels.iter().map(|level| level.coverage).collect();
            let chain = Model::chain(&each.collect::<Vec<_>>(), &coverages)?;
            vec![(String::new(), chain)]
        };
        Ok(Lods {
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
