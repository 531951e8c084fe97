//! The tree of a glTF scene, and its transforms. They are doubles, since a node may hold map coordinates.

use glam::{DAffine3, DMat4, DQuat, DVec3, DVec4};
use serde_json::Value;

use super::damaged;
use super::document::index;
use crate::basics::{Limits, Result};
use crate::mesh::document::{Document, items};

/// A translation, a rotation and a scale.
#[derive(Clone, Copy)]
pub(super) struct Parts(pub DVec3, pub DVec4, pub DVec3);

fn doubles<const N: usize>(value: &Value, default: [f64; N]) -> [f64; N] {
    std::array::from_fn(|k| value[k].as_f64().unwrap_or(default[k]))
}

impl Parts {
    pub fn of(node: &Value) -> Self {
        Self(
            doubles(&node["translation"], [0.0; 3]).into(),
            doubles(&node["rotation"], [0.0, 0.0, 0.0, 1.0]).into(),
            doubles(&node["scale"], [1.0; 3]).into(),
        )
    }

    pub fn compose(self) -> DAffine3 {
        let rotation = DQuat::from_vec4(self.1.normalize_or(DVec4::W));
        DAffine3::from_scale_rotation_translation(self.2, rotation, self.0)
    }
}

/// A node's transform, relative to its parent.
pub(super) fn local(node: &Value) -> DAffine3 {
    match node.get("matrix") {
        Some(matrix) => DAffine3::from_mat4(DMat4::from_cols_array(&doubles(
            matrix,
            DMat4::IDENTITY.to_cols_array(),
        ))),
        None => Parts::of(node).compose(),
    }
}

pub(super) struct Hierarchy {
    /// Each node of the scene with its parent, parents first.
    pub order: Vec<(usize, Option<usize>)>,
    nodes: usize,
}

impl Hierarchy {
    pub fn new(document: &Document, limits: &Limits) -> Result<Self> {
        let nodes = document.list("nodes");
        let scene = &document.json["scenes"][index(&document.json["scene"]).unwrap_or(0)];
        let mut pending: Vec<_> = items(&scene["nodes"])
            .iter()
            .rev()
            .map(|node| (node, None, 1))
            .collect();
        let (mut seen, mut order) = (vec![false; nodes.len()], Vec::new());
        while let Some((name, parent, depth)) = pending.pop() {
            limits.check_nesting(depth)?;
            let number = index(name).filter(|&number| seen.get(number) == Some(&false));
            let number = number.ok_or_else(|| {
                damaged(format_args!(
                    "node {name} is missing, or is in the scene twice"
                ))
            })?;
            seen[number] = true;
            order.push((number, parent));
            let children = items(&nodes[number]["children"]).iter().rev();
            pending.extend(children.map(|child| (child, Some(number), depth + 1)));
        }
        Ok(Self {
            order,
            nodes: nodes.len(),
        })
    }

    /// Each node's transform in the scene, from that relative to its parent. Others get the identity.
    pub fn worlds(&self, local: impl Fn(usize) -> DAffine3) -> Vec<DAffine3> {
        let mut worlds = vec![DAffine3::IDENTITY; self.nodes];
        for &(node, parent) in &self.order {
            worlds[node] = parent.map_or(DAffine3::IDENTITY, |parent| worlds[parent]) * local(node);
        }
        worlds
    }
}
