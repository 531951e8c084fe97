//! Turns a simplified surface back into primitives, with every attribute that they had.

use glam::Vec3;

use super::deformation::Deformation;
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
        let deformation = Deformation::of(surface);
        let primitive = |(piece, mut faces): (&Piece, Vec<[u32; 3]>)| {
            let original = &piece.primitive;
            if faces.is_empty() {
                // All its triangles were degenerate, and glTF has no empty primitive.
                return original.gather(&original.triangles[0], vec![[0, 1, 2]]);
            }
            let wedges = compact(&mut faces, original.positions().len()).into_iter();
            let wedges: Vec<_> = wedges
                .map(|wedge| piece.first_wedge + wedge as usize)
                .map(|wedge| (wedge, vertex_of[wedge]))
                .collect();
            let mut result = self.primitive(surface, piece, faces, &wedges);
            if let Some(deformation) = &deformation
                && original.attributes.iter().any(Attribute::deforms)
            {
                let spots = wedges.iter().map(|&(_, vertex)| {
                    deformation.nearest(self.anchors[vertex as usize], self.position(vertex))
                });
                deformation.apply(&mut result, &spots.collect::<Vec<_>>());
            }
            result
        };
        surface.pieces.iter().zip(faces).map(primitive).collect()
    }

    /// A piece's primitive with these faces, whose numbers are places in a list of wedges and their vertices.
    fn primitive(
        &self,
        surface: &Surface,
        piece: &Piece,
        faces: Vec<[u32; 3]>,
        wedges: &[(usize, u32)],
    ) -> Primitive {
        let first = piece.first_wedge as u32;
        let sources: Vec<_> = wedges
            .iter()
            .map(|&(wedge, _)| self.sources[wedge] - first)
            .collect();
        let mut result = piece.primitive.gather(&sources, faces);
        let from_unit = piece.to_unit.as_daffine3().inverse();
        let positions = bytemuck::cast_slice_mut::<_, Vec3>(&mut result.attributes[0].values);
        for (&(wedge, vertex), stored) in wedges.iter().zip(positions) {
            // A vertex that has not moved keeps its exact coordinates.
            let (position, anchor) = (self.position(vertex), self.anchors[vertex as usize]);
            let owner = (surface.position(anchor) == position)
                .then(|| &surface.pieces[surface.piece_of_wedge(anchor)]);
            if let Some(owner) = owner.filter(|owner| owner.to_unit == piece.to_unit) {
                *stored = owner.primitive.positions()[anchor as usize - owner.first_wedge];
            } else if surface.position(self.sources[wedge]) != position {
                *stored = from_unit.transform_point3(position.as_dvec3()).as_vec3();
            }
        }
        for attribute in &mut result.attributes[1..] {
            let Some(run) = surface.runs.iter().find(|run| attribute.is(&run.name)) else {
                continue;
            };
            let rows = attribute.values.chunks_exact_mut(attribute.width);
            for (&(wedge, vertex), values) in wedges.iter().zip(rows) {
                let position = self.position(vertex);
                if self.refitted || surface.position(self.sources[wedge]) != position {
                    let fields = &self.fields[wedge * surface.channels..][run.channels.clone()];
                    blend(&run.kind, values, |k| fields[k].at(position));
                }
            }
        }
        result.mend_frames();
        result
    }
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
