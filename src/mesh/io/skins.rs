//! Skins, and the poses in which their animation bends them most.

use std::collections::BTreeMap;

use glam::{DAffine3, DVec4, Mat4};
use serde_json::Value;

use super::document::index;
use super::nodes::{Hierarchy, Parts, local};
use crate::basics::{Limits, Result};
use crate::mesh::document::{Document, items};

/// The inverse bind matrix of each joint.
pub(super) fn binds(document: &Document, skin: &Value, limits: &Limits) -> Result<Vec<DAffine3>> {
    let accessor = skin.get("inverseBindMatrices");
    let values = accessor.map_or(Ok(Vec::new()), |accessor| {
        document.attribute(accessor, limits).map(|all| all.values)
    })?;
    let given = values
        .as_chunks()
        .0
        .iter()
        .map(|columns| DAffine3::from_mat4(Mat4::from_cols_array(columns).as_dmat4()));
    Ok(given
        .chain(std::iter::repeat(DAffine3::IDENTITY))
        .take(items(&skin["joints"]).len())
        .collect())
}

/// What each joint does to the mesh, given every node's place in the scene.
pub(super) fn joints(skin: &Value, binds: &[DAffine3], worlds: &[DAffine3]) -> Vec<DAffine3> {
    let world = |joint| {
        index(joint)
            .and_then(|joint| worlds.get(joint))
            .copied()
            .unwrap_or_default()
    };
    items(&skin["joints"])
        .iter()
        .zip(binds)
        .map(|(joint, &bind)| world(joint) * bind)
        .collect()
}

/// Every node's place in two poses, or in none if nothing moves. In the first, each node takes its keyframe that is
/// furthest from rest, and in the second the one furthest from that. So two poses hold the extremes of all joints.
pub(super) fn extreme_poses(
    document: &Document,
    hierarchy: &Hierarchy,
    limits: &Limits,
) -> Vec<Vec<DAffine3>> {
    let (nodes, mut keys) = (document.list("nodes"), BTreeMap::<_, Vec<DVec4>>::new());
    for animation in document.list("animations") {
        for channel in items(&animation["channels"]) {
            let turns = channel["target"]["path"] == "rotation";
            let node = index(&channel["target"]["node"]).filter(|&node| node < nodes.len());
            let (Some(node), Some(sampler)) = (node, index(&channel["sampler"])) else {
                continue;
            };
            let sampler = &animation["samplers"][sampler];
            // Keyframes that cannot be read only go unweighed.
            if (turns || channel["target"]["path"] == "translation")
                && let Ok(output) = document.attribute(&sampler["output"], limits)
            {
                let (first, step) = if sampler["interpolation"] == "CUBICSPLINE" {
                    (1, 3)
                } else {
                    (0, 1)
                };
                let rows = output
                    .values
                    .chunks_exact(output.width)
                    .skip(first)
                    .step_by(step);
                let key = |row: &[f32]| {
                    DVec4::from([0, 1, 2, 3].map(|k| row.get(k).map_or(0.0, |&value| value.into())))
                };
                keys.entry((node, turns))
                    .or_default()
                    .extend(rows.map(key).filter(|key| key.is_finite()));
            }
        }
    }
    let mut parts: Vec<_> = nodes.iter().map(Parts::of).collect();
    let pose = |_| {
        for (&(node, turns), keys) in &keys {
            let Parts(translation, rotation, _) = &mut parts[node];
            let gap = |key: &&DVec4| {
                if turns {
                    -key.dot(*rotation).abs()
                } else {
                    key.truncate().distance(*translation)
                }
            };
            match keys.iter().max_by(|a, b| gap(a).total_cmp(&gap(b))) {
                Some(&key) if turns => *rotation = key,
                Some(key) => *translation = key.truncate(),
                None => {}
            }
        }
        hierarchy.worlds(|node| match nodes[node].get("matrix") {
            Some(_) => local(&nodes[node]),
            None => parts[node].compose(),
        })
    };
    (0..if keys.is_empty() { 0 } else { 2 }).map(pose).collect()
}
