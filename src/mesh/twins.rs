//! Runs each kernel beside its CPU twin, for `parity`.

use glam::Vec3;

use super::atlas::bake::Source;
use super::atlas::soften::{Spread, soften};
use super::index::NONE;
use super::locate::{Hit, Tree};
use super::render::{self, Cameras, Scene, Shading};
use super::simplify::{Edge, Plan, Surface, stages};
use super::{Model, SimplifyOptions, Slices};
use crate::basics::Result;
use crate::device::gpu::Gpu;
use crate::texture::Image;

/// How many stages `check` compares.
pub(crate) const STAGES: usize = 9;

/// The largest relative error of a stage's whole output; for `raster`, the share of pixels.
pub(crate) const TOLERANCE: f64 = 1e-3;

/// A stage that is further from its twin than floats explain.
#[derive(Debug)]
pub(crate) struct Mismatch {
    pub stage: &'static str,
    pub error: f64,
}

/// A lumpy ring with a seam, a texture that also serves as its normal map, and vertex colours.
fn ring(texture: &Image) -> Result<Model> {
    let uvs: Vec<_> = (0..33 * 17)
        .map(|k| [(k % 33) as f32 / 16.0 - 0.5, (k / 33) as f32 / 16.0])
        .collect();
    let (mut positions, mut normals) = (Vec::new(), Vec::new());
    for k in 0..uvs.len() {
        let (round, over) = (
            (k % 33 % 32) as f32 * std::f32::consts::TAU / 32.0,
            (k / 33) as f32 * 0.35,
        );
        let outward = Vec3::new(round.cos(), 0.0, round.sin());
        let normal = outward * over.cos() + Vec3::Y * over.sin();
        positions.push((outward + normal * (0.4 + 0.1 * (3.0 * round + over).sin())).to_array());
        normals.push(normal.to_array());
    }
    let indices: Vec<u32> = (0..33 * 16)
        .filter(|k| k % 33 < 32)
        .flat_map(|k| [k, k + 34, k + 1, k, k + 33, k + 34])
        .collect();
    let colors: Vec<_> = normals
        .as_flattened()
        .iter()
        .map(|value| 0.7 + 0.3 * value)
        .collect();
    let mut model = Model::from_slices(&[Slices {
        normals: &normals,
        uvs: &uvs,
        colors: &colors,
        texture: Some(texture),
        ..Slices::new(&positions, &indices)
    }])?;
    let material = std::sync::Arc::make_mut(&mut model.primitives[0].material);
    material
        .base
        .iter_mut()
        .for_each(|map| map.wrap[0] = super::material::MIRROR);
    material.normal = material.base.clone().map(|map| super::material::Map {
        wrap: [super::material::REPEAT, super::material::CLAMP],
        ..map
    });
    Ok(model)
}

/// The length of the difference, over the length of what was expected.
fn relative(expected: &[f32], found: &[f32]) -> f64 {
    (render::squares(expected, found) / render::squares(expected, &vec![0.0; expected.len()]))
        .sqrt()
}

