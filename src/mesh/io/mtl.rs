//! Reads the materials of an OBJ as glTF materials.

use rustc_hash::FxHashMap;
use serde_json::json;

use super::assemble::{linear, plain_material};
use super::statements::{numbers, statements};
use super::{Context, decode, materials};
use crate::basics::{Error, Result};
use crate::mesh::document::Document;

#[derive(Default)]
struct Entry {
    /// The folder of its MTL, which its paths start from.
    folder: String,
    color: Option<[f32; 3]>,
    opacity: Option<f32>,
    emission: [f32; 3],
    roughness: Option<f32>,
    metalness: f32,
    /// The base colour, normal and emission statements.
    maps: [Option<String>; 3],
}

#[derive(Default)]
pub(super) struct Library {
    entries: FxHashMap<String, Entry>,
    materials: FxHashMap<String, usize>,
    textures: FxHashMap<String, Option<usize>>,
}

fn tidy(path: &str) -> String {
    path.trim()
        .trim_matches('"')
        .replace("\\\\", "/")
        .replace('\\', "/")
}

/// Splits a map statement into its offset, its scale and its path, which may hold spaces.
fn split_map(mut rest: &str) -> ([f32; 2], [f32; 2], &str) {
    let (mut offset, mut scale) = ([0.0; 2], [1.0; 2]);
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
                (Ok(value), "-o") if k < 2 && value.is_finite() => offset[k] = value,
                (Ok(value), "-s") if k < 2 && value.is_finite() => scale[k] = value,
                (Ok(_), "-o" | "-s" | "-t" | "-mm") => {}
                _ if k == 0 => {}
                _ => break,
            }
            rest = after.trim_start();
        }
    }
    (offset, scale, rest)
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
                "pm" => entry.metalness = unit(number()?),
                "map_kd" => entry.maps[0] = Some(rest.into()),
                "norm" | "map_kn" => entry.maps[1] = Some(rest.into()),
                "map_ke" => entry.maps[2] = Some(rest.into()),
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
        material["pbrMetallicRoughness"] = json!({ "baseColorFactor": [r, g, b, opacity], "metallicFactor": entry.metalness, "roughnessFactor": entry.roughness.unwrap_or(1.0) });
        for (slot, statement) in entry.maps.iter().enumerate() {
            let Some((offset, scale, path)) = statement.as_deref().map(split_map) else {
                continue;
            };
            let Some(texture) =
                self.texture(entry.folder.clone() + &tidy(path), document, context)?
            else {
                continue;
            };
            let mut reference = json!({ "index": texture });
            if (offset, scale) != ([0.0; 2], [1.0; 2]) {
                let offset = [offset[0], 1.0 - offset[1] - scale[1]];
                reference["extensions"] =
                    json!({ "KHR_texture_transform": { "offset": offset, "scale": scale } });
                document.json["extensionsUsed"] = json!(["KHR_texture_transform"]);
            }
            match slot {
                0 => material["pbrMetallicRoughness"]["baseColorTexture"] = reference,
                1 => material["normalTexture"] = reference,
                _ => material["emissiveTexture"] = reference,
            }
            // Tools write a black factor beside a map, and mean the map.
            if slot == 0 && r + g + b == 0.0 {
                material["pbrMetallicRoughness"]["baseColorFactor"] = json!([1, 1, 1, opacity]);
            } else if slot == 2 && entry.emission == [0.0; 3] {
                material["emissiveFactor"] = json!([1, 1, 1]);
            }
        }
        Ok(*self
            .materials
            .entry(name.into())
            .or_insert(document.push("materials", material)))
    }

    fn texture(
        &mut self,
        path: String,
        document: &mut Document,
        context: &mut Context,
    ) -> Result<Option<usize>> {
        if !self.textures.contains_key(&path) {
            let texture = add_texture(&path, document, context)?;
            self.textures.insert(path.clone(), texture);
        }
        Ok(self.textures[&path])
    }
}

/// Adds an image file to the document, or warns that it cannot.
pub(super) fn add_texture(
    path: &str,
    document: &mut Document,
    context: &mut Context,
) -> Result<Option<usize>> {
    match (context.fetch)(path).and_then(|file| {
        document.add_texture(&materials::decode(&file, context.limits)?, Some(file))
    }) {
        Err(error @ Error::LimitExceeded(_)) => Err(error),
        added => Ok(added
            .map_err(|error| {
                context
                    .warnings
                    .push(format!("the texture {path} is left out: {error}"))
            })
            .ok()),
    }
}
