//! Flips the edge between two faces where the other diagonal lies nearer to the original.
//!
//! Collapses never choose a diagonal for its own sake. Each face is judged at a few points, by its
//! distance from the original and the error in its attributes, weighted as for the quadrics.

use glam::{Mat3, Vec3};
use rayon::prelude::*;

use super::state::State;
use super::surface::Surface;
use super::weights::{Emphasis, Weights};
use crate::basics::Result;
use crate::device::gpu::Gpu;
use crate::mesh::tree::{Hit, Tree};

/// Where a face is sampled, in barycentric coordinates: the middles of its sides, and three points within.
const SAMPLES: [Vec3; 6] = [
    Vec3::new(0.46, 0.46, 0.08),
    Vec3::new(0.08, 0.46, 0.46),
    Vec3::new(0.46, 0.08, 0.46),
    Vec3::new(0.66, 0.17, 0.17),
    Vec3::new(0.17, 0.66, 0.17),
    Vec3::new(0.17, 0.17, 0.66),
];
const SWEEPS: usize = 3;
/// The least cosine between a new face's normal and that of the two old ones.
const LEAST_COSINE: f32 = 0.5;
/// A flip must leave no more than this share of the error.
const KEPT_ERROR: f32 = 0.95;
/// The most that one sample's attributes add to the error, in squared luminance.
const WORST_ATTRIBUTES: f32 = 0.02;
/// Flips judged at a time.
const CHUNK: usize = 1 << 15;

/// The vertex and the wedge at each corner of a face.
type Corners = [(u32, u32); 3];

/// Two faces with an edge in common.
pub(super) struct Flip {
    pub faces: [usize; 2],
    before: [Corners; 2],
    pub after: [Corners; 2],
}

impl Flip {
    /// The ends of the old edge, and then the third corner of each old face.
    pub fn vertices(&self) -> [u32; 4] {
        let [[u, v, a], [.., b]] = self.before;
        [u.0, v.0, a.0, b.0]
    }
}

pub(in crate::mesh) struct EdgeFlipper<'a> {
    surface: &'a Surface,
    tree: Tree,
    /// For each original face, the weight of its plane and then of each channel, for a unit of area.
    weights: Vec<f32>,
}

impl State {
    fn frame(&self, corners: Corners) -> Mat3 {
        let [a, b, c] = corners.map(|(vertex, _)| self.position(vertex));
        Mat3::from_cols(a, b, c)
    }

    fn area_normal(&self, corners: Corners) -> Vec3 {
        let [a, b, c] = corners.map(|(vertex, _)| self.position(vertex));
        (b - a).cross(c - a) * 0.5
    }

    /// Every flip that can be made.
    pub(super) fn flips(&self, surface: &Surface) -> Vec<Flip> {
        let corners = self
            .topology
            .faces()
            .flat_map(|face| [0, 1, 2].map(|turn| (face, turn)));
        corners
            .filter_map(|(face, turn)| self.flip(surface, face, turn))
            .collect()
    }

    /// The flip of the edge that leaves a face's corner, if it is no seam, border or fold.
    fn flip(&self, surface: &Surface, face: usize, turn: usize) -> Option<Flip> {
        let corners = |face: usize, turn: usize| -> Corners {
            [0, 1, 2].map(|k| (turn + k) % 3).map(|k| {
                (
                    self.topology.vertices[face][k],
                    self.topology.wedges[face][k],
                )
            })
        };
        let first @ [u, v, a] = corners(face, turn);
        if u.0 >= v.0 {
            return None;
        }
        let mut across = self
            .topology
            .around(v.0)
            .filter(|corner| corner.face != face && corner.others.contains(&u.0));
        let other = across.next().filter(|_| across.next().is_none())?;
        let second @ [.., b] = corners(other.face, other.turn);
        let after = [[u, b, a], [v, a, b]];
        let (old, new) = (
            [first, second].map(|face| self.area_normal(face)),
            after.map(|face| self.area_normal(face)),
        );
        let facing = (old[0] + old[1]).normalize_or_zero();
        let sound = second[..2] == [v, u]
            && a.0 != b.0
            && surface.piece_of[face] == surface.piece_of[other.face]
            && new
                .iter()
                .all(|normal| normal.normalize_or_zero().dot(facing) > LEAST_COSINE)
            && !self
                .topology
                .around(a.0)
                .any(|corner| corner.others.contains(&b.0));
        sound.then_some(Flip {
            faces: [face, other.face],
            before: [first, second],
            after,
        })
    }
}

