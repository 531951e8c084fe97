//! A surface part of the way through simplification.

use glam::Vec3;

use super::edges::Edge;
use super::fans::Tables;
use super::quadric::{Field, Planes, Vertex};
use super::stages;
use super::surface::Surface;
use super::topology::Topology;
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
        let (mut edges, mut sides) = (Vec::with_capacity(surface.faces.len() * 8 / 5), Vec::new());
        for vertex in 0..vertices.len() as u32 {
            let first = edges.len();
            topology.spokes(vertex, |other| other > vertex, &mut edges, &mut sides);
            for (edge, &sides) in edges[first..].iter().zip(&sides) {
                let Some(planes) = weights.crease(surface, emphasis, edge, sides) else {
                    continue;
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
            }
        }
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

    /// Whether a collapse would turn a face over, or take one that a primitive or a card must keep.
    pub fn spoils(&self, surface: &Surface, edge: &Edge) -> bool {
        let mut lost = 0;
        for [end, other_end] in [edge.ends, [edge.ends[1], edge.ends[0]]] {
            let from = self.position(end);
            for corner in self.topology.around(end) {
                if corner.others.contains(&other_end) {
                    lost += u32::from(end < other_end);
                    if self.spare[surface.group_of[corner.face] as usize] < lost {
                        return true;
                    }
                    continue;
                }
                let [a, b] = corner.others.map(|other| self.position(other));
                // Scaled up, so that the fourth powers of the smallest faces stay within range.
                let side = (b - a) * 1e6;
                let (before, after) = (side.cross(from - a), side.cross(edge.position - a));
                let agreement = before.dot(after);
                let cosine_squared = agreement * agreement.abs()
                    / (before.length_squared() * after.length_squared()).max(1e-37);
                if cosine_squared > SLIGHT_TURN * SLIGHT_TURN
                    || before.length_squared() <= 1e-22 * side.length_squared().powi(2)
                {
                    continue;
                }
                // Several turns that are each allowed could still add up to a fold.
                let lean = |normal: Vec3| {
                    normal
                        .normalize_or_zero()
                        .dot(surface.area_normal(corner.face).normalize_or_zero())
                };
                if cosine_squared <= MAX_TURN * MAX_TURN
                    || (!self.relaxed && lean(after) < MAX_TURN.min(lean(before)))
                {
                    return true;
                }
            }
        }
        false
    }

    /// Moves a vertex, unless it is locked or that would turn a face over.
    pub fn try_move(&mut self, surface: &Surface, vertex: u32, step: Vec3) -> bool {
        let position = self.position(vertex) + step;
        let edge = Edge {
            ends: [vertex; 2],
            pairs: [[NONE; 2]; 2],
            position,
            cost: 0.0,
        };
        let free = self.vertices[vertex as usize].locked == 0.0
            && step.is_finite()
            && !self.spoils(surface, &edge);
        if free {
            self.vertices[vertex as usize].position = position;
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

    pub fn collapse(&mut self, surface: &Surface, edge: &Edge) {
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
        self.topology.collapse(edge, |face| {
            let spare = &mut self.spare[surface.group_of[face] as usize];
            *spare = spare.saturating_sub(1);
            self.triangles -= surface.piece(face).primitive.copies();
        });
    }
}
