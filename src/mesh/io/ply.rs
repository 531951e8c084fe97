//! Reads PLY, with normals, textures, and the colours of vertices or of faces.

use std::collections::BTreeMap;

use glam::DVec3;

use super::assemble::{Part, assemble, linear, origin_of, plain_material, positions, triangulate};
use super::ply_table::{Element, Property, parse};
use super::{Context, damaged, mtl_maps};
use crate::basics::{Error, Result};
use crate::mesh::document::Document;
use crate::mesh::model::{Attribute, Model, sequence};

/// An element, and which of its properties have been used.
struct Columns<'a> {
    element: &'a Element,
    used: Vec<bool>,
}

impl<'a> Columns<'a> {
    fn new(elements: &'a [Element], name: &str) -> Option<Self> {
        let element = elements.iter().find(|element| element.name == name)?;
        Some(Self {
            element,
            used: vec![false; element.properties.len()],
        })
    }

    /// A property for each list of names, if all are there.
    fn take<const N: usize>(
        &mut self,
        names: [&[&str]; N],
        list: bool,
    ) -> Option<[&'a Property; N]> {
        let properties = &self.element.properties;
        let is = |property: &Property, names: &[&str]| {
            names.contains(&property.name.as_str()) && property.length.is_some() == list
        };
        let places = names.map(|names| properties.iter().position(|property| is(property, names)));
        let places: Vec<_> = places.into_iter().collect::<Option<_>>()?;
        places.iter().for_each(|&place| self.used[place] = true);
        Some(std::array::from_fn(|k| &properties[places[k]]))
    }

    fn attribute(
        &self,
        name: &str,
        columns: &[&Property],
        convert: impl Fn(usize, f32) -> f32,
    ) -> Attribute {
        let row = |row: usize| (0..columns.len()).map(move |k| (k, columns[k].values[row] as f32));
        let values = (0..self.element.count)
            .flat_map(row)
            .map(|(k, value)| convert(k, value));
        Attribute::new(name, columns.len(), values.collect())
    }

    /// With alpha only if that tells the rows apart, or is neither of the values that writers fill in.
    fn colors(&mut self) -> Option<Attribute> {
        let names: [&[&str]; 3] = [
            &["red", "diffuse_red", "r"],
            &["green", "diffuse_green", "g"],
            &["blue", "diffuse_blue", "b"],
        ];
        let mut columns = self.take(names, false)?.to_vec();
        let unit = |property: &Property| match property.scalar {
            (.., 2) if property.values.iter().all(|&value| value <= 2.0) => 1.0,
            (_, _, 2, _) => 65535.0,
            _ => 255.0,
        };
        let alpha = self
            .take([&["alpha", "diffuse_alpha", "a"]], false)
            .map(|[alpha]| alpha);
        let is_all = |alpha: &Property, value: f64| alpha.values.iter().all(|&own| own == value);
        columns.extend(alpha.filter(|alpha| !is_all(alpha, 0.0) && !is_all(alpha, unit(alpha))));
        let unit = columns
            .iter()
            .map(|column| unit(column))
            .fold(1.0, f64::max) as f32;
        let convert = |k, value: f32| {
            if k < 3 {
                linear(value / unit)
            } else {
                (value / unit).clamp(0.0, 1.0)
            }
        };
        Some(self.attribute("COLOR_0", &columns, convert))
    }

    fn unused(&self) -> impl Iterator<Item = String> {
        let unused = self
            .element
            .properties
            .iter()
            .zip(&self.used)
            .filter(|(_, used)| !**used);
        unused.map(|(property, _)| format!("{} {}", self.element.name, property.name))
    }
}

/// A triangle's face, and its corners' places in that face.
type Cut = (usize, [usize; 3]);

struct Faces<'a> {
    indices: &'a Property,
    uvs: Option<&'a Property>,
    colors: Option<Attribute>,
}

