//! Turns the maps of an MTL into glTF's, which keep opacity with colour, and roughness with metalness.

use std::sync::Arc;

use glam::{Affine2, Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::document::declare;
use super::{Context, materials};
use crate::basics::{Error, Result};
use crate::mesh::document::Document;
use crate::mesh::map::{CLAMP, Map, REPEAT};
use crate::texture::Image;

/// The longest side of a map that is baked from two which repeat at different rates.
const LARGEST_BAKE: f32 = 4096.0;
/// The height of white in a bump map, as a share of its width. MTL gives none.
const BUMP_HEIGHT: f32 = 1.0 / 256.0;

/// A map statement: its options, and its path, which may hold spaces.
#[derive(Clone)]
pub(super) struct Statement {
    pub path: String,
    offset: Vec2,
    scale: Vec2,
    /// `-bm`.
    pub strength: f32,
    clamp: bool,
    /// `-imfchan`.
    channel: Option<usize>,
}

/// A statement with its picture.
pub(super) struct Loaded {
    pub statement: Statement,
    pub image: Arc<Image>,
    file: Arc<[u8]>,
}

pub(super) fn tidy(path: &str) -> String {
    path.trim()
        .trim_matches('"')
        .replace("\\\\", "/")
        .replace('\\', "/")
}

impl Statement {
    pub fn parse(folder: &str, mut rest: &str) -> Self {
        let mut parsed = Self {
            path: String::new(),
            offset: Vec2::ZERO,
            scale: Vec2::ONE,
            strength: 1.0,
            clamp: false,
            channel: None,
        };
        while let Some((option, after)) = rest
            .split_once(char::is_whitespace)
            .filter(|(option, _)| option.starts_with('-'))
        {
            rest = after.trim_start();
            for k in 0..3 {
                let Some((word, after)) = rest.split_once(char::is_whitespace) else {
                    break;
                };
                match (word.parse::<f32>(), option) {
                    (Ok(value), "-o") if k < 2 && value.is_finite() => parsed.offset[k] = value,
                    (Ok(value), "-s") if k < 2 && value.is_finite() => parsed.scale[k] = value,
                    (Ok(value), "-bm") if k == 0 && value.is_finite() => parsed.strength = value,
                    (Ok(_), "-o" | "-s" | "-t" | "-mm") => {}
                    (_, "-clamp") if k == 0 => parsed.clamp = word == "on",
                    (_, "-imfchan") if k == 0 => {
                        parsed.channel = ["r", "g", "b", "m"].iter().position(|name| *name == word)
                    }
                    _ if k == 0 => {}
                    _ => break,
                }
                rest = after.trim_start();
            }
        }
        Self {
            path: folder.to_string() + &tidy(rest),
            ..parsed
        }
    }

    fn placement(&self) -> (Vec2, Vec2, bool) {
        // In glTF v runs down the image.
        (
            Vec2::new(self.offset.x, 1.0 - self.offset.y - self.scale.y),
            self.scale,
            self.clamp,
        )
    }
}

impl Loaded {
    fn map(&self) -> Map {
        let wrap = [if self.statement.clamp { CLAMP } else { REPEAT }; 2];
        Map {
            image: self.image.clone(),
            set: 0,
            transform: Affine2::IDENTITY,
            wrap,
        }
    }

    /// The one value that a texel stands for: the chosen channel, or else its brightness.
    pub fn value(&self, texel: Vec4) -> f32 {
        (self.statement.channel).map_or(texel.truncate().element_sum() / 3.0, |channel| {
            texel[channel]
        })
    }

    /// The same, taken from alpha if there is any.
    pub fn for_opacity(mut self) -> Self {
        self.statement.channel = self
            .statement
            .channel
            .or(self.image.has_alpha().then_some(3));
        self
    }

    /// Tools put both heights and normals under `bump`. Normals lie about the blue axis.
    pub fn holds_normals(&self) -> bool {
        let pixels = self.image.pixels();
        let is_normal = |&&[r, g, b, _]: &&[u8; 4]| b > r.max(g);
        pixels.iter().filter(is_normal).count() > pixels.len() / 2
    }

    /// The normals of its heights.
    pub fn slopes(&self) -> Image {
        let map = self.map();
        let height = |x: i32, y: i32| self.value(map.texel(x, y)) * BUMP_HEIGHT * map.size().x;
        Image::from_fn(self.image.width(), self.image.height(), |x, y| {
            let (x, y) = (x as i32, y as i32);
            let normal = Vec3::new(
                height(x - 1, y) - height(x + 1, y),
                height(x, y + 1) - height(x, y - 1),
                2.0,
            );
            bytes((normal.normalize() * 0.5 + 0.5).extend(1.0))
        })
    }
}

fn bytes(texel: Vec4) -> [u8; 4] {
    texel.to_array().map(|value| (value * 255.0 + 0.5) as u8)
}

/// One picture from a texel of each of two maps, and how it is placed. A map that is missing is white. There is
/// none if the two are placed so that no one picture can repeat as both do.
pub(super) fn merge(
    maps: [Option<&Loaded>; 2],
    mix: impl Fn([Vec4; 2]) -> Vec4,
) -> Option<(Image, Statement)> {
    let mut placed = maps.iter().flatten().next()?.statement.clone();
    let alike = maps
        .iter()
        .flatten()
        .all(|map| map.statement.placement() == placed.placement());
    let maps = maps.map(|loaded| {
        loaded.map(|loaded| {
            let (offset, scale, _) = if alike {
                (Vec2::ZERO, Vec2::ONE, false)
            } else {
                loaded.statement.placement()
            };
            (loaded.map(), offset, scale)
        })
    });
    let size = maps
        .iter()
        .flatten()
        .fold(Vec2::ONE, |size, (map, _, scale)| {
            size.max(map.size() * scale.abs())
        });
    if !alike {
        let repeats =
            |(map, _, scale): &(Map, Vec2, Vec2)| map.wrap[0] == REPEAT && scale.round() == *scale;
        if !maps.iter().flatten().all(repeats) || size.max_element() > LARGEST_BAKE {
            return None;
        }
        (placed.offset, placed.scale) = (Vec2::ZERO, Vec2::ONE);
    }
    let image = Image::from_fn(size.x as u32, size.y as u32, |x, y| {
        let uv = (Vec2::new(x as f32, y as f32) + 0.5) / size;
        bytes(mix(maps.each_ref().map(|map| {
            map.as_ref().map_or(Vec4::ONE, |(map, offset, scale)| {
                map.sample(uv * *scale + *offset)
            })
        })))
    });
    Some((image, placed))
}

/// An image, and its file.
type Picture = (Arc<Image>, Arc<[u8]>);

/// The images that have been read, and the textures that have been made of them unchanged.
#[derive(Default)]
pub(super) struct Pictures {
    files: FxHashMap<String, Option<Picture>>,
    textures: FxHashMap<(String, bool), usize>,
}

impl Pictures {
    /// Reads a statement's image, or warns that it cannot.
    pub fn load(&mut self, statement: &Statement, context: &mut Context) -> Result<Option<Loaded>> {
        let path = &statement.path;
        if !self.files.contains_key(path) {
            let read = (context.fetch)(path).and_then(|file| {
                context.sizes.images += file.len() as u64;
                Ok((
                    Arc::new(materials::decode(&file, context.limits)?),
                    file.into(),
                ))
            });
            let read = match read {
                Err(error @ Error::LimitExceeded(_)) => return Err(error),
                read => read.map_err(|error| {
                    context
                        .warnings
                        .push(format!("the texture {path} is left out: {error}"))
                }),
            };
            self.files.insert(path.clone(), read.ok());
        }
        Ok((self.files[path].clone()).map(|(image, file)| Loaded {
            statement: statement.clone(),
            image,
            file,
        }))
    }

    /// A material's reference to a map as it is.
    pub fn reference(&mut self, loaded: &Loaded, document: &mut Document) -> Result<Value> {
        let key = (loaded.statement.path.clone(), loaded.statement.clamp);
        if !self.textures.contains_key(&key) {
            self.textures.insert(
                key.clone(),
                document.add_texture(&loaded.image, Some(loaded.file.to_vec()))?,
            );
        }
        Ok(refer(self.textures[&key], &loaded.statement, document))
    }
}

/// A material's reference to a texture that is placed as a statement says.
pub(super) fn refer(texture: usize, statement: &Statement, document: &mut Document) -> Value {
    let (mut reference, (offset, scale, clamp)) =
        (json!({ "index": texture }), statement.placement());
    if (offset, scale) != (Vec2::ZERO, Vec2::ONE) {
        reference["extensions"] = json!({ "KHR_texture_transform": { "offset": offset.to_array(), "scale": scale.to_array() } });
        declare(
            &mut document.json,
            "extensionsUsed",
            "KHR_texture_transform",
        );
    }
    if clamp && document.json["textures"][texture].get("sampler").is_none() {
        let sampler = document.push("samplers", json!({ "wrapS": CLAMP, "wrapT": CLAMP }));
        document.json["textures"][texture]["sampler"] = sampler.into();
    }
    reference
}

/// Adds an image file to the document as a texture, or warns that it cannot.
pub(super) fn add_file(
    path: &str,
    document: &mut Document,
    context: &mut Context,
) -> Result<Option<usize>> {
    let statement = Statement {
        path: path.into(),
        ..Statement::parse("", "")
    };
    let loaded = Pictures::default().load(&statement, context)?;
    loaded
        .map(|loaded| document.add_texture(&loaded.image, Some(loaded.file.to_vec())))
        .transpose()
}
