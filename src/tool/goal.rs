//! When to stop simplifying, as flags and manifests give it.

use crate::mesh::{Method, SimplifyOptions, Target};

/// Each field is the flag of its name. The first that is given is the target, and the errors after it are ceilings.
#[derive(Clone, Copy, Default)]
pub(crate) struct Goal {
    pub ratio: Option<f64>,
    pub triangles: Option<usize>,
    pub max_rms: Option<f64>,
    /// As a share of the diameter.
    pub max_deviation: Option<f64>,
}

impl Goal {
    /// The defaults for it, unless nothing is given.
    pub fn options(self) -> Option<SimplifyOptions> {
        let target = (self.ratio.map(Target::Ratio))
            .or(self.triangles.map(Target::Triangles))
            .or(self.max_rms.map(Target::MaxRms))
            .or(self.max_deviation.map(Target::MaxDeviation))?;
        Some(SimplifyOptions {
            max_rms: self.max_rms,
            max_deviation: self.max_deviation,
            method: self
                .max_deviation
                .map_or(Method::default(), |_| Method::Deviation),
            ..SimplifyOptions::new(target)
        })
    }
}
