//! Finds where a glTF scene draws each mesh.

use std::collections::BTreeSet;

use glam::{Affine3A, Mat4, Quat, Vec3};
use serde_json::Value;

use super::damaged;
use super::document::{index, numbers};
use crate::basics::{Limits, Result};
use crate::mesh::document::{Document, items};

pub(super) const INSTANCING: &str = "EXT_mesh_gpu_instancing";

pub(super) struct Placement {
    pub instances: Vec<Affine3A>,
    /// Zero for all that stands still; else one number for each skin, moving node or shared mesh.
    pub body: usize,
}

fn compose(translation: [f32; 3], rotation: [f32; 4], scale: [f32; 3]) -> Affine3A {
    let rotation = Quat::from_vec4(glam::Vec4::from(rotation).normalize_or(glam::Vec4::W));
    Affine3A::from_scale_rotation_translation(scale.into(), rotation, Vec3::from(translation))
}

fn local(node: &Value) -> Affine3A {
    match node.get("matrix") {
        Some(matrix) => Affine3A::from_mat4(Mat4::from_cols_array(&numbers(
            matrix,
            Mat4::IDENTITY.to_cols_array(),
        ))),
        None => compose(
            numbers(&node["translation"], [0.0; 3]),
            numbers(&node["rotation"], [0.0, 0.0, 0.0, 1.0]),
            numbers(&node["scale"], [1.0; 3]),
        ),
    }
}

/// A node's instances, relative to it.
fn copies(document: &Document, node: &Value, limits: &Limits) -> Result<Vec<Affine3A>> {
    fn column<const N: usize>(values: &[f32], row: usize, default: [f32; N]) -> [f32; N] {
        values.as_chunks().0.get(row).copied().unwrap_or(default)
    }
    let read = |name: &str| {
        let accessor = node["extensions"][INSTANCING]["attributes"].get(name);
        accessor.map_or(Ok(Vec::new()), |accessor| {
            document.attribute(accessor, limits).map(|a| a.values)
        })
    };
    let (moves, turns, scales) = (read("TRANSLATION")?, read("ROTATION")?, read("SCALE")?);
    let count = (moves.len() / 3)
        .max(turns.len() / 4)
        .max(scales.len() / 3)
        .max(1);
    limits.check_triangles(count as u64)?;
    Ok((0..count)
        .map(|k| {
            compose(
                column(&moves, k, [0.0; 3]),
                column(&turns, k, [0.0; 4]),
                column(&scales, k, [1.0; 3]),
            )
        })
        .collect())
}

pub(super) fn placements(document: &Document, limits: &Limits) -> Result<Vec<Placement>> {
    let nodes = document.list("nodes");
    let mut placements: Vec<_> = (0..document.list("meshes").len())
        .map(|mesh| Placement {
            instances: Vec::new(),
            body: 4 * mesh + 1,
        })
        .collect();
    let channels = document
        .list("animations")
        .iter()
        .flat_map(|animation| items(&animation["channels"]));
    let moving: BTreeSet<_> = channels
        .filter_map(|channel| index(&channel["target"]["node"]))
        .collect();
    let scene = &document.json["scenes"][index(&document.json["scene"]).unwrap_or(0)];
    let mut pending: Vec<_> = items(&scene["nodes"])
        .iter()
        .rev()
        .map(|node| (node, Affine3A::IDENTITY, 0, 1))
        .collect();
    let (mut seen, mut drawn) = (vec![false; nodes.len()], 0);
    while let Some((name, parent, body, depth)) = pending.pop() {
        limits.check_nesting(depth)?;
        let number = index(name).filter(|&number| seen.get(number) == Some(&false));
        let number = number.ok_or_else(|| {
            damaged(format_args!(
                "node {name} is missing, or is in the scene twice"
            ))
        })?;
        seen[number] = true;
        let node = &nodes[number];
        let (world, body) = (
            parent * local(node),
            if moving.contains(&number) {
                4 * number + 2
            } else {
                body
            },
        );
        if !world.is_finite() {
            return Err(damaged(format_args!(
                "the transform of node {name} is not finite"
            )));
        }
        pending.extend(
            items(&node["children"])
                .iter()
                .rev()
                .map(|child| (child, world, body, depth + 1)),
        );
        let Some(mesh) = index(&node["mesh"]) else {
            continue;
        };
        let placement = placements
            .get_mut(mesh)
            .ok_or_else(|| damaged(format_args!("mesh {mesh} is missing")))?;
        // glTF ignores the transform of a skinned mesh's node.
        let (world, body) = index(&node["skin"]).map_or((world, body), |skin| {
            (Affine3A::IDENTITY, skin.wrapping_mul(4) + 3)
        });
        let copies = copies(document, node, limits)?;
        drawn += copies.len() as u64;
        limits.check_triangles(drawn)?;
        placement
            .instances
            .extend(copies.into_iter().map(|copy| world * copy));
        placement.body = if placement.instances.len() == 1 {
            body
        } else {
            4 * mesh + 1
        };
    }
    // A file that is only a library of meshes shows each where it is.
    if drawn == 0 {
        placements
            .iter_mut()
            .for_each(|placement| placement.instances.push(Affine3A::IDENTITY));
    }
    Ok(placements)
}