/// The first stage on this device that does not match its twin.
pub(crate) fn check(gpu: &Gpu) -> Result<Option<Mismatch>> {
    let model = ring(&Image::from_fn(32, 16, |x, y| {
        [(x * 8) as u8, (y * 11 + x % 4 * 20) as u8, 230, 255]
    }))?;
    let surface = Surface::new(&model);
    let plan = Plan::new(&surface, &SimplifyOptions::default(), 200);
    let ((state, mut edges), (on_gpu, _)) = (
        plan.start(None, &surface)?,
        plan.start(Some(gpu), &surface)?,
    );
    let quadrics = [&state, &on_gpu].map(|state| {
        state
            .vertices
            .iter()
            .flat_map(|vertex| bytemuck::cast::<_, [f32; 10]>(vertex.quadric))
            .collect::<Vec<_>>()
    });
    let fields = relative(
        bytemuck::cast_slice(&state.fields),
        bytemuck::cast_slice(&on_gpu.fields),
    );
    let mut found = edges.clone();
    stages::place(
        None,
        &state.vertices,
        &state.fields,
        surface.channels,
        &mut edges,
    )?;
    stages::place(
        Some(gpu),
        &state.vertices,
        &state.fields,
        surface.channels,
        &mut found,
    )?;
    let differ = |pick: &dyn Fn(&Edge) -> f32| {
        relative(
            &edges.iter().map(pick).collect::<Vec<_>>(),
            &found.iter().map(pick).collect::<Vec<_>>(),
        )
    };

    let cameras = Cameras::new(0, 64);
    let scene = Scene::new(
        &model,
        model.sphere(),
        Shading {
            normal_maps: true,
            vertex_colors: true,
        },
    );
    let (expected, drawn) = (
        render::draw(None, &scene, &cameras)?,
        render::draw(Some(gpu), &scene, &cameras)?,
    );
    let pixels = || {
        (0..expected.triangles.len())
            .filter(|&pixel| expected.triangles[pixel] == drawn.triangles[pixel])
    };
    let shaded = [&expected, &drawn].map(|frames| {
        pixels()
            .map(|pixel| frames.luminance[pixel])
            .collect::<Vec<_>>()
    });
    let black = vec![0.0; expected.luminance.len()];
    let rms = render::measure(Some(gpu), &black, &scene, &cameras)?
        / render::measure(None, &black, &scene, &cameras)?;

    let (primitive, nearby) = (&model.primitives[0], |point: &render::Point| {
        [point.position * 2.0 + point.tangent * 0.03, -point.normal]
    });
    let corners: Vec<_> = primitive
        .triangles
        .iter()
        .map(|triangle| triangle.map(|vertex| primitive.positions()[vertex as usize]))
        .collect();
    let (tree, queries) = (
        Tree::new(corners),
        scene.points.iter().map(nearby).collect::<Vec<_>>(),
    );
    let hits = [
        tree.locate(None, &queries)?,
        tree.locate(Some(gpu), &queries)?,
    ];
    let reach = |(hit, query): (&Hit, &[Vec3; 2])| tree.point(hit).distance(query[0]);
    let reaches = hits
        .each_ref()
        .map(|hits| hits.iter().zip(&queries).map(reach).collect::<Vec<_>>());
    let frames: Vec<_> = scene
        .points
        .iter()
        .map(|point| glam::Mat3::from_cols(point.tangent, point.bitangent, point.normal))
        .collect();
    let mut baked = [Vec::new(), Vec::new()];
    for normal_scale in [None, Some(0.7)] {
        let source = Source::new(
            primitive,
            glam::Affine3A::IDENTITY,
            primitive.material.base.clone(),
            normal_scale,
        );
        for (texels, device) in baked.iter_mut().zip([None, Some(gpu)]) {
            texels.extend(
                source
                    .bake(device, &hits[0], &frames)?
                    .into_iter()
                    .flatten()
                    .map(f32::from),
            );
        }
    }

    // Segments from inside the tube, of which some leave it twice and some not at all.
    let inside = |(k, point): (usize, &render::Point)| {
        [
            point.position * 1.7,
            (point.normal + point.tangent * 0.3) * (k % 9) as f32 * 0.4,
        ]
    };
    let segments: Vec<_> = scene.points.iter().enumerate().map(inside).collect();
    let mut covers = [Vec::new(), Vec::new()];
    let mut softened = [Vec::new(), Vec::new()];
    let texels: Vec<_> = (0..64 * 64u32)
        .map(|k| k.wrapping_mul(0x9e37_79b9).to_le_bytes())
        .collect();
    let spreads: Vec<_> = (0..64 * 64)
        .map(|k| Spread {
            variance: (k % 23) as f32 * 0.29,
            chart: k % 64 / 9,
        })
        .collect();
    for (side, device) in [None, Some(gpu)].into_iter().enumerate() {
        let hits = tree.cover(device, &segments)?;
        let found = hits.iter().map(|hit| {
            if hit.triangle == NONE {
                Vec3::ZERO
            } else {
                tree.point(hit)
            }
        });
        covers[side].extend(found.flat_map(|point| point.to_array()));
        softened[side].extend(
            soften(device, &texels, &spreads, 64)?
                .into_iter()
                .flatten()
                .map(f32::from),
        );
    }

    let errors: [_; STAGES] = [
        ("fans", relative(&quadrics[0], &quadrics[1]).max(fields)),
        (
            "edges",
            differ(&|edge| edge.cost)
                .max(differ(&|edge| edge.position.dot(Vec3::new(1.0, 2.0, 3.0)))),
        ),
        ("raster", 1.0 - pixels().count() as f64 / black.len() as f64),
        ("shade", relative(&shaded[0], &shaded[1])),
        ("locate", relative(&reaches[0], &reaches[1])),
        ("cover", relative(&covers[0], &covers[1])),
        ("soften", relative(&softened[0], &softened[1])),
        ("bake", relative(&baked[0], &baked[1])),
        ("squares", (rms - 1.0).abs()),
    ];
    let wrong = errors
        .into_iter()
        .find(|&(_, error)| error.is_nan() || error > TOLERANCE);
    Ok(wrong.map(|(stage, error)| Mismatch { stage, error }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_stage_matches_its_twin_and_a_fault_in_it_is_caught() {
        let open = || {
            Gpu::open(
                &crate::device::gpu::choose(None).unwrap()[0],
                std::time::Duration::from_secs(60),
            )
            .unwrap()
        };
        assert!(check(&open()).unwrap().is_none());
        for (stage, right, wrong) in [
            ("fans", "cross(normal, a)", "cross(a, normal)"),
            ("edges", "stride * sqrt", "-stride * sqrt"),
            ("raster", "low.xy + 1.0", "low.xy + 2.0"),
            ("shade", "period - 1 - turned", "turned - size"),
            ("locate", "cost < least", "cost < least * 0.5"),
            ("cover", "areas / total", "areas.yzx / total"),
            ("soften", ".chart == own.chart", ".chart >= own.chart"),
            ("bake", "cross(n, t)", "cross(t, n)"),
            ("squares", "gap * gap", "abs(gap)"),
        ] {
            let mut gpu = open();
            gpu.sabotage = Some((right, wrong));
            let mismatch = check(&gpu).unwrap().expect(stage);
            assert!(
                mismatch.stage == stage && mismatch.error > TOLERANCE,
                "{mismatch:?}"
            );
        }
    }
}
