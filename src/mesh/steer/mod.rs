//! The best effort: pictures say what is visible, choose among runs, and guide a final fit.
//!
//! Nothing here looks through the metric's own cameras, so its figure is always from fresh views.

mod fit;
mod residuals;

use super::compare::Reference;
use super::index::NONE;
use super::render::{self, Cameras, FOCAL, Scene, Shading, VIEWS};
use super::simplify::{Plan, State, Surface};
use super::{CompareOptions, Method, Model, SimplifyOptions, Target};
use crate::Result;
use crate::gpu::Gpu;

/// The sets of cameras. The fit takes a new one in each round, from the last of these on.
const VISIBILITY_SET: u32 = 1;
const CHOICE_SET: u32 = 2;
const FIT_SET: u32 = 3;

/// How much a face that no camera sees still counts.
const HIDDEN: f32 = 0.01;

/// Normal maps are left out: they are laid on by the same coordinates, and would slow every view.
const SHADING: Shading = Shading {
    normal_maps: false,
    vertex_colors: true,
};

/// For each face, how much of it the cameras see: 1 in the open, and little where it is hidden.
pub(super) fn visibility(
    gpu: Option<&Gpu>,
    model: &Model,
    surface: &Surface,
    size: usize,
) -> Result<Vec<f32>> {
    let scene = Scene::new(model, model.sphere(), SHADING);
    let frames = render::draw(gpu, &scene, &Cameras::new(VISIBILITY_SET, size))?;
    let mut firsts = vec![0];
    model
        .primitives
        .iter()
        .for_each(|primitive| firsts.push(firsts[firsts.len() - 1] + primitive.triangles.len()));
    let mut pixels = vec![0f32; firsts[firsts.len() - 1]];
    for &triangle in frames
        .triangles
        .iter()
        .filter(|&&triangle| triangle != NONE)
    {
        let (first, primitive, _) = scene.draws[scene.draw_of(triangle as usize)];
        pixels[firsts[primitive] + triangle as usize - first] +=
            1.0 / model.primitives[primitive].copies() as f32;
    }
    // One side of an open surface shows a quarter of its area, on average over directions.
    let in_the_open = VIEWS as f32 * (size as f32 * 0.5 * FOCAL / render::DISTANCE).powi(2) / 4.0;
    // Faces may be smaller than a pixel, so each is judged together with its neighbours.
    let mut sums = vec![glam::Vec2::ZERO; surface.wedge_of.len()];
    let vertices =
        |face: usize| surface.faces[face].map(|wedge| surface.vertex_of[wedge as usize] as usize);
    for (face, &origin) in surface.origin_of.iter().enumerate() {
        let seen = glam::Vec2::new(
            pixels[origin as usize],
            surface.area_normal(face).length() * in_the_open,
        );
        vertices(face)
            .into_iter()
            .for_each(|vertex| sums[vertex] += seen);
    }
    let share = |face: usize| {
        let sum = vertices(face)
            .map(|vertex| sums[vertex])
            .iter()
            .sum::<glam::Vec2>()
            + 1.0;
        // What the scene does not draw cannot be judged, and is taken as seen.
        let drawn = !model.primitives[surface.piece_of[face] as usize]
            .instances
            .is_empty();
        if drawn { sum.x / sum.y + HIDDEN } else { 1.0 }
    };
    Ok((0..surface.faces.len()).map(share).collect())
}

pub(super) fn steer(
    gpu: Option<&Gpu>,
    model: &Model,
    surface: &Surface,
    plan: Plan,
    options: &SimplifyOptions,
) -> Result<(State, f32)> {
    // A bound holds from every side, and leaves no count to spend more wisely.
    if matches!(options.target, Target::MaxDeviation(_)) {
        return plan.run(gpu, surface);
    }
    let size = options.pictures.size as usize;
    let pictures = CompareOptions {
        normal_maps: SHADING.normal_maps,
        ..options.pictures.clone()
    };
    let reference = Reference::new(gpu, model, &pictures, CHOICE_SET)?;
    let score = |state: &State| reference.rms(&model.with(state.primitives(surface)));
    let importance = visibility(gpu, model, surface, size)?;
    let mut plan: Plan = plan;
    plan.emphasis.importance = &importance;
    let mut winner = plan.run(gpu, surface)?;
    let mut least = score(&winner.0)?;
    if matches!(options.method, Method::Geometric | Method::Deviation) {
        return Ok(winner);
    }
    let settings: [fn(&mut Plan, f32); 2] = [
        |plan, factor| plan.emphasis.outlines *= factor,
        |plan, factor| plan.emphasis.textures *= factor,
    ];
    for change in settings {
        for factor in [2.5, 0.4] {
            let mut trial = plan;
            change(&mut trial, factor);
            let result = trial.run(gpu, surface)?;
            let rms = score(&result.0)?;
            if rms < least {
                (plan, winner, least) = (trial, result, rms);
                break;
            }
        }
    }
    let fitted = fit::fit(gpu, model, surface, winner.0.clone(), size)?;
    Ok(if score(&fitted)? < least {
        (fitted, winner.1)
    } else {
        winner
    })
}
