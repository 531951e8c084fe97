//! Steers by pictures: they say what is visible, share out the triangles, and guide a final fit.
//!
//! Nothing here looks through the metric's own cameras, so its figure is always from fresh views.

mod fit;
mod importance;
mod residuals;

pub(super) use importance::visibility;

use super::render::{self, Cameras, Frames, Scene, Shading};
use super::simplify::{Judge, Plan, State, Surface};
use super::{Effort, Method, Model, SimplifyOptions, Target};
use crate::basics::Result;
use crate::device::gpu::Gpu;

/// The sets of cameras. The fit takes a new one in each round, from the last of these on.
const VISIBILITY_SET: u32 = 1;
const CHOICE_SET: u32 = 2;
const FIT_SET: u32 = 3;

/// Normal maps are left out: they are laid on by the same coordinates, and would slow every view.
const SHADING: Shading = Shading {
    normal_maps: false,
    vertex_colors: true,
};

/// A model, and what its simplifications are drawn and judged with.
struct Studio<'a> {
    gpu: Option<&'a Gpu>,
    model: &'a Model,
    surface: &'a Surface,
    sphere: (glam::Vec3, f32),
    original: Scene,
    /// Pixels along a side of each picture.
    size: usize,
    /// Whether the result will get fresh maps, which follow the surface wherever it goes.
    remapped: bool,
}

impl Studio<'_> {
    fn draw(&self, state: &State, cameras: &Cameras) -> Result<(Scene, Frames)> {
        let scene = Scene::new(
            &self.model.with(state.smooth_primitives(self.surface)),
            self.sphere,
            SHADING,
        );
        let frames = render::draw(self.gpu, &scene, cameras)?;
        Ok((scene, frames))
    }
}

/// Whether these options ask for steering. An atlas takes seconds anyway. A bound on deviation
/// holds from every side, and leaves no count to spend more wisely.
pub(super) fn is_wanted(options: &SimplifyOptions) -> bool {
    (options.effort == Effort::Best || options.method == Method::Atlas)
        && !matches!(options.target, Target::MaxDeviation(_))
}

pub(super) fn steer(
    gpu: Option<&Gpu>,
    model: &Model,
    surface: &Surface,
    plan: Plan,
    options: &SimplifyOptions,
) -> Result<(State, f32)> {
    let size = options.pictures.size as usize;
    let (size, runs) = match options.effort {
        Effort::Fast => ((size / 2).max(16), 3),
        Effort::Best => (size, 5),
    };
    let mut weights = if options.keep_hidden {
        vec![1.0; surface.faces.len()]
    } else {
        visibility(gpu, model, surface, size)?
    };
    if matches!(options.method, Method::Geometric | Method::Deviation) {
        return plan.weighted(&weights).run(gpu, surface);
    }
    let (sphere, cameras) = (model.sphere(), Cameras::new(CHOICE_SET, size));
    let original = Scene::new(model, sphere, SHADING);
    let studio = Studio {
        gpu,
        model,
        surface,
        sphere,
        original,
        size,
        remapped: options.method == Method::Atlas,
    };
    let wanted = render::draw(gpu, &studio.original, &cameras)?;
    let error = |frames: &Frames| render::squares(&wanted.luminance, &frames.luminance);
    // Each step is kept only if the pictures bear it out.
    let keep = |best: &mut (f64, State), state: State, frames: &Frames| {
        if error(frames) < best.0 {
            *best = (error(frames), state);
        }
    };
    let (mut state, mut heirs) = plan.weighted(&weights).run_with_heirs(gpu, surface)?;
    let (mut scene, mut frames) = studio.draw(&state, &cameras)?;
    let mut best = (error(&frames), state.clone());
    for _ in (1..runs).filter(|_| !options.keep_hidden) {
        let sides = [(&studio.original, &wanted), (&scene, &frames)];
        importance::balance(surface, &state.live(surface), &heirs, sides, &mut weights);
        (state, heirs) = plan.weighted(&weights).run_with_heirs(gpu, surface)?;
        (scene, frames) = studio.draw(&state, &cameras)?;
        keep(&mut best, state.clone(), &frames);
    }
    let mut flipped = best.1.clone();
    Judge::new(surface, plan.emphasis).flip(gpu, &mut flipped)?;
    let frames = studio.draw(&flipped, &cameras)?.1;
    keep(&mut best, flipped, &frames);
    let fitted = fit::fit(&studio, best.1.clone())?;
    let frames = studio.draw(&fitted, &cameras)?.1;
    keep(&mut best, fitted, &frames);
    Ok((best.1, 0.0))
}
