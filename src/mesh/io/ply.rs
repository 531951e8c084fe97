//! Reads PLY: text and binary in either byte order, with normals, colours and a texture.

use glam::Vec3;

use super::assemble::{Part, assemble, linear, plain_material, triangulate};
use super::{Context, damaged, mtl};
use crate::basics::Result;
use crate::mesh::document::Document;
use crate::mesh::model::{Attribute, Model, sequence};

/// A type's two names, its size, and whether it is signed (1), unsigned (0) or a float (2).
type Scalar = (&'static str, &'static str, usize, u8);
const SCALARS: [Scalar; 8] = [
    ("char", "int8", 1, 1),
    ("uchar", "uint8", 1, 0),
    ("short", "int16", 2, 1),
    ("ushort", "uint16", 2, 0),
    ("int", "int32", 4, 1),
    ("uint", "uint32", 4, 0),
    ("float", "float32", 4, 2),
    ("double", "float64", 8, 2),
];

/// One property, with its values once they are read.
struct Property {
    name: String,
    scalar: Scalar,
    /// The type of a list's length.
    length: Option<Scalar>,
    values: Vec<f64>,
    /// Where each list ends in `values`.
    ends: Vec<usize>,
}

struct Element {
    name: String,
    count: usize,
    properties: Vec<Property>,
}

struct Body<'a> {
    bytes: &'a [u8],
    /// Whether the high byte comes first; none for text.
    big_endian: Option<bool>,
}

impl Body<'_> {
    fn next(&mut self, (_, _, size, kind): Scalar) -> Option<f64> {
        let Some(big_endian) = self.big_endian else {
            let rest = self.bytes.trim_ascii_start();
            let word;
            (word, self.bytes) = rest.split_at(
                rest.iter()
                    .position(u8::is_ascii_whitespace)
                    .unwrap_or(rest.len()),
            );
            return std::str::from_utf8(word).ok()?.parse().ok();
        };
        let bytes = self.bytes.split_off(..size)?;
        let bits = (0..size).fold(0u64, |bits, k| {
            bits << 8 | u64::from(bytes[if big_endian { k } else { size - 1 - k }])
        });
        Some(match (kind, size) {
            (0, _) => bits as f64,
            (1, _) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            (_, 4) => f32::from_bits(bits as u32).into(),
            _ => f64::from_bits(bits),
        })
    }

    fn fill(&mut self, element: &mut Element) -> Option<()> {
        for _ in 0..if element.properties.is_empty() {
            0
        } else {
            element.count
        } {
            for property in &mut element.properties {
                for _ in 0..property
                    .length
                    .map_or(Some(1.0), |length| self.next(length))?
                    as usize
                {
                    property.values.push(self.next(property.scalar)?);
                }
                property
                    .ends
                    .extend(property.length.map(|_| property.values.len()));
            }
        }
        Some(())
    }
}

impl Element {
    fn find(&self, names: &[&str], list: bool) -> Option<&Property> {
        self.properties.iter().find(|property| {
            names.contains(&property.name.as_str()) && property.length.is_some() == list
        })
    }

    /// An attribute from a property for each of its columns; empty unless all are there.
    fn attribute(
        &self,
        name: &str,
        columns: &[&[&str]],
        convert: impl Fn(usize, &Property, f32) -> f32,
    ) -> Attribute {
        let found: Vec<_> = columns
            .iter()
            .filter_map(|names| self.find(names, false))
            .collect();
        let rows = 0..if found.len() == columns.len() {
            self.count
        } else {
            0
        };
        let values = rows.flat_map(|row| {
            found
                .iter()
                .enumerate()
                .map(move |(k, property)| (k, property, property.values[row]))
        });
        Attribute::new(
            name,
            columns.len(),
            values
                .map(|(k, property, value)| convert(k, property, value as f32))
                .collect(),
        )
    }
}

