//! A surface part of the way through simplification.

use glam::{Vec3, Vec3A};

use super::edges::Edge;
use super::fans::Tables;
use super::quadric::{Field, Planes, Vertex};
use super::stages;
use super::surface::Surface;
use super::topology::{Corner, Star, Topology};
use super::weights::{Emphasis, Weights};
use crate::basics::Result;
use crate::device::gpu::Gpu;
use crate::mesh::index::{Groups, NONE, Numbering};

/// The least cosine between a face's normals before and after a collapse.
const MAX_TURN: f32 = 0.25;
const SLIGHT_TURN: f32 = 0.95;

/// Which vertices stay where they are.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::mesh) enum Lock {
    Nothing,
    Borders,
}

#[derive(Clone)]
pub(in crate::mesh) struct State {
    pub(super) topology: Topology,
    pub vertices: Vec<Vertex>,
    /// For each wedge, a field for each channel.
    pub fields: Vec<Field>,
    /// Whether even wedges that have not moved take their values from their fields.
    pub refitted: bool,
    /// For each vertex and wedge, the original wedge that gives it whatever cannot be blended.
    pub(super) anchors: Vec<u32>,
    pub(super) sources: Vec<u32>,
    /// Relaxes the rules when nothing else can collapse: handles may close, and faces may turn far
    /// from their original normals.
    pub(super) relaxed: bool,
    /// How many more faces each of the surface's groups may lose.
    spare: Vec<u32>,
    /// As `Model::triangles` counts them.
    pub triangles: usize,
}

/// What is left of a surface, numbered afresh.
pub(in crate::mesh) struct Live {
    pub vertices: Vec<u32>,
    /// Each wedge, and one of its faces.
    pub wedges: Vec<(u32, usize)>,
    /// For each of `wedges`, its place in `vertices`.
    pub vertex_of: Vec<u32>,
    /// For each piece, its faces as places in `wedges`.
    pub faces: Vec<Vec<[u32; 3]>>,
}

impl State {
    /// The untouched surface, and its edges without their costs.
    pub fn new(
        gpu: Option<&Gpu>,
        surface: &Surface,
        emphasis: Emphasis,
        lock: Lock,
    ) -> Result<(Self, Vec<Edge>)> {
        let mut topology = Topology::new(surface);
        let mut weights = Weights::new(surface, emphasis);
        let mut vertices: Vec<_> = surface
            .wedge_of
            .iter()
            .map(|&wedge| Vertex {
                position: surface.position(wedge),
                ..Vertex::default()
            })
            .collect();
        let edges = topology.edges(|edge, sides| {
            let crease = weights.crease(surface, emphasis, edge, sides);
            weights.add_outline(surface, sides, &crease);
            let Some(planes) = crease.holds else {
                return;
            };
            for end in edge.ends {
                let end = &mut vertices[end as usize];
                planes
                    .iter()
                    .for_each(|&(slope, weight)| end.quadric.add_plane(slope, 0.0, weight));
                if sides.count == 1
                    && (lock == Lock::Borders
                        || surface.piece(sides.faces[0] as usize).primitive.sealed)
                {
                    end.locked = 1.0;
                }
            }
        });
        if lock == Lock::Borders {
            // Each node may be at a level of its own, so one's edge is a border to the next.
            let mut meshes = vec![None; vertices.len()];
            for (face, corners) in topology.vertices.iter().enumerate() {
                let mesh = surface.piece(face).primitive.place.0;
                for &vertex in corners {
                    if *meshes[vertex as usize].get_or_insert(mesh) != mesh {
                        vertices[vertex as usize].locked = 1.0;
                    }
                }
            }
        }
        weights.weigh_poses(surface);
        let corners = Groups::new(surface.vertex_of.len(), surface.faces.as_flattened());
        let tables = Tables {
            channels: surface.channels,
            points: &surface.points,
            faces: &surface.faces,
            weights: &weights.table,
        };
        let (quadrics, fields) = stages::wedges(gpu, tables, &corners)?;
        for (&vertex, quadric) in surface.vertex_of.iter().zip(quadrics) {
            let sum = &mut vertices[vertex as usize].quadric;
            *sum = sum.plus(quadric);
        }
        for vertex in &mut vertices {
            // Where all else is free, as on a plane, short edges go first.
            vertex.quadric.diagonal += vertex.quadric.diagonal.element_sum() * 1e-6;
        }
        let mut remaining = vec![0; surface.pieces.len()];
        surface
            .piece_of
            .iter()
            .for_each(|&piece| remaining[piece as usize] += 1);
        let counts = remaining.iter().zip(&surface.pieces);
        let state = Self {
            triangles: counts
                .map(|(&faces, piece)| faces.max(1) as usize * piece.primitive.copies())
                .sum(),
            refitted: false,
            relaxed: false,
            anchors: surface.wedge_of.clone(),
            sources: (0..surface.vertex_of.len() as u32).collect(),
            topology,
            vertices,
            fields,
            spare: surface.spare_faces.clone(),
        };
        Ok((state, edges))
    }

    #[inline]
    pub fn position(&self, vertex: u32) -> Vec3 {
        self.vertices[vertex as usize].position
    }

    /// Lists the faces round an edge in `star`, and tells whether locks and topology let its ends merge.
    #[inline]
    pub(super) fn may_merge(&mut self, edge: &Edge, star: &mut Star) -> bool {
        self.topology.surround(edge.ends, star);
        let is_free = |&end: &u32| self.vertices[end as usize].locked == 0.0;
        edge.ends.iter().any(is_free)
            && (self.relaxed || self.topology.keeps_topology(edge.ends, star))
    }

