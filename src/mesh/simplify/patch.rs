//! Fits some triangles to samples of the original, by reweighted least squares.
//!
//! The error is the weighted sum of the samples' distances, not of their squares, since an outline
//! spoils pixels in proportion to how far it is off.

use glam::{Mat3, Vec3};

use super::quadric::{Quadric, Vertex};
use super::samples::Sample;
use crate::mesh::index::NONE;
use crate::mesh::locate::nearest_shares;

/// The most faces that a sample crosses at a time, in search of its nearest.
const HOPS: usize = 3;
/// Distances below this share of the usual one count as their squares, so that the error is smooth.
const ROUNDING: f32 = 0.5;
/// Stiffness added in every direction, as a share of the vertex's own.
const DAMPING: f32 = 1e-3;
/// Each corner is solved for as if the others moved with it. That falls short, so steps are this much longer.
const OVERSHOOT: f32 = 1.7;

/// A vertex's quadric, and how much of it is added to the error. Samples measure only from the
/// original to the patch, so this is what keeps a vertex from straying where there are none.
#[derive(Clone, Copy)]
pub(super) struct Tether {
    pub vertex: Vertex,
    pub weight: f32,
}

pub(super) struct Patch {
    pub positions: Vec<Vec3>,
    /// One for each of the first vertices, which are free to move. The others stay where they are.
    pub tethers: Vec<Tether>,
    /// Each sample, and the face that is nearest to it.
    pub samples: Vec<(Sample, u32)>,
    /// The usual distance of a sample, in radii.
    pub scale: f32,
    faces: Vec<[u32; 3]>,
    /// For each corner of each face, the face across the opposite side, or `NONE`.
    across: Vec<[u32; 3]>,
}

fn faces_across(faces: &[[u32; 3]]) -> Vec<[u32; 3]> {
    let sides = faces.iter().flat_map(|&[a, b, c]| [[b, c], [c, a], [a, b]]);
    let ends = sides.map(|[from, to]| [from.min(to), from.max(to)]);
    let mut sides: Vec<([u32; 2], u32)> = ends.zip(0..).collect();
    sides.sort_unstable();
    let mut across = vec![[NONE; 3]; faces.len()];
    for same in sides.chunk_by(|a, b| a.0 == b.0) {
        if let &[(_, a), (_, b)] = same {
            let across = across.as_flattened_mut();
            (across[a as usize], across[b as usize]) = (b / 3, a / 3);
        }
    }
    across
}

impl Patch {
    /// One with no samples yet.
    pub fn new(
        positions: Vec<Vec3>,
        faces: Vec<[u32; 3]>,
        tethers: Vec<Tether>,
        scale: f32,
    ) -> Self {
        Self {
            across: faces_across(&faces),
            samples: Vec::new(),
            positions,
            tethers,
            scale,
            faces,
        }
    }

    /// Gives two faces other corners.
    pub fn replace(&mut self, faces: [usize; 2], corners: [[u32; 3]; 2]) {
        [self.faces[faces[0]], self.faces[faces[1]]] = corners;
        self.across = faces_across(&self.faces);
    }

    /// Merges vertex 1 into vertex 0, which is then the only free one. The samples of the faces
    /// that go pass to the nearest that stay; if none stays, they go too.
    pub fn merge(&mut self, tether: Tether) {
        (self.positions[0], self.tethers) = (tether.vertex.position, vec![tether]);
        let (mut numbers, mut kept) = (Vec::new(), 0);
        self.faces.retain_mut(|face| {
            let stays = !(face.contains(&0) && face.contains(&1));
            numbers.push(stays.then_some(kept));
            kept += u32::from(stays);
            *face = face.map(|vertex| if vertex == 1 { 0 } else { vertex });
            stays
        });
        self.across = faces_across(&self.faces);
        let rehoused = self.samples.iter().filter_map(|&(sample, face)| {
            let nearest = || {
                let distance = |face| self.project(face, sample.position).1.length_squared();
                let each = (0..kept).map(|face| (distance(face), face));
                Some(each.min_by(|a, b| a.0.total_cmp(&b.0))?.1)
            };
            Some((sample, numbers[face as usize].or_else(nearest)?))
        });
        self.samples = rehoused.collect();
    }

    /// The shares of a face's point that is nearest to `position`, and the way from there to it.
    #[inline]
    fn project(&self, face: u32, position: Vec3) -> (Vec3, Vec3) {
        let at = |corner: usize| self.positions[self.faces[face as usize][corner] as usize];
        let [a, b, c] = [at(0), at(1), at(2)];
        let shares = nearest_shares([a, b, c], position);
        (shares, position - Mat3::from_cols(a, b, c) * shares)
    }

    /// The same for the nearest face that a short walk from this one finds, and that face.
    #[inline]
    fn walk(&self, mut face: u32, position: Vec3) -> (Vec3, Vec3, u32) {
        let (mut shares, mut gap) = self.project(face, position);
        for _ in 0..HOPS {
            let next = self.across[face as usize][shares.min_position()];
            if shares.min_element() > 0.0 || next == NONE {
                break;
            }
            let found = self.project(next, position);
            // Above a ridge, both faces give the same point but for rounding.
            if found.1.length_squared() >= gap.length_squared() * 0.9999 {
                break;
            }
            (face, (shares, gap)) = (next, found);
        }
        (shares, gap, face)
    }

    /// Moves the samples to their nearest faces. Gives the error, and for each free vertex a step that lowers it.
    pub fn measure(&mut self) -> (f32, Vec<Vec3>) {
        let held = |(tether, &position): (&Tether, _)| {
            tether.vertex.quadric_about(position).scaled(tether.weight)
        };
        let mut pulls: Vec<_> = self.tethers.iter().zip(&self.positions).map(held).collect();
        let mut error: f32 = pulls.iter().map(|pull| pull.c).sum();
        for number in 0..self.samples.len() {
            let (sample, start) = self.samples[number];
            let (shares, gap, face) = self.walk(start, sample.position);
            self.samples[number].1 = face;
            let squared = gap.length_squared() + 1e-24;
            let distance = (squared + (ROUNDING * self.scale).powi(2)).sqrt();
            error += 2.0 * sample.weight * self.scale * distance;
            let stiffness = sample.weight * self.scale / (distance * squared);
            for (&vertex, share) in self.faces[face as usize].iter().zip(shares.to_array()) {
                if let Some(pull) = pulls.get_mut(vertex as usize) {
                    pull.add_plane(gap, -squared, stiffness * share);
                }
            }
        }
        let step = |(mut pull, tether): (Quadric, &Tether)| {
            pull.diagonal += pull.diagonal.element_sum() * DAMPING;
            pull.minimum() * OVERSHOOT * (1.0 - tether.vertex.locked)
        };
        (
            error,
            pulls.into_iter().zip(&self.tethers).map(step).collect(),
        )
    }

    /// Takes some steps, and gives the error that is left.
    pub fn settle(&mut self, steps: usize) -> f32 {
        for _ in 0..steps {
            let (_, steps) = self.measure();
            for (position, step) in self.positions.iter_mut().zip(steps) {
                *position += step;
            }
        }
        self.measure().0
    }
}
