//! Models to and from plain slices.

use bytemuck::cast_slice;

use super::Context;
use super::assemble::{Part, assemble, plain_material};
use crate::basics::{Error, Limits, Result};
use crate::mesh::document::Document;
use crate::mesh::model::{Attribute, Model};
use crate::texture::Image;

/// Indexed triangles of one material. An attribute is empty, or has a value for each position.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Slices<'a> {
    /// Where each vertex is.
    pub positions: &'a [[f32; 3]],
    /// Three vertices for each triangle.
    pub indices: &'a [u32],
    /// Unit normals. Without them the surface is shaded flat.
    pub normals: &'a [[f32; 3]],
    /// Texture coordinates, from the top left of the image as in glTF.
    pub uvs: &'a [[f32; 2]],
    /// Linear colours: RGB for each vertex, or RGBA.
    pub colors: &'a [f32],
    /// The base colour, whose contrast says where the coordinates matter most.
    pub texture: Option<&'a Image>,
}

impl<'a> Slices<'a> {
    /// Bare triangles.
    pub fn new(positions: &'a [[f32; 3]], indices: &'a [u32]) -> Self {
        Self {
            positions,
            indices,
            ..Self::default()
        }
    }

    fn fault(&self) -> Option<String> {
        let count = self.positions.len();
        let lengths = [("normals", self.normals.len()), ("uvs", self.uvs.len())];
        if self.indices.is_empty() || !self.indices.len().is_multiple_of(3) {
            Some(format!(
                "{} indices do not make one or more triangles",
                self.indices.len()
            ))
        } else if let Some(index) = self.indices.iter().find(|&&index| index as usize >= count) {
            Some(format!("index {index} is past the {count} positions"))
        } else if let Some((name, length)) = lengths
            .into_iter()
            .find(|&(_, length)| length != 0 && length != count)
        {
            Some(format!("there are {length} {name} for {count} positions"))
        } else {
            (![0, 3 * count, 4 * count].contains(&self.colors.len())).then(|| {
                format!(
                    "{} colour values are not 3 or 4 for each of {count} positions",
                    self.colors.len()
                )
            })
        }
    }
}

impl Model {
    /// Copies triangles from memory. Parts that share positions stay joined there.
    ///
    /// # Errors
    /// If there is no part, lengths disagree, an index is out of range or a position is not finite.
    pub fn from_slices(parts: &[Slices]) -> Result<Self> {
        if let Some(fault) = parts.iter().find_map(Slices::fault).or_else(|| {
            parts
                .is_empty()
                .then(|| "a model needs at least one part".into())
        }) {
            return Err(Error::InvalidArgument(fault));
        }
        let (mut document, mut owned) = (Document::new(), Vec::new());
        for part in parts {
            let texture = part
                .texture
                .map(|picture| document.add_texture(picture, None))
                .transpose()?;
            let attributes = vec![
                Attribute::new("POSITION", 3, part.positions.as_flattened().to_vec()),
                Attribute::new("NORMAL", 3, part.normals.as_flattened().to_vec()),
                Attribute::new("TEXCOORD_0", 2, part.uvs.as_flattened().to_vec()),
                Attribute::new(
                    "COLOR_0",
                    part.colors.len() / part.positions.len(),
                    part.colors.to_vec(),
                ),
            ];
            let material = Some(document.push("materials", plain_material(texture)));
            owned.push(Part {
                material,
                ..Part::new(attributes, cast_slice(part.indices).to_vec())
            });
        }
        let context = &mut Context {
            fetch: &mut |_| Ok(Vec::new()),
            limits: &Limits::default(),
            warnings: Vec::new(),
            sizes: Default::default(),
        };
        assemble(document, owned, glam::DVec3::ZERO, context)
    }

    /// The triangles of each primitive, in its mesh's own space and in the order of the file or
    /// of [`Self::from_slices`].
    pub fn slices(&self) -> Vec<Slices<'_>> {
        (self.primitives.iter())
            .map(|primitive| Slices {
                positions: primitive.values("POSITION"),
                indices: primitive.triangles.as_flattened(),
                normals: primitive.values("NORMAL"),
                uvs: primitive.values("TEXCOORD_0"),
                colors: primitive.values("COLOR_0"),
                texture: primitive.material.base.as_ref().map(|map| &*map.image),
            })
            .collect()
    }
}