impl<'a> EdgeFlipper<'a> {
    pub fn new(surface: &'a Surface, emphasis: Emphasis) -> Self {
        let mut weights = Weights::with_outlines(surface, emphasis).table;
        for (face, weights) in weights.chunks_mut(1 + surface.channels).enumerate() {
            let area = surface.area_normal(face).length().max(1e-14);
            weights.iter_mut().for_each(|weight| *weight /= area);
        }
        let corners = surface
            .faces
            .iter()
            .map(|face| face.map(|wedge| surface.position(wedge)));
        Self {
            surface,
            tree: Tree::new(corners.collect()),
            weights,
        }
    }

    fn error(&self, state: &State, corners: Corners, hits: &[Hit]) -> f32 {
        let (surface, frame) = (self.surface, state.frame(corners));
        let at = |(spot, hit): (&Vec3, &Hit)| {
            let wedges = surface.faces[hit.triangle as usize];
            let weights = &self.weights[hit.triangle as usize * (1 + surface.channels)..];
            let [a, b, c] = wedges.map(|wedge| surface.position(wedge));
            let mut attributes = 0.0;
            for k in 0..surface.channels {
                let own = corners.map(|(vertex, wedge)| {
                    state.fields[wedge as usize * surface.channels + k].at(state.position(vertex))
                });
                let wanted = wedges.map(|wedge| surface.values(wedge)[k]);
                attributes += weights[1 + k]
                    * (Vec3::from(own).dot(*spot) - Vec3::from(wanted).dot(hit.shares)).powi(2);
            }
            let shape = weights[0]
                * (frame * *spot).distance_squared(Mat3::from_cols(a, b, c) * hit.shares);
            // Capped, since a sample that has slid into another chart would swamp the rest.
            shape + attributes.min(WORST_ATTRIBUTES)
        };
        SAMPLES.iter().zip(hits).map(at).sum::<f32>() * state.area_normal(corners).length()
    }

    /// What each flip would take off the error.
    fn gains(&self, gpu: Option<&Gpu>, state: &State, flips: &[Flip]) -> Result<Vec<f32>> {
        let faces: Vec<_> = flips
            .iter()
            .flat_map(|flip| [flip.before, flip.after])
            .flatten()
            .collect();
        let queries = faces.iter().flat_map(|&face| {
            SAMPLES.map(|spot| [state.frame(face) * spot, state.area_normal(face)])
        });
        let hits = self.tree.locate(gpu, &queries.collect::<Vec<_>>())?;
        let gain = |(faces, hits): (&[Corners], &[Hit])| {
            let [a, b, c, d] =
                [0, 1, 2, 3].map(|k| self.error(state, faces[k], &hits[k * SAMPLES.len()..]));
            (a + b) * KEPT_ERROR - (c + d)
        };
        Ok(faces
            .par_chunks(4)
            .zip(hits.par_chunks(4 * SAMPLES.len()))
            .map(gain)
            .collect())
    }

    pub fn flip(&self, gpu: Option<&Gpu>, state: &mut State) -> Result<()> {
        let mut fresh = vec![true; self.surface.faces.len()];
        for _ in 0..SWEEPS {
            let mut flips = state.flips(self.surface);
            flips.retain(|flip| flip.faces.iter().any(|&face| fresh[face]));
            let mut gains = Vec::new();
            for chunk in flips.chunks(CHUNK) {
                gains.extend(self.gains(gpu, state, chunk)?);
            }
            let mut good: Vec<_> = gains
                .into_iter()
                .zip(&flips)
                .filter(|(gain, _)| *gain > 0.0)
                .collect();
            good.sort_by(|a, b| b.0.total_cmp(&a.0));
            fresh.fill(false);
            for (_, flip) in good {
                let [_, b, a] = flip.after[0];
                let joined = state
                    .topology
                    .around(a.0)
                    .any(|corner| corner.others.contains(&b.0));
                if !joined && flip.faces.iter().all(|&face| !fresh[face]) {
                    state.topology.replace(flip.faces, flip.after);
                    flip.faces.iter().for_each(|&face| fresh[face] = true);
                }
            }
        }
        Ok(())
    }
}
