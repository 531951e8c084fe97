//! Takes the last steps of a simplification by measured distance from the original (Hoppe, DeRose,
//! Duchamp, McDonald and Stuetzle, "Mesh optimization").
//!
//! A quadric knows only how far a vertex is from some planes. Here the quadrics stop early, and each
//! further collapse and flip is tried out: the vertices that it frees are fitted to samples of the
//! original, and it is ranked by the distance that is left. Only shape is measured, which suits a
//! model that gets fresh maps.

use glam::Vec3;
use rayon::prelude::*;

use super::edges::Edge;
use super::flips::Flip;
use super::patch::{Patch, Tether};
use super::quadric::Vertex;
use super::samples::{self, Sample};
use super::state::State;
use super::surface::{Kind, Surface};
use super::topology::Star;
use super::{Plan, stages};
use crate::basics::Result;
use crate::device::gpu::Gpu;
use crate::mesh::index::{Groups, NONE, Numbering};
use crate::mesh::tree::Tree;

/// The quadrics stop at this many times the wanted triangles.
const SURPLUS: f64 = 1.5;
/// The counts that are refined. With fewer, a few collapses decide the look, and the best of several
/// plain runs does as well. With more, the distances are far below a pixel, and not worth the time.
const COUNTS: std::ops::RangeInclusive<usize> = 128..=30_000;
const SAMPLES_PER_FACE: usize = 30;
const LEAST_SAMPLES: usize = 8000;
/// The share of the triangles that one pass of collapses leaves, and the most passes.
const PASS_KEEPS: f64 = 0.92;
const PASSES: usize = 10;
/// Sweeps of flips once the count is reached.
const LAST_SWEEPS: usize = 3;
/// Steps that all vertices take between passes, and that the freed ones take in a trial.
const STEPS: usize = 8;
const TRIAL_STEPS: usize = 3;
/// The share of a vertex's step that carries over to its next, and the longest step, in radii.
const MOMENTUM: f32 = 0.7;
const LONGEST_STEP: f32 = 0.02;
/// A flip that multiplies the error by more than this before any fitting is given up.
const HOPELESS: f32 = 1.3;
/// The most faces in a trial. Round a vertex with more, the quadrics decide.
const TRIAL_FACES: usize = 64;
/// The weights of a tether. Samples do not see a border grow or a material spread, so there it weighs more.
const SLACK: f32 = 0.01;
const TAUT: f32 = 0.3;

struct Refiner<'a> {
    gpu: Option<&'a Gpu>,
    surface: &'a Surface,
    state: State,
    samples: Vec<Sample>,
    /// The samples that are nearest to each face.
    by_face: Groups,
    /// For each vertex, whether it is on a border or between two primitives.
    on_border: Vec<bool>,
    /// The usual distance of a sample, in radii.
    scale: f32,
}

impl Plan<'_> {
    /// Whether refining pays. It does not where the triangles carry more than shape: it would take
    /// the edges that a surface bends with, or that its vertex colours follow.
    pub fn suits_refining(&self, surface: &Surface) -> bool {
        let is_painted = surface.run(&Kind::Color).is_some_and(|run| {
            let color = |wedge| &surface.values(wedge)[run.channels.clone()];
            let varies = |&[a, b, c]: &[u32; 3]| color(a) != color(b) || color(a) != color(c);
            surface.faces.iter().any(varies)
        });
        COUNTS.contains(&self.goal.triangles) && !surface.deforms() && !is_painted
    }

    /// The simplified surface, with its shape fitted to the original's.
    pub fn run_refined(&self, gpu: Option<&Gpu>, surface: &Surface) -> Result<State> {
        let (wanted, mut early) = (self.goal.triangles, *self);
        early.goal.triangles = (wanted as f64 * SURPLUS) as usize;
        let state = early.run(gpu, surface)?.0;
        let count = (state.topology.faces().count() * SAMPLES_PER_FACE).max(LEAST_SAMPLES);
        let mut refiner = Refiner {
            samples: samples::scatter(surface, self.emphasis, count),
            by_face: Groups::new(0, &[]),
            on_border: Vec::new(),
            scale: 0.0,
            gpu,
            surface,
            state,
        };
        refiner.relax(STEPS)?;
        for _ in 0..PASSES {
            let triangles = refiner.state.triangles;
            if triangles <= wanted {
                break;
            }
            refiner.flip();
            refiner.relax(STEPS / 2)?;
            refiner.prune(wanted.max((triangles as f64 * PASS_KEEPS) as usize))?;
            refiner.relax(STEPS)?;
        }
        if refiner.state.triangles > wanted {
            // The plain simplifier can relax the rules that have stopped the passes.
            let edges = refiner.edges();
            self.collapse(gpu, surface, (&mut refiner.state, edges), |_, _, _| {})?;
            refiner.relax(STEPS)?;
        }
        for _ in 0..LAST_SWEEPS {
            refiner.flip();
            refiner.relax(STEPS)?;
        }
        Ok(refiner.state)
    }
}

