//! Primitives in `KHR_draco_mesh_compression`, through the `draco-core` crate.

use std::collections::BTreeSet;

use draco_core::{DataType, DecodeLimits, DecoderBuffer, Mesh, MeshDecoder};
use serde_json::{Value, json};

use super::accessor::{UNSIGNED_INT, component_of, layout, store, width_of};
use super::damaged;
use super::document::{DRACO, index, remove};
use crate::basics::{Limits, Result, contain_panics};
use crate::mesh::document::{Document, items};
use crate::mesh::model::FLOAT;

fn decode(stream: &[u8], limits: &Limits) -> Result<Mesh> {
    let bounds = DecodeLimits::default()
        .with_max_faces(limits.max_triangles)
        .with_max_points(limits.max_triangles.saturating_mul(3))
        .with_max_decoded_bytes(limits.max_bytes);
    contain_panics(|| {
        let (mut mesh, mut buffer) = (Mesh::new(), DecoderBuffer::new(stream).with_limits(bounds));
        let decoded = MeshDecoder::new().decode(&mut buffer, &mut mesh);
        decoded
            .map_err(|error| damaged(format_args!("its {DRACO} data does not decode ({error})")))?;
        Ok(mesh)
    })
}

/// Gives an accessor its data, unless it has some.
fn fill(
    document: &mut Document,
    number: &Value,
    component: u32,
    values: Vec<f64>,
    align: usize,
) -> Option<()> {
    let accessor = document.item("accessors", number);
    let width = width_of(accessor)?;
    if accessor.get("bufferView").is_some() {
        return Some(());
    }
    let (count, stride) = (
        values.len() / width,
        (layout(component)?.0 * width).next_multiple_of(align),
    );
    let view = if align > 1 {
        json!({ "byteStride": stride })
    } else {
        json!({})
    };
    let view = document.add_view(store(values, component, width, align), view);
    let accessor = &mut document.json["accessors"][index(number)?];
    (
        accessor["bufferView"],
        accessor["count"],
        accessor["componentType"],
    ) = (view.into(), count.into(), component.into());
    remove(accessor, "byteOffset");
    if component == FLOAT {
        remove(accessor, "normalized");
    }
    Some(())
}

fn expand(document: &mut Document, primitive: &Value, mesh: &Mesh) -> Option<()> {
    for (name, id) in primitive["extensions"][DRACO]["attributes"].as_object()? {
        let Some(number) = primitive["attributes"].get(name) else {
            continue;
        };
        let (accessor, source) = (
            document.item("accessors", number),
            mesh.attribute_by_unique_id(index(id)?.try_into().ok()?)?,
        );
        let component = match source.data_type() {
            DataType::Float32 | DataType::Float64 => FLOAT,
            _ => component_of(accessor)?,
        };
        let values = source.read_f32s(mesh.num_points(), width_of(accessor)?);
        fill(
            document,
            number,
            component,
            values.into_iter().map(f64::from).collect(),
            4,
        )?;
    }
    let indices = mesh.faces().iter().flatten().map(|point| point.0.into());
    fill(
        document,
        &primitive["indices"],
        UNSIGNED_INT,
        indices.collect(),
        1,
    )
}

/// Decodes every primitive that has no uncompressed data, and lets the streams go.
pub(super) fn decompress(document: &mut Document, limits: &Limits) -> Result<()> {
    let (mut streams, mut triangles) = (BTreeSet::new(), 0);
    for (number, mesh) in document.list("meshes").to_vec().iter().enumerate() {
        for (slot, primitive) in items(&mesh["primitives"]).iter().enumerate() {
            let Some(extension) = primitive["extensions"].get(DRACO) else {
                continue;
            };
            let fault = || {
                damaged(format_args!(
                    "the {DRACO} data of mesh {number} does not match its accessors"
                ))
            };
            let view = index(&extension["bufferView"]).filter(|&view| view < document.views.len());
            let view = view.ok_or_else(fault)?;
            streams.insert(view);
            let has_data = |number| {
                document
                    .item("accessors", number)
                    .get("bufferView")
                    .is_some()
            };
            let mut accessors = primitive["attributes"]
                .as_object()
                .into_iter()
                .flat_map(|set| set.values());
            if accessors.all(has_data) && primitive.get("indices").is_none_or(has_data) {
                continue;
            }
            let decoded = decode(&document.views[view], limits)?;
            triangles += decoded.num_faces() as u64;
            limits.check_triangles(triangles)?;
            let mut primitive = primitive.clone();
            if primitive.get("indices").is_none() {
                primitive["indices"] = document
                    .push("accessors", json!({ "type": "SCALAR" }))
                    .into();
            }
            expand(document, &primitive, &decoded).ok_or_else(fault)?;
            // Draco holds a list of triangles, whatever it was made from.
            remove(&mut primitive, "mode");
            document.json["meshes"][number]["primitives"][slot] = primitive;
        }
    }
    document.spare_views.extend(streams);
    Ok(())
}
