//! Joins a model's primitives into one surface in the unit sphere, so that they share one budget
//! and cannot crack apart.

use glam::{Affine3A, Vec3};

use super::gaps;
use crate::mesh::foliage::CARD_TRIANGLES;
use crate::mesh::index::{Sets, first_equal, hash_floats};
use crate::mesh::model::{Attribute, Model, Primitive, shrink};

/// How far a joint is taken to move its vertices, in radii of the model.
const JOINT_TRAVEL: f32 = 0.1;
/// Where there are poses, the first carries this share of the motion, since a pose weighs far more.
const MOTION_IN_POSE: f32 = 0.3;

/// What a run of channels holds.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::mesh) enum Kind {
    Normal,
    Uv(usize),
    Color,
    /// A mixture of all morph targets and joints, which keeps vertices where the surface bends.
    Motion,
    /// The position in one of the animation's poses.
    Pose(usize),
}

pub(in crate::mesh) struct Run {
    pub kind: Kind,
    pub name: String,
    pub channels: std::ops::Range<usize>,
}

/// A primitive's share of the surface.
pub(in crate::mesh) struct Piece {
    pub primitive: Primitive,
    /// Whether it had a normal for each face, which is dropped here and made anew afterwards.
    pub faceted: bool,
    pub to_unit: Affine3A,
    pub first_wedge: usize,
}

pub(in crate::mesh) struct Surface {
    pub pieces: Vec<Piece>,
    pub runs: Vec<Run>,
    pub channels: usize,
    /// For each wedge, its position and then its channels.
    pub points: Vec<f32>,
    /// The vertex of each wedge, and the first wedge of each vertex.
    pub vertex_of: Vec<u32>,
    pub wedge_of: Vec<u32>,
    /// The wedges of each face. None has two corners at one vertex.
    pub faces: Vec<[u32; 3]>,
    /// For each face, its piece and its place among all of the model's triangles.
    pub piece_of: Vec<u32>,
    pub origin_of: Vec<u32>,
    /// For each face, the card that it is part of, or else its piece. Cards are numbered after pieces.
    pub group_of: Vec<u32>,
    /// How many faces each group may lose.
    pub spare_faces: Vec<u32>,
}

fn is_faceted(primitive: &Primitive) -> bool {
    let normals: &[Vec3] = primitive.values("NORMAL");
    let flat = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|vertex| normals[vertex as usize]);
        let plane = || primitive.face_normal(*triangle);
        a.distance_squared(b).max(a.distance_squared(c)) < 1e-6
            && (plane() == Vec3::ZERO || plane().dot(a) > 0.99)
    };
    let morphs = primitive
        .attributes
        .iter()
        .any(|attribute| attribute.target.is_some());
    !normals.is_empty()
        && !morphs
        && primitive.attribute("TANGENT").is_none()
        && primitive.triangles.iter().all(flat)
}

/// A pseudo-random direction that depends only on the number.
fn scatter(number: usize) -> Vec3 {
    let bytes = (number as u32 + 1).wrapping_mul(0x9e37_79b9).to_be_bytes();
    Vec3::from_array([0, 1, 2].map(|k| f32::from(bytes[k]) / 127.5 - 1.0))
}

/// For each of a piece's vertices, a mixture of all that its morph targets and joints could do to it.
fn motions(piece: &Piece) -> Vec<Vec3> {
    let primitive = &piece.primitive;
    let mut sums = vec![Vec3::ZERO; primitive.positions().len()];
    for attribute in primitive.attributes.iter().filter(|a| a.deforms()) {
        if let Some(target) = attribute.target {
            let factor = scatter(target).signum() * (0.5 + 0.5 * scatter(target).abs());
            for (sum, &offset) in sums.iter_mut().zip(bytemuck::cast_slice(&attribute.values)) {
                *sum += piece.to_unit.transform_vector3(offset) * factor;
            }
        }
    }
    if let (Some(joints), Some(weights)) = (
        primitive.attribute("JOINTS_0"),
        primitive.attribute("WEIGHTS_0"),
    ) {
        for (vertex, sum) in sums.iter_mut().enumerate() {
            for (joint, weight) in joints.at(vertex).iter().zip(weights.at(vertex)) {
                *sum += scatter(*joint as u16 as usize) * *weight * JOINT_TRAVEL;
            }
        }
    }
    sums
}

