//! Moves vertices, normals and texture coordinates to where the pictures agree best.
//!
//! Each round draws both models from new directions, turns every wrong pixel into a pull on the
//! corners of its triangle, and takes one damped step. Evidence from earlier rounds stiffens a
//! vertex, so the steps shrink and no one set of views is fitted.

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use super::residuals::{Pulls, Sides};
use super::{FIT_SET, Steering};
use crate::basics::Result;
use crate::mesh::render::{self, Cameras, VIEWS};
use crate::mesh::simplify::{Kind, Quadric, State, Surface};

/// Views are summed in this many groups, whatever the number of threads.
const GROUPS: usize = 4;
const ROUNDS: u32 = 12;
/// The share of its stiffness that a vertex keeps from one round to the next.
const MEMORY: f32 = 0.8;
/// Stiffness added in every direction: a share of the vertex's own, and that of a few pixels of
/// outline, so that thin evidence moves nothing far.
const DAMPING: f32 = 0.01;
const LEAST_STIFFNESS: f32 = 2e4;
/// The share of the least-squares step that is taken for a position, and the most, in radii.
const STEP: f32 = 0.9;
const LONGEST_STEP: f32 = 0.01;
/// The share of the step that is taken for normals and for texture coordinates.
/// Each corner is solved for as if the others
/// moved with it, which falls short.
const ATTRIBUTE_STEPS: [f32; 2] = [1.8, 1.2];

/// The first channels of each wedge's normal and base texture coordinates, if it has them.
fn channels(surface: &Surface, face: usize) -> [Option<std::ops::Range<usize>>; 2] {
    let primitive = &surface.pieces[surface.piece_of[face] as usize].primitive;
    let kinds = [
        primitive.attribute("NORMAL").map(|_| Kind::Normal),
        primitive
            .material
            .base
            .as_ref()
            .map(|map| Kind::Uv(map.set)),
    ];
    kinds.map(|kind| Some(surface.run(&kind?)?.channels.clone()))
}

pub(super) fn fit(steering: &Steering, mut state: State) -> Result<State> {
    let surface = steering.surface;
    let live = state.live(surface);
    // The fitted attributes now stay as they are when a vertex moves; the others still follow their fields.
    let runs: Vec<_> = live
        .wedges
        .iter()
        .map(|&(_, face)| channels(surface, face))
        .collect();
    for (&(wedge, _), (runs, &vertex)) in live.wedges.iter().zip(runs.iter().zip(&live.vertex_of)) {
        let position = state.position(live.vertices[vertex as usize]);
        for k in runs.iter().flatten().cloned().flatten() {
            let field = &mut state.fields[wedge as usize * surface.channels + k];
            field.plane = [0.0, 0.0, 0.0, field.at(position)];
        }
    }
    state.refitted = true;
    let mut past = Pulls::new(&live);
    for round in 0..ROUNDS {
        let cameras = Cameras::new(FIT_SET + round, steering.size);
        let (scene, drawn) = steering.draw(&state, &cameras)?;
        let frames = [
            render::draw(steering.gpu, &steering.original, &cameras)?,
            drawn,
        ];
        let sides = Sides::new(steering, &scene, &frames, &cameras, &live);
        let groups: Vec<_> = (0..GROUPS)
            .into_par_iter()
            .map(|group| {
                let mut pulls = Pulls::new(&live);
                (group..VIEWS)
                    .step_by(GROUPS)
                    .for_each(|view| sides.gather(view, &mut pulls));
                pulls
            })
            .collect();
        for (number, &vertex) in live.vertices.iter().enumerate() {
            let before = past.positions[number];
            let stiffness = Quadric {
                diagonal: before.diagonal * MEMORY,
                mixed: before.mixed * MEMORY,
                ..Quadric::default()
            };
            let mut quadric = groups
                .iter()
                .fold(stiffness, |sum, pulls| sum.plus(pulls.positions[number]));
            past.positions[number] = quadric;
            quadric.diagonal += quadric.diagonal.element_sum() * DAMPING + LEAST_STIFFNESS;
            let step = (quadric.minimum() * STEP).clamp_length_max(LONGEST_STEP);
            // A step that would turn a face over is halved, and then given up.
            [1.0, 0.5]
                .into_iter()
                .any(|share| state.try_move(surface, vertex, step * share));
        }
        for (number, (&(wedge, _), runs)) in live.wedges.iter().zip(&runs).enumerate() {
            for (which, run) in runs.iter().enumerate() {
                let past = &mut past.attributes[number][which];
                *past = groups.iter().fold(Vec4::W * past.w * MEMORY, |sum, pulls| {
                    sum + pulls.attributes[number][which]
                });
                let step =
                    past.truncate() * ATTRIBUTE_STEPS[which] / (past.w + [0.05, 1e-6][which]);
                let fields = &mut state.fields[wedge as usize * surface.channels..]
                    [run.clone().unwrap_or_default()];
                let mut value = Vec3::ZERO;
                fields
                    .iter()
                    .enumerate()
                    .for_each(|(k, field)| value[k] = field.plane[3]);
                value = if which == 0 {
                    value.normalize_or_zero()
                } else {
                    value
                } + if step.is_finite() { step } else { Vec3::ZERO };
                fields
                    .iter_mut()
                    .enumerate()
                    .for_each(|(k, field)| field.plane[3] = value[k]);
            }
        }
    }
    Ok(state)
}
