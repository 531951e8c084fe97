//! The compressor's methods that take a model all the way to what ships.

use std::time::Duration;

use super::api::Compressor;
use crate::basics::Result;
use crate::mesh::levels::{Level, LevelOptions};
use crate::mesh::{self, Method, Model, Simplified, SimplifyOptions};

/// What the CPU is taken to need for the pictures and the baking of an atlas, and for the pictures of anything else.
fn cpu_time(options: Option<&SimplifyOptions>) -> Duration {
    let bakes = options.is_some_and(|options| options.method == Method::Atlas);
    Duration::from_millis(if bakes { 3200 } else { 400 })
}

impl Compressor {
    /// Packs a model as a small GLB, with quantised and compressed geometry and animation, and
    /// textures as `KHR_texture_basisu`. It needs the cargo feature `meshopt`.
    ///
    /// ```
    /// use texkiln::mesh::{Model, PackOptions};
    /// use texkiln::{Compressor, Limits};
    ///
    /// let model = Model::open("fixtures/arm.gltf", &Limits::default())?;
    /// let packed = Compressor::new(Default::default())?.pack_mesh(&model, &PackOptions::default())?;
    /// assert!(packed.after.geometry < packed.before.geometry / 3);
    /// # Ok::<(), texkiln::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Self::simplify_mesh`], or if the model's animation is damaged.
    #[cfg(feature = "meshopt")]
    pub fn pack_mesh(&self, model: &Model, options: &mesh::PackOptions) -> Result<mesh::Packed> {
        self.on_meshes(&[model], cpu_time(options.simplify.as_ref()), |gpu| {
            let encode = |levels: &_, options: &_| {
                Ok(self.encode_texture_blocking(levels, options)?.texture)
            };
            mesh::pack(gpu, model, options, &encode, &self.0.options.limits)
        })
    }

    pub(crate) fn mesh_levels(&self, model: &Model, options: &LevelOptions) -> Result<Vec<Level>> {
        self.on_meshes(&[model], cpu_time(Some(&options.simplify)), |gpu| {
            options.make(gpu, model, &self.0.options.limits)
        })
    }

    /// What a user should know of a simplified model.
    pub(crate) fn review_mesh(
        &self,
        original: &Model,
        result: &Simplified,
        options: &SimplifyOptions,
    ) -> Result<Vec<String>> {
        self.on_meshes(&[original], Duration::ZERO, |gpu| {
            mesh::review(gpu, original, result, options)
        })
    }
}
