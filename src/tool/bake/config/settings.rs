//! The keys that say how an asset is baked, and the spec that they resolve to.

use std::{collections::BTreeMap, fmt::Display, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::basics::names::named;
use crate::basics::{Error, Limits, Result};
use crate::codec::Rdo;
use crate::lightmap::PackOptions;
use crate::mesh::{self, Textures};
use crate::texture::{ColorSpace, NormalChannels, Shape};
use crate::tool::bake::digest::Digest;
use crate::tool::goal::Goal;
use crate::tool::lods::LodRecipe;
use crate::tool::rate;
use crate::tool::recipe::{Choices, TextureRecipe, alpha_cutoff};
use crate::tool::sequences::manifest::Manifest as Frames;

/// Keys and their values, as text. Lists have commas.
pub(crate) type Settings = BTreeMap<String, String>;

/// What an asset is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    #[default]
    Texture,
    Lightmap,
    Mesh,
    Tiles,
}

named!(
    Kind,
    "kind",
    Texture = "texture",
    Lightmap = "lightmap",
    Mesh = "mesh",
    Tiles = "tiles"
);

/// What a set of tiles is written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::tool::bake) enum Package {
    Folder,
    MbTiles,
    PmTiles,
}

named!(
    Package,
    "package",
    Folder = "folder",
    MbTiles = "mbtiles",
    PmTiles = "pmtiles"
);

/// The value of every key. Each kind of asset takes its own, and passes over the rest.
#[derive(Default)]
pub(in crate::tool::bake) struct Values {
    texture: Choices,
    pack: PackOptions,
    /// The key `snr`, which takes the place of the usual display error.
    snr: Option<f64>,
    mesh: MeshValues,
    pub frames: Frames,
    pub package: Option<Package>,
    pub overrides: crate::tool::tiles::Overrides,
    pub min_psnr: Option<f64>,
    pub skip: bool,
}

/// The keys of a model, which makes levels of detail or else is packed.
#[derive(Default)]
struct MeshValues {
    is_packed: bool,
    lods: LodRecipe,
    pack: mesh::PackOptions,
    goal: Goal,
    // What these mean when they are not given depends on whether it is packed.
    ratios: Option<Vec<f64>>,
    method: Option<mesh::Method>,
    max_deviation: Option<f64>,
    textures: Option<bool>,
}

impl MeshValues {
    fn lods(&self) -> LodRecipe {
        let mut lods = self.lods.clone();
        lods.levels.ratios = self.ratios.clone().unwrap_or(lods.levels.ratios);
        lods.levels.max_deviation = self.max_deviation.unwrap_or(lods.levels.max_deviation);
        lods.levels.simplify.method = self.method.unwrap_or_default();
        lods
    }

    fn pack(&self, texture: &Choices) -> Result<mesh::PackOptions> {
        let (levels, keeps_textures) = (self.lods().levels, self.textures == Some(false));
        let counts = [
            self.ratios.is_some(),
            self.goal.ratio.is_some(),
            self.goal.triangles.is_some(),
        ];
        if counts.into_iter().filter(|&given| given).count() > 1
            || (counts[0] && self.goal.max_rms.is_some())
        {
            return Err(Error::InvalidArgument(
                "give one of ratios, ratio and triangles; ratios takes no max_rms".into(),
            ));
        }
        let max_deviation = self
            .max_deviation
            .map(|pixels| pixels / f64::from(levels.screen_size));
        let aimed = Goal {
            max_deviation,
            ..self.goal
        }
        .options()
        .map(|aimed| mesh::SimplifyOptions {
            target: aimed.target,
            max_rms: aimed.max_rms,
            max_deviation: aimed.max_deviation,
            method: self.method.unwrap_or(aimed.method),
            ..levels.simplify.clone()
        });
        // The texture keys are often a whole project's, so they are passed over for textures that are kept.
        let rdo = Rdo {
            smooth: texture.rate.rdo_smooth.unwrap_or_default().smooth,
            ..texture.rate.rdo.unwrap_or_default()
        };
        Ok(mesh::PackOptions {
            ratios: self.ratios.clone().unwrap_or_default(),
            max_deviation: levels.max_deviation,
            screen_size: levels.screen_size,
            simplify: if self.ratios.is_some() {
                Some(levels.simplify)
            } else {
                aimed
            },
            textures: if keeps_textures {
                Textures::Keep
            } else {
                Textures::Uastc
            },
            texture_quality: if keeps_textures {
                Default::default()
            } else {
                texture.quality
            },
            rdo: if keeps_textures { Rdo::default() } else { rdo },
            ..self.pack.clone()
        })
    }
}

type Parsed<T = ()> = Result<T, String>;

fn word<T: FromStr<Err: Display>>(text: &str) -> Parsed<T> {
    text.parse().map_err(|error: T::Err| error.to_string())
}

fn said<T>(parsed: Result<T>) -> Parsed<T> {
    parsed.map_err(|error| error.to_string())
}

