//! Records the pictures and their comparison for the GPU.
//!
//! Each batch is projected, rasterised and shaded before the next, in as many views at once as
//! its projected points have room for.

use super::Frames;
use super::areas::{FIXED_LIMIT, PIXEL, Projected, SUBPIXEL_BITS, UNIT_NEARNESS};
use super::camera::{Camera, Cameras, DISTANCE, FOCAL, VIEWS};
use super::cutout::{TEXEL_BITS, spot};
use super::parts::{PART_PIXELS, parts_of};
use super::point::Point;
use super::scene::{Batch, Scene};
use super::shade::BACKGROUND;
use crate::basics::Result;
use crate::basics::trace::words_of;
use crate::device::gpu::{Gpu, Job, Params, constants, kernels, params};
use crate::device::layout::layouts;
use crate::mesh::buffers::{floats, floats_of, output, upload, upload_map};
use crate::mesh::index::{NONE, Numbering};
use crate::mesh::map::{CLAMP, MIRROR};

/// The most projected points held at once, in 32 MiB. A batch has fewer points than this.
const MOST_PROJECTED: usize = 1 << 21;

params! {
    Uniforms {
        /// Pixels along each side of a picture; for `sum.wgsl`, the values in a run.
        size,
        /// The first of the views that are being drawn.
        first_view,
        /// The scene's number for the batch's first triangle.
        first_triangle,
        /// How many of each the batch has.
        triangles,
        points,
        parts,
        /// The size and wrap modes of the batch's two maps. A missing one has no width.
        base_width,
        base_height,
        base_wrap_s,
        base_wrap_t,
        normal_width,
        normal_height,
        normal_wrap_s,
        normal_wrap_t,
        /// The least alpha of the base map that is drawn.
        cutoff,
    }
}

fn prelude() -> String {
    floats!(BACKGROUND, DISTANCE, FOCAL)
        + &constants!(CLAMP, MIRROR, NONE, PART_PIXELS)
        + &constants!(FIXED_LIMIT, PIXEL, SUBPIXEL_BITS, TEXEL_BITS, UNIT_NEARNESS)
        + &layouts!(Camera { right, up, back })
        + &Point::layout()
        + Uniforms::WGSL
}

kernels! {
    "mesh", prelude;
    CLEAR = clear;
    PROJECT = camera project;
    DEPTH (CLAIMING = false) = wide areas map cutout raster;
    CLAIM (CLAIMING = true) = wide areas map cutout raster;
    SHADE = camera wide areas point map shade;
    SQUARES = squares;
    SUM = sum;
}

/// The buffers that all batches share. All but `cameras` have a word for each pixel of each view.
struct Targets {
    cameras: wgpu::Buffer,
    nearest: wgpu::Buffer,
    owners: wgpu::Buffer,
    luminance: wgpu::Buffer,
}

/// Gives the buffers of luminance and of triangles.
fn record(job: &mut Job, scene: &Scene, cameras: &Cameras) -> Result<[wgpu::Buffer; 2]> {
    let pixels = VIEWS * cameras.size * cameras.size;
    let targets = Targets {
        cameras: upload(job, &cameras.all)?,
        nearest: job.storage(pixels)?,
        owners: job.storage(pixels)?,
        luminance: job.storage(pixels)?,
    };
    let cleared = [&targets.nearest, &targets.owners, &targets.luminance];
    job.dispatch(&CLEAR, Uniforms::default(), &cleared, (pixels, 1))?;
    let projected = job.storage(4 * (VIEWS * scene.points.len()).clamp(1, MOST_PROJECTED))?;
    for batch in &scene.batches {
        record_batch(job, (scene, batch), cameras, &targets, &projected)?;
    }
    Ok([targets.luminance, targets.owners])
}

