//! Joins a model's primitives into one surface in the unit sphere, so that they share one budget
//! and cannot crack apart.

use glam::{Affine3A, Vec3};

use crate::mesh::index::{first_equal, hash_floats};
use crate::mesh::model::{Attribute, Model, Primitive, shrink};

/// How far a joint is taken to move its vertices, in radii of the model.
const JOINT_TRAVEL: f32 = 0.1;

/// What a run of channels holds.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::mesh) enum Kind {
    Normal,
    Uv(usize),
    Color,
    /// A mixture of all morph targets and joints, which keeps vertices where the surface bends.
    Motion,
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

fn motion(piece: &Piece, vertex: usize) -> Vec3 {
    let primitive = &piece.primitive;
    let mut sum = Vec3::ZERO;
    for attribute in primitive.attributes.iter().filter(|a| a.deforms()) {
        if let Some(target) = attribute.target {
            let offset = piece
                .to_unit
                .transform_vector3(Vec3::from_slice(attribute.at(vertex)));
            sum += offset * scatter(target).signum() * (0.5 + 0.5 * scatter(target).abs());
        }
    }
    if let (Some(joints), Some(weights)) = (
        primitive.attribute("JOINTS_0"),
        primitive.attribute("WEIGHTS_0"),
    ) {
        for (joint, weight) in joints.at(vertex).iter().zip(weights.at(vertex)) {
            sum += scatter(*joint as u16 as usize) * *weight * JOINT_TRAVEL;
        }
    }
    sum
}

fn runs(pieces: &[Piece]) -> Vec<Run> {
    let kinds = [
        (Kind::Normal, "NORMAL".to_string(), 3),
        (Kind::Color, "COLOR_0".into(), 4),
        (Kind::Motion, String::new(), 3),
    ];
    let sets = (0..8).map(|set| (Kind::Uv(set), format!("TEXCOORD_{set}"), 2));
    let mut runs: Vec<Run> = Vec::new();
    for (kind, name, width) in kinds.into_iter().chain(sets) {
        let wanted = |a: &Attribute| {
            if kind == Kind::Motion {
                a.deforms()
            } else {
                a.is(&name)
            }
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
        // The largest instance shows errors most.
        let volume = |instance: &Affine3A| instance.matrix3.determinant().abs();
        let placed = source
            .instances
            .iter()
            .map(|instance| shrink * *instance)
            .filter(|placed| placed.as_daffine3().inverse().is_finite());
        let to_unit = placed
            .max_by(|a, b| volume(a).total_cmp(&volume(b)))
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

impl Surface {
    pub fn new(model: &Model) -> Self {
        let pieces = pieces(model);
        let runs = runs(&pieces);
        let channels = runs.last().map_or(0, |run| run.channels.end);
        let stride = 3 + channels;
        // Wedges are one vertex only if they also stay together when the model moves.
        let (mut points, mut company) = (Vec::new(), Vec::new());
        for piece in &pieces {
            let primitive = &piece.primitive;
            points.resize(points.len() + primitive.positions().len() * stride, 0.0);
            let sources: Vec<_> = runs
                .iter()
                .map(|run| primitive.attribute(&run.name))
                .collect();
            let deforming: Vec<_> = primitive
                .attributes
                .iter()
                .filter(|a| a.deforms())
                .collect();
            for (vertex, point) in points[piece.first_wedge * stride..]
                .chunks_exact_mut(stride)
                .enumerate()
            {
                piece
                    .to_unit
                    .transform_point3(primitive.positions()[vertex])
                    .write_to_slice(point);
                for (run, source) in runs.iter().zip(&sources) {
                    let values = &mut point[3 + run.channels.start..];
                    match source {
                        _ if run.kind == Kind::Motion => {
                            motion(piece, vertex).write_to_slice(values)
                        }
                        Some(source) => values[..source.width].copy_from_slice(source.at(vertex)),
                        None => {}
                    }
                }
                company.push(
                    hash_floats(deforming.iter().flat_map(|a| a.at(vertex)))
                        ^ primitive.body as u64,
                );
            }
        }
        let position = |wedge: usize| &points[wedge * stride..][..3];
        let mut vertex_of = first_equal(
            company.len(),
            |wedge| hash_floats(position(wedge)) ^ company[wedge],
            |a, b| position(a) == position(b) && company[a] == company[b],
        );
        let mut wedge_of = Vec::new();
        for wedge in 0..vertex_of.len() {
            let first = std::mem::replace(&mut vertex_of[wedge], wedge_of.len() as u32) as usize;
            if first == wedge {
                wedge_of.push(wedge as u32);
            } else {
                vertex_of[wedge] = vertex_of[first];
            }
        }
        let (mut faces, mut piece_of, mut origin_of, mut origin) =
            (Vec::new(), Vec::new(), Vec::new(), 0);
        for (number, piece) in (0..).zip(&pieces) {
            for triangle in &piece.primitive.triangles {
                let wedges = triangle.map(|vertex| vertex + piece.first_wedge as u32);
                let [a, b, c] = wedges.map(|wedge| vertex_of[wedge as usize]);
                if a != b && b != c && c != a {
                    faces.push(wedges);
                    piece_of.push(number);
                    origin_of.push(origin);
                }
                origin += 1;
            }
        }
        Self {
            pieces,
            runs,
            channels,
            points,
            vertex_of,
            wedge_of,
            faces,
            piece_of,
            origin_of,
        }
    }

    #[inline]
    pub fn position(&self, wedge: u32) -> Vec3 {
        Vec3::from_slice(&self.points[wedge as usize * (3 + self.channels)..])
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

    pub fn run(&self, kind: &Kind) -> Option<&Run> {
        self.runs.iter().find(|run| run.kind == *kind)
    }
}
