//! Puts a model's triangles back into its document, and packs that as glTF or GLB.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::accessor::{TYPES, layout};
use super::document::remove;
use crate::basics::{Error, Result};
use crate::mesh::document::Document;
use crate::mesh::model::{Attribute, FLOAT, Model, Primitive};

const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

fn add_accessor(document: &mut Document, accessor: Value) -> usize {
    let Some(number) = document.spare_accessors.pop() else {
        return document.push("accessors", accessor);
    };
    document.json["accessors"][number] = accessor;
    number
}

fn add_attribute(document: &mut Document, attribute: &Attribute) -> usize {
    let Attribute {
        width,
        values,
        stored: (component, normalized),
        ..
    } = attribute;
    let (size, unit) = layout(*component).unwrap_or((4, 1.0));
    let stride = (size * width).next_multiple_of(4);
    let mut bytes = Vec::with_capacity(values.len() / width * stride);
    for element in values.chunks_exact(*width) {
        for &value in element {
            let whole =
                || (f64::from(value) * if *normalized { unit } else { 1.0 }).round() as i64 as u32;
            bytes.extend_from_slice(
                &if *component == FLOAT {
                    value.to_bits()
                } else {
                    whole()
                }
                .to_le_bytes()[..size],
            );
        }
        bytes.resize(bytes.len().next_multiple_of(4), 0);
    }
    let view = document.add_view(
        bytes,
        json!({ "target": ARRAY_BUFFER, "byteStride": stride }),
    );
    let mut accessor = json!({ "bufferView": view, "componentType": component, "count": values.len() / width, "type": TYPES[width - 1] });
    if *normalized {
        accessor["normalized"] = true.into();
    }
    if attribute.name == "POSITION" {
        for (key, pick) in [("min", f32::min as fn(f32, f32) -> f32), ("max", f32::max)] {
            accessor[key] =
                json!([0, 1, 2].map(|k| values.iter().copied().skip(k).step_by(3).reduce(pick)));
        }
    }
    add_accessor(document, accessor)
}

fn add_primitive(document: &mut Document, primitive: &Primitive) {
    let mut primitive = primitive.clone();
    primitive.mend_frames();
    let indices = primitive.triangles.as_flattened();
    // The largest index of a type is reserved.
    let (component, size) = if primitive.positions().len() < 0xffff {
        (5123, 2)
    } else {
        (5125, 4)
    };
    let bytes = indices
        .iter()
        .flat_map(|index| index.to_le_bytes().into_iter().take(size))
        .collect();
    let view = document.add_view(bytes, json!({ "target": ELEMENT_ARRAY_BUFFER }));
    let indices = add_accessor(
        document,
        json!({ "bufferView": view, "componentType": component, "count": indices.len(), "type": "SCALAR" }),
    );
    let accessors: Vec<_> = primitive
        .attributes
        .iter()
        .map(|attribute| add_attribute(document, attribute))
        .collect();
    let json = &mut document.json["meshes"][primitive.place.0]["primitives"][primitive.place.1];
    remove(json, "mode");
    (json["indices"], json["attributes"]) = (indices.into(), json!({}));
    super::document::children(&mut json["targets"]).for_each(|target| *target = json!({}));
    if json["targets"].is_null() {
        remove(json, "targets");
    }
    for (attribute, accessor) in primitive.attributes.iter().zip(accessors) {
        let set = match attribute.target {
            Some(target) => &mut json["targets"][target],
            None => &mut json["attributes"],
        };
        set[&attribute.name] = accessor.into();
    }
}

/// The finished JSON, and its one buffer.
fn pack(model: &Model) -> (Value, Vec<u8>) {
    let mut document = Document::clone(&model.document);
    model
        .primitives
        .iter()
        .for_each(|primitive| add_primitive(&mut document, primitive));
    // An unused accessor or view keeps its index, and becomes the smallest one that is valid.
    while !document.spare_accessors.is_empty() {
        add_accessor(
            &mut document,
            json!({ "componentType": FLOAT, "count": 1, "type": "SCALAR" }),
        );
    }
    while !document.spare_views.is_empty() {
        document.add_view(vec![0; 4], json!({}));
    }
    let (mut json, mut buffer) = (document.json, Vec::new());
    for (number, bytes) in document.views.iter().enumerate() {
        let view = &mut json["bufferViews"][number];
        (view["buffer"], view["byteOffset"], view["byteLength"]) =
            (0.into(), buffer.len().into(), bytes.len().into());
        buffer.extend_from_slice(bytes);
        buffer.resize(buffer.len().next_multiple_of(4), 0);
    }
    json["buffers"] = json!([{ "byteLength": buffer.len() }]);
    if let Some(root) = json.as_object_mut() {
        root.retain(|_, value| value.as_array().is_none_or(|list| !list.is_empty()));
    }
    (json, buffer)
}

pub(super) fn glb(model: &Model) -> Result<Vec<u8>> {
    let (json, buffer) = pack(model);
    let mut text = json.to_string().into_bytes();
    text.resize(text.len().next_multiple_of(4), b' ');
    let total = u32::try_from(28 + text.len() + buffer.len())
        .map_err(|_| Error::Unsupported("a GLB holds at most 4 GiB; write a .gltf".into()))?;
    let length = |chunk: &[u8]| (chunk.len() as u32).to_le_bytes();
    Ok([
        &b"glTF\x02\0\0\0"[..],
        &total.to_le_bytes(),
        &length(&text),
        b"JSON",
        &text,
        &length(&buffer),
        b"BIN\0",
        &buffer,
    ]
    .concat())
}

pub(super) fn gltf(model: &Model, stem: &str) -> Vec<(String, Vec<u8>)> {
    let (mut json, buffer) = pack(model);
    let name = format!("{stem}.bin");
    json["buffers"][0]["uri"] = utf8_percent_encode(&name, ESCAPED).to_string().into();
    vec![
        (name, buffer),
        (format!("{stem}.gltf"), format!("{json:#}\n").into_bytes()),
    ]
}
