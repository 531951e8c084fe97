//! Finds where a glTF scene draws each mesh.

use std::collections::BTreeSet;
use std::sync::Arc;

use glam::{Affine3A, DAffine3, DVec3};
use serde_json::Value;

use super::document::index;
use super::nodes::{Hierarchy, Parts, local};
use super::{damaged, skins};
use crate::basics::{Limits, Result};
use crate::mesh::document::{Document, items};

pub(super) const INSTANCING: &str = "EXT_mesh_gpu_instancing";

/// A scene that starts further than this from zero is measured from its first instance.
const FAR: f64 = 256.0;

pub(super) struct Placement {
    pub instances: Vec<Affine3A>,
    /// Zero for all that stands still; else one number for each skin, moving node or shared mesh.
    pub body: usize,
    pub poses: Arc<[Vec<Affine3A>]>,
}

/// A node's instances, relative to it.
fn copies(document: &Document, node: &Value, limits: &Limits) -> Result<Vec<DAffine3>> {
    fn column<const N: usize>(values: &[f32], row: usize, default: [f32; N]) -> [f64; N] {
        values
            .as_chunks()
            .0
            .get(row)
            .copied()
            .unwrap_or(default)
            .map(f64::from)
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
    let copy = |k| {
        Parts(
            column(&moves, k, [0.0; 3]).into(),
            column(&turns, k, [0.0; 4]).into(),
            column(&scales, k, [1.0; 3]).into(),
        )
    };
    Ok((0..count).map(|k| copy(k).compose()).collect())
}

/// Where a skin puts its meshes, and their poses. glTF ignores the transform of a skinned mesh's node, so
/// the mesh keeps the shape that it was bound in, and goes where its first joint is at rest.
fn skinned(
    document: &Document,
    skin: &Value,
    (rest, poses): (&[DAffine3], &[Vec<DAffine3>]),
    limits: &Limits,
) -> Result<(DAffine3, Arc<[Vec<Affine3A>]>)> {
    let binds = skins::binds(document, skin, limits)?;
    let first = skins::joints(skin, &binds, rest).first().copied();
    let is_sound =
        |place: &DAffine3| place.as_affine3a().is_finite() && place.inverse().is_finite();
    let world = first.filter(is_sound).unwrap_or_default();
    let pose = |worlds: &Vec<DAffine3>| {
        let joints = skins::joints(skin, &binds, worlds).into_iter();
        joints
            .map(|joint| (world.inverse() * joint).as_affine3a())
            .collect()
    };
    Ok((world, poses.iter().map(pose).collect()))
}

/// Each mesh's placement, and the point that the instances are measured from.
pub(super) fn placements(document: &Document, limits: &Limits) -> Result<(Vec<Placement>, DVec3)> {
    let nodes = document.list("nodes");
    let mut placements: Vec<_> = (0..document.list("meshes").len())
        .map(|mesh| Placement {
            instances: Vec::new(),
            body: 4 * mesh + 1,
            poses: Arc::new([]),
        })
        .collect();
    let channels = document
        .list("animations")
        .iter()
        .flat_map(|animation| items(&animation["channels"]));
    let moving: BTreeSet<_> = channels
        .filter_map(|channel| index(&channel["target"]["node"]))
        .collect();
    let hierarchy = Hierarchy::new(document, limits)?;
    let worlds = hierarchy.worlds(|node| local(&nodes[node]));
    let poses = match document.list("skins") {
        [] => Vec::new(),
        _ => skins::extreme_poses(document, &hierarchy, limits),
    };
    let skins = document
        .list("skins")
        .iter()
        .map(|skin| skinned(document, skin, (&worlds, &poses), limits));
    let skins = skins.collect::<Result<Vec<_>>>()?;
    let (mut bodies, mut drawn, mut origin) = (vec![0; nodes.len()], 0, None);
    for &(number, parent) in &hierarchy.order {
        let (node, mut world) = (&nodes[number], worlds[number]);
        let inherited = parent.map_or(0, |parent| bodies[parent]);
        let mut body = if moving.contains(&number) {
            4 * number + 2
        } else {
            inherited
        };
        bodies[number] = body;
        if !world.as_affine3a().is_finite() {
            return Err(damaged(format_args!(
                "the transform of node {number} is not finite"
            )));
        }
        let Some(mesh) = index(&node["mesh"]) else {
            continue;
        };
        let placement = placements
            .get_mut(mesh)
            .ok_or_else(|| damaged(format_args!("mesh {mesh} is missing")))?;
        if let Some(skin) = index(&node["skin"]) {
            (world, placement.poses) = skins.get(skin).cloned().unwrap_or_default();
            body = skin.wrapping_mul(4) + 3;
        }
        let copies = copies(document, node, limits)?;
        drawn += copies.len() as u64;
        limits.check_triangles(drawn)?;
        for mut place in copies.into_iter().map(|copy| world * copy) {
            let is_far = place.translation.length() > FAR;
            place.translation -= *origin.get_or_insert(if is_far {
                place.translation
            } else {
                DVec3::ZERO
            });
            placement.instances.push(place.as_affine3a());
        }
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
    Ok((placements, origin.unwrap_or_default()))
}