impl Faces<'_> {
    /// What a face has of its own gives each corner a vertex of its own.
    fn part(&self, cuts: &[Cut], vertices: &[Attribute]) -> Part {
        let corners = || {
            cuts.iter()
                .flat_map(|&(face, corners)| corners.map(|corner| (face, corner)))
        };
        let indices: Vec<_> = corners()
            .map(|(face, corner)| self.indices.list(face)[corner] as u32)
            .collect();
        if self.uvs.is_none() && self.colors.is_none() {
            return Part::new(vertices.to_vec(), indices.as_chunks().0.to_vec());
        }
        let is_kept = |attribute: &&Attribute| self.uvs.is_none() || !attribute.is("TEXCOORD_0");
        let mut attributes: Vec<_> = vertices
            .iter()
            .filter(is_kept)
            .map(|all| all.gather(indices.iter().copied()))
            .collect();
        attributes.extend(self.uvs.map(|uvs| {
            let at = |face, k: usize| uvs.list(face).get(k).map_or(0.0, |&value| value as f32);
            let values =
                corners().flat_map(|(face, k)| [at(face, 2 * k), 1.0 - at(face, 2 * k + 1)]);
            Attribute::new("TEXCOORD_0", 2, values.collect())
        }));
        attributes.extend(
            (self.colors.as_ref())
                .map(|colors| colors.gather(corners().map(|(face, _)| face as u32))),
        );
        Part::new(attributes, sequence(cuts.len()))
    }
}

pub(super) fn read(bytes: &[u8], context: &mut Context) -> Result<Model> {
    let (elements, textures) = parse(bytes, context)?;
    let lacks =
        |what: &str| Error::InvalidData(format!("it has no triangles: the PLY has no {what}"));
    let mut vertices = Columns::new(&elements, "vertex").ok_or_else(|| lacks("vertex element"))?;
    let [x, y, z] =
        (vertices.take([&["x"], &["y"], &["z"]], false)).ok_or_else(|| lacks("x, y and z"))?;
    let mut faces = Columns::new(&elements, "face")
        .ok_or_else(|| lacks("face element, as a point cloud or strips have none"))?;
    let [indices] = (faces.take([&["vertex_indices", "vertex_index"]], true))
        .ok_or_else(|| lacks("list of vertex_indices"))?;
    let points: Vec<_> = (0..x.values.len())
        .map(|row| DVec3::new(x.values[row], y.values[row], z.values[row]))
        .collect();
    if let Some(index) =
        (indices.values.iter()).find(|index| !(0.0..points.len() as f64).contains(index))
    {
        return Err(damaged(format_args!(
            "a face uses vertex {index} of {}",
            points.len()
        )));
    }
    let count = faces.element.count;
    context
        .limits
        .check_triangles(indices.values.len().saturating_sub(2 * count) as u64)?;

    let (origin, face_colors) = (origin_of(&points), faces.colors());
    let mut attributes = vec![positions(points.iter().copied(), origin)];
    if let Some(normals) = vertices.take([&["nx"], &["ny"], &["nz"]], false) {
        attributes.push(vertices.attribute("NORMAL", &normals, |_, value| value));
    }
    if face_colors.is_none() {
        attributes.extend(vertices.colors());
    }
    if let Some(uvs) = vertices.take([&["s", "u", "texture_u"], &["t", "v", "texture_v"]], false) {
        attributes.push(vertices.attribute("TEXCOORD_0", &uvs, |k, value| {
            if k == 1 { 1.0 - value } else { value }
        }));
    }
    let (numbers, mut groups) = (
        faces.take([&["texnumber"]], false),
        BTreeMap::<_, Vec<Cut>>::new(),
    );
    for face in 0..count {
        let (polygon, number) = (
            indices.list(face),
            numbers.map_or(0, |[numbers]| numbers.values[face] as i64),
        );
        let cuts = groups
            .entry(
                usize::try_from(number)
                    .ok()
                    .filter(|&number| number < textures.len()),
            )
            .or_default();
        triangulate(
            polygon.len(),
            |k| points[polygon[k] as usize],
            |corners| cuts.push((face, corners)),
        );
    }
    let own = Faces {
        indices,
        uvs: faces.take([&["texcoord"]], true).map(|[uvs]| uvs),
        colors: face_colors,
    };

    let others = elements
        .iter()
        .filter(|element| element.count > 0 && element.name != "vertex" && element.name != "face");
    let unused: Vec<_> = (vertices.unused().chain(faces.unused()))
        .chain(others.map(|element| element.name.clone()))
        .collect();
    if !unused.is_empty() {
        context
            .warnings
            .push(format!("these are left out: {}", unused.join(", ")));
    }
    let (mut document, mut parts) = (Document::new(), Vec::new());
    for (number, cuts) in groups {
        let texture =
            number.map(|number| mtl_maps::add_file(&textures[number], &mut document, context));
        let (mut material, part) = (
            plain_material(texture.transpose()?.flatten()),
            own.part(&cuts, &attributes),
        );
        if part.attributes.iter().any(|attribute| attribute.width == 4) {
            material["alphaMode"] = "BLEND".into();
        }
        parts.push(Part {
            material: Some(document.push("materials", material)),
            ..part
        });
    }
    assemble(document, parts, origin, context)
}
