//! Gives a simplified vertex the joints, weights and morph offsets of the nearest point of the
//! original, so that it moves as the surface there did.
//!
//! All wedges of a vertex take the same point, or animation would open cracks.

use glam::{Mat3, Vec3};

use super::surface::{Piece, Surface};
use crate::mesh::index::Groups;
use crate::mesh::influences::{Influence, InfluenceSets};
use crate::mesh::locate::nearest_shares;
use crate::mesh::model::{Attribute, Primitive};

/// The most vertices that the search for the nearest point walks over.
const STEPS: usize = 8;

/// A point of the original: the vertices of one piece's primitive that surround it, and their shares.
pub(super) struct Spot {
    piece: usize,
    vertices: [usize; 3],
    shares: Vec3,
}

pub(super) struct Deformation<'a> {
    surface: &'a Surface,
    /// The corners at each original vertex.
    corners: Groups,
    /// For each piece.
    sets: Vec<InfluenceSets>,
}

impl<'a> Deformation<'a> {
    /// None if nothing deforms the surface.
    pub fn of(surface: &'a Surface) -> Option<Self> {
        let primitives = || surface.pieces.iter().map(|piece| &piece.primitive);
        surface.deforms().then(|| {
            let wedges = surface.faces.as_flattened().iter();
            let vertices: Vec<_> = wedges
                .map(|&wedge| surface.vertex_of[wedge as usize])
                .collect();
            Self {
                surface,
                corners: Groups::new(surface.wedge_of.len(), &vertices),
                sets: primitives().map(InfluenceSets::of).collect(),
            }
        })
    }

    /// The point nearest to `position` that a walk from the wedge `anchor` finds. A walk stays on
    /// one sheet, where a search in space could cross from an arm to the body beside it.
    pub fn nearest(&self, anchor: u32, position: Vec3) -> Spot {
        let surface = self.surface;
        let piece = surface.piece_of_wedge(anchor);
        let (mut wedges, mut shares) = ([anchor; 3], Vec3::X);
        let mut least = surface.position(anchor).distance_squared(position);
        let mut centre = surface.vertex_of[anchor as usize];
        let steps = if least > 0.0 { STEPS } else { 0 };
        for _ in 0..steps {
            for face in self
                .corners
                .of(centre as usize)
                .iter()
                .map(|corner| *corner as usize / 3)
            {
                let corners @ [a, b, c] = surface.faces[face].map(|wedge| surface.position(wedge));
                let found = nearest_shares(corners, position);
                let distance = (Mat3::from_cols(a, b, c) * found).distance_squared(position);
                if distance < least && surface.piece_of[face] as usize == piece {
                    (wedges, shares, least) = (surface.faces[face], found, distance);
                }
            }
            // A point on the fan's rim may have a nearer one beyond it.
            let vertices = wedges.map(|wedge| surface.vertex_of[wedge as usize]);
            if (0..3).any(|k| vertices[k] == centre && shares[k] > 0.0) {
                break;
            }
            centre = vertices[shares.max_position()];
        }
        let first = surface.pieces[piece].first_wedge;
        Spot {
            piece,
            vertices: wedges.map(|wedge| wedge as usize - first),
            shares,
        }
    }

    /// Replaces the deforming attributes of a primitive, whose vertices lie at these spots.
    pub fn apply(&self, primitive: &mut Primitive, spots: &[Spot]) {
        for attribute in &mut primitive.attributes {
            if attribute.target.is_some() && attribute.deforms() {
                blend_offsets(&self.surface.pieces, attribute, spots);
            }
        }
        let (sets, mut blend) = (InfluenceSets::of(primitive), Vec::<Influence>::new());
        let Some(&[_, weights]) = sets.0.first() else {
            return;
        };
        let steps = primitive.attributes[weights].steps();
        for (vertex, spot) in spots.iter().enumerate() {
            if self.sets[spot.piece].slots() == 0 {
                continue;
            }
            self.blend_influences(spot, sets.slots(), &mut blend);
            // A vertex that has not moved keeps its exact weights.
            if !sets.read(primitive, vertex).eq(blend.iter().copied()) {
                sets.write(primitive, vertex, &blend, steps);
            }
        }
        // A vertex shared with another primitive may have taken one of that one's joints.
        for [joints, _] in sets.0 {
            primitive.attributes[joints].widen_to_fit();
        }
    }

    /// Puts the heaviest influences at a spot into `slots` slots. Those of the nearest corner keep their places.
    fn blend_influences(&self, spot: &Spot, slots: usize, blend: &mut Vec<Influence>) {
        let original = &self.surface.pieces[spot.piece].primitive;
        let nearest = spot.shares.max_position();
        blend.clear();
        for corner in [0, 1, 2].map(|turn| (nearest + turn) % 3) {
            for Influence { joint, weight } in
                self.sets[spot.piece].read(original, spot.vertices[corner])
            {
                let weight = weight * spot.shares[corner];
                // An unused slot names joint 0, so of two slots with one joint, the heavier is the real one.
                let same = blend.iter_mut().filter(|known| known.joint == joint);
                match same.min_by(|a, b| b.weight.total_cmp(&a.weight)) {
                    Some(known) if corner != nearest => known.weight += weight,
                    _ => blend.push(Influence { joint, weight }),
                }
            }
        }
        for extra in slots..blend.len() {
            let lightest = (0..slots).min_by(|&a, &b| blend[a].weight.total_cmp(&blend[b].weight));
            if let Some(slot) = lightest.filter(|&slot| blend[slot].weight < blend[extra].weight) {
                blend.swap(slot, extra);
            }
        }
        blend.resize(slots, Influence::default());
    }
}

fn blend_offsets(pieces: &[Piece], target: &mut Attribute, spots: &[Spot]) {
    let number = target.target;
    let mut offsets = bytemuck::cast_slice_mut::<_, Vec3>(&mut target.values).iter_mut();
    for spots in spots.chunk_by(|a, b| a.piece == b.piece) {
        let mut attributes = pieces[spots[0].piece].primitive.attributes.iter();
        let original = attributes.find(|other| other.target == number && other.deforms());
        for (spot, offset) in spots.iter().zip(&mut offsets) {
            if let Some(original) = original {
                let [a, b, c] = spot
                    .vertices
                    .map(|vertex| Vec3::from_slice(original.at(vertex)));
                *offset = Mat3::from_cols(a, b, c) * spot.shares;
            }
        }
    }
}
