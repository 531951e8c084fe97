//! Gives each pixel its luminance: base colour times the cosine to the view. Twin of `shade.wgsl`.

use glam::{Vec2, Vec3, Vec4};

use super::{Camera, Point, Scene, shares};
use crate::mesh::index::NONE;

pub(in crate::mesh) const BACKGROUND: f32 = 0.5;

impl Point {
    /// The point with these shares of three corners. Its normal is not of unit length.
    #[inline(always)]
    pub fn between([a, b, c]: [&Self; 3], shares: Vec3) -> Self {
        let [x, y, z]: [&[f32; 19]; 3] = [
            bytemuck::cast_ref(a),
            bytemuck::cast_ref(b),
            bytemuck::cast_ref(c),
        ];
        let mut point: Self = bytemuck::cast(std::array::from_fn::<_, 19, _>(|k| {
            x[k] * shares.x + y[k] * shares.y + z[k] * shares.z
        }));
        if point.normal == Vec3::ZERO {
            point.normal = (b.position - a.position).cross(c.position - a.position) * 1e6;
        }
        point
    }
}

/// A point's normal as a normal map's texel bends it.
#[inline]
pub(in crate::mesh) fn mapped_normal(point: &Point, texel: Vec4) -> Vec3 {
    let bend = texel * 2.0 - 1.0;
    point.tangent * bend.x + point.bitangent * bend.y + point.normal * bend.z
}

pub(super) fn shade(
    scene: &Scene,
    camera: &Camera,
    projected: &[Vec3],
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
                Vec2::new(x as i32 as f32, y as i32 as f32),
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
