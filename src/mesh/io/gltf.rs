//! Takes the triangles out of a glTF document.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::document::{DRACO, MESHOPT, index, meshopt_of};
use super::materials::Materials;
use super::{Context, damaged, scene};
use crate::basics::{Limits, Result};
use crate::mesh::document::{Document, items};
use crate::mesh::index::compact;
use crate::mesh::model::{Attribute, FLOAT, Model, Primitive, sequence};

const TRIANGLES: usize = 4;
const STRIP: usize = 5;
const FAN: usize = 6;

/// The mode of a primitive that has a surface. Points and lines are left in the document.
pub(super) fn mode(primitive: &Value) -> Option<usize> {
    let mode = index(&primitive["mode"]).unwrap_or(TRIANGLES);
    ((TRIANGLES..=FAN).contains(&mode) && primitive["attributes"].get("POSITION").is_some())
        .then_some(mode)
}

/// The morph target, name and accessor of each attribute.
fn attributes(primitive: &Value) -> impl Iterator<Item = (Option<usize>, &String, &Value)> {
    let targets = items(&primitive["targets"])
        .iter()
        .enumerate()
        .map(|(target, set)| (Some(target), set));
    let sets = [(None, &primitive["attributes"])]
        .into_iter()
        .chain(targets);
    sets.flat_map(|(target, set)| {
        set.as_object()
            .into_iter()
            .flatten()
            .map(move |(name, accessor)| (target, name, accessor))
    })
}

fn triangles(
    document: &Document,
    primitive: &Value,
    mode: usize,
    vertices: usize,
    limits: &Limits,
) -> Result<Vec<[u32; 3]>> {
    let indices = match primitive.get("indices") {
        Some(accessor) => document.decode(accessor, limits, |index| index as u32)?.1,
        None if mode == TRIANGLES => return Ok(sequence(vertices / 3)),
        None => (0..vertices as u32).collect(),
    };
    if let Some(index) = indices.iter().find(|&&index| index as usize >= vertices) {
        return Err(damaged(format_args!(
            "a triangle uses vertex {index} of {vertices}"
        )));
    }
    if mode == TRIANGLES {
        return Ok(indices.as_chunks().0.to_vec());
    }
    limits.check_triangles(indices.len() as u64)?;
    let triangles = indices.windows(3).enumerate().map(|(k, three)| match mode {
        STRIP => [three[0], three[1 + k % 2], three[2 - k % 2]],
        _ => [three[1], three[2], indices[0]],
    });
    // Strips are joined by triangles that repeat a vertex.
    Ok(triangles
        .filter(|[a, b, c]| a != b && b != c && c != a)
        .collect())
}

/// Refuses an attribute of the wrong shape, and mends what exporters leave in one of the right.
pub(super) fn check(attribute: &mut Attribute) -> Result<()> {
    let (widths, floats) = match attribute.name.split('_').next() {
        Some("TANGENT") if attribute.target.is_none() => (4..=4, true),
        Some("POSITION" | "NORMAL" | "TANGENT") => (3..=3, true),
        Some("TEXCOORD") => (2..=2, true),
        Some("COLOR") => (3..=4, false),
        _ => (1..=4, false),
    };
    if !widths.contains(&attribute.width) {
        return Err(damaged(format_args!(
            "{} has {} numbers for each vertex",
            attribute.name, attribute.width
        )));
    }
    // Fitted values may leave a quantised range.
    if floats {
        attribute.stored = (FLOAT, false);
    }
    for value in attribute
        .values
        .iter_mut()
        .filter(|value| !value.is_finite())
    {
        if attribute.name == "POSITION" {
            return Err(damaged(format_args!("a position is {value}")));
        }
        *value = 0.0;
    }
    Ok(())
}

/// Leaves a document that needs no decoder.
fn decompress(document: &mut Document, limits: &Limits) -> Result<()> {
    let mut total = 0u64;
    for (number, view) in items(&document.json["bufferViews"]).iter().enumerate() {
        let Some(extension) = meshopt_of(view) else {
            continue;
        };
        let [count, stride] =
            ["count", "byteStride"].map(|key| extension[key].as_u64().unwrap_or(0));
        total = total.saturating_add(count.saturating_mul(stride));
        limits.check_bytes(total)?;
        let fault = || {
            damaged(format_args!(
                "the {} data of buffer view {number} does not decode",
                MESHOPT[0]
            ))
        };
        // No stream holds an element in less than 1/1024 of its size.
        if count.saturating_mul(stride) / 1024 > document.views[number].len() as u64 {
            return Err(fault());
        }
        #[cfg(feature = "meshopt")]
        {
            let bytes = super::meshopt::decode(extension, &document.views[number]);
            document.views[number] = bytes.ok_or_else(fault)?.into();
        }
    }
    #[cfg(feature = "draco")]
    super::draco::decompress(document, limits)?;
    document.forget(&[DRACO, MESHOPT[0], MESHOPT[1]]);
    Ok(())
}

