//! Reads the materials of an OBJ as glTF materials.

use std::collections::BTreeMap;

use glam::Vec4;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::assemble::{linear, plain_material};
use super::document::declare;
use super::mtl_maps::{Loaded, Pictures, Statement, merge, refer, tidy};
use super::statements::{numbers, statements};
use super::{Context, decode};
use crate::basics::{Error, Result};
use crate::mesh::document::Document;
use crate::texture::Image;

const PBR: &str = "pbrMetallicRoughness";
const SPECULAR: &str = "KHR_materials_specular";

#[derive(Default)]
struct Entry {
    /// The folder of its MTL, which its paths start from.
    folder: String,
    color: Option<[f32; 3]>,
    opacity: Option<f32>,
    emission: [f32; 3],
    roughness: Option<f32>,
    metalness: Option<f32>,
    /// By keyword, in lower case.
    maps: BTreeMap<String, Statement>,
}

#[derive(Default)]
pub(super) struct Library {
    entries: FxHashMap<String, Entry>,
    materials: FxHashMap<String, usize>,
    pictures: Pictures,
}

impl Library {
    pub fn read(statements: &[String], context: &mut Context) -> Result<Self> {
        let mut library = Self::default();
        for statement in statements {
            // One name with spaces in it, or several names.
            let Err(error) = library.fetch(statement, context)? else {
                continue;
            };
            let mut found = false;
            for name in statement
                .split_whitespace()
                .filter(|name| name != statement)
            {
                found |= library.fetch(name, context)?.is_ok();
            }
            if !found {
                context.warnings.push(format!("cannot read {statement} ({error}), so its materials are plain white; put it beside the OBJ"));
            }
        }
        Ok(library)
    }

    /// The inner error is that the file cannot be had, and the outer that it is damaged.
    fn fetch(&mut self, name: &str, context: &mut Context) -> Result<Result<()>> {
        let name = tidy(name);
        let bytes = match (context.fetch)(&name) {
            Ok(bytes) => bytes,
            Err(error) => return Ok(Err(error)),
        };
        let parsed = decode(&bytes).and_then(|text| {
            self.parse(&text, &name[..name.rfind('/').map_or(0, |slash| slash + 1)])
        });
        if parsed.is_ok() && self.entries.is_empty() {
            context.warnings.push(format!(
                "{name} defines no material, so its materials are plain white"
            ));
        }
        parsed
            .map(Ok)
            .map_err(|error| Error::InvalidData(format!("{name}: {error}")))
    }

    fn parse(&mut self, text: &str, folder: &str) -> Result<()> {
        let mut current = String::new();
        statements(text, |keyword, rest| {
            if keyword == "newmtl" {
                current = rest.into();
                self.entries.insert(
                    current.clone(),
                    Entry {
                        folder: folder.into(),
                        ..Entry::default()
                    },
                );
            }
            let Some(entry) = self.entries.get_mut(&current) else {
                return Ok(());
            };
            let unit = |value: f32| {
                if value.is_nan() {
                    0.0
                } else {
                    value.clamp(0.0, 1.0)
                }
            };
            let color = || {
                numbers(rest, 1).map(|(values, count)| {
                    [0, 1, 2].map(|k| linear(unit(values[k.min(count - 1)])))
                })
            };
            let number =
                || numbers(rest.trim_start_matches("-halo"), 1).map(|(values, _)| values[0]);
            match keyword.to_ascii_lowercase().as_str() {
                "kd" => entry.color = Some(color()?),
                "ke" => entry.emission = color()?,
                "d" => entry.opacity = Some(unit(number()?)),
                "tr" => entry.opacity = entry.opacity.or(Some(1.0 - unit(number()?))),
                "ns" => {
                    entry.roughness = entry
                        .roughness
                        .or(Some(unit((2.0 / (number()?.max(0.0) + 2.0)).powf(0.25))))
                }
                "pr" => entry.roughness = Some(unit(number()?)),
                "pm" => entry.metalness = Some(unit(number()?)),
                map if map.starts_with("map_") && map != "map_aat"
                    || ["norm", "bump", "disp", "decal", "refl"].contains(&map) =>
                {
                    let keyword = match map {
                        "map_kn" => "norm",
                        "map_bump" => "bump",
                        _ => map,
                    };
                    entry
                        .maps
                        .insert(keyword.into(), Statement::parse(&entry.folder, rest));
                }
                _ => {}
            }
            Ok(())
        })
    }

    /// The document's number for a material, which is added on first use.
    pub fn material(
        &mut self,
        name: &str,
        document: &mut Document,
        context: &mut Context,
    ) -> Result<usize> {
        if let Some(&number) = self.materials.get(name) {
            return Ok(number);
        }
        let known = self.entries.remove(name);
        if known.is_none() && !self.entries.is_empty() {
            context
                .warnings
                .push(format!("no MTL defines {name:?}, so it is plain white"));
        }
        let entry = known.unwrap_or_default();
        let mut material = plain_material(None);
        let ([r, g, b], opacity) = (
            entry.color.unwrap_or([1.0; 3]),
            entry.opacity.unwrap_or(1.0),
        );
        material["name"] = name.into();
        material["emissiveFactor"] = json!(entry.emission);
        material["alphaMode"] = if opacity < 1.0 { "BLEND" } else { "OPAQUE" }.into();
        material["pbrMetallicRoughness"] = json!({ "baseColorFactor": [r, g, b, opacity], "metallicFactor": entry.metalness.unwrap_or(0.0), "roughnessFactor": entry.roughness.unwrap_or(1.0) });
        let mut maps = Maps {
            name,
            entry,
            material,
            pictures: &mut self.pictures,
            document,
            context,
        };
        maps.base_color()?;
        maps.roughness_and_metalness()?;
        maps.normals()?;
        maps.emission_and_specular()?;
        let material = maps.finish();
        Ok(*self
            .materials
            .entry(name.into())
            .or_insert(document.push("materials", material)))
    }
}

