//! From a target to a simplified model.

use super::atlas::{Atlas, Layout};
use super::compare::Reference;
use super::foliage::Foliage;
use super::model::Primitive;
use super::sharing::Sharing;
use super::simplify::{Plan, Surface};
use super::{Effort, Method, Model, SimplifyOptions, steer};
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
    /// share of the diameter. There is none once cards of foliage have gone.
    pub deviation: Option<f64>,
    /// With a largest image error, the one that was reached.
    pub rms: Option<f64>,
    /// With [`Method::Atlas`], how each atlas turned out.
    pub atlases: Vec<Atlas>,
    /// Whether cards of foliage went.
    pub(super) thinned: bool,
}

impl Simplified {
    pub(super) fn new(model: Model) -> Self {
        Self {
            model,
            deviation: None,
            rms: None,
            atlases: Vec::new(),
            thinned: false,
        }
    }

    pub(super) fn thin(mut self, foliage: Foliage, triangles: usize) -> Self {
        self.thinned = foliage.thin(&mut self.model, triangles);
        self.deviation = self.deviation.filter(|_| !self.thinned);
        self
    }
}

pub(crate) fn simplify(
    gpu: Option<&Gpu>,
    model: &Model,
    options: &SimplifyOptions,
    limits: &Limits,
) -> Result<Simplified> {
    options.check()?;
    let triangles = options.target.count(model.triangles());
    match options.rms_limit() {
        Some(rms) => search(gpu, model, options, limits, (rms, triangles)),
        None => to_count(gpu, model, options, limits, triangles.unwrap_or(0)),
    }
}

fn to_count(
    gpu: Option<&Gpu>,
    model: &Model,
    options: &SimplifyOptions,
    limits: &Limits,
    triangles: usize,
) -> Result<Simplified> {
    let foliage = if options.thins_foliage() {
        Foliage::of(model)
    } else {
        Foliage::default()
    };
    let collapsed = triangles + foliage.surplus(triangles);
    let (primitives, deviation) = if collapsed < model.triangles() {
        let (sharing, distinct) = Sharing::new(model);
        let surface = Surface::new(&distinct);
        let plan = Plan::new(&surface, options, collapsed);
        let (state, radii) = if steer::is_wanted(options) {
            steer::steer(gpu, &distinct, &surface, plan, options)?
        } else {
            plan.run(gpu, &surface)?
        };
        (
            sharing.spread(model, state.primitives(&surface)),
            f64::from(radii) / 2.0,
        )
    } else {
        (
            model
                .primitives
                .iter()
                .map(Primitive::in_cache_order)
                .collect(),
            0.0,
        )
    };
    let result = if options.method == Method::Atlas {
        let layout = Layout::new(model, primitives, options.atlas_size, limits)?;
        let atlases = layout.atlases.clone();
        let mut baked = layout.bake(gpu, limits)?;
        baked
            .primitives
            .iter_mut()
            .for_each(|primitive| *primitive = primitive.in_cache_order());
        Simplified {
            atlases,
            ..Simplified::new(baked)
        }
    } else {
        Simplified {
            deviation: (options.method == Method::Deviation).then_some(deviation),
            ..Simplified::new(model.with(primitives))
        }
    };
    Ok(result.thin(foliage, triangles))
}

/// Bisects the count, down to `least` if that is given. Error does not always fall as the count
/// rises, so the result is the smallest that was seen to pass, at rest and in every pose.
fn search(
    gpu: Option<&Gpu>,
    model: &Model,
    options: &SimplifyOptions,
    limits: &Limits,
    (limit, least): (f64, Option<usize>),
) -> Result<Simplified> {
    let references = model
        .in_poses()
        .map(|posed| Reference::new(gpu, &posed, &options.pictures, 0));
    let references = references.collect::<Result<Vec<_>>>()?;
    let attempt = |effort, triangles: usize| -> Result<Option<Simplified>> {
        let options = SimplifyOptions {
            effort,
            ..options.clone()
        };
        let (trial, mut at_rest) = (to_count(gpu, model, &options, limits, triangles)?, None);
        for (reference, posed) in references.iter().zip(trial.model.in_poses()) {
            let rms = reference.rms(&posed)?;
            if rms > limit {
                return Ok(None);
            }
            at_rest.get_or_insert(rms);
        }
        Ok(Some(Simplified {
            rms: at_rest,
            ..trial
        }))
    };
    if let Some(least) = least
        && let Some(reached) = attempt(options.effort, least)?
    {
        return Ok(reached);
    }
    let mut found = Simplified {
        rms: Some(0.0),
        ..Simplified::new(
            model.with(
                model
                    .primitives
                    .iter()
                    .map(Primitive::in_cache_order)
                    .collect(),
            ),
        )
    };
    let mut bisect = |effort, reach: f64| {
        let mut high = found.model.triangles() as f64;
        let mut low = (high / reach).max(least.unwrap_or(0).max(1) as f64);
        while high > low * SEARCH_PRECISION && high > low + 1.0 {
            let middle = (low * high).sqrt().floor().max(low + 1.0);
            match attempt(effort, middle as usize)? {
                Some(passed) => (high, found) = (middle, passed),
                None => low = middle,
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
