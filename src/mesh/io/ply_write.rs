//! Writes binary PLY, with its textures named as MeshLab names them.

use std::collections::BTreeMap;

use glam::{DVec3, Vec3};

use super::document::index;
use super::flat::{Placed, encoded, image_file};
use super::materials::base_color;
use crate::basics::Result;
use crate::mesh::model::Model;

/// Which properties the file has. All of its vertices must have the same.
struct Properties {
    doubles: bool,
    normals: bool,
    colors: bool,
    uvs: bool,
}

impl Properties {
    fn header(&self) -> String {
        let kinds = [
            (
                true,
                if self.doubles { "double" } else { "float" },
                &["x", "y", "z"][..],
            ),
            (self.normals, "float", &["nx", "ny", "nz"]),
            (self.colors, "uchar", &["red", "green", "blue"]),
            (self.uvs, "float", &["s", "t"]),
        ];
        let present = kinds.into_iter().filter(|kind| kind.0);
        present
            .flat_map(|(_, scalar, names)| {
                names
                    .iter()
                    .map(move |name| format!("property {scalar} {name}\n"))
            })
            .collect()
    }

    fn write(&self, placed: &Placed, bytes: &mut Vec<u8>) {
        let (mut normals, mut uvs) = (placed.normals(), placed.uvs());
        let (tint, colors) = (
            placed.primitive.material.color,
            placed.primitive.attribute("COLOR_0"),
        );
        for vertex in 0..placed.primitive.positions().len() {
            let position = placed.position(vertex);
            match self.doubles {
                true => bytes.extend(position.to_array().map(f64::to_le_bytes).as_flattened()),
                false => bytes.extend(
                    position
                        .as_vec3()
                        .to_array()
                        .map(f32::to_le_bytes)
                        .as_flattened(),
                ),
            }
            if self.normals {
                bytes.extend(
                    normals
                        .next()
                        .unwrap_or_default()
                        .to_array()
                        .map(f32::to_le_bytes)
                        .as_flattened(),
                );
            }
            if self.colors {
                let color =
                    tint * colors.map_or(Vec3::ONE, |colors| Vec3::from_slice(colors.at(vertex)));
                bytes.extend(
                    color
                        .to_array()
                        .map(|linear| (encoded(linear) * 255.0 + 0.5) as u8),
                );
            }
            if self.uvs {
                bytes.extend(
                    uvs.next()
                        .unwrap_or_default()
                        .to_array()
                        .map(f32::to_le_bytes)
                        .as_flattened(),
                );
            }
        }
    }
}

pub(super) fn files(model: &Model, stem: &str) -> Result<Vec<(String, Vec<u8>)>> {
    let any = |has: &dyn Fn(&Placed) -> bool| model.placed().any(|placed| has(&placed));
    let properties = Properties {
        doubles: model.origin != DVec3::ZERO,
        normals: any(&|placed| placed.normals().len() > 0),
        colors: any(&|Placed { primitive, .. }| {
            primitive.material.color != Vec3::ONE || primitive.attribute("COLOR_0").is_some()
        }),
        uvs: any(&|placed| placed.uvs().len() > 0),
    };
    // A part that was shaded flat needs normals if any other has them.
    let mut model = model.clone();
    for primitive in model.primitives.iter_mut().filter(|_| properties.normals) {
        if primitive.attribute("NORMAL").is_none() {
            *primitive = primitive.faceted();
        }
        primitive.mend_frames();
    }
    let (mut files, mut textures) = (Vec::<(String, Vec<u8>)>::new(), BTreeMap::new());
    for number in model
        .placed()
        .map(|placed| model.material_of(placed.primitive))
    {
        if let std::collections::btree_map::Entry::Vacant(slot) = textures.entry(index(number)) {
            let base = base_color(model.document.item("materials", number)).1;
            slot.insert(image_file(&model.document, base, stem)?.map_or(-1, |file| {
                let known = files.iter().position(|known| known.0 == file.0);
                known.unwrap_or_else(|| {
                    files.push(file);
                    files.len() - 1
                }) as i32
            }));
        }
    }
    let numbered = !files.is_empty() && textures.values().any(|&number| number != 0);
    let (mut vertices, mut faces, mut counts) = (Vec::new(), Vec::new(), [0; 2]);
    for placed in model.placed() {
        properties.write(&placed, &mut vertices);
        let texture =
            numbered.then(|| textures[&index(model.material_of(placed.primitive))].to_le_bytes());
        for triangle in placed.triangles() {
            faces.push(3);
            faces.extend(
                triangle
                    .map(|vertex| (counts[0] as u32 + vertex).to_le_bytes())
                    .as_flattened(),
            );
            faces.extend(texture.iter().flatten());
        }
        counts = [
            counts[0] + placed.primitive.positions().len(),
            counts[1] + placed.primitive.triangles.len(),
        ];
    }
    let comments: String = files
        .iter()
        .map(|(name, _)| format!("comment TextureFile {name}\n"))
        .collect();
    let header = format!(
        "ply\nformat binary_little_endian 1.0\n{comments}element vertex {}\n{}element face {}\n\
         property list uchar int vertex_indices\n{}end_header\n",
        counts[0],
        properties.header(),
        counts[1],
        if numbered {
            "property int texnumber\n"
        } else {
            ""
        },
    );
    files.push((
        format!("{stem}.ply"),
        [header.into_bytes(), vertices, faces].concat(),
    ));
    Ok(files)
}