pub(super) fn read(mut document: Document, context: &mut Context) -> Result<Model> {
    let limits = context.limits;
    context.sizes = document.tally();
    decompress(&mut document, limits)?;
    let (placements, origin) = scene::placements(&document, limits)?;
    let mut shapes = FxHashMap::default();
    let mut materials = Materials::default();
    let (mut primitives, mut drawn, mut bytes) = (Vec::new(), 0, 0);
    // Many primitives may draw from one set of vertices.
    let mut decoded = FxHashMap::default();
    for (number, (mesh, placement)) in document.list("meshes").iter().zip(placements).enumerate() {
        let instances: Arc<[_]> = placement.instances.into();
        for (slot, primitive) in items(&mesh["primitives"]).iter().enumerate() {
            let Some(mode) = mode(primitive) else {
                continue;
            };
            let vertices =
                index(&document.item("accessors", &primitive["attributes"]["POSITION"])["count"])
                    .unwrap_or(0);
            limits.check_triangles(vertices as u64 / 3)?;
            let mut triangles = triangles(&document, primitive, mode, vertices, limits)?;
            drawn += triangles.len() as u64 * instances.len().max(1) as u64;
            limits.check_triangles(drawn)?;
            let used = compact(&mut triangles, vertices);
            let mut kept = Vec::new();
            for (target, name, accessor) in attributes(primitive) {
                let whole = match decoded.entry(index(accessor)) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => {
                        bytes += 16 * vertices as u64;
                        limits.check_bytes(bytes)?;
                        new.insert(document.attribute(accessor, limits)?)
                    }
                };
                if whole.width > 4 {
                    return Err(damaged(format_args!("{name} of mesh {number} is a matrix")));
                }
                if whole.values.len() != vertices * whole.width {
                    return Err(damaged(format_args!(
                        "{name} and POSITION of mesh {number} differ in length"
                    )));
                }
                bytes += 4 * (used.len() * whole.width) as u64;
                limits.check_bytes(bytes)?;
                let mut attribute = Attribute {
                    name: name.clone(),
                    target,
                    ..whole.gather(used.iter().copied())
                };
                check(&mut attribute)?;
                kept.push(attribute);
            }
            if triangles.is_empty() {
                return Err(damaged(format_args!(
                    "a primitive of mesh {number} has no triangles"
                )));
            }
            kept.sort_by_key(|attribute| !attribute.is("POSITION"));
            let material = materials.get(&document, &primitive["material"], context)?;
            let accessors =
                ["attributes", "targets", "indices", "mode"].map(|key| primitive[key].to_string());
            primitives.push(Primitive {
                shape: *shapes.entry(accessors).or_insert(primitives.len()),
                undrawn: 0,
                sealed: false,
                poses: placement.poses.clone(),
                place: (number, slot),
                attributes: kept,
                triangles,
                material,
                instances: instances.clone(),
                body: placement.body,
            });
        }
    }
    release_geometry(&mut document);
    Ok(Model::new(document, primitives, origin))
}

/// Marks as spare the accessors and views that only triangles used.
fn release_geometry(document: &mut Document) {
    let (mut freed, mut kept) = (BTreeSet::new(), BTreeSet::new());
    for primitive in document
        .list("meshes")
        .iter()
        .flat_map(|mesh| items(&mesh["primitives"]))
    {
        let accessors = attributes(primitive)
            .map(|(_, _, accessor)| accessor)
            .chain([&primitive["indices"]]);
        if mode(primitive).is_some() {
            &mut freed
        } else {
            &mut kept
        }
        .extend(accessors.filter_map(index));
    }
    kept.extend(document.animation_accessors().filter_map(index));
    let instancing = document
        .list("nodes")
        .iter()
        .flat_map(|node| attributes(&node["extensions"][scene::INSTANCING]));
    kept.extend(instancing.filter_map(|(_, _, accessor)| index(accessor)));
    let freed = &freed - &kept;
    let mut freed_views: BTreeSet<_> = document.spare_views.drain(..).collect();
    let mut kept_views = BTreeSet::new();
    for (number, accessor) in document.list("accessors").iter().enumerate() {
        let holders = [
            accessor,
            &accessor["sparse"]["indices"],
            &accessor["sparse"]["values"],
        ];
        let views = holders
            .into_iter()
            .filter_map(|holder| index(&holder["bufferView"]));
        if freed.contains(&number) {
            &mut freed_views
        } else {
            &mut kept_views
        }
        .extend(views);
    }
    kept_views.extend(
        document
            .list("images")
            .iter()
            .filter_map(|image| index(&image["bufferView"])),
    );
    document.spare_accessors = freed.into_iter().rev().collect();
    document.spare_views = (&freed_views - &kept_views).into_iter().rev().collect();
    for &view in &document.spare_views {
        document.views[view] = Arc::new([]);
    }
}
