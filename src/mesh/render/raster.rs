//! Finds the nearest triangle of each pixel. Twin of `raster.wgsl`.

use glam::{Vec2, Vec3, Vec3Swizzles};

use super::Scene;
use crate::mesh::index::NONE;

/// Twice the areas that a pixel makes with each side of a projected triangle. Neighbours get
/// exactly opposite values for the side that they share, so no pixel falls between them.
#[inline]
fn areas([a, b, c]: [Vec3; 3], pixel: Vec2) -> Vec3 {
    let [a, b, c] = [a.xy() - pixel, b.xy() - pixel, c.xy() - pixel];
    Vec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b))
}

/// Each corner's share in a pixel, with perspective.
#[inline]
pub(in crate::mesh) fn shares(corners: [Vec3; 3], pixel: Vec2) -> Vec3 {
    let weights = areas(corners, pixel) * Vec3::new(corners[0].z, corners[1].z, corners[2].z);
    weights / weights.element_sum()
}

pub(super) fn raster(
    scene: &Scene,
    projected: &[Vec3],
    size: usize,
    nearest: &mut [f32],
    triangles: &mut [u32],
) {
    nearest.fill(0.0);
    triangles.fill(NONE);
    let end = size as f32;
    for (number, &[a, b, c]) in (0..).zip(&scene.triangles) {
        let corners @ [a, b, c] = [
            projected[a as usize],
            projected[b as usize],
            projected[c as usize],
        ];
        let (low, high) = (a.min(b).min(c), a.max(b).max(c));
        // The pixel centres within, but for one exactly on the low side, which a neighbour has.
        let span = |low: f32, high: f32| {
            (low + 1.0).clamp(0.0, end) as usize..(high + 1.0).clamp(0.0, end) as usize
        };
        let (columns, rows) = (span(low.x, high.x), span(low.y, high.y));
        if columns.is_empty() || low.z <= 0.0 {
            continue;
        }
        for y in rows {
            let mut entered = false;
            for x in columns.clone() {
                let areas = areas(corners, Vec2::new(x as i32 as f32, y as i32 as f32));
                if (areas.min_element() < 0.0) & (areas.max_element() > 0.0) {
                    if entered {
                        break;
                    }
                    continue;
                }
                entered = true;
                let nearness = areas.dot(Vec3::new(a.z, b.z, c.z)) / areas.element_sum();
                if nearness > nearest[y * size + x] {
                    (nearest[y * size + x], triangles[y * size + x]) = (nearness, number);
                }
            }
        }
    }
}
