//! The image metric of Lindstrom and Turk, "Image-driven simplification": pictures from the 24
//! vertices of a rhombicuboctahedron, lit from the camera, compared in luminance.
//!
//! The renderer is a compute rasteriser: it finds the nearest triangle of each pixel, and then
//! shades each pixel once. Surfaces are two-sided, and opaque wherever they pass the alpha test.

mod areas;
mod camera;
mod cutout;
pub(super) mod gpu;
mod parts;
mod point;
mod raster;
mod scene;
mod shade;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

pub(super) use areas::{Projected, shares};
pub(super) use camera::{Camera, Cameras, DISTANCE, FOCAL, VIEWS};
pub(super) use point::{Point, mapped_normal};
pub(super) use scene::{Scene, Shading};
pub(super) use shade::BACKGROUND;

use crate::basics::Result;
use crate::device::gpu::Gpu;

/// All the views, one after another.
pub(super) struct Frames {
    pub luminance: Vec<f32>,
    /// The scene's triangle at each pixel, or `NONE`.
    pub triangles: Vec<u32>,
}

pub(super) fn draw(gpu: Option<&Gpu>, scene: &Scene, cameras: &Cameras) -> Result<Frames> {
    if let Some(gpu) = gpu {
        return gpu::draw(gpu, scene, cameras);
    }
    Ok(draw_projected(scene, cameras, &|view| {
        scene.project(&cameras.all[view], cameras.size)
    }))
}

/// Draws on the CPU, from the points that `project` gives for each view.
pub(super) fn draw_projected(
    scene: &Scene,
    cameras: &Cameras,
    project: &(dyn Fn(usize) -> Vec<Projected> + Sync),
) -> Frames {
    let pixels = cameras.size * cameras.size;
    let mut frames = Frames {
        luminance: vec![0.0; VIEWS * pixels],
        triangles: vec![0; VIEWS * pixels],
    };
    (frames
        .luminance
        .par_chunks_mut(pixels)
        .zip(frames.triangles.par_chunks_mut(pixels))
        .enumerate())
    .for_each(|(view, (luminance, triangles))| {
        draw_view(
            scene,
            &cameras.all[view],
            &project(view),
            cameras.size,
            luminance,
            triangles,
        )
    });
    frames
}

fn draw_view(
    scene: &Scene,
    camera: &Camera,
    projected: &[Projected],
    size: usize,
    luminance: &mut [f32],
    triangles: &mut [u32],
) {
    // The picture serves as the depth buffer until it is shaded.
    let nearest = bytemuck::cast_slice_mut(luminance);
    raster::raster(scene, projected, size, nearest, triangles);
    shade::shade(scene, camera, projected, size, triangles, luminance);
}

/// The RMS difference between a scene's pictures and a reference.
pub(super) fn measure(
    gpu: Option<&Gpu>,
    reference: &[f32],
    scene: &Scene,
    cameras: &Cameras,
) -> Result<f64> {
    if let Some(gpu) = gpu {
        return Ok((gpu::squares(gpu, reference, scene, cameras)? / reference.len() as f64).sqrt());
    }
    let pixels = cameras.size * cameras.size;
    let views = reference.par_chunks(pixels).zip(&cameras.all).map_init(
        || (vec![0.0; pixels], vec![0; pixels]),
        |(luminance, triangles), (reference, camera)| {
            let projected = scene.project(camera, cameras.size);
            draw_view(
                scene,
                camera,
                &projected,
                cameras.size,
                luminance,
                triangles,
            );
            squares(reference, luminance)
        },
    );
    // Added in order, so that the result does not depend on the number of threads.
    Ok((views.collect::<Vec<_>>().iter().sum::<f64>() / reference.len() as f64).sqrt())
}

/// The sum of squared differences. Twin of `squares.wgsl` and `sum.wgsl`.
pub(super) fn squares(a: &[f32], b: &[f32]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| f64::from((a - b) * (a - b)))
        .sum()
}
