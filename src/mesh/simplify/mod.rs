//! Simplification by edge collapse.
//!
//! A [`Surface`] joins a model's primitives. A [`Plan`] weighs its faces, sums their quadrics, and
//! collapses edges in passes, which leaves a [`State`] that primitives are extracted from.
//!
//! A *vertex* is a position. A *wedge* is a vertex with one set of attributes, so a vertex on a seam
//! has several. A *corner* is one face's use of a wedge. A *channel* is one number of an attribute,
//! and its *field* is a linear function that predicts it from position. Lengths are in radii of the
//! model's bounding sphere.

mod deformation;
mod deviation;
mod edges;
mod extract;
mod fans;
mod flips;
mod gaps;
mod passes;
mod patch;
mod quadric;
mod refine;
mod samples;
pub(super) mod stages;
mod state;
mod surface;
mod topology;
mod weights;

pub(super) use edges::Edge;
pub(super) use flips::EdgeFlipper;
pub(super) use quadric::Quadric;
pub(super) use state::{Live, State};
pub(super) use surface::{Kind, Surface};
pub(super) use weights::Emphasis;

use super::{Effort, Method, SimplifyOptions};
use crate::basics::Result;
use crate::device::gpu::Gpu;
use passes::Goal;
use state::Lock;

/// One run of the simplifier.
#[derive(Clone, Copy)]
pub(super) struct Plan<'a> {
    pub emphasis: Emphasis<'a>,
    pub goal: Goal,
    lock: Lock,
}

impl Plan<'_> {
    pub fn new(surface: &Surface, options: &SimplifyOptions, triangles: usize) -> Self {
        // A chord strays from a curved surface in proportion to the area of its triangle.
        let area: f32 = (0..surface.faces.len())
            .map(|face| f64::from(surface.area_normal(face).length()))
            .sum::<f64>() as f32;
        let mut shift = 0.004 * (area * 300.0 / triangles.max(1) as f32).sqrt();
        let deviation = match options.deviation_limit() {
            Some(diameters) if triangles > 0 => {
                let radii = (2.0 * diameters) as f32;
                shift = shift.min(radii / 8.0);
                Some([shift / 64.0, radii])
            }
            Some(diameters) => {
                let radii = (2.0 * diameters) as f32;
                shift = radii / 8.0;
                Some([radii / 16.0, radii])
            }
            _ => (options.method == Method::Deviation).then_some([shift / 64.0, f32::INFINITY]),
        };
        // The geometric method still interpolates attributes, but gives them almost no weight.
        let appearance = if options.method == Method::Geometric {
            1e-6
        } else {
            1.0
        };
        // An atlas gets new texture coordinates and a normal map, so outlines matter most. The old
        // coordinates keep a little weight, since pictures are compared before the new ones exist.
        let [outlines, normals, mapping] = match options.method {
            Method::Atlas => [2.5, 0.4, 0.02],
            _ => [appearance, appearance, 1.0],
        };
        Self {
            emphasis: Emphasis {
                shift: shift.clamp(1e-4, 0.05),
                outlines,
                normals,
                mapping,
                textures: appearance,
                importance: &[],
            },
            goal: Goal {
                triangles,
                deviation: deviation.map(|[first, last]| [first.max(1e-7).min(last), last]),
                pass_divisor: if options.effort == Effort::Best || options.method == Method::Atlas {
                    8
                } else {
                    3
                },
                release_divisor: 6,
            },
            lock: if options.lock_borders {
                Lock::Borders
            } else {
                Lock::Nothing
            },
        }
    }

    /// The same, with a factor on each face's weights.
    pub fn weighted<'b>(&self, importance: &'b [f32]) -> Plan<'b> {
        Plan {
            emphasis: Emphasis {
                importance,
                ..self.emphasis
            },
            goal: self.goal,
            lock: self.lock,
        }
    }

    /// The untouched surface and its edges.
    pub fn start(&self, gpu: Option<&Gpu>, surface: &Surface) -> Result<(State, Vec<Edge>)> {
        State::new(gpu, surface, self.emphasis, self.lock)
    }

    /// Collapses edges until the goal is met. `done` hears of each, as in [`passes::collapse`].
    pub fn collapse(
        &self,
        gpu: Option<&Gpu>,
        surface: &Surface,
        start: (&mut State, Vec<Edge>),
        done: impl FnMut(&Edge, &State, f32),
    ) -> Result<()> {
        passes::collapse(gpu, surface, start, self.goal, done)
    }

    /// The simplified surface, and the vertex that each of the original's became.
    pub fn run_with_survivors(
        &self,
        gpu: Option<&Gpu>,
        surface: &Surface,
    ) -> Result<(State, Vec<u32>)> {
        let ((mut state, edges), mut merges) = (self.start(gpu, surface)?, Vec::new());
        self.collapse(gpu, surface, (&mut state, edges), |edge, _, _| {
            merges.push(edge.ends)
        })?;
        let mut survivors: Vec<_> = (0..state.vertices.len() as u32).collect();
        merges
            .iter()
            .rev()
            .for_each(|&[kept, gone]| survivors[gone as usize] = survivors[kept as usize]);
        Ok((state, survivors))
    }

    /// The simplified surface, and the bound on its deviation in radii if that is tracked.
    pub fn run(&self, gpu: Option<&Gpu>, surface: &Surface) -> Result<(State, f32)> {
        let ((mut state, edges), mut deviation) = (self.start(gpu, surface)?, 0.0);
        self.collapse(gpu, surface, (&mut state, edges), |_, _, so_far| {
            deviation = so_far
        })?;
        Ok((state, deviation))
    }
}
