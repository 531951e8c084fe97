//! A sequence of collapses that is found once and then replayed to any length (Hoppe, "Progressive
//! meshes").

use super::atlas::{Atlas, Layout};
use super::foliage::Foliage;
use super::sharing::Sharing;
use super::simplify::{Edge, Plan, State, Surface};
use super::{Effort, Method, Model, Simplified, SimplifyOptions, steer};
use crate::basics::{Error, Limits, Result};
use crate::device::gpu::Gpu;

/// A collapse, with the triangle count after it and the bound on deviation, as a share of the diameter.
struct Step {
    edge: Edge,
    triangles: usize,
    deviation: f64,
}

/// A model at every level of detail. Taking a level searches for nothing and bakes nothing, and
/// its triangles are in an order that suits a vertex cache.
pub struct ProgressiveMesh {
    finest: Model,
    atlases: Vec<Atlas>,
    sharing: Sharing,
    foliage: Foliage,
    surface: Surface,
    start: State,
    steps: Vec<Step>,
}

impl ProgressiveMesh {
    pub(crate) fn record(
        gpu: Option<&Gpu>,
        model: &Model,
        options: &SimplifyOptions,
        limits: &Limits,
    ) -> Result<Self> {
        options.check()?;
        if options.rms_limit().is_some() {
            return Err(Error::InvalidArgument(
                "a progressive mesh ends at a count or a deviation, not at an image error".into(),
            ));
        }
        let coarsest = options.target.count(model.triangles()).unwrap_or(0);
        let (mut finest, mut atlases, mut options) = (
            model.with(model.primitives.clone()),
            Vec::new(),
            options.clone(),
        );
        // Weights and shared normals can be tuned for only one level, so take the middle one on a log scale.
        let middle = (model.triangles() as f64 * coarsest.max(model.triangles() / 100) as f64)
            .sqrt() as usize;
        if options.method == Method::Atlas {
            let mut layout = Layout::new(model, finest.primitives, options.atlas_size, limits)?;
            let surface = Surface::new(&model.with(layout.primitives.clone()));
            let coarse = Plan::new(
                &surface,
                &SimplifyOptions::default(),
                coarsest.max(middle / 4),
            )
            .run(gpu, &surface)?
            .0;
            layout.adopt_frames(gpu, &coarse.primitives(&surface))?;
            atlases = layout.atlases.clone();
            (finest, options.method) = (layout.bake(gpu, limits)?, Method::Deviation);
        }
        let foliage = if options.thins_foliage() {
            Foliage::of(&finest)
        } else {
            Foliage::default()
        };
        let (sharing, distinct) = Sharing::new(&finest);
        let surface = Surface::new(&distinct);
        let importance = match options.effort {
            Effort::Best if !options.keep_hidden => {
                steer::visibility(gpu, &distinct, &surface, options.pictures.size as usize)?
            }
            _ => Vec::new(),
        };
        let mut plan = Plan::new(
            &surface,
            &options,
            if coarsest == 0 && options.deviation_limit().is_some() {
                0
            } else {
                middle
            },
        );
        (plan.emphasis.importance, plan.goal.triangles) =
            (&importance, coarsest + foliage.surplus(coarsest));
        if !atlases.is_empty() && options.deviation_limit().is_none() {
            // An atlas is asked for its look. This takes about 5% off the image error, and adds 4% to the bound.
            plan.goal.release_divisor = 3;
        }
        plan.goal.deviation.get_or_insert([f32::INFINITY; 2]);
        let ((start, edges), mut steps) = (plan.start(gpu, &surface)?, Vec::new());
        plan.collapse(
            gpu,
            &surface,
            (&mut start.clone(), edges),
            |&edge, state, radii| {
                steps.push(Step {
                    edge,
                    triangles: state.triangles,
                    deviation: f64::from(radii) / 2.0,
                });
            },
        )?;
        drop(distinct);
        Ok(Self {
            finest,
            atlases,
            sharing,
            foliage,
            surface,
            start,
            steps,
        })
    }

    /// The finest level with at most this many triangles, or else the coarsest that was recorded.
    pub fn at_triangles(&self, triangles: usize) -> Simplified {
        let collapsed = triangles.saturating_add(self.foliage.surplus(triangles));
        let too_fine = self
            .steps
            .partition_point(|step| step.triangles > collapsed);
        let steps = if collapsed >= self.start.triangles {
            0
        } else {
            self.steps.len().min(too_fine + 1)
        };
        self.after(steps).thin(self.foliage, triangles)
    }

    /// The coarsest level whose texture deviation is within this share of the model's diameter.
    pub fn at_deviation(&self, deviation: f64) -> Simplified {
        self.after(
            self.steps
                .partition_point(|step| step.deviation <= deviation),
        )
    }

    fn after(&self, steps: usize) -> Simplified {
        let (mut state, steps) = (self.start.clone(), &self.steps[..steps]);
        state.replay(&self.surface, steps.iter().map(|step| &step.edge));
        let primitives = self
            .sharing
            .spread(&self.finest, state.primitives(&self.surface));
        let deviation = Some(steps.last().map_or(0.0, |step| step.deviation));
        Simplified {
            deviation,
            atlases: self.atlases.clone(),
            ..Simplified::new(self.finest.with(primitives))
        }
    }
}

impl std::fmt::Debug for ProgressiveMesh {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "ProgressiveMesh({} collapses of {:?})",
            self.steps.len(),
            self.finest
        )
    }
}
