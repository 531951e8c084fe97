//! From a target to a simplified model.

use super::atlas::{Atlas, Layout};
use super::compare::Reference;
use super::simplify::{Plan, Surface};
use super::{Effort, Method, Model, SimplifyOptions, Target, steer};
use crate::basics::{Limits, Result};
use crate::device::gpu::Gpu;

/// The search for a count stops when it is known to within this factor.
const SEARCH_PRECISION: f64 = 1.03;

/// A simplified model, and the error that it reached.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simplified {
    /// The result, with everything of the original's but the triangles that went.
    pub model: Model,
    /// With [`Method::Deviation`] or from a progressive mesh, the bound on texture deviation, as a
    /// share of the diameter.
    pub deviation: Option<f64>,
    /// With [`Target::MaxRms`], the image error.
    pub rms: Option<f64>,
    /// With [`Method::Atlas`], how each atlas turned out.
    pub atlases: Vec<Atlas>,
}

impl Simplified {
    pub(super) fn new(model: Model) -> Self {
        Self {
            model,
            deviation: None,
            rms: None,
            atlases: Vec::new(),
        }
    }
}

pub(crate) fn simplify(
    gpu: Option<&Gpu>,
    model: &Model,
    options: &SimplifyOptions,
    limits: &Limits,
) -> Result<Simplified> {
    options.check()?;
    match options.target {
        Target::MaxRms(rms) => search(gpu, model, options, limits, rms),
        target => to_count(
            gpu,
            model,
            options,
            limits,
            target.count(model.triangles()).unwrap_or(0),
        ),
    }
}

fn to_count(
    gpu: Option<&Gpu>,
    model: &Model,
    options: &SimplifyOptions,
    limits: &Limits,
    triangles: usize,
) -> Result<Simplified> {
    let (mut primitives, mut deviation) = (None, 0.0);
    if triangles < model.triangles() {
        let surface = Surface::new(model);
        let plan = Plan::new(&surface, options, triangles);
        let (state, radii) = if steer::is_wanted(options) {
            steer::steer(gpu, model, &surface, plan, options)?
        } else {
            plan.run(gpu, &surface)?
        };
        (primitives, deviation) = (Some(state.primitives(&surface)), f64::from(radii) / 2.0);
    }
    let primitives = primitives.unwrap_or_else(|| model.primitives.clone());
    if options.method == Method::Atlas {
        let layout = Layout::new(model, primitives, options.atlas_size, limits)?;
        return Ok(Simplified {
            atlases: layout.atlases.clone(),
            ..Simplified::new(layout.bake(gpu, limits)?)
        });
    }
    Ok(Simplified {
        deviation: (options.method == Method::Deviation).then_some(deviation),
        ..Simplified::new(model.with(primitives))
    })
}

/// Bisects the count. Error does not always fall as the count rises, so the result is the
/// smallest that was seen to pass.
fn search(
    gpu: Option<&Gpu>,
    model: &Model,
    options: &SimplifyOptions,
    limits: &Limits,
    limit: f64,
) -> Result<Simplified> {
    let reference = Reference::new(gpu, model, &options.pictures, 0)?;
    let mut found = Simplified {
        rms: Some(0.0),
        ..Simplified::new(model.with(model.primitives.clone()))
    };
    let mut bisect = |effort, reach: f64| {
        let mut high = found.model.triangles() as f64;
        let mut low = (high / reach).max(1.0);
        while high > low * SEARCH_PRECISION && high > low + 1.0 {
            let middle = (low * high).sqrt().floor().max(low + 1.0);
            let trial = to_count(
                gpu,
                model,
                &SimplifyOptions {
                    effort,
                    ..options.clone()
                },
                limits,
                middle as usize,
            )?;
            let rms = reference.rms(&trial.model)?;
            if rms <= limit {
                (high, found) = (
                    middle,
                    Simplified {
                        rms: Some(rms),
                        ..trial
                    },
                );
            } else {
                low = middle;
            }
        }
        Ok::<_, crate::basics::Error>(())
    };
    bisect(Effort::Fast, f64::INFINITY)?;
    if options.effort == Effort::Best {
        // Each trial is slow, so only the counts just below the fast one are tried.
        bisect(Effort::Best, 2.5)?;
    }
    Ok(found)
}
