//! Reads Wavefront OBJ.

use glam::{DVec3, Vec3};
use rustc_hash::FxHashMap;

use super::Context;
use super::assemble::{Part, assemble, linear, origin_of, positions, triangulate};
use super::mtl::Library;
use super::statements::{doubles, numbers, statements, words};
use crate::basics::Result;
use crate::mesh::document::Document;
use crate::mesh::index::{NONE, Numbering};
use crate::mesh::model::{Attribute, Model};

/// The faces of one object and material. A corner numbers a position, a UV and a normal.
struct Group {
    object: String,
    material: Option<String>,
    corners: Numbering<[u32; 3]>,
    triangles: Vec<[u32; 3]>,
}

#[derive(Default)]
struct Reader {
    positions: Vec<DVec3>,
    /// As long as `positions` up to the last that has a colour.
    colors: Vec<Vec3>,
    uvs: Vec<[f32; 2]>,
    normals: Vec<Vec3>,
    groups: Vec<Group>,
    /// By object and material, and whether the faces have UVs and normals.
    numbers: FxHashMap<(String, Option<String>, [bool; 2]), usize>,
    current: Option<(usize, [bool; 2])>,
    object: String,
    material: Option<String>,
    polygon: Vec<[u32; 3]>,
    triangles: u64,
}

impl Reader {
    fn corner(&self, word: &str) -> Result<[u32; 3], String> {
        let mut corner = [NONE; 3];
        for (k, (field, count)) in word
            .split('/')
            .zip([self.positions.len(), self.uvs.len(), self.normals.len()])
            .enumerate()
        {
            // Some tools write 1/1/1 whether or not there are UVs and normals.
            if k > 0 && (field.is_empty() || count == 0) {
                continue;
            }
            let index: i64 = field
                .parse()
                .map_err(|_| format!("{word:?} is not a corner; write it like 3, 3/1 or 3/1/2"))?;
            let place = if index < 0 {
                index.saturating_add(count as i64)
            } else {
                index - 1
            };
            if !(0..count as i64).contains(&place) {
                return Err(format!(
                    "corner {word} asks for {} {index}, and there are {count}; export the model again",
                    ["vertex", "UV", "normal"][k]
                ));
            }
            corner[k] = place as u32;
        }
        Ok(corner)
    }

    fn face(&mut self, rest: &str) -> Result<(), String> {
        self.polygon.clear();
        for word in words(rest) {
            self.polygon.push(self.corner(word)?);
        }
        if self.polygon.len() < 3 {
            return Err("a face needs three corners; the file may be cut short".into());
        }
        let has = [1, 2].map(|k| self.polygon.iter().all(|corner| corner[k] != NONE));
        let number = self.current.filter(|current| current.1 == has).map_or_else(
            || {
                *self
                    .numbers
                    .entry((self.object.clone(), self.material.clone(), has))
                    .or_insert_with(|| {
                        self.groups.push(Group {
                            object: self.object.clone(),
                            material: self.material.clone(),
                            corners: Numbering::new(),
                            triangles: Vec::new(),
                        });
                        self.groups.len() - 1
                    })
            },
            |current| current.0,
        );
        self.current = Some((number, has));
        let (group, polygon) = (&mut self.groups[number], &self.polygon);
        let key = |[position, uv, normal]: [u32; 3]| {
            [
                position,
                if has[0] { uv } else { NONE },
                if has[1] { normal } else { NONE },
            ]
        };
        triangulate(
            polygon.len(),
            |k| self.positions[polygon[k][0] as usize],
            |triangle| {
                group
                    .triangles
                    .push(triangle.map(|k| group.corners.number(key(polygon[k]))))
            },
        );
        Ok(())
    }

    fn part(&self, group: Group, material: Option<usize>, origin: DVec3) -> Part {
        let corners = &group.corners.keys;
        let column = |k: usize| {
            corners
                .iter()
                .map(move |corner| corner[k] as usize)
                .filter(|&index| index != NONE as usize)
        };
        let colors = column(0)
            .filter(|_| !self.colors.is_empty())
            .map(|index| self.colors.get(index).copied().unwrap_or(Vec3::ONE));
        let attributes = vec![
            positions(column(0).map(|index| self.positions[index]), origin),
            Attribute::new(
                "TEXCOORD_0",
                2,
                column(1).flat_map(|index| self.uvs[index]).collect(),
            ),
            Attribute::new(
                "NORMAL",
                3,
                column(2)
                    .flat_map(|index| self.normals[index].normalize_or_zero().to_array())
                    .collect(),
            ),
            Attribute::new(
                "COLOR_0",
                3,
                colors
                    .flat_map(|color| color.to_array().map(linear))
                    .collect(),
            ),
        ];
        Part {
            name: group.object,
            material,
            attributes,
            triangles: group.triangles,
        }
    }
}

pub(super) fn read(text: &str, context: &mut Context) -> Result<Model> {
    let (mut reader, mut libraries, mut skipped) = (Reader::default(), Vec::new(), 0);
    statements(text, |keyword, rest| {
        match keyword {
            "v" => {
                let (values, count) = doubles(rest, 3)?;
                if count >= 6 {
                    reader.colors.resize(reader.positions.len(), Vec3::ONE);
                    reader
                        .colors
                        .push(DVec3::from_slice(&values[3..]).as_vec3());
                }
                reader.positions.push(DVec3::from_slice(&values));
            }
            "vt" => reader
                .uvs
                .push(numbers(rest, 1).map(|([u, v, ..], _)| [u, 1.0 - v])?),
            "vn" => reader.normals.push(Vec3::from_slice(&numbers(rest, 3)?.0)),
            "f" => {
                reader.triangles += words(rest).count().saturating_sub(2) as u64;
                // Past the limit, faces are only counted.
                if context.limits.check_triangles(reader.triangles).is_ok() {
                    reader.face(rest)?;
                }
            }
            "o" | "g" => (reader.object, reader.current) = (rest.into(), None),
            "usemtl" => (reader.material, reader.current) = (Some(rest.into()), None),
            "mtllib" if !libraries.iter().any(|known| known == rest) => {
                libraries.push(rest.to_string())
            }
            "l" | "p" | "curv" | "surf" => skipped += 1,
            _ => {}
        }
        Ok(())
    })?;
    context.limits.check_triangles(reader.triangles)?;
    if skipped > 0 {
        context
            .warnings
            .push(format!("{skipped} points, lines and curves are left out"));
    }
    if reader.colors.iter().any(|color| color.max_element() > 2.0) {
        reader.colors.iter_mut().for_each(|color| *color /= 255.0);
    }
    let (mut document, mut parts) = (Document::new(), Vec::new());
    let origin = origin_of(&reader.positions);
    let mut library = Library::read(&libraries, context)?;
    for group in std::mem::take(&mut reader.groups) {
        let material = group
            .material
            .as_ref()
            .map(|name| library.material(name, &mut document, context))
            .transpose()?;
        parts.push(reader.part(group, material, origin));
    }
    assemble(document, parts, origin, context)
}