fn switch(text: &str) -> Parsed<bool> {
    text.parse()
        .map_err(|_| format!("give true or false, not {text:?}"))
}

fn number<T: FromStr>(text: &str) -> Parsed<T> {
    let finite = text.trim().parse::<f64>().is_ok_and(f64::is_finite);
    let parsed = text.trim().parse().ok().filter(|_| finite);
    parsed.ok_or_else(|| format!("{text:?} is not a number that it can take"))
}

fn numbers<T: FromStr>(text: &str) -> Parsed<Vec<T>> {
    text.split(',').map(number).collect()
}

/// Lists each key with the field that it sets, and the value that its text comes to.
macro_rules! keys {
    ($text:ident; $($key:literal: $($field:ident).+ = $value:expr;)+) => {
        pub(in crate::tool::bake) const KEYS: &[&str] = &[$($key),+];

        impl Values {
            pub fn set(&mut self, key: &str, $text: &str) -> Parsed {
                match key {
                    $($key => self.$($field).+ = $value,)+
                    _ => return Err(unknown_key(key, KEYS)),
                }
                Ok(())
            }
        }
    };
}

keys! { text;
    "skip": skip = switch(text)?;
    "min_psnr": min_psnr = Some(number(text)?);
    "format": texture.format = Some(word(text)?);
    "for": texture.platform = Some(word(text)?);
    "quality": texture.quality = word(text)?;
    "rdo": texture.rate.rdo = Some(said(rate::lambda(text))?);
    "rdo_smooth": texture.rate.rdo_smooth = Some(said(rate::smooth(text))?);
    "target_psnr": texture.rate.target_psnr = Some(said(rate::psnr(text))?);
    "target_bpp": texture.rate.target_bpp = Some(said(rate::size(text))?);
    "container": texture.container = word(text)?;
    "zstd": texture.zstd = switch(text).map(|on| on.then_some(9)).or_else(|_| number(text).map(Some))?;
    "dx10": texture.dx10 = switch(text)?;
    "edges": texture.edges = word(text)?;
    "perceptual": texture.perceptual = switch(text)?;
    "swizzle": texture.swizzle = word(text)?;
    "flip_green": texture.flip_green = switch(text)?;
    "mips": texture.mips = Some(switch(text)?);
    "keep_mips": texture.keep_mips = switch(text)?;
    "filter": texture.filter = word(text)?;
    "alpha": texture.alpha = Some(word(text)?);
    "alpha_cutoff": texture.alpha_cutoff = Some(alpha_cutoff(text)?);
    "normal_map": texture.normal_map = switch(text)?;
    "rebuild_z": texture.rebuild_z = switch(text).map(|on| on.then_some(NormalChannels::Rg)).or_else(|_| word(text).map(Some))?;
    "flip_y": texture.flip_y = switch(text)?;
    "resize": texture.resize = Some(word(text)?);
    "fit": texture.fit = Some(word(text)?);
    "square": texture.square = switch(text)?;
    "linear": texture.color_space = switch(text)?.then_some(ColorSpace::Linear);
    "ignore_profile": texture.ignore_profile = switch(text)?;
    "panorama": texture.panorama = switch(text)?;
    "clamp": texture.clamp = switch(text)?;
    "package": package = Some(word(text)?);
    "scheme": overrides.scheme = Some(word(text)?);
    "grid": overrides.grid = Some(word(text)?);
    "snr": snr = Some(number(text)?);
    "display_error": pack.display_error = Some(number(text)?);
    "lightmap_method": pack.method = word(text)?;
    "max_error": pack.max_error = Some(number(text)?);
    "max_images": pack.max_images = number(text)?;
    "values": frames.kind = Some(word(text)?);
    "layers": frames.layers = text.split(',').map(String::from).collect();
    "times": frames.times = Some(numbers(text)?);
    "period": frames.period = Some(number(text)?);
    "loop": frames.looping = Some(switch(text)?);
    "ratios": mesh.ratios = Some(numbers(text)?);
    "mesh_method": mesh.method = Some(word(text)?);
    "mesh_quality": mesh.lods.levels.simplify.effort = word(text)?;
    "lock_borders": mesh.lods.levels.simplify.lock_borders = switch(text)?;
    "atlas_size": mesh.lods.levels.simplify.atlas_size = Some(number(text)?);
    "separate": mesh.lods.separate = switch(text)?;
    "max_deviation": mesh.max_deviation = Some(number(text)?);
    "screen_size": mesh.lods.levels.screen_size = number(text)?;
    "textures": mesh.textures = Some(word(text).map(|textures: Textures| textures != Textures::Keep).or_else(|_| switch(text))?);
    "pack": mesh.is_packed = switch(text)?;
    "ratio": mesh.goal.ratio = Some(number(text)?);
    "triangles": mesh.goal.triangles = Some(number(text)?);
    "max_rms": mesh.goal.max_rms = Some(number(text)?);
    "max_texture_size": mesh.pack.max_texture_size = Some(number(text)?);
    "position_bits": mesh.pack.position_bits = number(text)?;
    "uv_bits": mesh.pack.uv_bits = number(text)?;
    "normal_bits": mesh.pack.normal_bits = number(text)?;
    "keep_attributes": mesh.pack.keep_attributes = switch(text)?;
}

