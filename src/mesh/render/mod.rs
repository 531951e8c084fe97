//! The image metric of Lindstrom and Turk, "Image-driven simplification": pictures from the 24
//! vertices of a rhombicuboctahedron, lit from the camera, compared in luminance.
//!
//! The renderer is a compute rasteriser: it finds the nearest triangle of each pixel, and then
//! shades each pixel once. Surfaces are opaque and two-sided.

mod camera;
mod gpu;
mod raster;
mod scene;
mod shade;

use rayon::prelude::*;

pub(super) use camera::{Camera, Cameras, DISTANCE, FOCAL, VIEWS};
pub(super) use gpu::{BAND_PIXELS, upload_map};
pub(super) use raster::shares;
pub(super) use scene::{Point, Scene, Shading};
pub(super) use shade::{BACKGROUND, mapped_normal};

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
    let pixels = cameras.size * cameras.size;
    let mut frames = Frames {
        luminance: vec![0.0; VIEWS * pixels],
        triangles: vec![0; VIEWS * pixels],
    };
    (frames
        .luminance
        .par_chunks_mut(pixels)
        .zip(frames.triangles.par_chunks_mut(pixels))
        .zip(&cameras.all))
    .for_each(|((luminance, triangles), camera)| {
        draw_view(scene, camera, cameras.size, luminance, triangles)
    });
    Ok(frames)
}

fn draw_view(
    scene: &Scene,
    camera: &Camera,
    size: usize,
    luminance: &mut [f32],
    triangles: &mut [u32],
) {
    let projected = scene.project(camera, size);
    // The picture serves as the depth buffer until it is shaded.
    raster::raster(scene, &projected, size, luminance, triangles);
    shade::shade(scene, camera, &projected, size, triangles, luminance);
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
            draw_view(scene, camera, cameras.size, luminance, triangles);
            squares(reference, luminance)
        },
    );
    // Added in order, so that the threads do not show in the last bits.
    Ok((views.collect::<Vec<_>>().iter().sum::<f64>() / reference.len() as f64).sqrt())
}

/// The sum of squared differences. Twin of `squares.wgsl` and `sum.wgsl`.
pub(super) fn squares(a: &[f32], b: &[f32]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| f64::from((a - b) * (a - b)))
        .sum()
}
