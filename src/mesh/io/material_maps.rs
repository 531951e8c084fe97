//! Lists every map that a model's materials use, and swaps them for baked ones.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde_json::{Value, json};

use super::document::index;
use super::materials::Materials;
use crate::basics::{Error, Limits, Result};
use crate::mesh::document::{Document, items};
use crate::mesh::map::{CLAMP, Map};
use crate::mesh::model::{Model, Primitive};
use crate::texture::Image;

const VARIANTS: &str = "/extensions/KHR_materials_variants/mappings";
const NORMALS: &str = "/normalTexture";

/// What a map's values mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Content {
    Color,
    Data,
    Normals,
}

/// One picture of an atlas, and where it comes from.
pub(in crate::mesh) struct Layer {
    /// None for the normals of a material that had no normal map.
    pub map: Option<Map>,
    pub content: Content,
    pub scale: f32,
    /// Identifies the source texture and how it is sampled, so that equal layers are baked once.
    key: String,
}

/// A model's maps, grouped into atlases: primitives with the same source maps share one.
pub(in crate::mesh) struct MaterialMaps {
    /// The layers of each atlas, and the primitives that share it.
    pub sets: Vec<(Vec<Layer>, Vec<usize>)>,
}

/// The JSON pointer and the content of each texture reference in a material, extensions included.
pub(super) fn slots(value: &Value, path: &str) -> Vec<(String, Content)> {
    let mut found = Vec::new();
    for (key, inner) in value
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(key, _)| *key != "extras" && !key.contains(['/', '~']))
    {
        let (pointer, name) = (format!("{path}/{key}"), key.to_ascii_lowercase());
        if !(name.ends_with("texture") && inner.get("index").is_some()) {
            found.extend(slots(inner, &pointer));
        } else if name.ends_with("normaltexture") {
            found.push((pointer, Content::Normals));
        } else {
            let color = ["colortexture", "emissive", "diffusetexture", "glossiness"]
                .iter()
                .any(|word| name.contains(word));
            found.push((pointer, if color { Content::Color } else { Content::Data }));
        }
    }
    found
}

/// A material's slots, with one for a normal map whether it has one or not, and their sources.
fn sources(material: &Value) -> Vec<(String, Content, Value, String)> {
    let mut slots = slots(material, "");
    if !slots.iter().any(|slot| slot.0 == NORMALS) {
        slots.push((NORMALS.into(), Content::Normals));
    }
    let source = |(pointer, content): (String, Content)| {
        let reference = material
            .pointer(&pointer)
            .filter(|reference| reference.get("index").is_some())
            .cloned()
            .unwrap_or_default();
        let key = json!([
            content as u8,
            reference["index"],
            index(&reference["texCoord"]).unwrap_or(0),
            reference["scale"],
            reference["extensions"]
        ]);
        (pointer, content, reference, key.to_string())
    };
    slots.into_iter().map(source).collect()
}

/// The JSON pointers to the objects that name a primitive's materials: itself, and its variants.
pub(super) fn material_users(document: &Document, primitive: &Primitive) -> Vec<String> {
    let own = format!(
        "/meshes/{}/primitives/{}",
        primitive.place.0, primitive.place.1
    );
    let variants = document
        .json
        .pointer(&format!("{own}{VARIANTS}"))
        .map_or(&[][..], items);
    let variants = (0..variants.len())
        .filter(|&k| variants[k].is_object())
        .map(|k| format!("{own}{VARIANTS}/{k}"));
    [own.clone()].into_iter().chain(variants).collect()
}

pub(super) fn material_at<'a>(document: &'a Document, user: &str) -> (Option<usize>, &'a Value) {
    let number = document
        .json
        .pointer(user)
        .map_or(&Value::Null, |user| &user["material"]);
    let material = document.item("materials", number);
    (index(number).filter(|_| material.is_object()), material)
}

impl Document {
    /// The images that materials use, with their files.
    pub fn maps(&self) -> BTreeMap<usize, (Content, &[u8])> {
        let references = self.list("materials").iter().flat_map(sources);
        references
            .filter_map(|(_, content, reference, _)| {
                self.image_of(&reference)
                    .map(|(image, file)| (image, (content, file)))
            })
            .collect()
    }
}

impl MaterialMaps {
    /// Leaves out the primitives that `stays` picks by number.
    pub fn new(model: &Model, stays: impl Fn(usize) -> bool, limits: &Limits) -> Result<Self> {
        let (document, mut materials, mut sets) = (
            &*model.document,
            Materials::default(),
            Vec::<(Vec<Layer>, Vec<usize>)>::new(),
        );
        for (number, primitive) in model
            .primitives
            .iter()
            .enumerate()
            .filter(|(number, _)| !stays(*number))
        {
            let used = material_users(document, primitive)
                .into_iter()
                .flat_map(|user| sources(material_at(document, &user).1));
            let wanted: BTreeMap<_, _> = used
                .map(|(_, content, reference, key)| (key, (content, reference)))
                .collect();
            if let Some(set) = sets
                .iter_mut()
                .find(|(layers, _)| layers.iter().map(|layer| &layer.key).eq(wanted.keys()))
            {
                set.1.push(number);
                continue;
            }
            let mut layers = Vec::new();
            for (key, (content, reference)) in wanted {
                let map = materials.map(document, &reference, limits, &mut Vec::new())?;
                if map.is_none() && !reference.is_null() {
                    return Err(Error::Unsupported(format!(
                        "texture {} cannot be read, so it cannot be baked; supply it as PNG or JPEG, or choose another method",
                        reference["index"]
                    )));
                }
                layers.push(Layer {
                    map,
                    content,
                    scale: reference["scale"].as_f64().unwrap_or(1.0) as f32,
                    key,
                });
            }
            sets.push((layers, vec![number]));
        }
        Ok(Self { sets })
    }

