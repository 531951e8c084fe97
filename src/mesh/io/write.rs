//! Puts a model's triangles back into its document, and packs that as glTF or GLB.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::accessor::{UNSIGNED_INT, UNSIGNED_SHORT, store};
use super::document::remove;
use crate::basics::{Error, Result};
use crate::mesh::document::Document;
use crate::mesh::model::{Attribute, FLOAT, Model, Primitive};

pub(super) const ARRAY_BUFFER: u32 = 34962;
pub(super) const ELEMENT_ARRAY_BUFFER: u32 = 34963;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

fn add_accessor(document: &mut Document, accessor: Value) -> usize {
    let Some(number) = document.spare_accessors.pop() else {
        return document.push("accessors", accessor);
    };
    document.json["accessors"][number] = accessor;
    number
}

/// The accessor that has been written for each description and content, so that equal ones are shared.
type Written = FxHashMap<(String, Vec<u8>), usize>;

fn add_data(
    document: &mut Document,
    written: &mut Written,
    [mut accessor, view]: [Value; 2],
    bytes: Vec<u8>,
) -> usize {
    let key = (format!("{accessor}{view}"), bytes);
    *written.entry(key).or_insert_with_key(|(_, bytes)| {
        accessor["bufferView"] = document.add_view(bytes.clone(), view).into();
        add_accessor(document, accessor)
    })
}

impl Primitive {
    /// The accessor of its indices without a view, and their bytes.
    pub(super) fn index_data(&self) -> (Value, Vec<u8>) {
        let indices = self.triangles.as_flattened();
        // The largest index of a type is reserved.
        let is_short = self.attributes[0].values.len() / 3 < 0xffff;
        let component = if is_short {
            UNSIGNED_SHORT
        } else {
            UNSIGNED_INT
        };
        (
            json!({ "componentType": component, "count": indices.len(), "type": "SCALAR" }),
            store(indices.iter().map(|&index| index.into()), component, 1, 1),
        )
    }
}

fn add_primitive(document: &mut Document, written: &mut Written, primitive: &Primitive) {
    let mut primitive = primitive.clone();
    primitive.mend_frames();
    let (accessor, bytes) = primitive.index_data();
    let view = json!({ "target": ELEMENT_ARRAY_BUFFER });
    let indices = add_data(document, written, [accessor, view], bytes);
    let add = |attribute: &Attribute| {
        let bytes = attribute.bytes();
        let view = json!({ "target": ARRAY_BUFFER, "byteStride": bytes.len() / primitive.positions().len() });
        add_data(document, written, [attribute.accessor(), view], bytes)
    };
    let accessors = primitive.attributes.iter().map(add).collect();
    describe(document, &primitive, indices, accessors);
}

/// Points a primitive's JSON at the accessors of its indices and of each attribute.
pub(super) fn describe(
    document: &mut Document,
    primitive: &Primitive,
    indices: usize,
    accessors: Vec<usize>,
) {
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
    let mut written = Written::default();
    for primitive in &model.primitives {
        add_primitive(&mut document, &mut written, primitive);
    }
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
    glb_of(&json, &buffer)
}

/// The buffer's length is a multiple of four.
pub(super) fn glb_of(json: &Value, buffer: &[u8]) -> Result<Vec<u8>> {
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
        &length(buffer),
        b"BIN\0",
        buffer,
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
