//! Puts several levels of detail in one glTF, as `MSFT_lod`.

use std::sync::Arc;

use serde_json::{Value, json};

use super::document::{children, index, remove};
use super::material_maps::Content;
use super::scene::INSTANCING;
use crate::basics::{Error, Result};
use crate::mesh::document::{Document, items};
use crate::mesh::model::{Model, Primitive};

const LOD: &str = "MSFT_lod";

fn set(node: &mut Value, holder: &str, key: &str, value: Value) {
    if !node[holder].is_object() {
        node[holder] = json!({});
    }
    node[holder][key] = value;
}

/// A coarser node stands in for the whole of the finer one, so a mesh whose node has children or
/// moves is hung on a node of its own. Gives the node that now has the mesh.
fn isolate(document: &mut Document, number: usize) -> usize {
    let mut channels = document
        .list("animations")
        .iter()
        .flat_map(|animation| items(&animation["channels"]));
    let moves = channels.any(|channel| {
        index(&channel["target"]["node"]) == Some(number) && channel["target"]["path"] != "weights"
    });
    let (node, mut own) = (&mut document.json["nodes"][number], json!({}));
    if !moves && items(&node["children"]).is_empty() {
        return number;
    }
    for key in ["mesh", "skin", "weights"] {
        remove(node, key)
            .into_iter()
            .for_each(|value| own[key] = value);
    }
    if let Some(instancing) = node
        .get_mut("extensions")
        .and_then(|extensions| remove(extensions, INSTANCING))
    {
        set(&mut own, "extensions", INSTANCING, instancing);
    }
    let own = document.push("nodes", own);
    let node = &mut document.json["nodes"][number];
    node["children"] = [items(&node["children"]), &[own.into()]].concat().into();
    own
}

/// Redirects the animations of one node's morph weights to these nodes.
fn share_weights(document: &mut Document, from: usize, nodes: &[usize]) {
    for animation in document
        .json
        .get_mut("animations")
        .into_iter()
        .flat_map(children)
    {
        let copies = |channel: &Value| {
            if index(&channel["target"]["node"]) != Some(from)
                || channel["target"]["path"] != "weights"
            {
                return vec![channel.clone()];
            }
            nodes.iter().map(|node| json!({ "sampler": channel["sampler"], "target": { "node": node, "path": "weights" } })).collect()
        };
        animation["channels"] = items(&animation["channels"])
            .iter()
            .flat_map(copies)
            .collect();
    }
}

impl Model {
    /// `levels` are of one document, finest first. Each is for use down to its screen coverage.
    pub(crate) fn chain(levels: &[Self], coverages: &[f64]) -> Result<Self> {
        let (mut document, mut primitives) = (
            Document::clone(&levels[0].document),
            levels[0].primitives.clone(),
        );
        if document.list("extensionsUsed").contains(&json!(LOD)) {
            return Err(Error::Unsupported(
                "it has levels of detail already; start from the model without them".into(),
            ));
        }
        let (meshes, nodes) = (
            document.list("meshes").to_vec(),
            document.list("nodes").len(),
        );
        for level in &levels[1..] {
            let first = document.list("meshes").len();
            meshes
                .iter()
                .for_each(|mesh| _ = document.push("meshes", mesh.clone()));
            primitives.extend(level.primitives.iter().map(|primitive| Primitive {
                place: (first + primitive.place.0, primitive.place.1),
                instances: Arc::new([]),
                ..primitive.clone()
            }));
        }
        for number in 0..nodes {
            let Some(mesh) =
                index(&document.json["nodes"][number]["mesh"]).filter(|&mesh| mesh < meshes.len())
            else {
                continue;
            };
            let mut chain = vec![isolate(&mut document, number)];
            for level in 1..levels.len() {
                let mut coarser = document.json["nodes"][chain[0]].clone();
                coarser["mesh"] = (level * meshes.len() + mesh).into();
                chain.push(document.push("nodes", coarser));
            }
            share_weights(&mut document, number, &chain);
            set(
                &mut document.json["nodes"][chain[0]],
                "extensions",
                LOD,
                json!({ "ids": chain[1..] }),
            );
            set(
                &mut document.json["nodes"][chain[0]],
                "extras",
                "MSFT_screencoverage",
                json!(coverages),
            );
        }
        document.push("extensionsUsed", LOD.into());
        Ok(Self {
            document: Arc::new(document),
            primitives,
            warnings: Vec::new(),
        })
    }

    /// The number, the content and the file of each image that a material uses.
    pub(crate) fn maps(&self) -> impl Iterator<Item = (usize, (Content, &[u8]))> {
        self.document.maps().into_iter()
    }
}