impl Property {
    fn list(&self, row: usize) -> &[f64] {
        &self.values[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }
}

/// The elements with their values, and the texture's path.
fn parse(bytes: &[u8], context: &Context) -> Result<(Vec<Element>, Option<String>)> {
    let (mut body, mut elements, mut texture) = (
        Body {
            bytes,
            big_endian: None,
        },
        Vec::<Element>::new(),
        None,
    );
    loop {
        let end = body
            .bytes
            .iter()
            .position(|&byte| byte == b'\n')
            .ok_or_else(|| damaged("the PLY header does not end"))?;
        let line = String::from_utf8_lossy(&body.bytes[..end]);
        body.bytes = &body.bytes[end + 1..];
        let wrong = || {
            damaged(format_args!(
                "the PLY header's line {:?} makes no sense",
                line.trim()
            ))
        };
        let scalar = |name: &str| {
            SCALARS
                .into_iter()
                .find(|scalar| scalar.0 == name || scalar.1 == name)
                .ok_or_else(wrong)
        };
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["end_header"] => break,
            ["format", format, ..] => {
                body.big_endian = (format != "ascii").then_some(format == "binary_big_endian")
            }
            ["comment", "TextureFile", ref path @ ..] => {
                texture = Some(path.join(" ").replace('\\', "/"))
            }
            ["element", name, count] => {
                let count = count.parse().map_err(|_| wrong())?;
                context
                    .limits
                    .check_triangles(count as u64 / if name == "face" { 1 } else { 3 })?;
                elements.push(Element {
                    name: name.into(),
                    count,
                    properties: Vec::new(),
                });
            }
            ["property", ref types @ .., last, name] => {
                let length = types.get(1).map(|name| scalar(name)).transpose()?;
                let property = Property {
                    name: name.into(),
                    scalar: scalar(last)?,
                    length,
                    values: Vec::new(),
                    ends: Vec::new(),
                };
                elements
                    .last_mut()
                    .ok_or_else(wrong)?
                    .properties
                    .push(property);
            }
            _ => {}
        }
    }
    for element in &mut elements {
        body.fill(element).ok_or_else(|| {
            damaged(format_args!(
                "the PLY's {} data is cut short or holds other than numbers",
                element.name
            ))
        })?;
    }
    Ok((elements, texture))
}

pub(super) fn read(bytes: &[u8], context: &mut Context) -> Result<Model> {
    let (elements, texture) = parse(bytes, context)?;
    let element = |name: &str| elements.iter().find(|element| element.name == name);
    let faces = element("face").and_then(|faces| {
        Some((
            faces,
            faces.find(&["vertex_indices", "vertex_index"], true)?,
        ))
    });
    let (Some(vertices), Some((faces, indices))) = (element("vertex"), faces) else {
        return assemble(Document::new(), Vec::new(), context);
    };
    let shade = |_, property: &Property, value: f32| {
        linear(if property.scalar.3 == 2 {
            value
        } else {
            value
                / if property.scalar.2 == 2 {
                    65535.0
                } else {
                    255.0
                }
        })
    };
    let mut attributes = vec![
        vertices.attribute("POSITION", &[&["x"], &["y"], &["z"]], |_, _, value| value),
        vertices.attribute("NORMAL", &[&["nx"], &["ny"], &["nz"]], |_, _, value| value),
        vertices.attribute(
            "COLOR_0",
            &[
                &["red", "diffuse_red"],
                &["green", "diffuse_green"],
                &["blue", "diffuse_blue"],
            ],
            shade,
        ),
        vertices.attribute(
            "TEXCOORD_0",
            &[&["s", "u", "texture_u"], &["t", "v", "texture_v"]],
            |k, _, value| if k == 1 { 1.0 - value } else { value },
        ),
    ];
    let positions: &[Vec3] = bytemuck::cast_slice(&attributes[0].values);
    if let Some(index) = indices
        .values
        .iter()
        .find(|index| !(0.0..positions.len() as f64).contains(index))
    {
        return Err(damaged(format_args!(
            "a face uses vertex {index} of {}",
            positions.len()
        )));
    }
    context
        .limits
        .check_triangles(indices.values.len().saturating_sub(2 * faces.count) as u64)?;
    let corner_uvs = faces.find(&["texcoord"], true);
    let (mut triangles, mut uvs) = (Vec::new(), Vec::new());
    for row in 0..faces.count {
        let polygon = indices.list(row);
        triangulate(
            polygon.len(),
            |k| positions[polygon[k] as usize],
            |corners| {
                triangles.push(corners.map(|k| polygon[k] as u32));
                for list in corner_uvs.iter().map(|uvs| uvs.list(row)) {
                    let at = |k: usize| list.get(k).map_or(0.0, |&value| value as f32);
                    uvs.extend(
                        corners
                            .into_iter()
                            .flat_map(|k| [at(2 * k), 1.0 - at(2 * k + 1)]),
                    );
                }
            },
        );
    }
    if corner_uvs.is_some() {
        attributes.retain(|attribute| !attribute.values.is_empty() && !attribute.is("TEXCOORD_0"));
        attributes.iter_mut().for_each(|attribute| {
            *attribute = attribute.gather(triangles.as_flattened().iter().copied())
        });
        attributes.push(Attribute::new("TEXCOORD_0", 2, uvs));
        triangles = sequence(triangles.len());
    }
    let mut document = Document::new();
    let texture = texture
        .map(|path| mtl::add_texture(&path, &mut document, context))
        .transpose()?
        .flatten();
    let material = Some(document.push("materials", plain_material(texture)));
    assemble(
        document,
        vec![Part {
            material,
            ..Part::new(attributes, triangles)
        }],
        context,
    )
}
