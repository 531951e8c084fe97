//! Hangs meshes on nodes of their own, which can then be scaled or swapped without touching anything else.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::document::{children, index, remove, set_within};
use super::scene::INSTANCING;
use crate::mesh::document::{Document, items};

pub(super) const POINTER: &str = "KHR_animation_pointer";

/// The node that a channel animates, and which of its properties.
pub(super) fn target_of(channel: &Value) -> Option<(usize, &str)> {
    let target = &channel["target"];
    match target["extensions"][POINTER]["pointer"].as_str() {
        Some(pointer) => {
            let (node, property) = pointer.strip_prefix("/nodes/")?.split_once('/')?;
            Some((node.parse().ok()?, property))
        }
        None => Some((index(&target["node"])?, target["path"].as_str()?)),
    }
}

/// What a document's animations and skins do with its nodes.
pub(super) struct Leaves {
    moving: BTreeSet<usize>,
    morphing: BTreeSet<usize>,
}

impl Leaves {
    pub fn new(document: &Document) -> Self {
        let channels = document
            .list("animations")
            .iter()
            .flat_map(|animation| items(&animation["channels"]));
        let joints = document
            .list("skins")
            .iter()
            .flat_map(|skin| items(&skin["joints"]));
        let mut leaves = Self {
            moving: joints.filter_map(index).collect(),
            morphing: BTreeSet::new(),
        };
        for (node, property) in channels.filter_map(target_of) {
            if property.starts_with("weights") {
                &mut leaves.morphing
            } else {
                &mut leaves.moving
            }
            .insert(node);
        }
        leaves
    }

    /// Whether a node's transform places its mesh and does nothing else.
    pub fn is_bare(&self, document: &Document, number: usize) -> bool {
        let node = &document.json["nodes"][number];
        let mut extensions = node["extensions"]
            .as_object()
            .into_iter()
            .flat_map(|all| all.keys());
        !self.moving.contains(&number)
            && items(&node["children"]).is_empty()
            && node.get("camera").is_none()
            && extensions.all(|name| name == INSTANCING || name == "MSFT_lod")
    }

    /// Redirects the animations of one node's morph weights to these nodes.
    pub fn share_weights(&self, document: &mut Document, from: usize, nodes: &[usize]) {
        let animations = document
            .json
            .get_mut("animations")
            .filter(|_| self.morphing.contains(&from));
        for animation in animations.into_iter().flat_map(children) {
            let copies = |channel: &Value| {
                let Some((_, property)) = target_of(channel)
                    .filter(|&(node, property)| node == from && property.starts_with("weights"))
                else {
                    return vec![channel.clone()];
                };
                let copy = |&node: &usize| {
                    let mut copy = channel.clone();
                    match copy.pointer_mut(&format!("/target/extensions/{POINTER}/pointer")) {
                        Some(pointer) if pointer.is_string() => {
                            *pointer = format!("/nodes/{node}/{property}").into()
                        }
                        _ => copy["target"]["node"] = node.into(),
                    }
                    copy
                };
                nodes.iter().map(copy).collect()
            };
            animation["channels"] = items(&animation["channels"])
                .iter()
                .flat_map(copies)
                .collect();
        }
    }
}

impl Document {
    /// Moves a node's mesh to a new child, and gives that child.
    pub(super) fn hang_mesh(&mut self, number: usize) -> usize {
        let (node, mut own) = (&mut self.json["nodes"][number], json!({}));
        for key in ["mesh", "skin", "weights"] {
            remove(node, key)
                .into_iter()
                .for_each(|value| own[key] = value);
        }
        if let Some(instancing) = node
            .get_mut("extensions")
            .and_then(|extensions| remove(extensions, INSTANCING))
        {
            set_within(&mut own, "extensions", INSTANCING, instancing);
        }
        let own = self.push("nodes", own);
        let node = &mut self.json["nodes"][number];
        node["children"] = [items(&node["children"]), &[own.into()]].concat().into();
        own
    }
}