/// Moves the maps of an entry into its material.
struct Maps<'a, 'b> {
    name: &'a str,
    entry: Entry,
    material: Value,
    pictures: &'a mut Pictures,
    document: &'a mut Document,
    context: &'a mut Context<'b>,
}

impl Maps<'_, '_> {
    fn take(&mut self, keyword: &str) -> Result<Option<Loaded>> {
        let statement = self.entry.maps.remove(keyword);
        statement.map_or(Ok(None), |statement| {
            self.pictures.load(&statement, self.context)
        })
    }

    fn warn(&mut self, text: &str) {
        self.context
            .warnings
            .push(format!("material {:?}: {text}", self.name));
    }

    fn add(&mut self, (image, placed): (Image, Statement)) -> Result<Value> {
        let texture = self.document.add_texture(&image, None)?;
        Ok(refer(texture, &placed, self.document))
    }

    fn base_color(&mut self) -> Result<()> {
        let (color, opacity) = (
            self.take("map_kd")?,
            self.take("map_d")?.map(Loaded::for_opacity),
        );
        // Tools repeat the colour map as the ambient one, and write a black factor beside a map and mean the map.
        if let Some(color) = &color {
            self.entry
                .maps
                .retain(|keyword, map| keyword != "map_ka" || map.path != color.statement.path);
            if self.entry.color == Some([0.0; 3]) {
                self.material[PBR]["baseColorFactor"] =
                    json!([1, 1, 1, self.entry.opacity.unwrap_or(1.0)]);
            }
        }
        let merged = opacity.as_ref().and_then(|opacity| {
            merge([color.as_ref(), Some(opacity)], |[color, texel]| {
                color.with_w(opacity.value(texel))
            })
        });
        if let Some(merged) = merged {
            let pixels = merged.0.pixels();
            let soft = pixels
                .iter()
                .filter(|texel| (16..240).contains(&texel[3]))
                .count();
            // What is nearly all clear or opaque is a cut-out, which needs no sorting.
            if self.material["alphaMode"] == "OPAQUE" && merged.0.has_alpha() {
                self.material["alphaMode"] = if soft * 10 < pixels.len() {
                    "MASK"
                } else {
                    "BLEND"
                }
                .into();
            }
            self.material[PBR]["baseColorTexture"] = self.add(merged)?;
        } else if let Some(color) = color {
            self.material[PBR]["baseColorTexture"] =
                self.pictures.reference(&color, self.document)?;
            if opacity.is_some() {
                self.warn("map_d is left out; give it the -s, -o and -clamp of map_Kd");
            }
        }
        Ok(())
    }

    fn roughness_and_metalness(&mut self) -> Result<()> {
        let (roughness, mut metalness) = (self.take("map_pr")?, self.take("map_pm")?);
        let merged = |metalness: Option<&Loaded>| {
            let maps = [roughness.as_ref(), metalness];
            merge(maps, |texels| {
                let [roughness, metalness] =
                    [0, 1].map(|k| maps[k].map_or(1.0, |map| map.value(texels[k])));
                Vec4::new(1.0, roughness, metalness, 1.0)
            })
        };
        let mut both = merged(metalness.as_ref());
        if both.is_none() && metalness.take().is_some() {
            self.warn("map_Pm is left out; give it the -s, -o and -clamp of map_Pr");
            both = merged(None);
        }
        if let Some(both) = both {
            self.material[PBR]["metallicRoughnessTexture"] = self.add(both)?;
        }
        // A map takes the place of its value.
        for (map, factor) in [
            (roughness, "roughnessFactor"),
            (metalness, "metallicFactor"),
        ] {
            if map.is_some() {
                self.material[PBR][factor] = 1.into();
            }
        }
        Ok(())
    }

    fn normals(&mut self) -> Result<()> {
        let (map, is_normals) = match self.take("norm")? {
            Some(map) => (map, true),
            None => match self.take("bump")? {
                Some(map) => {
                    let is_normals = map.holds_normals();
                    (map, is_normals)
                }
                None => return Ok(()),
            },
        };
        self.material["normalTexture"] = if is_normals {
            self.pictures.reference(&map, self.document)?
        } else {
            self.warn("its bump map became a normal map, in which white stands 1/256 of the map's width high; -bm scales that");
            self.add((map.slopes(), map.statement.clone()))?
        };
        if map.statement.strength != 1.0 {
            self.material["normalTexture"]["scale"] = map.statement.strength.into();
        }
        Ok(())
    }

    fn emission_and_specular(&mut self) -> Result<()> {
        if let Some(map) = self.take("map_ke")? {
            self.material["emissiveTexture"] = self.pictures.reference(&map, self.document)?;
            if self.entry.emission == [0.0; 3] {
                self.material["emissiveFactor"] = json!([1, 1, 1]);
            }
        }
        if let Some(map) = self.take("map_ks")? {
            let reference = self.pictures.reference(&map, self.document)?;
            self.material["extensions"] =
                json!({ SPECULAR: { "specularColorTexture": reference } });
            declare(&mut self.document.json, "extensionsUsed", SPECULAR);
        }
        Ok(())
    }

    fn finish(mut self) -> Value {
        for (keyword, map) in std::mem::take(&mut self.entry.maps) {
            self.warn(&format!(
                "{keyword} {} has no place in glTF's material, and is left out",
                map.path
            ));
        }
        self.material
    }
}
