//! From a model to a small GLB, and an account of what that cost.

use std::borrow::Cow;

use super::io::pack::{self, Encode};
use super::review::{MOST_DRAWN, review};
use super::{
    CompareOptions, Method, Model, PackOptions, SimplifyOptions, Sizes, Target, compare, levels,
    reduce,
};
use crate::basics::{Error, Limits, Result};
use crate::device::gpu::Gpu;

/// A packed model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Packed {
    /// The whole file.
    pub glb: Vec<u8>,
    /// The sizes of the files that the model was read from.
    pub before: Sizes,
    /// The sizes of `glb`.
    pub after: Sizes,
    /// The triangles of each level of detail, of which there is at least one.
    pub triangles: Vec<usize>,
    /// The image error of the file as it reads back, at its finest level. A model that draws more
    /// than ten million triangles is not measured.
    pub rms: Option<f64>,
    /// What was left out or could not be reached.
    pub warnings: Vec<String>,
}

fn sizes_of(model: &Model) -> Sizes {
    Sizes {
        gpu_images: model.document.gpu_images(),
        ..model.sizes
    }
}

pub(crate) fn pack(
    gpu: Option<&Gpu>,
    model: &Model,
    options: &PackOptions,
    encode: Encode,
    limits: &Limits,
) -> Result<Packed> {
    options.check(limits)?;
    let changes = |simplify: &&SimplifyOptions| {
        simplify.target != Target::Ratio(1.0) || simplify.method == Method::Atlas
    };
    let (shipped, triangles, mut warnings) =
        match (options.levels(), options.simplify.as_ref().filter(changes)) {
            (Some(wanted), _) => {
                let levels = wanted.make(gpu, model, limits)?;
                let counts = levels
                    .iter()
                    .map(|level| level.simplified.model.triangles());
                (
                    Cow::Owned(levels::chain(&levels)?),
                    counts.collect(),
                    wanted.warnings(&levels, true),
                )
            }
            (None, Some(simplify)) => {
                let result = reduce::simplify(gpu, model, simplify, limits)?;
                let (count, warnings) = (
                    result.model.triangles(),
                    review(gpu, model, &result, simplify)?,
                );
                (Cow::Owned(result.model), vec![count], warnings)
            }
            (None, None) => (Cow::Borrowed(model), vec![model.triangles()], Vec::new()),
        };
    let glb = pack::glb(&shipped, &options.settings(), encode, limits, &mut warnings)?;
    // Levels add to what the limits have already admitted, and so may the resampling of textures.
    let unlimited = Limits {
        max_triangles: u64::MAX / 4,
        max_bytes: u64::MAX / 4,
        max_pixels: u64::MAX / 16,
        max_nesting: limits.max_nesting.saturating_add(2),
        ..limits.clone()
    };
    let again = Model::read(
        &glb,
        |_| Err(std::io::Error::from(std::io::ErrorKind::NotFound).into()),
        &unlimited,
    );
    let again = again.map_err(|error| {
        Error::InvalidData(format!("it does not read back once packed: {error}"))
    })?;
    let pictures = options
        .simplify
        .as_ref()
        .map_or_else(CompareOptions::default, |simplify| {
            simplify.pictures.clone()
        });
    let rms =
        (model.triangles() <= MOST_DRAWN).then(|| compare::compare(gpu, model, &again, &pictures));
    Ok(Packed {
        before: sizes_of(model),
        after: sizes_of(&again),
        rms: rms.transpose()?.map(|comparison| comparison.rms),
        glb,
        triangles,
        warnings,
    })
}