fn runs(pieces: &[Piece]) -> Vec<Run> {
    let kinds = [
        (Kind::Normal, "NORMAL".to_string(), 3),
        (Kind::Color, "COLOR_0".into(), 4),
        (Kind::Motion, String::new(), 3),
    ];
    let sets = (0..8).map(|set| (Kind::Uv(set), format!("TEXCOORD_{set}"), 2));
    let skinned = pieces
        .iter()
        .filter(|piece| piece.primitive.attribute("JOINTS_0").is_some());
    let count = skinned
        .map(|piece| piece.primitive.poses.len())
        .max()
        .unwrap_or(0);
    let poses = (0..count).map(|pose| (Kind::Pose(pose), String::new(), 3));
    let mut runs: Vec<Run> = Vec::new();
    for (kind, name, width) in kinds.into_iter().chain(sets).chain(poses) {
        let wanted = |a: &Attribute| match kind {
            Kind::Motion => a.deforms() && count == 0,
            Kind::Pose(_) => true,
            _ => a.is(&name),
        };
        if pieces
            .iter()
            .any(|piece| piece.primitive.attributes.iter().any(wanted))
        {
            let first = runs.last().map_or(0, |run| run.channels.end);
            runs.push(Run {
                kind,
                name,
                channels: first..first + width,
            });
        }
    }
    runs
}

fn pieces(model: &Model) -> Vec<Piece> {
    let shrink = shrink(model.sphere());
    let mut wedges = 0;
    let piece = |source: &Primitive| {
        let faceted = is_faceted(source);
        let primitive = if faceted {
            let mut bare = source.clone();
            bare.attributes.retain(|attribute| !attribute.is("NORMAL"));
            bare.welded()
        } else {
            source.welded()
        };
        let placed = source.largest_instance().map(|instance| shrink * instance);
        let to_unit = placed
            .filter(|placed| placed.as_daffine3().inverse().is_finite())
            .unwrap_or(shrink);
        let first_wedge = wedges;
        wedges += primitive.positions().len();
        Piece {
            primitive,
            faceted,
            to_unit,
            first_wedge,
        }
    };
    model.primitives.iter().map(piece).collect()
}

/// Fills in the position and the channels of each of a piece's wedges.
fn fill(piece: &Piece, runs: &[Run], points: &mut [f32]) {
    let primitive = &piece.primitive;
    let (positions, stride) = (
        primitive.positions(),
        points.len() / primitive.positions().len(),
    );
    for (point, &position) in points.chunks_exact_mut(stride).zip(positions) {
        piece
            .to_unit
            .transform_point3(position)
            .write_to_slice(point);
    }
    for run in runs {
        let rows = points
            .chunks_exact_mut(stride)
            .map(|point| &mut point[3 + run.channels.start..])
            .enumerate();
        match (&run.kind, primitive.attribute(&run.name)) {
            (Kind::Motion, _) => rows
                .zip(motions(piece))
                .for_each(|((_, row), motion)| motion.write_to_slice(row)),
            (&Kind::Pose(pose), _) => {
                let (skinning, motions) = (
                    primitive.skinning(pose),
                    if pose == 0 {
                        motions(piece)
                    } else {
                        Vec::new()
                    },
                );
                for (vertex, row) in rows {
                    let posed = skinning.as_ref().map_or(positions[vertex], |skinning| {
                        skinning(vertex).transform_point3(positions[vertex])
                    });
                    let motion = motions
                        .get(vertex)
                        .map_or(Vec3::ZERO, |&motion| motion * MOTION_IN_POSE);
                    (piece.to_unit.transform_point3(posed) + motion).write_to_slice(row);
                }
            }
            (_, Some(source)) => {
                for ((_, row), values) in rows.zip(source.values.chunks_exact(source.width)) {
                    row.iter_mut()
                        .zip(values)
                        .for_each(|(slot, &value)| *slot = value);
                }
            }
            _ => {}
        }
    }
}

/// Whether two vertices differ in no attribute by more than rounding, their positions aside.
fn are_alike(primitive: &Primitive, a: usize, b: usize) -> bool {
    primitive.attributes[1..].iter().all(|attribute| {
        let rounding = if matches!(&*attribute.name, "NORMAL" | "TANGENT") {
            1e-3
        } else {
            1e-5
        };
        attribute
            .at(a)
            .iter()
            .zip(attribute.at(b))
            .all(|(a, b)| (a - b).abs() <= rounding)
    })
}

/// Moves each set of wedges to its first's position, and makes one of those in a piece that are then alike.
fn weld(pieces: &mut [Piece], points: &mut [f32], firsts: &mut [u32], mut sets: Sets) {
    let stride = points.len() / firsts.len();
    for (wedge, first) in firsts.iter_mut().enumerate() {
        *first = sets.find(*first);
        points.copy_within(
            *first as usize * stride..*first as usize * stride + 3,
            wedge * stride,
        );
    }
    for Piece {
        primitive,
        first_wedge,
        ..
    } in pieces
    {
        let firsts = &firsts[*first_wedge..];
        let same = first_equal(
            primitive.positions().len(),
            |wedge| firsts[wedge].into(),
            |a, b| firsts[a] == firsts[b] && are_alike(primitive, a, b),
        );
        primitive
            .triangles
            .as_flattened_mut()
            .iter_mut()
            .for_each(|wedge| *wedge = same[*wedge as usize]);
    }
}

