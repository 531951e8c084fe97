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

/// The faces round an edge. Checking a collapse and making it read them several times, so they are listed once.
#[derive(Default)]
pub(in crate::mesh) struct Star {
    /// The corners, in the faces that would stay, of the vertex that stays and then of the one that goes.
    corners: Vec<Corner>,
    /// Where the corners of each vertex stop.
    stops: [usize; 2],
    /// The faces along the edge, and how many they are.
    along: Vec<u32>,
    lost: usize,
}

impl Star {
    /// The corners at one end of the edge, in the faces that would stay.
    #[inline]
    pub(super) fn at(&self, end: usize) -> &[Corner] {
        &self.corners[[0, self.stops[0]][end]..self.stops[end]]
    }

    #[inline]
    pub(super) fn lost(&self) -> &[u32] {
        &self.along[..self.lost]
    }
}

/// A face as one of its vertices sees it.
#[derive(Clone, Copy, Default)]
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

    /// Its other vertices are `NONE` if its face is gone.
    #[inline(always)]
    fn corner(&self, corner: u32) -> Corner {
        let (face, turn) = (corner as usize >> 2, corner as usize & 3);
        let vertices = &self.vertices[face];
        Corner {
            face,
            turn,
            others: [vertices[after(turn, 0)], vertices[after(turn, 1)]],
        }
    }

    #[inline(always)]
    fn slots(&self, vertex: u32) -> std::ops::Range<usize> {
        let [start, end] = self.spans[vertex as usize];
        start as usize..end as usize
    }

    /// The faces that are left.
    pub fn faces(&self) -> impl Iterator<Item = usize> {
        (0..self.vertices.len()).filter(|&face| self.vertices[face][0] != NONE)
    }

    #[inline]
    pub fn around(&self, vertex: u32) -> impl Iterator<Item = Corner> {
        let corners = self.corners[self.slots(vertex)].iter();
        corners
            .map(|&corner| self.corner(corner))
            .filter(|corner| corner.others[0] != NONE)
    }

    /// Lists the faces round an edge.
    #[inline]
    pub fn surround(&self, ends: [u32; 2], star: &mut Star) {
        let slots = ends.map(|end| &self.corners[self.slots(end)]);
        let most = slots[0].len() + slots[1].len();
        if star.corners.len() < most {
            star.corners.resize(most, Corner::default());
            star.along.resize(most, 0);
        }
        let (mut count, mut lost) = (0, 0);
        // Each face is written, and then counted or not, since a branch here could not be predicted.
        for (end, other_end) in [(0, ends[1]), (1, ends[0])] {
            for &corner in slots[end] {
                let corner @ Corner { others: [a, b], .. } = self.corner(corner);
                let is_along = (a == other_end) | (b == other_end);
                star.corners[count] = corner;
                count += usize::from(!is_along & (a != NONE));
                if end == 0 {
                    star.along[lost] = corner.face as u32;
                    lost += usize::from(is_along);
                }
            }
            star.stops[end] = count;
        }
        star.lost = lost;
    }

    /// Every edge once, without its cost. `visit` is shown each, with its faces.
    pub fn edges(&mut self, mut visit: impl FnMut(&Edge, Sides)) -> Vec<Edge> {
        let (mut edges, mut sides) = (Vec::with_capacity(self.faces().count() * 8 / 5), Vec::new());
        for vertex in 0..self.spans.len() as u32 {
            let first = edges.len();
            self.spokes(vertex, |other| other > vertex, &mut edges, &mut sides);
            for (edge, &sides) in edges[first..].iter().zip(&sides) {
                visit(edge, sides);
            }
        }
        edges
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
        for &corner in &self.corners[self.slots(vertex)] {
            let Corner { face, turn, others } = self.corner(corner);
            if others[0] == NONE {
                continue;
            }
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
    pub fn keeps_topology(&mut self, [u, v]: [u32; 2], star: &Star) -> bool {
        self.stamp += 1;
        for corner in star.at(0) {
            for other in corner.others {
                self.stamps[other as usize] = self.stamp;
            }
        }
        for &face in star.lost() {
            let [a, b, c] = self.vertices[face as usize];
            let third = a ^ b ^ c ^ u ^ v;
            self.stamps[third as usize] = 0;
        }
        let is_common = |other: u32| self.stamps[other as usize] == self.stamp;
        let has_common = star.at(1).iter().fold(false, |found, corner| {
            found | is_common(corner.others[0]) | is_common(corner.others[1])
        });
        !has_common || star.at(1).len() + star.lost().len() <= 2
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
                let corner = self.corners[slot];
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

    /// Merges an edge's ends and its pairs of wedges.
    pub fn collapse(&mut self, edge: &Edge, star: &Star) {
        let [u, v] = edge.ends;
        for &face in star.lost() {
            self.vertices[face as usize] = [NONE; 3];
        }
        for &Corner { face, turn, .. } in star.at(1) {
            self.vertices[face][turn] = u;
            self.wedges[face][turn] = edge.wedge_after(self.wedges[face][turn]);
        }
        let first = self.corners.len() as u32;
        for end in [1, 0] {
            let corners = star.at(end).iter();
            self.corners
                .extend(corners.map(|corner| (4 * corner.face + corner.turn) as u32));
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
