//! Looks at a simplified model, and warns of what an unattended run should not pass over.

use glam::Vec2;

use super::compare::{Damage, Reference};
use super::index::{Sets, first_equal, hash_floats};
use super::{CompareOptions, Method, Model, Simplified, SimplifyOptions};
use crate::basics::Result;
use crate::device::gpu::Gpu;

/// Pixels along a side of the pictures. They need show only gross faults.
const VIEW_SIZE: u32 = 96;
/// A model that draws more triangles is not looked at, since that would take gigabytes.
pub(super) const MOST_DRAWN: usize = 10_000_000;
/// A model is wrecked if this share of its silhouette is lost or gained, or if the RMS error over
/// the pixels that it covers is this much.
const WRECKED_OUTLINE: f64 = 0.2;
const WRECKED_RMS: f64 = 0.25;
/// An atlas is advised if this share of the surface has charts too small to keep, and the RMS error
/// over the covered pixels is this much.
const SMALL_CHARTS: f32 = 0.25;
const MISCOLORED_RMS: f64 = 0.05;

/// The share of the surface whose base colour lies in charts smaller than two of the result's triangles.
fn share_in_small_charts(original: &Model, triangles: usize) -> f32 {
    let (mut charts, mut whole) = (Vec::new(), 0.0);
    for primitive in &original.primitives {
        let positions = primitive.positions();
        let uvs: &[Vec2] =
            (primitive.material.base.as_ref()).map_or(&[], |map| primitive.uvs(map.set));
        let first = first_equal(
            uvs.len(),
            |vertex| {
                hash_floats(
                    positions[vertex]
                        .as_ref()
                        .iter()
                        .chain(uvs[vertex].as_ref()),
                )
            },
            |a, b| (positions[a], uvs[a]) == (positions[b], uvs[b]),
        );
        let mut sets = Sets::new(first.len());
        for face in primitive.triangles.iter().filter(|_| !uvs.is_empty()) {
            let [a, b, c] = face.map(|vertex| first[vertex as usize]);
            sets.join(a, b);
            sets.join(a, c);
        }
        let Some(place) = primitive.instances.first() else {
            continue;
        };
        let (mut areas, copies) = (vec![0.0; first.len()], primitive.copies() as f32);
        for face in &primitive.triangles {
            let [a, b, c] = face.map(|vertex| place.transform_vector3(positions[vertex as usize]));
            let area = (b - a).cross(c - a).length();
            whole += area * copies;
            if let Some(&vertex) = first.get(face[0] as usize) {
                areas[sets.find(vertex) as usize] += area;
            }
        }
        charts.extend(
            areas
                .into_iter()
                .filter(|&area| area > 0.0)
                .map(|area| (area, copies)),
        );
    }
    let small = charts
        .iter()
        .filter(|(area, _)| area * (triangles as f32) < 2.0 * whole);
    small.map(|(area, copies)| area * copies).sum::<f32>() / whole
}

/// The warnings for a result that was asked to have `wanted` triangles. `damage` is what pictures show of it.
pub(super) fn warnings(
    original: &Model,
    result: &Simplified,
    (wanted, options): (Option<usize>, &SimplifyOptions),
    damage: Option<Damage>,
) -> Vec<String> {
    let (mut warnings, triangles) = (result.model.warnings.clone(), result.model.triangles());
    let has_ceiling = options.max_rms.is_some() || options.max_deviation.is_some();
    if let Some(wanted) = wanted.filter(|&wanted| triangles > wanted + wanted / 50) {
        let cause = if has_ceiling {
            "fewer would pass the largest error"
        } else if options.lock_borders {
            "locked borders need more"
        } else {
            "every primitive keeps one, cut-out cards and the edges between shared meshes stay whole, and no face may turn over"
        };
        warnings.push(format!(
            "stopped at {triangles} triangles, not {wanted}: {cause}"
        ));
    }
    // Thinned foliage differs in every leaf, and is meant to.
    let Some(damage) = damage.filter(|_| !result.thinned && triangles < original.triangles())
    else {
        return warnings;
    };
    let advises_atlas = options.method != Method::Atlas
        && damage.covered_rms > MISCOLORED_RMS
        && share_in_small_charts(original, triangles) > SMALL_CHARTS;
    let is_wrecked = damage.outline > WRECKED_OUTLINE || damage.covered_rms > WRECKED_RMS;
    if is_wrecked && wanted.is_some() && !has_ceiling {
        warnings.push(format!(
            "{triangles} triangles wreck the model: its silhouette changes by {:.0}%, and its image error is {:.3}; keep more, or set a ceiling with --max-rms",
            100.0 * damage.outline,
            damage.rms
        ));
    }
    if advises_atlas {
        warnings.push(format!(
            "its texture is cut into charts too small for {triangles} triangles, so patches take the wrong colour; try --method atlas"
        ));
    }
    warnings
}

/// Draws both models, and gives the warnings.
pub(crate) fn review(
    gpu: Option<&Gpu>,
    original: &Model,
    result: &Simplified,
    options: &SimplifyOptions,
) -> Result<Vec<String>> {
    let pictures = CompareOptions {
        size: VIEW_SIZE,
        normal_maps: options.method == Method::Atlas,
        ..CompareOptions::default()
    };
    let is_drawn = (result.model.triangles() + 1..=MOST_DRAWN).contains(&original.triangles());
    let damage =
        is_drawn.then(|| Reference::new(gpu, original, &pictures, 0)?.damage(&result.model));
    let wanted = options.target.count(original.triangles());
    Ok(warnings(
        original,
        result,
        (wanted, options),
        damage.transpose()?,
    ))
}
