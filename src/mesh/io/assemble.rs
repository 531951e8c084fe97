//! Builds a model, with its glTF document, from the parts that the simpler formats hold.

use std::sync::Arc;

use glam::{Affine3A, DVec3};
use serde_json::{Value, json};

use super::materials::Materials;
use super::{Context, gltf};
use crate::basics::Result;
use crate::mesh::document::Document;
use crate::mesh::model::{Attribute, Model, Primitive};

pub(super) struct Part {
    /// Parts in a row with one name make one mesh.
    pub name: String,
    pub material: Option<usize>,
    /// `POSITION` comes first. Empty ones are dropped.
    pub attributes: Vec<Attribute>,
    pub triangles: Vec<[u32; 3]>,
}

impl Part {
    pub fn new(attributes: Vec<Attribute>, triangles: Vec<[u32; 3]>) -> Self {
        Self {
            name: String::new(),
            material: None,
            attributes,
            triangles,
        }
    }
}

/// A matt material, as formats without physical ones mean.
pub(super) fn plain_material(texture: Option<usize>) -> Value {
    let mut material = json!({ "pbrMetallicRoughness": { "metallicFactor": 0 } });
    if let Some(texture) = texture {
        material["pbrMetallicRoughness"]["baseColorTexture"] = json!({ "index": texture });
    }
    material
}

/// Undoes the sRGB curve, since glTF's colours are linear.
pub(super) fn linear(encoded: f32) -> f32 {
    let encoded = encoded.clamp(0.0, 1.0);
    if encoded <= 0.04045 {
        encoded / 12.92
    } else {
        ((encoded + 0.055) / 1.055).powf(2.4).min(1.0)
    }
}

/// Splits a polygon, which may be concave, into triangles of its corners' numbers.
pub(super) fn triangulate(
    count: usize,
    corner: impl Fn(usize) -> DVec3,
    mut emit: impl FnMut([usize; 3]),
) {
    let fan = (1..count.saturating_sub(1)).map(|k| [0, k, k + 1]);
    let area = |[a, b, c]: [usize; 3]| (corner(b) - corner(a)).cross(corner(c) - corner(a));
    let normal = if count > 3 {
        fan.clone().map(area).sum::<DVec3>().try_normalize()
    } else {
        None
    };
    let Some(normal) = normal.filter(|normal| {
        fan.clone()
            .any(|triangle| area(triangle).dot(*normal) < 0.0)
    }) else {
        return fan.for_each(emit);
    };
    let ((x, y), mut ears) = (normal.any_orthonormal_pair(), Vec::<u32>::new());
    earcut::Earcut::new().earcut(
        (0..count).map(|k| [x, y].map(|axis| axis.dot(corner(k) - corner(0)))),
        &[],
        &mut ears,
    );
    for ear in ears.as_chunks::<3>().0 {
        let [a, b, c] = ear.map(|k| k as usize);
        emit(if area([a, b, c]).dot(normal) < 0.0 {
            [a, c, b]
        } else {
            [a, b, c]
        });
    }
}

/// The point to measure these from. It is zero unless they lie so far from it, for their extent, that
/// 32 bits would lose detail.
pub(super) fn origin_of(points: &[DVec3]) -> DVec3 {
    let (low, high) = (points.iter()).fold((DVec3::MAX, DVec3::MIN), |(low, high), &point| {
        (low.min(point), high.max(point))
    });
    let (centre, extent) = ((low + high) / 2.0, (high - low).max_element());
    let round = 10f64.powf(extent.log10().floor());
    let origin = (centre / round).round() * round;
    if origin.as_vec3().is_finite() && centre.abs().max_element() > 8.0 * extent {
        origin
    } else {
        DVec3::ZERO
    }
}

pub(super) fn positions(points: impl Iterator<Item = DVec3>, origin: DVec3) -> Attribute {
    let values = points.flat_map(|point| (point - origin).as_vec3().to_array());
    Attribute::new("POSITION", 3, values.collect())
}

/// The parts' positions are measured from `origin`, which goes into their nodes.
pub(super) fn assemble(
    mut document: Document,
    parts: Vec<Part>,
    origin: DVec3,
    context: &mut Context,
) -> Result<Model> {
    let (mut materials, mut primitives) = (Materials::default(), Vec::new());
    let (mut last_name, mut mesh) = (None, 0);
    for Part {
        name,
        material,
        mut attributes,
        triangles,
    } in parts.into_iter().filter(|part| !part.triangles.is_empty())
    {
        if last_name.as_ref() != Some(&name) {
            mesh = document.push("meshes", json!({ "name": name, "primitives": [] }));
            let node = document.push("nodes", json!({ "name": name, "mesh": mesh }));
            if origin != DVec3::ZERO {
                document.json["nodes"][node]["translation"] = json!(origin.to_array());
            }
            last_name = Some(name);
        }
        attributes.retain(|attribute| !attribute.values.is_empty());
        attributes.iter_mut().try_for_each(gltf::check)?;
        let mut number =
            material.unwrap_or_else(|| document.push("materials", plain_material(None)));
        let mut described = document.list("materials")[number].clone();
        // glTF forbids textures on a primitive that has no coordinates for them.
        if !attributes
            .iter()
            .any(|attribute| attribute.is("TEXCOORD_0"))
            && strip_textures(&mut described)
        {
            number = document.push("materials", described);
            let warning = "a part has no texture coordinates, so its maps are left out";
            if !context.warnings.iter().any(|said| said == warning) {
                context.warnings.push(warning.into());
            }
        }
        let list = &mut document.json["meshes"][mesh]["primitives"];
        let slot = crate::mesh::document::items(list).len();
        list.as_array_mut().into_iter().for_each(|list| {
            list.push(json!({ "attributes": { "POSITION": null }, "material": number }))
        });
        let material = materials.get(&document, &number.into(), context)?;
        primitives.push(Primitive {
            place: (mesh, slot),
            attributes,
            triangles,
            material,
            instances: Arc::new([Affine3A::IDENTITY]),
            body: 0,
            shape: primitives.len(),
            undrawn: 0,
            sealed: false,
            poses: Arc::new([]),
        });
    }
    document.json["scenes"] = json!([{ "nodes": (0..=mesh).collect::<Vec<_>>() }]);
    document.json["scene"] = 0.into();
    let numbers = |primitive: &Primitive| {
        let attributes = primitive
            .attributes
            .iter()
            .map(|attribute| attribute.values.len());
        attributes.sum::<usize>() + 3 * primitive.triangles.len()
    };
    context.sizes.gpu_geometry = 4 * primitives.iter().map(numbers).sum::<usize>() as u64;
    let mut model = Model::new(document, primitives, origin);
    model.sizes = context.sizes;
    Ok(model)
}

/// Gives whether there were any.
fn strip_textures(material: &mut Value) -> bool {
    let Some(object) = material.as_object_mut() else {
        return false;
    };
    let before = object.len();
    object.retain(|key, _| !key.ends_with("Texture"));
    let stripped = object.len() < before;
    object
        .values_mut()
        .fold(stripped, |stripped, inner| strip_textures(inner) | stripped)
}
