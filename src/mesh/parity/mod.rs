//! Runs each mesh kernel beside its CPU twin, on the same input, and compares every value.
//!
//! The rasteriser works in integers and must match exactly. The other kernels work in floats.

mod models;
mod report;
#[cfg(test)]
mod tests;

use glam::{Affine3A, Mat3, Vec3};

use super::atlas::bake::Source;
use super::atlas::soften::{Spread, soften};
use super::index::NONE;
use super::model::Model;
use super::options::SimplifyOptions;
use super::render::{self, Cameras, Point, Scene};
use super::simplify::{Plan, Surface, stages};
use super::tree::{Hit, Tree};
use crate::basics::Result;
use crate::device::gpu::Gpu;
pub(crate) use report::Report;
use report::Tolerance::{self, Absolute, Relative};

/// For results in floating point.
const FLOATS: Tolerance = Relative(1e-3);
/// For 8-bit channels, which may round either way.
const BYTES: Tolerance = Absolute(1.0);

/// Compares the stages in order, up to the first that does not match.
///
/// A device that was not demanded leaves the simplifier's stages to the CPU, so there they are
/// neither compared nor counted.
pub(crate) fn check(gpu: &Gpu) -> Result<Report> {
    let (mut report, ring) = (Report::default(), models::ring()?);
    if gpu.is_demanded() {
        check_simplifier(gpu, &ring, &mut report)?;
    }
    check_renderer(gpu, &models::scene(&ring, true)?, &mut report)?;
    check_atlas(gpu, &ring, &mut report)?;
    Ok(report)
}

/// What `run` gives on the CPU, and then on the GPU.
fn on_both<T>(gpu: &Gpu, run: impl Fn(Option<&Gpu>) -> Result<T>) -> Result<[T; 2]> {
    Ok([run(None)?, run(Some(gpu))?])
}

/// The numbers that `pick` takes from each item of both sides.
fn values<T, V: Into<f64>, const N: usize>(
    sides: [&Vec<T>; 2],
    pick: impl Fn(&T) -> [V; N],
) -> [Vec<f64>; 2] {
    sides.map(|items| items.iter().flat_map(&pick).map(Into::into).collect())
}

fn check_simplifier(gpu: &Gpu, ring: &Model, report: &mut Report) -> Result<()> {
    let surface = Surface::new(ring);
    let plan = Plan::new(&surface, &SimplifyOptions::default(), 200);
    let [(state, edges), (found, _)] = on_both(gpu, |device| plan.start(device, &surface))?;
    let quadrics = values([&state.vertices, &found.vertices], |vertex| {
        bytemuck::cast::<_, [f32; 10]>(vertex.quadric)
    });
    let fields = [&state.fields, &found.fields];
    report.compare(("fans", "quadric term"), quadrics, FLOATS);
    report.compare(
        ("fans", "field term"),
        values(fields, |field| field.plane),
        FLOATS,
    );
    report.compare(
        ("fans", "field weight"),
        values(fields, |field| [field.weight]),
        FLOATS,
    );

    let priced = on_both(gpu, |device| {
        let mut edges = edges.clone();
        stages::place(
            device,
            &state.vertices,
            &state.fields,
            surface.channels,
            &mut edges,
        )?;
        Ok(edges)
    })?;
    report.compare(
        ("edges", "coordinate"),
        values(priced.each_ref(), |edge| edge.position.to_array()),
        FLOATS,
    );
    report.compare(
        ("edges", "cost"),
        values(priced.each_ref(), |edge| [edge.cost]),
        FLOATS,
    );
    Ok(())
}

