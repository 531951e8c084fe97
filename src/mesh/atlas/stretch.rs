//! Texture stretch, and a descent that lessens it (Sander, Snyder, Gortler and Hoppe, "Texture
//! mapping progressive meshes").

use glam::{Vec2, Vec3};

use super::charts::{Chart, FlatTriangles};
use crate::mesh::index::Groups;

const SWEEPS: usize = 40;

/// A triangle's areas, and the squares of its RMS and its largest stretch from texture to surface.
pub(super) struct Stretch {
    pub surface: f32,
    pub texture: f32,
    pub mean: f32,
    pub largest: f32,
}

#[inline]
pub(super) fn stretch([p, q, r]: [Vec3; 3], [a, b, c]: [Vec2; 3]) -> Stretch {
    let (ab, ac, pq, pr) = (b - a, c - a, q - p, r - p);
    let twice = ab.perp_dot(ac);
    let (along_u, along_v) = (
        (pq * ac.y - pr * ab.y) / twice,
        (pr * ab.x - pq * ac.x) / twice,
    );
    let (uu, vv) = (along_u.length_squared(), along_v.length_squared());
    let mean = (uu + vv) * 0.5;
    Stretch {
        surface: pq.cross(pr).length() * 0.5,
        texture: twice * 0.5,
        mean,
        largest: mean + Vec2::new((uu - vv) * 0.5, along_u.dot(along_v)).length(),
    }
}

impl Chart {
    #[inline]
    pub fn stretch(&self, triangle: [u32; 3]) -> Stretch {
        let [a, b, c] = triangle.map(|vertex| vertex as usize);
        stretch(
            [self.positions[a], self.positions[b], self.positions[c]],
            [self.uvs[a], self.uvs[b], self.uvs[c]],
        )
    }

    /// Moves each vertex in turn downhill. Area in the texture is charged for too, which sets the
    /// scale: the least is where nothing is stretched at all. A flipped triangle
    /// would cost infinitely much.
    pub fn relax(&mut self) {
        let (corners, projected) = (
            Groups::new(self.uvs.len(), self.triangles.as_flattened()),
            self.uvs.clone(),
        );
        let energy = |chart: &mut Self, vertex: usize, uv: Vec2| {
            chart.uvs[vertex] = uv;
            let faces = corners
                .of(vertex)
                .iter()
                .map(|&corner| chart.stretch(chart.triangles[corner as usize / 3]));
            faces
                .map(|face| {
                    if face.texture > 0.0 {
                        face.surface * face.mean + face.texture
                    } else {
                        f32::INFINITY
                    }
                })
                .sum::<f32>()
        };
        let first_step = |vertex: usize| {
            0.1 * self
                .stretch(self.triangles[corners.of(vertex)[0] as usize / 3])
                .surface
                .sqrt()
        };
        let mut steps: Vec<_> = (0..self.uvs.len()).map(first_step).collect();
        for _ in 0..if self.triangles.len() > 1 { SWEEPS } else { 0 } {
            for (vertex, step) in steps.iter_mut().enumerate() {
                let home = self.uvs[vertex];
                let before = energy(self, vertex, home);
                let slope = Vec2::from(
                    Vec2::AXES.map(|axis| energy(self, vertex, home + axis * *step * 0.1) - before),
                );
                if energy(self, vertex, home - slope.normalize_or_zero() * *step) < before {
                    *step *= 1.5;
                } else {
                    (self.uvs[vertex], *step) = (home, *step * 0.5);
                }
            }
        }
        let mut flat = FlatTriangles::default();
        if !self
            .triangles
            .iter()
            .all(|triangle| flat.lay(triangle.map(|vertex| self.uvs[vertex as usize])))
        {
            self.uvs = projected;
        }
    }
}
