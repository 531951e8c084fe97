//! Puts several levels of detail in one glTF, as `MSFT_lod`.

use std::sync::Arc;

use serde_json::json;

use super::document::{index, set_within};
use super::leaves::Leaves;
use super::material_maps::Content;

use crate::basics::{Error, Result};
use crate::mesh::document::Document;
use crate::mesh::model::{Model, Primitive};

pub(super) const LOD: &str = "MSFT_lod";

impl Model {
    /// `levels` are of one document, finest first. `coverages` gives, for a mesh, the screen coverage
    /// down to which each level of it serves.
    pub(crate) fn chain(levels: &[&Self], coverages: impl Fn(usize) -> Vec<f64>) -> Result<Self> {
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
            let (first, shapes) = (document.list("meshes").len(), primitives.len());
            meshes
                .iter()
                .for_each(|mesh| _ = document.push("meshes", mesh.clone()));
            primitives.extend(level.primitives.iter().map(|primitive| Primitive {
                place: (first + primitive.place.0, primitive.place.1),
                instances: Arc::new([]),
                shape: shapes + primitive.shape,
                ..primitive.clone()
            }));
        }
        let leaves = Leaves::new(&document);
        for number in 0..nodes {
            let Some(mesh) =
                index(&document.json["nodes"][number]["mesh"]).filter(|&mesh| mesh < meshes.len())
            else {
                continue;
            };
            // A coarser node stands in for the whole of the finer one.
            let mut chain = vec![if leaves.is_bare(&document, number) {
                number
            } else {
                document.hang_mesh(number)
            }];
            for level in 1..levels.len() {
                let mut coarser = document.json["nodes"][chain[0]].clone();
                coarser["mesh"] = (level * meshes.len() + mesh).into();
                chain.push(document.push("nodes", coarser));
            }
            leaves.share_weights(&mut document, number, &chain);
            set_within(
                &mut document.json["nodes"][chain[0]],
                "extensions",
                LOD,
                json!({ "ids": chain[1..] }),
            );
            set_within(
                &mut document.json["nodes"][chain[0]],
                "extras",
                "MSFT_screencoverage",
                json!(coverages(mesh)),
            );
        }
        document.push("extensionsUsed", LOD.into());
        Ok(Self::new(document, primitives, levels[0].origin))
    }

    /// The number, the content and the file of each image that a material uses.
    pub(crate) fn maps(&self) -> impl Iterator<Item = (usize, (Content, &[u8]))> {
        self.document.maps().into_iter()
    }
}
