//! The models that the mesh kernels are checked on.

use glam::Vec3;

use crate::basics::Result;
use crate::mesh::io::Slices;
use crate::mesh::map::{CLAMP, MIRROR, Map, REPEAT};
use crate::mesh::model::Model;
use crate::mesh::render::{Scene, Shading};
use crate::texture::Image;

/// A lumpy ring with a seam, a texture that also cuts holes and serves as its normal map, and vertex colours.
pub(super) fn ring() -> Result<Model> {
    let texture = Image::from_fn(32, 16, |x, y| {
        [
            (x * 8) as u8,
            (y * 11 + x % 4 * 20) as u8,
            230,
            (255 - (x + 2 * y) % 7 * 30) as u8,
        ]
    });
    let uvs: Vec<_> = (0..33 * 17)
        .map(|k| [(k % 33) as f32 / 16.0 - 0.5, (k / 33) as f32 / 16.0])
        .collect();
    let (mut positions, mut normals) = (Vec::new(), Vec::new());
    for k in 0..uvs.len() {
        let (round, over) = (
            (k % 33 % 32) as f32 * std::f32::consts::TAU / 32.0,
            (k / 33) as f32 * 0.35,
        );
        let outward = Vec3::new(round.cos(), 0.0, round.sin());
        let normal = outward * over.cos() + Vec3::Y * over.sin();
        positions.push((outward + normal * (0.4 + 0.1 * (3.0 * round + over).sin())).to_array());
        normals.push(normal.to_array());
    }
    let indices: Vec<u32> = (0..33 * 16)
        .filter(|k| k % 33 < 32)
        .flat_map(|k| [k, k + 34, k + 1, k, k + 33, k + 34])
        .collect();
    let colors: Vec<_> = normals
        .as_flattened()
        .iter()
        .map(|value| 0.7 + 0.3 * value)
        .collect();
    let mut model = Model::from_slices(&[Slices {
        normals: &normals,
        uvs: &uvs,
        colors: &colors,
        texture: Some(&texture),
        ..Slices::new(&positions, &indices)
    }])?;
    let material = std::sync::Arc::make_mut(&mut model.primitives[0].material);
    material
        .base
        .iter_mut()
        .for_each(|map| map.wrap[0] = MIRROR);
    material.cutoff = 110;
    material.normal = material.base.clone().map(|map| Map {
        wrap: [REPEAT, CLAMP],
        ..map
    });
    Ok(model)
}

/// The ring in the unit sphere, and optionally, as a second batch, a plain triangle that cuts
/// through it and reaches far outside the pictures.
pub(super) fn scene(ring: &Model, with_blade: bool) -> Result<Scene> {
    let mut model = ring.clone();
    if with_blade {
        let corners = [[0.2, 0.1, 0.3], [4.0, 2.5, -1.0], [-1.0, -3.0, 4.0]];
        model
            .primitives
            .extend(Model::from_slices(&[Slices::new(&corners, &[0, 1, 2])])?.primitives);
    }
    let shading = Shading {
        normal_maps: true,
        vertex_colors: true,
    };
    Ok(Scene::new(&model, ring.sphere(), shading))
}