fn record_batch(
    job: &mut Job,
    (scene, batch): (&Scene, &Batch),
    cameras: &Cameras,
    targets: &Targets,
    projected: &wgpu::Buffer,
) -> Result<()> {
    let (mut used, mut triangles) = (Numbering::new(), Vec::new());
    let (mut parts, mut first_parts) = (0, vec![0]);
    for triangle in &scene.triangles[batch.triangles.clone()] {
        triangles.push(triangle.map(|point| used.number(point)));
        parts += parts_of(
            triangle.map(|point| scene.points[point as usize].position),
            cameras,
        );
        first_parts.push(parts as i32);
    }
    let points: Vec<_> = used
        .keys
        .iter()
        .map(|&point| scene.points[point as usize])
        .collect();
    let (base, [base_width, base_height, base_wrap_s, base_wrap_t]) =
        upload_map(job, batch.base.as_ref())?;
    let (normal, [normal_width, normal_height, normal_wrap_s, normal_wrap_t]) =
        upload_map(job, batch.normal.as_ref())?;
    let uniforms = Uniforms {
        size: cameras.size as i32,
        first_view: 0,
        first_triangle: batch.triangles.start as i32,
        triangles: triangles.len() as i32,
        points: points.len() as i32,
        parts: parts as i32,
        base_width,
        base_height,
        base_wrap_s,
        base_wrap_t,
        normal_width,
        normal_height,
        normal_wrap_s,
        normal_wrap_t,
        cutoff: batch.cutoff.into(),
    };
    let tested = batch.base.iter().filter(|_| batch.cutoff > 0);
    let spots = tested.flat_map(|map| points.iter().map(|point| spot(map, point.base_uv)));
    let spots = upload(job, &spots.collect::<Vec<_>>())?;
    // An invocation's index must also fit an `i32`.
    let at_once = (MOST_PROJECTED / points.len()).min(i32::MAX as usize / parts);
    // A triangle that is divided fills its parts, and one that is not seldom fills a tenth of one.
    let work = 64 + (PART_PIXELS * (parts - triangles.len()) / parts) as u32;
    let (point_count, pixels) = (points.len(), cameras.size * cameras.size);
    let (points, triangles, first_parts) = (
        upload(job, &points)?,
        upload(job, &triangles)?,
        upload(job, &first_parts)?,
    );
    let Targets {
        cameras,
        nearest,
        owners,
        luminance,
    } = targets;
    for first_view in (0..VIEWS).step_by(at_once) {
        let views = at_once.min(VIEWS - first_view);
        let uniforms = Uniforms {
            first_view: first_view as i32,
            ..uniforms
        };
        job.dispatch(
            &PROJECT,
            uniforms,
            &[cameras, &points, projected],
            (views * point_count, 1),
        )?;
        for kernel in [&DEPTH, &CLAIM] {
            let buffers = [
                &triangles,
                projected,
                &first_parts,
                nearest,
                owners,
                &spots,
                &base,
            ];
            job.dispatch(kernel, uniforms, &buffers, (views * parts, work))?;
        }
        let buffers = [
            cameras, &points, &triangles, projected, &base, &normal, owners, luminance,
        ];
        job.dispatch(&SHADE, uniforms, &buffers, (views * pixels, 4))?;
    }
    Ok(())
}

/// Every point of a small scene in each view in turn, as the GPU's rasteriser gets them.
pub(in crate::mesh) fn project(
    gpu: &Gpu,
    scene: &Scene,
    cameras: &Cameras,
) -> Result<Vec<Projected>> {
    let count = VIEWS * scene.points.len();
    let outputs = gpu.run(|job| {
        let uniforms = Uniforms {
            size: cameras.size as i32,
            points: scene.points.len() as i32,
            ..Uniforms::default()
        };
        let buffers = [
            upload(job, &cameras.all)?,
            upload(job, &scene.points)?,
            job.storage(4 * count)?,
        ];
        job.dispatch(&PROJECT, uniforms, &buffers.each_ref(), (count, 1))?;
        output(job, &buffers[2], 4 * count);
        Ok(())
    })?;
    Ok(bytemuck::pod_collect_to_vec(&outputs[0]))
}

pub(super) fn draw(gpu: &Gpu, scene: &Scene, cameras: &Cameras) -> Result<Frames> {
    let outputs = gpu.run(|job| {
        for buffer in record(job, scene, cameras)? {
            output(job, &buffer, VIEWS * cameras.size * cameras.size);
        }
        Ok(())
    })?;
    Ok(Frames {
        luminance: floats_of(&outputs[0]),
        triangles: words_of(&outputs[1]),
    })
}

/// The sum of squared differences from a reference, reduced by rows, then views, then whole.
pub(super) fn squares(
    gpu: &Gpu,
    reference: &[f32],
    scene: &Scene,
    cameras: &Cameras,
) -> Result<f64> {
    let outputs = gpu.run(|job| {
        let ([luminance, _], size) = (record(job, scene, cameras)?, cameras.size);
        let (reference, rows, views, total) = (
            upload(job, reference)?,
            job.storage(VIEWS * size)?,
            job.storage(VIEWS)?,
            job.storage(1)?,
        );
        let runs = |size: usize| Uniforms {
            size: size as i32,
            ..Uniforms::default()
        };
        job.dispatch(
            &SQUARES,
            runs(size),
            &[&reference, &luminance, &rows],
            (VIEWS * size, size as u32),
        )?;
        job.dispatch(&SUM, runs(size), &[&rows, &views], (VIEWS, size as u32))?;
        job.dispatch(&SUM, runs(VIEWS), &[&views, &total], (1, 1))?;
        output(job, &total, 1);
        Ok(())
    })?;
    Ok(floats_of(&outputs[0])[0].into())
}
