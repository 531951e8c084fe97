//! Image-driven simplification. Rendered pictures show which faces are visible and where more
//! triangles are needed, and guide a final fit of the vertices.
//!
//! Nothing here uses the image metric's own cameras, so the metric judges views that were not fitted.

mod fit;
mod importance;
mod residuals;

pub(super) use importance::visibility;

use super::render::{self, Cameras, Frames, Scene, Shading};
use super::simplify::{EdgeFlipper, Plan, State, Surface};
use super::{Effort, Method, Model, SimplifyOptions};
use crate::basics::Result;
use crate::device::gpu::Gpu;

/// The numbers of the sets of cameras. The fit takes a new set in each round, from `FIT_SET` up.
const VISIBILITY_SET: u32 = 1;
const CHOICE_SET: u32 = 2;
const FIT_SET: u32 = 3;

/// Normal maps are left out: they are laid on by the same coordinates, and would slow every view.
const SHADING: Shading = Shading {
    normal_maps: false,
    vertex_colors: true,
};

/// A model, and what its simplifications are drawn and judged with.
struct Steering<'a> {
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

impl Steering<'_> {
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

/// Whether these options ask for steering. An atlas always gets it, as it takes seconds anyway. A
/// deviation target never does: it must hold from every side, and has no triangle budget to share out.
pub(super) fn is_wanted(options: &SimplifyOptions) -> bool {
    (options.effort == Effort::Best || options.method == Method::Atlas)
        && options.deviation_limit().is_none()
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
    let steering = Steering {
        gpu,
        model,
        surface,
        sphere,
        original,
        size,
        remapped: options.method == Method::Atlas,
    };
    let wanted = render::draw(gpu, &steering.original, &cameras)?;
    let error = |frames: &Frames| render::squares(&wanted.luminance, &frames.luminance);
    // Each step is kept only if it lowers the image error.
    let keep = |best: &mut (f64, State), state: State, frames: &Frames| {
        if error(frames) < best.0 {
            *best = (error(frames), state);
        }
    };
    let visible = weights.clone();
    let (mut state, mut survivors) = plan.weighted(&weights).run_with_survivors(gpu, surface)?;
    let (mut scene, mut frames) = steering.draw(&state, &cameras)?;
    let mut best = (error(&frames), state.clone());
    for _ in (1..runs).filter(|_| !options.keep_hidden) {
        let sides = [(&steering.original, &wanted), (&scene, &frames)];
        importance::balance(
            surface,
            &state.live(surface),
            &survivors,
            sides,
            &mut weights,
        );
        (state, survivors) = plan.weighted(&weights).run_with_survivors(gpu, surface)?;
        (scene, frames) = steering.draw(&state, &cameras)?;
        keep(&mut best, state.clone(), &frames);
    }
    if steering.remapped && plan.suits_refining(surface) {
        // The pictures also blame what fresh maps will mend, so only half of the balancing is kept.
        // Nor can they hold the refined shape against the others, as the old maps have slid over it.
        let halfway = |(seen, balanced): (&f32, &f32)| (seen * balanced).sqrt();
        let weights: Vec<_> = visible.iter().zip(&weights).map(halfway).collect();
        let refined = plan.weighted(&weights).run_refined(gpu, surface)?;
        best = (error(&steering.draw(&refined, &cameras)?.1), refined);
    } else {
        let mut flipped = best.1.clone();
        EdgeFlipper::new(surface, plan.emphasis).flip(gpu, &mut flipped)?;
        let frames = steering.draw(&flipped, &cameras)?.1;
        keep(&mut best, flipped, &frames);
    }
    let fitted = fit::fit(&steering, best.1.clone())?;
    let frames = steering.draw(&fitted, &cameras)?.1;
    keep(&mut best, fitted, &frames);
    Ok((best.1, 0.0))
}