    /// Points the materials at a picture for each layer of each set, and lets the old images go.
    pub fn replace(
        &self,
        mut model: Model,
        pictures: Vec<Vec<Image>>,
        limits: &Limits,
    ) -> Result<Model> {
        let (before, mut document) = (model.document.clone(), Document::clone(&model.document));
        let sampler = document.push("samplers", json!({ "wrapS": CLAMP, "wrapT": CLAMP }));
        // The materials of what has no atlas, such as points and lines, must stay as they are.
        let members = self.sets.iter().flat_map(|(_, members)| members);
        let charted: BTreeSet<_> = members
            .map(|&member| model.primitives[member].place)
            .collect();
        let meshes = before.list("meshes").iter().enumerate();
        let all = meshes.flat_map(|(mesh, json)| {
            (0..)
                .zip(items(&json["primitives"]))
                .map(move |(slot, json)| ((mesh, slot), json))
        });
        let mut taken: BTreeSet<_> = all
            .filter(|(place, _)| !charted.contains(place))
            .flat_map(|(_, json)| {
                json.pointer(VARIANTS)
                    .map_or(&[][..], items)
                    .iter()
                    .chain([json])
            })
            .filter_map(|user| index(&user["material"]))
            .collect();
        let mut materials = Materials::default();
        for ((layers, members), pictures) in self.sets.iter().zip(pictures) {
            let (mut textures, mut replaced) = (BTreeMap::new(), BTreeMap::new());
            for (layer, picture) in layers.iter().zip(pictures) {
                let texture = document.add_texture(&picture, None)?;
                document.json["textures"][texture]["sampler"] = sampler.into();
                materials.know(document.list("images").len() - 1, picture);
                textures.insert(&layer.key, texture);
            }
            for &member in members {
                for (rank, user) in material_users(&before, &model.primitives[member])
                    .into_iter()
                    .enumerate()
                {
                    let (old, material) = material_at(&before, &user);
                    let number = *replaced.entry(old).or_insert_with(|| {
                        let mut material = if old.is_some() {
                            material.clone()
                        } else {
                            json!({})
                        };
                        for (pointer, _, reference, key) in sources(&material) {
                            let mut new = json!({ "index": textures[&key] });
                            reference
                                .get("strength")
                                .into_iter()
                                .for_each(|strength| new["strength"] = strength.clone());
                            match material.pointer_mut(&pointer) {
                                Some(slot) => *slot = new,
                                None => material["normalTexture"] = new,
                            }
                        }
                        // A material that is in two atlases becomes two.
                        let Some(number) = old.filter(|&old| taken.insert(old)) else {
                            return document.push("materials", material);
                        };
                        document.json["materials"][number] = material;
                        number
                    });
                    document
                        .json
                        .pointer_mut(&user)
                        .into_iter()
                        .for_each(|user| user["material"] = number.into());
                    if rank == 0 {
                        model.primitives[member].material = Arc::new(materials.parse(
                            &document,
                            &document.list("materials")[number],
                            limits,
                            &mut Vec::new(),
                        )?);
                    }
                }
            }
        }
        // Old images keep their numbers, which an extension may hold, but shrink to one texel.
        let kept: BTreeSet<_> = document.maps().into_keys().collect();
        for image in before
            .maps()
            .into_keys()
            .filter(|image| !kept.contains(image))
        {
            let view = index(&document.json["images"][image]["bufferView"]);
            let shared = kept
                .iter()
                .any(|&other| index(&document.json["images"][other]["bufferView"]) == view);
            if let Some(view) = view.filter(|_| !shared) {
                document.views[view] = super::document::png(&Image::blank(1, 1))?.into();
                document.json["images"][image]["mimeType"] = "image/png".into();
            }
        }
        document.forget_texture_formats(&kept);
        model.document = Arc::new(document);
        Ok(model)
    }
}

impl Document {
    /// Takes WebP and the like off the textures whose images are gone.
    fn forget_texture_formats(&mut self, kept: &BTreeSet<usize>) {
        for texture in 0..self.list("textures").len() {
            if let Some((image, _)) =
                self.image_of(&json!({ "index": texture }))
                    .filter(|(image, _)| {
                        !kept.contains(image)
                            && self.json["images"][*image]["mimeType"] == "image/png"
                    })
            {
                self.json["textures"][texture] = json!({ "source": image });
            }
        }
    }
}