impl Refiner<'_> {
    /// Lists the edges, and notes which vertices are on borders.
    fn edges(&mut self) -> Vec<Edge> {
        self.on_border = vec![false; self.state.vertices.len()];
        self.state.topology.edges(|edge, sides| {
            let [a, b] = sides.faces.map(|face| self.surface.piece_of[face as usize]);
            for end in edge.ends {
                self.on_border[end as usize] |= sides.count != 2 || a != b;
            }
        })
    }

    fn tether(&self, vertex: u32) -> Tether {
        Tether {
            vertex: self.state.vertices[vertex as usize],
            weight: if self.on_border[vertex as usize] {
                TAUT
            } else {
                SLACK
            },
        }
    }

    /// A patch of these faces, without samples, in which these vertices come first and are free.
    fn patch(&self, free: &[u32], faces: &[usize]) -> Patch {
        let mut vertices = Numbering::new();
        for &vertex in free {
            vertices.number(vertex);
        }
        let corners = faces.iter().map(|&face| self.state.topology.vertices[face]);
        let faces = corners
            .map(|face| face.map(|vertex| vertices.number(vertex)))
            .collect();
        let positions = vertices
            .keys
            .iter()
            .map(|&vertex| self.state.position(vertex));
        let tethers = free.iter().map(|&vertex| self.tether(vertex));
        Patch::new(positions.collect(), faces, tethers.collect(), self.scale)
    }

    /// The patch round some vertices, with its samples, and the faces that it is made of, in order.
    fn trial(&self, free: &[u32]) -> Option<(Patch, Vec<usize>)> {
        let corners = free
            .iter()
            .flat_map(|&vertex| self.state.topology.around(vertex));
        let mut faces: Vec<_> = corners
            .map(|corner| corner.face)
            .take(TRIAL_FACES + 1)
            .collect();
        if faces.len() > TRIAL_FACES {
            return None;
        }
        faces.sort_unstable();
        faces.dedup();
        let mut patch = self.patch(free, &faces);
        for (&face, number) in faces.iter().zip(0..) {
            let samples = self.by_face.of(face).iter();
            patch
                .samples
                .extend(samples.map(|&sample| (self.samples[sample as usize], number)));
        }
        Some((patch, faces))
    }

    /// Gives each sample to its nearest face, and moves all vertices to fit them.
    fn relax(&mut self, steps: usize) -> Result<()> {
        let mut vertices: Vec<_> = self.edges().iter().flat_map(|edge| edge.ends).collect();
        vertices.sort_unstable();
        vertices.dedup();
        let faces: Vec<_> = self.state.topology.faces().collect();
        if faces.is_empty() {
            return Ok(());
        }
        let corners = faces.iter().map(|&face| self.state.topology.vertices[face]);
        let tree = Tree::new(
            corners
                .map(|face| face.map(|vertex| self.state.position(vertex)))
                .collect(),
        );
        let queries = self
            .samples
            .iter()
            .map(|sample| [sample.position, sample.facing]);
        let hits = tree.locate(self.gpu, &queries.collect::<Vec<_>>())?;
        // A mean of roots, which the samples of a part that has gone do not swamp.
        let (mut roots, mut weights) = (0.0, 1e-30);
        for (sample, hit) in self.samples.iter().zip(&hits) {
            roots += sample.weight * tree.point(hit).distance(sample.position).sqrt();
            weights += sample.weight;
        }
        self.scale = (roots / weights).powi(2).max(1e-6);

        let mut patch = self.patch(&vertices, &faces);
        patch.samples = self
            .samples
            .iter()
            .copied()
            .zip(hits.iter().map(|hit| hit.triangle))
            .collect();
        let mut last_steps = vec![Vec3::ZERO; vertices.len()];
        for _ in 0..steps {
            for (k, step) in patch.measure().1.into_iter().enumerate() {
                let step = (step + last_steps[k] * MOMENTUM).clamp_length_max(LONGEST_STEP);
                let has_moved = self.state.try_move(self.surface, vertices[k], step);
                last_steps[k] = if has_moved { step } else { Vec3::ZERO };
                patch.positions[k] = self.state.position(vertices[k]);
            }
        }
        let owners = patch
            .samples
            .iter()
            .map(|&(_, face)| faces[face as usize] as u32);
        self.by_face = Groups::new(self.surface.faces.len(), &owners.collect::<Vec<_>>());
        Ok(())
    }

    /// What a flip takes off the error, and where its vertices then are. None if it takes nothing off.
    fn try_flip(&self, flip: &Flip) -> Option<(f32, [Vec3; 4])> {
        let (mut patch, faces) = self.trial(&flip.vertices())?;
        let before = patch.settle(0);
        let places = flip
            .faces
            .map(|face| faces.partition_point(|&other| other < face));
        patch.replace(places, [[0, 3, 2], [1, 2, 3]]);
        if patch.settle(0) > before * HOPELESS {
            return None;
        }
        let gain = before - patch.settle(TRIAL_STEPS);
        (gain > 0.0).then(|| (gain, std::array::from_fn(|k| patch.positions[k])))
    }

    /// Makes the flips that pay, best first, and each vertex in one at most.
    fn flip(&mut self) {
        // A primitive that has lost no triangle may keep its old maps, which a flip would warp.
        let mut is_whole = vec![true; self.surface.pieces.len()];
        for (corners, &piece) in self
            .state
            .topology
            .vertices
            .iter()
            .zip(&self.surface.piece_of)
        {
            is_whole[piece as usize] &= corners[0] != NONE;
        }
        let mut flips = self.state.flips(self.surface);
        flips.retain(|flip| !is_whole[self.surface.piece_of[flip.faces[0]] as usize]);
        let tried = flips
            .par_iter()
            .filter_map(|flip| Some((self.try_flip(flip)?, flip)));
        let mut good: Vec<_> = tried.collect();
        good.sort_by(|((a, _), _), ((b, _), _)| b.total_cmp(a));
        let mut touched = vec![false; self.state.vertices.len()];
        for ((_, positions), flip) in good {
            if flip
                .vertices()
                .iter()
                .any(|&vertex| touched[vertex as usize])
            {
                continue;
            }
            self.state.topology.replace(flip.faces, flip.after);
            for (vertex, position) in flip.vertices().into_iter().zip(positions) {
                touched[vertex as usize] = true;
                let step = position - self.state.position(vertex);
                self.state.try_move(self.surface, vertex, step);
            }
        }
    }

    /// The edge, with the fitted position of its merged vertex and what that adds to the error.
    fn try_collapse(&self, edge: &Edge) -> Option<Edge> {
        let (mut patch, _) = self.trial(&edge.ends)?;
        let [kept, gone] = edge.ends.map(|end| self.tether(end));
        let weight = kept.weight.max(gone.weight);
        patch
            .tethers
            .iter_mut()
            .for_each(|tether| tether.weight = weight);
        let before = patch.settle(0);
        let State {
            vertices, fields, ..
        } = &self.state;
        let vertex = Vertex {
            position: edge.position,
            quadric: edge.quadric(vertices, fields, self.surface.channels, edge.position),
            locked: kept.vertex.locked.max(gone.vertex.locked),
        };
        patch.merge(Tether { vertex, weight });
        // The last faces of a loose part lose their samples, and save nothing by it.
        let cost = if patch.samples.is_empty() {
            before
        } else {
            patch.settle(TRIAL_STEPS) - before
        };
        let position = patch.positions[0];
        (cost.is_finite() && position.is_finite()).then_some(Edge {
            position,
            cost,
            ..*edge
        })
    }

    /// Collapses the cheapest edges, none beside another, down to this many triangles at most.
    fn prune(&mut self, triangles: usize) -> Result<()> {
        let mut edges = self.edges();
        let State {
            vertices, fields, ..
        } = &self.state;
        stages::place(
            self.gpu,
            vertices,
            fields,
            self.surface.channels,
            &mut edges,
        )?;
        // Only the half that the quadrics favour is tried.
        edges.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        edges.truncate(edges.len() / 2 + 8);
        let mut edges: Vec<_> = edges
            .par_iter()
            .filter_map(|edge| self.try_collapse(edge))
            .collect();
        edges.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let (state, mut star) = (&mut self.state, Star::default());
        let mut touched = vec![false; state.vertices.len()];
        for edge in &edges {
            if state.triangles <= triangles {
                break;
            }
            if edge.ends.iter().any(|&end| touched[end as usize])
                || !state.may_merge(edge, &mut star)
                || state.spoils(self.surface, edge, &star)
            {
                continue;
            }
            state.collapse(self.surface, edge, &star);
            let ring = state
                .topology
                .around(edge.ends[0])
                .flat_map(|corner| corner.others);
            ring.chain(edge.ends)
                .for_each(|vertex| touched[vertex as usize] = true);
        }
        Ok(())
    }
}
