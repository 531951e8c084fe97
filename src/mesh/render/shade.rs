//! Gives each pixel its luminance: base colour times the cosine to the view. Twin of `shade.wgsl`.

use glam::{IVec2, Vec3};

use super::areas::{Projected, shares};
use super::camera::Camera;
use super::point::{Point, mapped_normal};
use super::scene::Scene;
use crate::mesh::index::NONE;

/// The luminance of a pixel that no triangle covers.
pub(in crate::mesh) const BACKGROUND: f32 = 0.5;

pub(super) fn shade(
    scene: &Scene,
    camera: &Camera,
    projected: &[Projected],
    size: usize,
    triangles: &[u32],
    luminance: &mut [f32],
) {
    luminance.fill(BACKGROUND);
    for (y, (triangles, luminance)) in triangles
        .chunks(size)
        .zip(luminance.chunks_mut(size))
        .enumerate()
    {
        for (x, (&triangle, luminance)) in triangles
            .iter()
            .zip(luminance)
            .enumerate()
            .filter(|(_, (triangle, _))| **triangle != NONE)
        {
            let ([a, b, c], batch) = (
                scene.triangles[triangle as usize].map(|k| k as usize),
                scene.batch_of(triangle as usize),
            );
            let shares = shares(
                [projected[a], projected[b], projected[c]],
                IVec2::new(x as i32, y as i32),
            );
            let point = Point::between(
                [&scene.points[a], &scene.points[b], &scene.points[c]],
                shares,
            );
            let color = batch
                .base
                .as_ref()
                .map_or(Vec3::ONE, |map| map.sample(point.base_uv).truncate());
            let normal = batch.normal.as_ref().map_or(point.normal, |map| {
                mapped_normal(&point, map.sample(point.normal_uv))
            });
            let lit = color.dot(point.luma) * normal.dot(camera.back).abs()
                / (normal.length_squared() + 1e-30).sqrt();
            *luminance = if lit.is_finite() { lit } else { 0.0 };
        }
    }
}
