//! Writes STL: binary, or text where only that can hold the positions.

use glam::DVec3;

use super::flat::{Placed, one_word};
use crate::mesh::model::Model;

fn normal(placed: &Placed, triangle: [u32; 3]) -> [f32; 3] {
    let [a, b, c] = triangle.map(|vertex| placed.position(vertex as usize));
    (b - a).cross(c - a).normalize_or_zero().as_vec3().into()
}

fn text(model: &Model) -> String {
    let mut text = String::new();
    for placed in model.placed() {
        let name = one_word(&model.document.json["meshes"][placed.primitive.place.0]["name"])
            .unwrap_or_default();
        text += &format!("solid {name}\n");
        for triangle in placed.triangles() {
            let [x, y, z] = normal(&placed, triangle);
            let corners = triangle
                .map(|vertex| format!("  vertex {}\n", placed.position_text(vertex as usize)));
            text += &format!(
                "facet normal {x} {y} {z}\n outer loop\n{} endloop\nendfacet\n",
                corners.concat()
            );
        }
        text += &format!("endsolid {name}\n");
    }
    text
}

pub(super) fn file(model: &Model) -> Vec<u8> {
    let (centre, radius) = model.sphere();
    if model.origin != DVec3::ZERO
        && (model.origin + centre.as_dvec3()).length() > 16.0 * f64::from(radius)
    {
        return text(model).into_bytes();
    }
    let count: usize = model
        .placed()
        .map(|placed| placed.primitive.triangles.len())
        .sum();
    let mut bytes = format!("{:80}", "texkiln").into_bytes();
    bytes.extend((count as u32).to_le_bytes());
    for placed in model.placed() {
        for triangle in placed.triangles() {
            let [a, b, c] =
                triangle.map(|vertex| placed.position(vertex as usize).as_vec3().to_array());
            bytes.extend(
                [normal(&placed, triangle), a, b, c]
                    .as_flattened()
                    .iter()
                    .flat_map(|value| value.to_le_bytes()),
            );
            bytes.extend([0; 2]);
        }
    }
    bytes
}
