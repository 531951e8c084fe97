//! Which faces meet at each vertex, as edges collapse.

use super::edges::Edge;
use super::surface::Surface;
use crate::mesh::index::{Groups, NONE};

#[derive(Clone)]
pub(super) struct Topology {
    /// The vertices of each face. A face that is gone has `NONE`.
    pub vertices: Vec<[u32; 3]>,
    pub wedges: Vec<[u32; 3]>,
    /// Each vertex's range of `corners`. A corner is `4 * face + k`, where k, from 0 to 2, is its place in the face.
    spans: Vec<[u32; 2]>,
    corners: Vec<u32>,
    /// Scratch for each vertex, `NONE` between calls.
    marks: Vec<u32>,
    /// For each vertex, the number of the last check that met it.
    stamps: Vec<u64>,
    stamp: u64,
}

/// A face as one of its vertices sees it.
#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub face: usize,
    pub turn: usize,
    /// The other two vertices, in the face's order.
    pub others: [u32; 2],
}

/// The faces along an edge: the first two, and how many there are.
#[derive(Clone, Copy)]
pub(super) struct Sides {
    pub faces: [u32; 2],
    pub count: u32,
}

/// The place in a face of the first or the second corner after one. The table is 1, 2, 0, 1, in two bits each.
#[inline(always)]
fn after(turn: usize, k: usize) -> usize {
    (0b01_00_10_01 >> (2 * (turn + k)) & 3).min(2)
}

impl Topology {
    pub fn new(surface: &Surface) -> Self {
        let vertices: Vec<_> = surface
            .faces
            .iter()
            .map(|face| face.map(|wedge| surface.vertex_of[wedge as usize]))
            .collect();
        let Groups { starts, mut items } =
            Groups::new(surface.wedge_of.len(), vertices.as_flattened());
        items.iter_mut().for_each(|corner| *corner += *corner / 3);
        Self {
            vertices,
            wedges: surface.faces.clone(),
            spans: starts.windows(2).map(|span| [span[0], span[1]]).collect(),
            corners: items,
            stamps: vec![0; surface.wedge_of.len()],
            stamp: 0,
            marks: vec![NONE; surface.wedge_of.len()],
        }
    }

    #[inline]
    fn corner(&self, slot: u32) -> Option<Corner> {
        let corner = self.corners[slot as usize] as usize;
        let (face, turn) = (corner >> 2, corner & 3);
        let vertices = &self.vertices[face];
        (vertices[0] != NONE).then(|| Corner {
            face,
            turn,
            others: [vertices[after(turn, 0)], vertices[after(turn, 1)]],
        })
    }

    fn slots(&self, vertex: u32) -> std::ops::Range<u32> {
        self.spans[vertex as usize][0]..self.spans[vertex as usize][1]
    }

    #[inline]
    pub fn around(&self, vertex: u32) -> impl Iterator<Item = Corner> {
        self.slots(vertex).filter_map(|slot| self.corner(slot))
    }

    /// Appends the edges from a vertex to those neighbours that are `wanted`, without their costs.
    /// `sides` is cleared, and gets the faces of each.
    pub fn spokes(
        &mut self,
        vertex: u32,
        wanted: impl Fn(u32) -> bool,
        edges: &mut Vec<Edge>,
        sides: &mut Vec<Sides>,
    ) {
        let first = edges.len();
        sides.clear();
        for slot in self.slots(vertex) {
            let Some(Corner { face, turn, others }) = self.corner(slot) else {
                continue;
            };
            for (k, other) in others
                .into_iter()
                .enumerate()
                .filter(|(_, other)| wanted(*other))
            {
                let pair = [self.wedges[face][turn], self.wedges[face][after(turn, k)]];
                let mark = &mut self.marks[other as usize];
                if *mark == NONE {
                    *mark = sides.len() as u32;
                    edges.push(Edge {
                        ends: [vertex, other],
                        pairs: [pair, [NONE; 2]],
                        position: glam::Vec3::ZERO,
                        cost: 0.0,
                    });
                    sides.push(Sides {
                        faces: [face as u32; 2],
                        count: 1,
                    });
                    continue;
                }
                let (pairs, sides) = (
                    &mut edges[first + *mark as usize].pairs,
                    &mut sides[*mark as usize],
                );
                (sides.faces[1], sides.count) = (face as u32, sides.count + 1);
                // Where a seam ends, one wedge faces two, and can merge with only one of them.
                if pair[0] != pairs[0][0] && pair[1] != pairs[0][1] {
                    pairs[1] = pair;
                }
            }
        }
        edges[first..]
            .iter()
            .for_each(|edge| self.marks[edge.ends[1] as usize] = NONE);
    }

