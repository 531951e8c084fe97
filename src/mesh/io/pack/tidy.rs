//! Shortens a document's JSON without changing what it means.

use serde_json::{Value, json};

use crate::mesh::document::Document;
use crate::mesh::io::document::{children, remove};

/// The starts of the names of extensions that hold no number of an accessor, a view or an image but those that we follow.
const KNOWN: [&str; 14] = [
    "KHR_materials_",
    "KHR_texture_",
    "KHR_node_",
    "KHR_xmp",
    "KHR_lights_punctual",
    "KHR_mesh_quantization",
    "KHR_animation_pointer",
    "EXT_materials_",
    "EXT_texture_webp",
    "EXT_texture_avif",
    "EXT_mesh_gpu_instancing",
    "MSFT_lod",
    "MSFT_texture_dds",
    "CESIUM_RTC",
];

pub(super) fn unknown_extensions(document: &Document) -> impl Iterator<Item = &str> {
    let names = document
        .list("extensionsUsed")
        .iter()
        .filter_map(Value::as_str);
    names.filter(|name| !KNOWN.iter().any(|known| name.starts_with(known)))
}

/// Writes 1 for 1.0.
pub(super) fn shorten_whole_numbers(value: &mut Value) {
    match value.as_f64() {
        Some(number) if number.fract() == 0.0 && number.abs() < 1e9 => {
            *value = (number as i64).into()
        }
        _ => children(value).for_each(shorten_whole_numbers),
    }
}

/// Exporters print a 32-bit float with the digits of a 64-bit one. A large one may be a map coordinate, and is left alone.
fn shorten(value: &mut Value) {
    match value {
        Value::Object(object) => object
            .iter_mut()
            .filter(|(key, _)| *key != "extras")
            .for_each(|(_, inner)| shorten(inner)),
        Value::Array(list) => list.iter_mut().for_each(shorten),
        Value::Number(number) if number.is_f64() => {
            let number = number.as_f64().unwrap_or_default();
            if number.abs() < 1e4
                && (f64::from(number as f32) - number).abs() <= 1e-14 * number.abs()
            {
                *value = (number as f32).to_string().parse().unwrap_or(number).into();
            }
            shorten_whole_numbers(value);
        }
        _ => {}
    }
}

fn drop_defaults(value: &mut Value, defaults: &Value) {
    for (key, default) in defaults.as_object().into_iter().flatten() {
        match value.get_mut(key) {
            Some(own) if default.is_object() => drop_defaults(own, default),
            Some(own) if own == default => _ = remove(value, key),
            _ => {}
        }
    }
}

pub(super) fn tidy(json: &mut Value) {
    shorten(json);
    let map = json!({ "texCoord": 0, "scale": 1, "strength": 1 });
    let defaults = json!({
        "nodes": {
            "name": "", "children": [], "translation": [0, 0, 0], "rotation": [0, 0, 0, 1], "scale": [1, 1, 1],
            "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1],
        },
        "meshes": { "name": "" },
        "samplers": { "wrapS": 10497, "wrapT": 10497 },
        "materials": {
            "alphaMode": "OPAQUE", "alphaCutoff": 0.5, "doubleSided": false, "emissiveFactor": [0, 0, 0],
            "normalTexture": map, "occlusionTexture": map, "emissiveTexture": map,
            "pbrMetallicRoughness": {
                "baseColorFactor": [1, 1, 1, 1], "metallicFactor": 1, "roughnessFactor": 1,
                "baseColorTexture": map, "metallicRoughnessTexture": map,
            },
        },
    });
    for (list, defaults) in defaults.as_object().into_iter().flatten() {
        json.get_mut(list)
            .into_iter()
            .flat_map(children)
            .for_each(|item| drop_defaults(item, defaults));
    }
}
