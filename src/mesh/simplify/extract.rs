//! Turns a simplified surface back into primitives, with every attribute that they had.

use glam::Vec3;

use super::state::State;
use super::surface::{Kind, Piece, Surface};
use crate::mesh::index::{NONE, compact};
use crate::mesh::model::{Attribute, Primitive};

impl State {
    /// The primitives, in cache order.
    pub fn primitives(&self, surface: &Surface) -> Vec<Primitive> {
        let pieces = self
            .smooth_primitives(surface)
            .into_iter()
            .zip(&surface.pieces);
        let finish = |(primitive, piece): (Primitive, &Piece)| {
            if piece.faceted {
                primitive.faceted()
            } else {
                primitive
            }
            .in_cache_order()
        };
        pieces.map(finish).collect()
    }

    /// The primitives, without the face normals that flat-shaded ones get back afterwards.
    pub fn smooth_primitives(&self, surface: &Surface) -> Vec<Primitive> {
        let mut faces = vec![Vec::new(); surface.pieces.len()];
        let mut vertex_of = vec![NONE; surface.vertex_of.len()];
        for (face, (vertices, wedges)) in self
            .topology
            .vertices
            .iter()
            .zip(&self.topology.wedges)
            .enumerate()
        {
            if vertices[0] != NONE {
                let piece = surface.piece_of[face] as usize;
                faces[piece]
                    .push(wedges.map(|wedge| wedge - surface.pieces[piece].first_wedge as u32));
                (0..3).for_each(|k| vertex_of[wedges[k] as usize] = vertices[k]);
            }
        }
        let pieces = surface.pieces.iter().zip(faces);
        pieces
            .map(|(piece, faces)| self.primitive(surface, piece, faces, &vertex_of))
            .collect()
    }

    fn primitive(
        &self,
        surface: &Surface,
        piece: &Piece,
        mut faces: Vec<[u32; 3]>,
        vertex_of: &[u32],
    ) -> Primitive {
        let (original, first) = (&piece.primitive, piece.first_wedge);
        if faces.is_empty() {
            // All its triangles were degenerate, and glTF has no empty primitive.
            return original.gather(&original.triangles[0], vec![[0, 1, 2]]);
        }
        let wedges = compact(&mut faces, original.positions().len());
        let sources: Vec<_> = wedges
            .iter()
            .map(|&wedge| self.sources[first + wedge as usize] - first as u32)
            .collect();
        let mut result = original.gather(&sources, faces);
        let from_unit = piece.to_unit.as_daffine3().inverse();
        let own_wedges = first as u32..(first + original.positions().len()) as u32;
        for (attribute, before) in result.attributes.iter_mut().zip(&original.attributes) {
            let run = surface.runs.iter().find(|run| attribute.is(&run.name));
            let (is_position, deforms) = (attribute.is("POSITION"), attribute.deforms());
            if !(deforms || is_position || run.is_some()) {
                continue;
            }
            let value_at = |wedge: u32| match own_wedges.contains(&wedge) {
                true => Some(before.at(wedge as usize - first)),
                false => value_of(surface, wedge, before),
            };
            for ((&wedge, &source), values) in wedges
                .iter()
                .zip(&sources)
                .zip(attribute.values.chunks_exact_mut(before.width))
            {
                let wedge = first + wedge as usize;
                let position = self.position(vertex_of[wedge]);
                let anchor = self.anchors[vertex_of[wedge] as usize];
                if deforms {
                    // All wedges of a vertex must move as one, or animation would open cracks.
                    if let Some(shared) = value_at(anchor) {
                        values.copy_from_slice(shared);
                    }
                } else if is_position {
                    // A vertex that has not moved keeps its exact coordinates.

                    let exact = value_at(anchor).filter(|_| {
                        surface.position(anchor) == position
                            && (own_wedges.contains(&anchor)
                                || piece_of(surface, anchor).to_unit == piece.to_unit)
                    });
                    let own = original.attributes[0].at(source as usize);
                    let exact = exact
                        .or((surface.position(first as u32 + source) == position).then_some(own));
                    exact
                        .map_or_else(
                            || from_unit.transform_point3(position.as_dvec3()).as_vec3(),
                            Vec3::from_slice,
                        )
                        .write_to_slice(values);
                } else if let Some(run) = run.filter(|_| {
                    self.refitted || surface.position(first as u32 + source) != position
                }) {
                    let fields = &self.fields[wedge * surface.channels..][run.channels.clone()];
                    blend(&run.kind, values, |k| fields[k].at(position));
                }
            }
        }
        result.mend_frames();
        result
    }
}

fn piece_of(surface: &Surface, wedge: u32) -> &Piece {
    &surface.pieces[surface
        .pieces
        .partition_point(|piece| piece.first_wedge <= wedge as usize)
        - 1]
}

/// An original wedge's value of an attribute like this one, if its primitive has one.
fn value_of<'a>(surface: &'a Surface, wedge: u32, like: &Attribute) -> Option<&'a [f32]> {
    let piece = piece_of(surface, wedge);
    let same = |a: &&Attribute| {
        (a.target, a.width, a.stored) == (like.target, like.width, like.stored)
            && a.name == like.name
    };
    Some(
        piece
            .primitive
            .attributes
            .iter()
            .find(same)?
            .at(wedge as usize - piece.first_wedge),
    )
}

/// Replaces the nearest original values with fitted ones, where those make sense.
fn blend(kind: &Kind, values: &mut [f32], fitted: impl Fn(usize) -> f32) {
    if *kind == Kind::Normal {
        let nearest = Vec3::from_slice(values);
        return Vec3::from([0, 1, 2].map(fitted))
            .normalize_or(nearest)
            .write_to_slice(values);
    }
    for (k, value) in values
        .iter_mut()
        .enumerate()
        .filter(|(k, _)| fitted(*k).is_finite())
    {
        *value = if *kind == Kind::Color {
            fitted(k).clamp(0.0, 1.0)
        } else {
            fitted(k)
        };
    }
}
