//! Simplifies and compares meshes on the chosen back end.

use std::time::Duration;

use super::Compressor;
use crate::basics::{Error, Result};
use crate::compressor::Backend;
use crate::device::gpu::Gpu;
use crate::mesh::{
    self, CompareOptions, Comparison, Effort, Method, Model, ProgressiveMesh, Simplified,
    SimplifyOptions, Target,
};

/// What the CPU is taken to need for the 24 views of a model.
const PICTURES: Duration = Duration::from_millis(200);

impl Compressor {
    /// Simplifies a model. The result does not depend on the number of threads; it is worked out
    /// in floats, so it may differ a little between devices.
    ///
    /// # Errors
    /// If the options are out of range or the model is over the limits; or, with
    /// [`Backend::Gpu`], if the device fails.
    pub fn simplify_mesh(&self, model: &Model, options: &SimplifyOptions) -> Result<Simplified> {
        // A GPU repays its round trips only where there are pictures to draw.
        let draws = options.effort == Effort::Best
            || options.method == Method::Atlas
            || matches!(options.target, Target::MaxRms(_));
        self.on_meshes(
            &[model],
            if draws { 16 * PICTURES } else { Duration::ZERO },
            |gpu| mesh::simplify(gpu, model, options, &self.0.options.limits),
        )
    }

    /// Records a model's collapses down to the options' target, which must not be an image error.
    /// With [`Method::Atlas`], every level shares the same maps.
    ///
    /// # Errors
    /// As [`Self::simplify_mesh`].
    pub fn progressive_mesh(
        &self,
        model: &Model,
        options: &SimplifyOptions,
    ) -> Result<ProgressiveMesh> {
        let cpu_time = if options.method == Method::Atlas {
            16 * PICTURES
        } else {
            Duration::ZERO
        };
        self.on_meshes(&[model], cpu_time, |gpu| {
            ProgressiveMesh::record(gpu, model, options, &self.0.options.limits)
        })
    }

    /// Measures how different a model looks from its original, in 24 pictures of each.
    ///
    /// # Errors
    /// As [`Self::simplify_mesh`].
    pub fn compare_meshes(
        &self,
        original: &Model,
        other: &Model,
        options: &CompareOptions,
    ) -> Result<Comparison> {
        self.on_meshes(&[original, other], 2 * PICTURES, |gpu| {
            mesh::compare(gpu, original, other, options)
        })
    }

    /// Runs work that would take the CPU about this long, on a GPU or else on this one's threads.
    pub(crate) fn on_meshes<T: Send>(
        &self,
        models: &[&Model],
        cpu_time: Duration,
        work: impl Fn(Option<&Gpu>) -> Result<T> + Sync,
    ) -> Result<T> {
        let options = &self.0.options;
        models
            .iter()
            .try_for_each(|model| options.limits.check_triangles(model.triangles() as u64))?;
        let gpu = self.0.router.gpu_for(cpu_time, options)?;
        let run = || match work(gpu.as_deref()) {
            Err(Error::Gpu(cause)) if options.backend == Backend::Auto => {
                tracing::warn!(cause, "the GPU failed; starting again on the CPU");
                work(None)
            }
            outcome => outcome,
        };
        match &self.0.pool {
            Some(pool) => pool.install(run),
            None if self.threads() == rayon::current_num_threads() => run(),
            None => rayon::ThreadPoolBuilder::new()
                .num_threads(1)
                .build()
                .map_err(std::io::Error::other)?
                .install(run),
        }
    }
}
