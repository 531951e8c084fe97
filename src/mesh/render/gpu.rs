//! Records the pictures and their comparison for the GPU. All views are drawn at once.

use super::{Cameras, Frames, Scene, VIEWS};
use crate::basics::Result;
use crate::basics::trace::{Trace, words_of};
use crate::device::gpu::{Gpu, Job};
use crate::mesh::index::Numbering;
use crate::mesh::kernels::{
    CLAIM, CLEAR, DEPTH, SHADE, SQUARES, SUM, Uniforms, floats_of, output, upload,
};
use crate::mesh::material::Map;

/// One invocation covers a triangle within a band of this many pixels, which bounds its loops.
pub(in crate::mesh) const BAND_PIXELS: usize = 1 << 15;

/// A map's texels, and its width, height and wrap modes. The width is zero if there is no map.
pub(in crate::mesh) fn upload_map(
    job: &mut Job,
    map: Option<&Map>,
) -> Result<(wgpu::Buffer, [i32; 4])> {
    let layout = map.map_or([0; 4], |map| {
        [
            map.image.width() as i32,
            map.image.height() as i32,
            map.wrap[0],
            map.wrap[1],
        ]
    });
    Ok((
        upload(job, map.map_or(&[][..], |map| map.image.rgba()))?,
        layout,
    ))
}

/// Gives the buffers of luminance and of triangles.
fn record(job: &mut Job, scene: &Scene, cameras: &Cameras) -> Result<[wgpu::Buffer; 2]> {
    let size = cameras.size;
    let (pixels, bands) = (VIEWS * size * size, size.div_ceil(BAND_PIXELS / size));
    let [nearest, owners, luminance] = [
        job.storage(pixels)?,
        job.storage(pixels)?,
        job.storage(pixels)?,
    ];
    let views = upload(job, &cameras.all)?;
    job.dispatch(
        &CLEAR,
        Uniforms::default(),
        &[&nearest, &owners, &luminance],
        (pixels, 1),
    )?;
    let mut uploaded = Vec::new();
    for batch in &scene.batches {
        let mut used = Numbering::new();
        let triangles: Vec<_> = scene.triangles[batch.triangles.clone()]
            .iter()
            .map(|triangle| triangle.map(|point| used.number(point)))
            .collect();
        let points: Vec<_> = used
            .keys
            .iter()
            .map(|&point| scene.points[point as usize])
            .collect();
        let (points, triangles) = (upload(job, &points)?, upload(job, &triangles)?);
        let uniforms = Uniforms {
            size: size as i32,
            first_triangle: batch.triangles.start as i32,
            triangles: batch.triangles.len() as i32,
            ..Uniforms::default()
        };
        let work = (batch.triangles.len() * VIEWS * bands, 8);
        job.dispatch(
            &DEPTH,
            uniforms,
            &[&views, &points, &triangles, &nearest, &owners],
            work,
        )?;
        uploaded.push((batch, points, triangles, uniforms, work));
    }
    for (_, points, triangles, uniforms, work) in &uploaded {
        job.dispatch(
            &CLAIM,
            *uniforms,
            &[&views, points, triangles, &nearest, &owners],
            *work,
        )?;
    }
    for (batch, points, triangles, uniforms, _) in &uploaded {
        let (base, [base_width, base_height, base_wrap_s, base_wrap_t]) =
            upload_map(job, batch.base.as_ref())?;
        let (normal, [normal_width, normal_height, normal_wrap_s, normal_wrap_t]) =
            upload_map(job, batch.normal.as_ref())?;
        let uniforms = Uniforms {
            base_width,
            base_height,
            base_wrap_s,
            base_wrap_t,
            normal_width,
            normal_height,
            normal_wrap_s,
            normal_wrap_t,
            ..*uniforms
        };
        job.dispatch(
            &SHADE,
            uniforms,
            &[
                &views, points, triangles, &base, &normal, &owners, &luminance,
            ],
            (pixels, 4),
        )?;
    }
    Ok([luminance, owners])
}

pub(super) fn draw(gpu: &Gpu, scene: &Scene, cameras: &Cameras) -> Result<Frames> {
    let outputs = gpu.run(0, Trace(None), |job| {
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
    let outputs = gpu.run(0, Trace(None), |job| {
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
