//! Orders triangles so that both a vertex cache and the codec do well.
//!
//! Vertices are stored in order of first use, each as its difference from the one before. So of the triangles that
//! touch the cache, the next is one whose new vertices differ least. As in Forsyth, "Linear-speed vertex cache
//! optimisation", those that finish a vertex are preferred.

use ::meshopt::{analyze_vertex_cache, optimize_vertex_cache_strip};

use crate::mesh::index::{Groups, compact};
use crate::mesh::io::accessor::{UNSIGNED_INT, store};
use crate::mesh::io::meshopt::{encode_attributes, encode_indices};
use crate::mesh::model::{Attribute, FLOAT, Primitive};

/// The entries of the cache, and of the codec's own list of recent vertices.
const CACHE: u32 = 16;
/// The most triangles of one vertex that are looked at.
const FAN: usize = 16;

// The costs of a triangle, fitted to the packed size of a range of models.

/// For each new vertex, and for each bit that it takes beyond the usual.
const NEW_VERTEX: f32 = 3.0;
const BIT: f32 = 0.25;
/// For each vertex that has left the cache.
const MISS: f32 = 2.3;
/// For having no edge in the cache.
const LOOSE: f32 = 1.5;
/// Taken off for each vertex, divided by the triangles that it has left.
const FINISH: f32 = 5.3;
/// Taken off for each vertex that it shares with the triangle before.
const STRIP: f32 = 1.5;

struct Walk<'a> {
    triangles: &'a [[u32; 3]],
    corners: Groups,
    /// The stored numbers of each vertex's position, normal and texture coordinates.
    rows: Vec<i32>,
    width: usize,
    ordered: Vec<[u32; 3]>,
    is_done: Vec<bool>,
    /// For each vertex: its triangles that are left, and when it last entered the cache, or zero.
    live: Vec<u32>,
    entered: Vec<u32>,
    clock: u32,
    /// Every vertex that has entered the cache, the latest last.
    recent: Vec<u32>,
    /// The latest new vertex, and the bits that new ones have lately taken.
    newest: u32,
    usual_bits: f32,
}

impl<'a> Walk<'a> {
    fn new(primitive: &'a Primitive) -> Self {
        let count = primitive.positions().len();
        let weighed: Vec<_> = ["POSITION", "NORMAL", "TEXCOORD_0"]
            .iter()
            .filter_map(|name| primitive.attribute(name))
            .collect();
        let row = |vertex| {
            weighed
                .iter()
                .flat_map(move |attribute| attribute.at(vertex))
        };
        let corners = Groups::new(count, primitive.triangles.as_flattened());
        Self {
            triangles: &primitive.triangles,
            rows: (0..count)
                .flat_map(row)
                .map(|&value| value as i32)
                .collect(),
            width: weighed.iter().map(|attribute| attribute.width).sum(),
            ordered: Vec::new(),
            is_done: vec![false; primitive.triangles.len()],
            live: (0..count)
                .map(|vertex| corners.of(vertex).len() as u32)
                .collect(),
            entered: vec![0; count],
            clock: CACHE,
            recent: Vec::new(),
            newest: 0,
            usual_bits: 30.0,
            corners,
        }
    }

    /// About how many bits the difference between two vertices takes.
    fn bits(&self, a: u32, b: u32) -> f32 {
        let row = |vertex: u32| &self.rows[vertex as usize * self.width..][..self.width];
        row(a)
            .iter()
            .zip(row(b))
            .map(|(a, b)| 32 - a.abs_diff(*b).leading_zeros())
            .sum::<u32>() as f32
    }

    fn cost(&self, face: usize) -> f32 {
        let (mut cost, mut newest, mut cached) = (0.0, self.newest, 0);
        for vertex in self.triangles[face] {
            match self.entered[vertex as usize] {
                0 => {
                    cost += NEW_VERTEX
                        + BIT
                            * (self.bits(std::mem::replace(&mut newest, vertex), vertex)
                                - self.usual_bits)
                }
                entered if self.clock - entered >= CACHE => cost += MISS,
                _ => cached += 1,
            }
            cost -= STRIP
                * f32::from(
                    self.ordered
                        .last()
                        .is_some_and(|before| before.contains(&vertex)),
                );
            cost -= FINISH / self.live[vertex as usize] as f32;
        }
        cost + LOOSE * f32::from(cached < 2)
    }

    /// The cheapest triangle that is left to any of these vertices.
    fn cheapest(&self, vertices: &[u32]) -> Option<usize> {
        let live = vertices
            .iter()
            .rev()
            .filter(|&&vertex| self.live[vertex as usize] > 0);
        let corners = live.flat_map(|&vertex| self.corners.of(vertex as usize).iter().take(FAN));
        let faces = corners
            .map(|&corner| corner as usize / 3)
            .filter(|&face| !self.is_done[face]);
        faces
            .map(|face| (self.cost(face), face))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, face)| face)
    }

    fn take(&mut self, face: usize) {
        self.is_done[face] = true;
        self.ordered.push(self.triangles[face]);
        for vertex in self.triangles[face] {
            let entered = self.entered[vertex as usize];
            self.live[vertex as usize] -= 1;
            if entered == 0 {
                self.usual_bits += (self.bits(self.newest, vertex) - self.usual_bits) / 32.0;
                self.newest = vertex;
            }
            if self.clock - entered >= CACHE {
                self.clock += 1;
                self.entered[vertex as usize] = self.clock;
                self.recent.push(vertex);
            }
        }
    }

    fn run(mut self) -> Vec<[u32; 3]> {
        let mut unseen = 0..self.triangles.len();
        loop {
            let mut next =
                self.cheapest(&self.recent[self.recent.len().saturating_sub(CACHE as usize)..]);
            // At a dead end, go back to the latest vertex that has a triangle left, or else on to the next loose part.
            while next.is_none()
                && let Some(vertex) = self.recent.pop()
            {
                next = self.cheapest(&[vertex]);
            }
            match next.or_else(|| unseen.find(|&face| !self.is_done[face])) {
                Some(face) => self.take(face),
                None => return self.ordered,
            }
        }
    }
}

/// About what a primitive takes once compressed.
fn bytes(primitive: &Primitive) -> usize {
    let attribute = |attribute: &Attribute| {
        // Floats are whole mantissas here.
        let bytes = match attribute.stored.0 {
            FLOAT => store(
                attribute.values.iter().map(|&value| value.into()),
                UNSIGNED_INT,
                attribute.width,
                4,
            ),
            _ => attribute.bytes(),
        };
        encode_attributes(&bytes, bytes.len() / primitive.positions().len()).len()
    };
    let indices = encode_indices(bytemuck::cast_slice(&primitive.triangles), 4, true);
    indices.len() + primitive.attributes.iter().map(attribute).sum::<usize>()
}

/// A quantised primitive in this order; or in strips, which suit the codec of indices, if those are smaller or miss the cache less.
pub(super) fn ordered(primitive: &Primitive) -> Primitive {
    let count = primitive.positions().len();
    let strips = optimize_vertex_cache_strip(primitive.triangles.as_flattened(), count)
        .as_chunks()
        .0
        .to_vec();
    let [walked, strips] = [Walk::new(primitive).run(), strips].map(|mut triangles| {
        let used = compact(&mut triangles, count);
        primitive.gather(&used, triangles)
    });
    let misses = |ordered: &Primitive| {
        analyze_vertex_cache(ordered.triangles.as_flattened(), count, CACHE, 0, 0)
            .vertices_transformed
    };
    if misses(&walked) <= misses(&strips) && bytes(&walked) < bytes(&strips) {
        walked
    } else {
        strips
    }
}
