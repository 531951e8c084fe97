//! Counts what each part of a glTF takes, in its files and on a GPU.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Cursor;

use serde_json::Value;

use super::accessor::{component_of, layout, width_of};
use super::document::{DRACO, index, meshopt_of};
use crate::container::Container;
use crate::mesh::document::{Document, items};
use crate::mesh::sizes::Sizes;

/// The accessor of each of a primitive's attributes, morph targets included.
pub(super) fn vertex_accessors(primitive: &Value) -> impl Iterator<Item = &Value> {
    let sets = std::iter::once(&primitive["attributes"]).chain(items(&primitive["targets"]));
    sets.filter_map(Value::as_object)
        .flat_map(|set| set.values())
}

/// An image file's width and height, from its header.
pub(super) fn image_size(file: &[u8]) -> Option<(u32, u32)> {
    if Container::detect(file) == Some(Container::Ktx2) {
        let side = |at: usize| Some(u32::from_le_bytes(*file.get(at..)?.first_chunk()?));
        return side(20).zip(side(24));
    }
    image::ImageReader::new(Cursor::new(file))
        .with_guessed_format()
        .ok()?
        .into_dimensions()
        .ok()
}

fn texels_on_gpu(file: &[u8]) -> Option<u64> {
    let ((width, height), is_compressed) = (image_size(file)?, Container::detect(file).is_some());
    Some((u64::from(width) * u64::from(height)).min(1 << 40) * if is_compressed { 1 } else { 4 })
}

impl Document {
    pub(super) fn primitives(&self) -> impl Iterator<Item = &Value> {
        self.list("meshes")
            .iter()
            .flat_map(|mesh| items(&mesh["primitives"]))
    }

    /// The accessors of keyframes and skins.
    pub(super) fn animation_accessors(&self) -> impl Iterator<Item = &Value> {
        let samplers = self
            .list("animations")
            .iter()
            .flat_map(|animation| items(&animation["samplers"]));
        let binds = self
            .list("skins")
            .iter()
            .map(|skin| &skin["inverseBindMatrices"]);
        samplers
            .flat_map(|sampler| [&sampler["input"], &sampler["output"]])
            .chain(binds)
    }

    /// What the materials' maps take on a GPU.
    pub fn gpu_images(&self) -> u64 {
        let sizes = self
            .maps()
            .into_values()
            .filter_map(|(_, file)| texels_on_gpu(file));
        sizes.fold(0, |sum: u64, size| sum.saturating_add(size * 4 / 3))
    }

    /// The sizes of a document as it was read, before its compression is forgotten; all but `other`.
    pub(super) fn tally(&self) -> Sizes {
        let stored = |number: usize| {
            let view = &self.json["bufferViews"][number];
            let length = index(&meshopt_of(view).unwrap_or(view)["byteLength"]);
            length
                .or(self.views.get(number).map(|bytes| bytes.len()))
                .unwrap_or(0) as f64
        };
        let decoded = |number: usize, align: usize| {
            let accessor = &self.json["accessors"][number];
            let element = layout(component_of(accessor)?)?.0 * width_of(accessor)?;
            Some(element.next_multiple_of(align) as f64 * index(&accessor["count"])? as f64)
        };
        let vertices: BTreeSet<_> = self
            .primitives()
            .flat_map(vertex_accessors)
            .filter_map(index)
            .collect();
        let indices: BTreeSet<_> = self
            .primitives()
            .filter_map(|primitive| index(&primitive["indices"]))
            .collect();
        let animation: BTreeSet<_> = self.animation_accessors().filter_map(index).collect();
        // A view's bytes are divided between geometry and animation as its accessors' are.
        let mut shares = BTreeMap::<usize, [f64; 2]>::new();
        for (part, accessors) in [(0, &vertices), (0, &indices), (1, &animation)] {
            for &number in accessors {
                let accessor = &self.json["accessors"][number];
                let holders = [
                    accessor,
                    &accessor["sparse"]["indices"],
                    &accessor["sparse"]["values"],
                ];
                for view in holders
                    .into_iter()
                    .filter_map(|holder| index(&holder["bufferView"]))
                {
                    shares.entry(view).or_default()[part] +=
                        decoded(number, 1).unwrap_or(0.0) + 1e-9;
                }
            }
        }
        for view in self
            .primitives()
            .filter_map(|primitive| index(&primitive["extensions"][DRACO]["bufferView"]))
        {
            shares.insert(view, [1.0, 0.0]);
        }
        let part = |part: usize| {
            let each = shares
                .iter()
                .map(|(&view, shares)| stored(view) * (shares[part] / (shares[0] + shares[1])));
            each.sum::<f64>() as u64
        };
        let images: BTreeSet<_> = self
            .list("images")
            .iter()
            .filter_map(|image| index(&image["bufferView"]))
            .collect();
        let buffers = (vertices.iter().filter_map(|&number| decoded(number, 4)))
            .chain(indices.iter().filter_map(|&number| decoded(number, 1)));
        Sizes {
            geometry: part(0),
            animation: part(1),
            images: images.into_iter().map(stored).sum::<f64>() as u64,
            gpu_geometry: buffers.sum::<f64>() as u64,
            ..Sizes::default()
        }
    }
}