pub(in crate::tool::bake) fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let name = name.to_lowercase();
    // A key that holds the name, or is held by it, is nearer than its letters make it.
    let score = |key: &str| {
        let part = key.split('_').any(|part| part == name) || name.starts_with(key);
        strsim::normalized_damerau_levenshtein(&name, key) + if part { 0.5 } else { 0.0 }
    };
    known
        .iter()
        .copied()
        .max_by(|a, b| score(a).total_cmp(&score(b)))
}

pub(in crate::tool::bake) fn unknown_key(key: &str, known: &[&str]) -> String {
    let nearest = nearest(key, known).unwrap_or_default();
    format!("unknown key {key:?}; did you mean {nearest:?}?")
}

/// Checks one setting from the command line.
pub(crate) fn check(key: &str, text: &str) -> Result<(), String> {
    Values::default().set(key, text)
}

impl Values {
    pub fn new(kind: Kind, settings: &Settings) -> Result<Self> {
        let mut values = Self::default();
        if kind == Kind::Tiles {
            values.texture = Choices::for_tile();
        }
        for (key, text) in settings {
            let set = values.set(key, text);
            set.map_err(|cause| Error::InvalidArgument(format!("{key}: {cause}")))?;
        }
        Ok(values)
    }
}

pub(in crate::tool::bake) enum Recipe {
    Texture(TextureRecipe),
    Lightmap(PackOptions),
    Mesh(LodRecipe),
    PackedMesh(mesh::PackOptions),
}

/// How to bake some assets: their settings, parsed and resolved.
pub(crate) struct Spec {
    pub(in crate::tool::bake) kind: Kind,
    #[cfg_attr(not(feature = "farm"), expect(dead_code))]
    pub(in crate::tool::bake) settings: Settings,
    pub(in crate::tool::bake) values: Values,
    pub(in crate::tool::bake) recipe: Recipe,
    /// A hash of the resolved recipe, so that a setting which changes nothing rebuilds nothing.
    pub(in crate::tool::bake) digest: Digest,
}

impl Spec {
    pub(in crate::tool::bake) fn new(
        kind: Kind,
        settings: Settings,
        limits: &Limits,
    ) -> Result<Self> {
        let values = Values::new(kind, &settings)?;
        let (said, recipe) = match kind {
            Kind::Texture | Kind::Tiles => {
                let recipe = values.texture.resolve(Shape::Single)?;
                (recipe.canonical(), Recipe::Texture(recipe))
            }
            Kind::Lightmap => {
                let mut pack = values.pack.clone();
                let usual = pack
                    .method
                    .usual_display_error()
                    .filter(|_| values.snr.is_none());
                (pack.snr, pack.display_error) =
                    (values.snr.or(pack.snr), pack.display_error.or(usual));
                pack.check()?;
                (
                    format!("{pack:?} {:?}", values.frames),
                    Recipe::Lightmap(pack),
                )
            }
            Kind::Mesh if values.mesh.is_packed => {
                let options = values.mesh.pack(&values.texture)?;
                options.check(limits)?;
                (format!("{options:?}"), Recipe::PackedMesh(options))
            }
            Kind::Mesh => {
                if values.mesh.goal.options().is_some() {
                    return Err(Error::InvalidArgument(
                        "ratio, triangles and max_rms need pack = true".into(),
                    ));
                }
                let mut lods = values.mesh.lods();
                if values.mesh.textures == Some(true) {
                    let encode = values.texture.resolve(Shape::Single)?.encode;
                    lods.textures = Some((encode.format, encode.quality));
                }
                lods.levels.check(limits)?;
                (format!("{lods:?}"), Recipe::Mesh(lods))
            }
        };
        Ok(Self {
            digest: Digest::of(said.as_bytes()),
            kind,
            settings,
            values,
            recipe,
        })
    }

    pub(in crate::tool::bake) fn texture(&self) -> Option<&TextureRecipe> {
        match &self.recipe {
            Recipe::Texture(recipe) => Some(recipe),
            _ => None,
        }
    }

    /// What follows the stem in the name of the main file that is made of one input.
    pub(in crate::tool::bake) fn ending(&self) -> String {
        match &self.recipe {
            Recipe::Texture(recipe) => format!(".{}", recipe.write.container),
            Recipe::Lightmap(_) => ".tkl".into(),
            Recipe::Mesh(lods) => lods.suffix(0) + ".glb",
            Recipe::PackedMesh(_) => ".glb".into(),
        }
    }
}