    /// Whether a collapse would turn a face over, or take one that a primitive or a card must keep.
    pub(super) fn spoils(&self, surface: &Surface, edge: &Edge, star: &Star) -> bool {
        let spare = |&face: &u32| self.spare[surface.group_of[face as usize] as usize] as usize;
        star.lost()
            .iter()
            .any(|face| spare(face) < star.lost().len())
            || (0..2).any(|end| {
                let corners = star.at(end).iter().copied();
                self.turns_over(surface, edge.ends[end], edge.position, corners)
            })
    }

    /// Whether moving a vertex would turn over the face of one of these corners.
    #[inline]
    fn turns_over(
        &self,
        surface: &Surface,
        vertex: u32,
        to: Vec3,
        mut corners: impl Iterator<Item = Corner>,
    ) -> bool {
        let position = |vertex: u32| self.vertices[vertex as usize].wide_position();
        let (from, to) = (position(vertex), Vec3A::from(to));
        corners.any(|corner| {
            let [a, b] = corner.others.map(position);
            // Scaled up, so that the fourth powers of the smallest faces stay within range.
            let side = (b - a) * 1e6;
            let (before, after) = (side.cross(from - a), side.cross(to - a));
            let agreement = before.dot(after);
            let lengths = (before.length_squared() * after.length_squared()).max(1e-37);
            let cosine_exceeds = |least: f32| agreement * agreement.abs() > least * least * lengths;
            if cosine_exceeds(SLIGHT_TURN)
                || before.length_squared() <= 1e-22 * side.length_squared().powi(2)
            {
                return false;
            }
            // Several turns that are each allowed could still add up to a fold.
            let folds = || {
                let original = Vec3A::from(surface.area_normal(corner.face)).normalize_or_zero();
                let lean = |normal: Vec3A| normal.normalize_or_zero().dot(original);
                lean(after) < MAX_TURN && lean(after) < lean(before)
            };
            !cosine_exceeds(MAX_TURN) || (!self.relaxed && folds())
        })
    }

    /// Moves a vertex, unless it is locked or that would turn a face over.
    pub fn try_move(&mut self, surface: &Surface, vertex: u32, step: Vec3) -> bool {
        let position = self.position(vertex) + step;
        let free = self.vertices[vertex as usize].locked == 0.0
            && step.is_finite()
            && !self.turns_over(surface, vertex, position, self.topology.around(vertex));
        if free {
            let vertex = &mut self.vertices[vertex as usize];
            (vertex.position, vertex.quadric) = (position, vertex.quadric_about(position));
        }
        free
    }

    pub fn live(&self, surface: &Surface) -> Live {
        let (mut vertices, mut numbers) = (Numbering::new(), Numbering::new());
        let (mut wedges, mut vertex_of, mut faces) = (
            Vec::new(),
            Vec::new(),
            vec![Vec::new(); surface.pieces.len()],
        );
        for (face, corners) in self
            .topology
            .vertices
            .iter()
            .enumerate()
            .filter(|(_, corners)| corners[0] != NONE)
        {
            faces[surface.piece_of[face] as usize].push([0, 1, 2].map(|k| {
                let wedge = self.topology.wedges[face][k];
                let number = numbers.number(wedge);
                if number as usize == wedges.len() {
                    wedges.push((wedge, face));
                    vertex_of.push(vertices.number(corners[k]));
                }
                number
            }));
        }
        Live {
            vertices: vertices.keys,
            wedges,
            vertex_of,
            faces,
        }
    }

    /// Makes again collapses that were chosen and checked before.
    pub fn replay<'a>(&mut self, surface: &Surface, edges: impl Iterator<Item = &'a Edge>) {
        let mut star = Star::default();
        for edge in edges {
            self.topology.surround(edge.ends, &mut star);
            self.collapse(surface, edge, &star);
        }
    }

    pub(super) fn collapse(&mut self, surface: &Surface, edge: &Edge, star: &Star) {
        let [u, v] = edge.ends.map(|end| end as usize);
        let (kept, gone) = (self.vertices[u], self.vertices[v]);
        let nearer = |a: u32, b: u32| {
            let distance = |wedge| surface.position(wedge).distance_squared(edge.position);
            if distance(b) < distance(a) { b } else { a }
        };
        let mut planes = Planes::default();
        planes.add_vertex(&kept, edge.position);
        planes.add_vertex(&gone, edge.position);
        let channels = surface.channels;
        for [a, b] in edge.pairs() {
            for k in 0..channels {
                self.fields[a * channels + k] = self.fields[a * channels + k].merge(
                    self.fields[b * channels + k],
                    edge.position,
                    &mut planes,
                );
            }
            self.sources[a] = nearer(self.sources[a], self.sources[b]);
        }
        self.vertices[u] = Vertex {
            position: edge.position,
            quadric: planes.quadric(),
            locked: kept.locked.max(gone.locked),
        };
        self.anchors[u] = nearer(self.anchors[u], self.anchors[v]);
        self.topology.collapse(edge, star);
        for face in star.lost().iter().map(|&face| face as usize) {
            let spare = &mut self.spare[surface.group_of[face] as usize];
            *spare = spare.saturating_sub(1);
            self.triangles -= surface.piece(face).primitive.copies();
        }
    }
}