impl Surface {
    pub fn new(model: &Model) -> Self {
        let mut pieces = pieces(model);
        let runs = runs(&pieces);
        let channels = runs.last().map_or(0, |run| run.channels.end);
        let stride = 3 + channels;
        let wedges: usize = pieces
            .iter()
            .map(|piece| piece.primitive.positions().len())
            .sum();
        // Wedges are one vertex only if they also stay together when the model moves.
        let (mut points, mut company) = (vec![0.0; wedges * stride], Vec::with_capacity(wedges));
        for piece in &pieces {
            let (primitive, count) = (&piece.primitive, piece.primitive.positions().len());
            fill(
                piece,
                &runs,
                &mut points[piece.first_wedge * stride..][..count * stride],
            );
            let deforming: Vec<_> = primitive
                .attributes
                .iter()
                .filter(|a| a.deforms())
                .collect();
            let motion = |vertex| {
                deforming.iter().fold(0, |hash: u64, a| {
                    hash.rotate_left(5) ^ hash_floats(a.at(vertex))
                })
            };
            company.extend((0..count).map(|vertex| motion(vertex) ^ primitive.body as u64));
        }
        let position = |wedge: usize| Vec3::from_slice(&points[wedge * stride..]);
        let mut vertex_of = first_equal(
            wedges,
            |wedge| hash_floats(position(wedge).as_ref()) ^ company[wedge],
            |a, b| position(a) == position(b) && company[a] == company[b],
        );
        let faces = pieces.iter().flat_map(|piece| {
            let firsts = &vertex_of[piece.first_wedge..];
            piece
                .primitive
                .triangles
                .iter()
                .map(|face| face.map(|wedge| firsts[wedge as usize]))
        });
        if let Some(sets) = gaps::close(faces, |wedge| position(wedge as usize), &company) {
            weld(&mut pieces, &mut points, &mut vertex_of, sets);
        }
        let mut wedge_of = Vec::new();
        for wedge in 0..vertex_of.len() {
            let first = std::mem::replace(&mut vertex_of[wedge], wedge_of.len() as u32) as usize;
            if first == wedge {
                wedge_of.push(wedge as u32);
            } else {
                vertex_of[wedge] = vertex_of[first];
            }
        }
        let mut surface = Self {
            spare_faces: vec![0; pieces.len()],
            pieces,
            runs,
            channels,
            points,
            vertex_of,
            wedge_of,
            faces: Vec::new(),
            piece_of: Vec::new(),
            origin_of: Vec::new(),
            group_of: Vec::new(),
        };
        surface.list_faces();
        surface
    }

    fn list_faces(&mut self) {
        let mut origin = 0;
        for (number, piece) in (0..).zip(&self.pieces) {
            let mut groups = vec![number; piece.primitive.triangles.len()];
            for card in piece.primitive.cards() {
                card.triangles
                    .iter()
                    .for_each(|&face| groups[face as usize] = self.spare_faces.len() as u32);
                self.spare_faces.push(0);
            }
            for (triangle, group) in piece.primitive.triangles.iter().zip(groups) {
                let wedges = triangle.map(|vertex| vertex + piece.first_wedge as u32);
                let [a, b, c] = wedges.map(|wedge| self.vertex_of[wedge as usize]);
                if a != b && b != c && c != a {
                    self.faces.push(wedges);
                    self.origin_of.push(origin);
                    self.group_of.push(group);
                    self.spare_faces[group as usize] += 1;
                }
                origin += 1;
            }
            self.piece_of.resize(self.faces.len(), number);
        }
        for (group, spare) in self.spare_faces.iter_mut().enumerate() {
            *spare = spare.saturating_sub(if group < self.pieces.len() {
                1
            } else {
                CARD_TRIANGLES as u32
            });
        }
    }

    #[inline]
    pub fn piece(&self, face: usize) -> &Piece {
        &self.pieces[self.piece_of[face] as usize]
    }

    pub fn piece_of_wedge(&self, wedge: u32) -> usize {
        let starts_before = |piece: &Piece| piece.first_wedge <= wedge as usize;
        self.pieces.partition_point(starts_before) - 1
    }

    #[inline]
    pub fn position(&self, wedge: u32) -> Vec3 {
        Vec3::from_slice(&self.points[wedge as usize * (3 + self.channels)..][..3])
    }

    #[inline]
    pub fn values(&self, wedge: u32) -> &[f32] {
        &self.points[wedge as usize * (3 + self.channels) + 3..][..self.channels]
    }

    /// A face's normal, as long as its area.
    #[inline]
    pub fn area_normal(&self, face: usize) -> Vec3 {
        let [a, b, c] = self.faces[face].map(|wedge| self.position(wedge));
        (b - a).cross(c - a) * 0.5
    }

    /// Whether joints or morph targets move it.
    pub fn deforms(&self) -> bool {
        let is_motion = |run: &Run| matches!(run.kind, Kind::Motion | Kind::Pose(_));
        self.runs.iter().any(is_motion)
    }

    pub fn run(&self, kind: &Kind) -> Option<&Run> {
        self.runs.iter().find(|run| run.kind == *kind)
    }
}
