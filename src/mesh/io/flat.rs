//! What OBJ, PLY and STL have in common: every instance is written where the scene puts it, and much is left out.

use glam::{Affine3A, DVec3, Vec2, Vec3};
use serde_json::Value;

use super::document::png;
use super::material_maps::slots;
use super::{FileFormat, gltf, materials};
use crate::basics::{Limits, Result};
use crate::mesh::document::Document;
use crate::mesh::model::{Model, Primitive};

/// Applies the sRGB curve.
pub(super) fn encoded(linear: f32) -> f32 {
    if linear <= 0.003_130_8 {
        linear * 12.92
    } else {
        1.0 + 1.055 * (linear.powf(1.0 / 2.4) - 1.0)
    }
}

/// A name without the characters that end a word.
pub(super) fn one_word(name: &Value) -> Option<String> {
    let word = name
        .as_str()?
        .replace(|c: char| c.is_whitespace() || c == '\\', "_");
    Some(word).filter(|word| !word.is_empty())
}

/// The name and contents of the file for a texture reference. Other programs read no KTX2 beside these formats.
pub(super) fn image_file(
    document: &Document,
    reference: &Value,
    stem: &str,
) -> Result<Option<(String, Vec<u8>)>> {
    let Some((image, file)) = document.image_of(reference) else {
        return Ok(None);
    };
    let media = document.json["images"][image]["mimeType"]
        .as_str()
        .and_then(|media| media.strip_prefix("image/"));
    let (extension, file) = match media.filter(|name| name.chars().all(char::is_alphanumeric)) {
        Some("ktx2") => ("png", png(&materials::decode(file, &Limits::default())?)?),
        Some("jpeg") => ("jpg", file.to_vec()),
        other => (other.unwrap_or("png"), file.to_vec()),
    };
    Ok(Some((format!("{stem}-{image}.{extension}"), file)))
}

/// One instance of a primitive, in the scene's space.
pub(super) struct Placed<'a> {
    pub primitive: &'a Primitive,
    place: Affine3A,
    origin: DVec3,
}

impl Placed<'_> {
    pub fn position(&self, vertex: usize) -> DVec3 {
        self.place
            .transform_point3(self.primitive.positions()[vertex])
            .as_dvec3()
            + self.origin
    }

    pub fn normals(&self) -> impl ExactSizeIterator<Item = Vec3> {
        let turn = self.place.matrix3.inverse().transpose();
        (self.primitive.values::<Vec3>("NORMAL").iter())
            .map(move |&normal| (turn * normal).normalize_or(Vec3::Z))
    }

    /// Those of the base colour, from the bottom left.
    pub fn uvs(&self) -> impl ExactSizeIterator<Item = Vec2> {
        let base = self.primitive.material.base.as_ref();
        self.primitive
            .uvs(base.map_or(0, |map| map.set))
            .iter()
            .map(move |&uv| {
                let uv = base.map_or(uv, |map| map.transform.transform_point2(uv));
                Vec2::new(uv.x, 1.0 - uv.y)
            })
    }

    pub fn triangles(&self) -> impl Iterator<Item = [u32; 3]> {
        let mirrored = self.place.matrix3.determinant() < 0.0;
        (self.primitive.triangles.iter())
            .map(move |&[a, b, c]| if mirrored { [a, c, b] } else { [a, b, c] })
    }

    /// A position as text, with no more digits than it has.
    pub fn position_text(&self, vertex: usize) -> String {
        let position = self.position(vertex);
        let words = match self.origin {
            DVec3::ZERO => position.as_vec3().to_array().map(|value| value.to_string()),
            _ => {
                // It is as exact as the 32 bits of its offset from the origin.
                let step = (position - self.origin).abs().max_element() * f64::from(f32::EPSILON);
                let unit = 10f64.powi(-step.log10().floor().clamp(-8.0, 0.0) as i32);
                ((position * unit).round() / unit)
                    .to_array()
                    .map(|value| value.to_string())
            }
        };
        words.join(" ")
    }
}

impl Model {
    pub(super) fn placed(&self) -> impl Iterator<Item = Placed<'_>> {
        self.primitives.iter().flat_map(|primitive| {
            (primitive.instances.iter()).map(|&place| Placed {
                primitive,
                place,
                origin: self.origin,
            })
        })
    }

    pub(super) fn material_of(&self, primitive: &Primitive) -> &Value {
        &self.document.json["meshes"][primitive.place.0]["primitives"][primitive.place.1]["material"]
    }

    /// A warning of what a format cannot hold of this model.
    pub(crate) fn lost_in(&self, format: FileFormat) -> Option<String> {
        let kept: &[&str] = match format {
            FileFormat::Glb | FileFormat::Gltf => return None,
            FileFormat::Obj => &[
                "baseColorTexture",
                "diffuseTexture",
                "/normalTexture",
                "emissiveTexture",
            ],
            FileFormat::Ply => &["baseColorTexture", "diffuseTexture"],
            FileFormat::Stl => &[],
        };
        let mut maps = self
            .document
            .list("materials")
            .iter()
            .flat_map(|material| slots(material, ""));
        let is_tinted = |primitive: &Primitive| {
            primitive.material.color != Vec3::ONE || primitive.attribute("COLOR_0").is_some()
        };
        let lost = [
            (self.is_animated(), "skins, morph targets or animation"),
            (
                maps.any(|(slot, _)| !kept.iter().any(|kept| slot.ends_with(kept))),
                match format {
                    FileFormat::Obj => "maps but those of colour, normals and emission",
                    FileFormat::Ply => "maps but that of colour",
                    _ => "maps",
                },
            ),
            (
                format == FileFormat::Stl && self.primitives.iter().any(is_tinted),
                "colours",
            ),
            (
                self.document
                    .primitives()
                    .any(|primitive| gltf::mode(primitive).is_none()),
                "points or lines",
            ),
        ];
        let lost: Vec<_> = lost
            .into_iter()
            .filter(|lost| lost.0)
            .map(|lost| lost.1)
            .collect();
        let name = format.to_string().to_uppercase();
        (!lost.is_empty()).then(|| {
            format!(
                "{name} holds no {}; write a .glb to keep them",
                lost.join(", and no ")
            )
        })
    }
}