fn check_renderer(gpu: &Gpu, scene: &Scene, report: &mut Report) -> Result<()> {
    let cameras = Cameras::new(0, 64);
    let expected = cameras
        .all
        .iter()
        .flat_map(|camera| scene.project(camera, cameras.size))
        .collect();
    let projected = render::gpu::project(gpu, scene, &cameras)?;
    let points = [&expected, &projected];
    report.compare(
        ("project", "coordinate"),
        values(points, |point| point.place.to_array()),
        Relative(1e-4),
    );
    report.compare(
        ("project", "nearness"),
        values(points, |point| [point.nearness]),
        Relative(1e-5),
    );

    let views: Vec<_> = projected.chunks(scene.points.len()).collect();
    let expected = render::draw_projected(scene, &cameras, &|view| views[view].to_vec());
    let found = render::draw(Some(gpu), scene, &cameras)?;
    let owners = values([&expected.triangles, &found.triangles], |&owner| {
        [owner as i32]
    });
    report.compare(("raster", "the triangle of pixel"), owners, Absolute(0.0));
    let luminance = values([&expected.luminance, &found.luminance], |&value| [value]);
    report.compare(("shade", "pixel"), luminance, FLOATS);

    let ramp: Vec<_> = (0..found.luminance.len())
        .map(|pixel| (pixel % 97) as f32 / 97.0)
        .collect();
    let rms = [
        (render::squares(&ramp, &found.luminance) / ramp.len() as f64).sqrt(),
        render::measure(Some(gpu), &ramp, scene, &cameras)?,
    ];
    report.compare(
        ("squares", "image error"),
        rms.map(|rms| vec![rms]),
        Relative(1e-5),
    );
    Ok(())
}

fn check_atlas(gpu: &Gpu, ring: &Model, report: &mut Report) -> Result<()> {
    let (primitive, points) = (&ring.primitives[0], models::scene(ring, false)?.points);
    let corners =
        |triangle: &[u32; 3]| triangle.map(|vertex| primitive.positions()[vertex as usize]);
    let tree = Tree::new(primitive.triangles.iter().map(corners).collect());

    // Two points may be equally near, so it is the distances that must agree.
    let nearby = |point: &Point| [point.position * 2.0 + point.tangent * 0.03, -point.normal];
    let queries: Vec<_> = points.iter().map(nearby).collect();
    let hits = on_both(gpu, |device| tree.locate(device, &queries))?;
    let distance = |(hit, query): (&Hit, &[Vec3; 2])| f64::from(tree.point(hit).distance(query[0]));
    let distances = hits
        .each_ref()
        .map(|hits| hits.iter().zip(&queries).map(distance).collect());
    report.compare(("locate", "distance"), distances, FLOATS);

    // Segments from inside the tube, of which some leave it twice and some not at all.
    let inside = |(k, point): (usize, &Point)| {
        [
            point.position * 1.7,
            (point.normal + point.tangent * 0.3) * (k % 9) as f32 * 0.4,
        ]
    };
    let segments: Vec<_> = points.iter().enumerate().map(inside).collect();
    let exits = on_both(gpu, |device| tree.cover(device, &segments))?;
    let exits = values(exits.each_ref(), |hit| match hit.triangle {
        NONE => [0.0; 3],
        _ => tree.point(hit).to_array(),
    });
    report.compare(("cover", "coordinate"), exits, FLOATS);

    let texels: Vec<_> = (0..64 * 64u32)
        .map(|k| k.wrapping_mul(0x9e37_79b9).to_le_bytes())
        .collect();
    let spread = |k: u32| Spread {
        variance: (k % 23) as f32 * 0.29,
        chart: k % 64 / 9,
    };
    let spreads: Vec<_> = (0..64 * 64).map(spread).collect();
    let softened = on_both(gpu, |device| soften(device, &texels, &spreads, 64))?;
    report.compare(
        ("soften", "byte"),
        values(softened.each_ref(), |&texel| texel),
        BYTES,
    );

    let frame = |point: &Point| Mat3::from_cols(point.tangent, point.bitangent, point.normal);
    let frames: Vec<_> = points.iter().map(frame).collect();
    for (quantity, normal_scale) in [("colour byte", None), ("normal byte", Some(0.7))] {
        let map = primitive.material.base.clone();
        let source = Source::new(primitive, Affine3A::IDENTITY, map, normal_scale);
        let baked = on_both(gpu, |device| source.bake(device, &hits[0], &frames))?;
        report.compare(
            ("bake", quantity),
            values(baked.each_ref(), |&texel| texel),
            BYTES,
        );
    }
    Ok(())
}