    /// Whether a collapse keeps the surface's topology: the ends have no neighbour in common but
    /// those of the edge's own faces (Dey et al., "Topology preserving edge contraction"). A loose
    /// part of a few faces may go all the same.
    pub fn keeps_topology(&mut self, [u, v]: [u32; 2]) -> bool {
        let (mut shared, mut common, mut faces) = (0, 0, 0);
        self.stamp += 1;
        for slot in self.slots(u) {
            if let Some(Corner { others: [a, b], .. }) = self.corner(slot) {
                (self.stamps[a as usize], self.stamps[b as usize]) = (self.stamp, self.stamp);
            }
        }
        for slot in self.slots(v) {
            let Some(Corner { others, .. }) = self.corner(slot) else {
                continue;
            };
            faces += 1;
            shared += u32::from((others[0] == u) | (others[1] == u));
            for other in others {
                common += u32::from(std::mem::take(&mut self.stamps[other as usize]) == self.stamp);
            }
        }
        common <= shared || faces <= 2
    }

    /// Gives two faces other corners, each a vertex and a wedge, from among the vertices that they have.
    pub fn replace(&mut self, faces: [usize; 2], corners: [[(u32, u32); 3]; 2]) {
        for (face, corners) in faces.into_iter().zip(corners) {
            self.vertices[face] = corners.map(|corner| corner.0);
            self.wedges[face] = corners.map(|corner| corner.1);
        }
        for &(vertex, _) in corners.as_flattened() {
            let first = self.corners.len() as u32;
            for slot in self.slots(vertex) {
                let corner = self.corners[slot as usize];
                if !faces.contains(&(corner as usize >> 2)) {
                    self.corners.push(corner);
                }
            }
            for face in faces {
                let turn = self.vertices[face].iter().position(|&own| own == vertex);
                self.corners
                    .extend(turn.map(|turn| (4 * face + turn) as u32));
            }
            self.spans[vertex as usize] = [first, self.corners.len() as u32];
        }
    }

    /// Merges an edge's ends and its pairs of wedges, and tells of each face that goes.
    pub fn collapse(&mut self, edge: &Edge, mut gone: impl FnMut(usize)) {
        let [u, v] = edge.ends;
        let first = self.corners.len() as u32;
        for slot in self.slots(v).chain(self.slots(u)) {
            let Some(Corner { face, turn, others }) = self.corner(slot) else {
                continue;
            };
            if others.contains(&u) {
                self.vertices[face] = [NONE; 3];
                gone(face);
                continue;
            }
            self.vertices[face][turn] = u;
            self.wedges[face][turn] = edge.wedge_after(self.wedges[face][turn]);
            self.corners.push(self.corners[slot as usize]);
        }
        self.spans[u as usize] = [first, self.corners.len() as u32];
        self.spans[v as usize] = [0, 0];
    }
}

impl Edge {
    /// What a wedge of either end becomes.
    #[inline]
    pub(super) fn wedge_after(&self, wedge: u32) -> u32 {
        self.pairs
            .iter()
            .find(|pair| pair[1] == wedge)
            .map_or(wedge, |pair| pair[0])
    }
}
