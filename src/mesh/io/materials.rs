//! Reads glTF materials and decodes their textures, each once.

use std::sync::Arc;

use glam::{Affine2, Vec2, Vec3};
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::Context;
use super::document::{index, numbers};
use crate::basics::{Error, Limits, Result, contain_panics};
use crate::container::{Container, Texture, refuse_basis};
use crate::mesh::document::Document;
use crate::mesh::map::{Map, REPEAT};
use crate::mesh::material::Material;
use crate::texture::{Image, LoadOptions, load_image};

#[derive(Default)]
pub(in crate::mesh) struct Materials {
    materials: FxHashMap<Option<usize>, Arc<Material>>,
    images: FxHashMap<usize, Option<Arc<Image>>>,
    bytes: u64,
}

/// Decodes an image, or the first of a texture file. glTF has colour profiles ignored.
pub(super) fn decode(file: &[u8], limits: &Limits) -> Result<Image> {
    if Container::detect(file).is_some() {
        let texture = Texture::read(file, limits)?;
        let (info, blocks) = (texture.info(), texture.blocks(0, 0, 0)?);
        return contain_panics(|| {
            (texture.texels).decode(info.color_space, info.level_size(0), blocks)
        });
    }
    refuse_basis(file)?;
    load_image(
        file,
        &LoadOptions {
            ignore_profile: true,
            clamp_float: true,
            limits: limits.clone(),
            ..LoadOptions::default()
        },
    )
}

/// A material's base colour factor and texture reference, under either of glTF's models.
pub(super) fn base_color(material: &Value) -> ([f32; 4], &Value) {
    match material["extensions"].get("KHR_materials_pbrSpecularGlossiness") {
        Some(model) => (
            numbers(&model["diffuseFactor"], [1.0; 4]),
            &model["diffuseTexture"],
        ),
        None => {
            let model = &material["pbrMetallicRoughness"];
            (
                numbers(&model["baseColorFactor"], [1.0; 4]),
                &model["baseColorTexture"],
            )
        }
    }
}

/// The least alpha of its base map that passes a material's alpha test, if it has one.
pub(super) fn cutoff(material: &Value) -> Option<u8> {
    let least = material["alphaCutoff"].as_f64().unwrap_or(0.5) as f32 / base_color(material).0[3];
    (material["alphaMode"] == "MASK").then(|| (least * 255.0).ceil() as u8)
}

impl Materials {
    pub(super) fn get(
        &mut self,
        document: &Document,
        number: &Value,
        context: &mut Context,
    ) -> Result<Arc<Material>> {
        if let Some(known) = self.materials.get(&index(number)) {
            return Ok(known.clone());
        }
        let material = Arc::new(self.parse(
            document,
            document.item("materials", number),
            context.limits,
            &mut context.warnings,
        )?);
        self.materials.insert(index(number), material.clone());
        Ok(material)
    }

    /// Adds an image that is already decoded, so that it is not decoded again.
    pub fn know(&mut self, number: usize, image: Image) {
        self.images.insert(number, Some(Arc::new(image)));
    }

    pub fn parse(
        &mut self,
        document: &Document,
        material: &Value,
        limits: &Limits,
        warnings: &mut Vec<String>,
    ) -> Result<Material> {
        let (factor, base) = base_color(material);
        let base = self.map(document, base, limits, warnings)?;
        let uses_alpha = material["alphaMode"] == "MASK" || material["alphaMode"] == "BLEND";
        // Glass is blended too, but none of it is clear.
        let has_clear = |map: &Map| {
            let least = cutoff(material).unwrap_or(8);
            map.image.pixels().iter().any(|texel| texel[3] < least)
        };
        let has_holes = uses_alpha && base.as_ref().is_some_and(has_clear);
        Ok(Material {
            cutoff: cutoff(material).filter(|_| has_holes).unwrap_or(0),
            has_holes,
            color: Vec3::from_slice(&factor).clamp(Vec3::ZERO, Vec3::ONE),
            base,
            normal: self.map(document, &material["normalTexture"], limits, warnings)?,
            normal_scale: material["normalTexture"]["scale"].as_f64().unwrap_or(1.0) as f32,
        })
    }

    /// The map that a texture reference stands for, or none if its image cannot be had.
    pub fn map(
        &mut self,
        document: &Document,
        reference: &Value,
        limits: &Limits,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Map>> {
        let Some((number, file)) = document.image_of(reference) else {
            return Ok(None);
        };
        if !self.images.contains_key(&number) {
            let image = match decode(file, limits) {
                Err(error @ Error::LimitExceeded(_)) => return Err(error),
                decoded => decoded
                    .map_err(|error| {
                        warnings.push(format!(
                            "image {number} is kept, but cannot be looked at: {error}"
                        ))
                    })
                    .ok(),
            };
            self.bytes += image.as_ref().map_or(0, |image| image.rgba().len() as u64);
            limits.check_bytes(self.bytes)?;
            self.images.insert(number, image.map(Arc::new));
        }
        let sampler = document.item(
            "samplers",
            &document.item("textures", &reference["index"])["sampler"],
        );
        let change = &reference["extensions"]["KHR_texture_transform"];
        let angle = -change["rotation"].as_f64().unwrap_or(0.0) as f32;
        let [scale, offset] = [("scale", 1.0), ("offset", 0.0)]
            .map(|(name, default)| Vec2::from(numbers(&change[name], [default; 2])));
        Ok(self.images[&number].clone().map(|image| Map {
            image,
            set: index(&change["texCoord"])
                .or(index(&reference["texCoord"]))
                .unwrap_or(0),
            transform: Affine2::from_scale_angle_translation(scale, angle, offset),
            wrap: ["wrapS", "wrapT"]
                .map(|axis| sampler[axis].as_i64().map_or(REPEAT, |mode| mode as i32)),
        }))
    }
}
