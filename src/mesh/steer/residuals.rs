//! Turns the differences between two sets of pictures into pulls on the simplified model.
//!
//! Where both pictures show the same surface, a pixel knows the normal and the texture coordinates
//! that it should have had. Its weight is its error over its squared distance from them, which
//! makes least squares descend the true error although that levels off with distance. Where the
//! simplified picture has an edge, the pull is what moving the edge by a pixel would gain.

use glam::{IVec2, Mat2, Mat3A, Vec2, Vec3, Vec4};

use super::Steering;
use crate::mesh::index::NONE;
use crate::mesh::render::{
    Camera, Cameras, DISTANCE, FOCAL, Frames, Point, Projected, Scene, shares,
};
use crate::mesh::simplify::{Live, Quadric};

/// How far apart, in radii, two hits may be in space and in the texture, and be the same spot.
const SAME_SURFACE: f32 = 0.05;
const SAME_CHART: f32 = 0.02;
/// The weight of a pixel that looks right although its texture has slid, which holds it in place.
const LEAST_CONTRAST: f32 = 100.0;
/// The weight of a baked map's slide, for the one pixel in four that is looked at.
const PARALLAX: f32 = 8.0;

/// For each live vertex, the error as a function of its step. For each live wedge, the weighted
/// sum of the wanted changes to its normal and its texture coordinates, and in `w` the weights.
pub(super) struct Pulls {
    pub positions: Vec<Quadric>,
    pub attributes: Vec<[Vec4; 2]>,
}

impl Pulls {
    pub fn new(live: &Live) -> Self {
        Self {
            positions: vec![Quadric::default(); live.vertices.len()],
            attributes: vec![[Vec4::ZERO; 2]; live.wedges.len()],
        }
    }
}

/// The transforms of a slope, a normal and texture coordinates from the scene back to one instance's surface.
struct ToSurface {
    slope: Mat3A,
    normal: Mat3A,
    uv: Mat2,
}

/// The original, and then the simplified model.
pub(super) struct Sides<'a> {
    scenes: [&'a Scene; 2],
    frames: &'a [Frames; 2],
    cameras: &'a Cameras,
    live: &'a Live,
    to_surfaces: Vec<ToSurface>,
    remapped: bool,
}

/// What a pixel shows.
struct Hit<'a> {
    draw: usize,
    triangle: usize,
    corners: [&'a Point; 3],
    shares: Vec3,
    point: Point,
}

impl<'a> Sides<'a> {
    pub fn new(
        steering: &'a Steering,
        scene: &'a Scene,
        frames: &'a [Frames; 2],
        cameras: &'a Cameras,
        live: &'a Live,
    ) -> Self {
        let (scenes, surface) = ([&steering.original, scene], steering.surface);
        let to_surfaces = scenes[1].draws.iter().map(|(_, primitive, place)| {
            let piece = &surface.pieces[*primitive];
            ToSurface {
                slope: (place.matrix3 * piece.to_unit.matrix3.inverse()).transpose(),
                normal: place.matrix3.transpose() / place.matrix3.determinant().abs().cbrt(),
                uv: piece
                    .primitive
                    .material
                    .base
                    .as_ref()
                    .map_or(Mat2::ZERO, |map| map.transform.matrix2.inverse_or_zero()),
            }
        });
        Self {
            scenes,
            frames,
            cameras,
            live,
            to_surfaces: to_surfaces.collect(),
            remapped: steering.remapped,
        }
    }

    #[inline]
    fn hit(&self, side: usize, projected: &[Projected], triangle: u32, pixel: IVec2) -> Hit<'a> {
        let (scene, triangle) = (self.scenes[side], triangle as usize);
        let [a, b, c] = scene.triangles[triangle].map(|point| point as usize);
        let corners = [&scene.points[a], &scene.points[b], &scene.points[c]];
        let shares = shares([projected[a], projected[b], projected[c]], pixel);
        Hit {
            draw: scene.draw_of(triangle),
            triangle,
            corners,
            shares,
            point: Point::between(corners, shares),
        }
    }

    /// The live wedges of a simplified triangle.
    fn wedges(&self, hit: &Hit) -> impl Iterator<Item = (usize, f32)> {
        let (first, primitive, _) = self.scenes[1].draws[hit.draw];
        let wedges = self.live.faces[primitive]
            .get(hit.triangle - first)
            .into_iter()
            .flatten();
        wedges
            .map(|&wedge| wedge as usize)
            .zip(hit.shares.to_array())
    }

    /// Asks for the hit to move `distance` along a unit `direction`.
    fn pull(&self, hit: &Hit, direction: Vec3, distance: f32, weight: f32, pulls: &mut Pulls) {
        let slope = self.to_surfaces[hit.draw].slope * direction;
        for (wedge, share) in self.wedges(hit) {
            pulls.positions[self.live.vertex_of[wedge] as usize].add_plane(
                slope,
                -distance,
                weight * share.clamp(0.0, 1.0),
            );
        }
    }

    pub fn gather(&self, view: usize, pulls: &mut Pulls) {
        let (size, camera) = (self.cameras.size, &self.cameras.all[view]);
        let projected = self.scenes.map(|scene| scene.project(camera, size));
        let [(wanted, originals), (got, triangles)] = self.frames.each_ref().map(|frames| {
            (
                &frames.luminance[view * size * size..],
                &frames.triangles[view * size * size..],
            )
        });
        let pixel_width = 2.0 * DISTANCE / (FOCAL * size as f32);
        for (y, x) in (1..size - 1).flat_map(|y| (1..size - 1).map(move |x| (y, x))) {
            let (at, pixel) = (y * size + x, IVec2::new(x as i32, y as i32));
            if triangles[at] == NONE {
                continue;
            }
            let hit = std::cell::LazyCell::new(|| self.hit(1, &projected[1], triangles[at], pixel));
            // Within a surface, one pixel in four is enough.
            if originals[at] != NONE && (x | y) % 2 == 0 {
                let original = self.hit(0, &projected[0], originals[at], pixel);
                self.match_surfaces(camera, pixel_width, &original, &hit, pulls);
                if self.remapped {
                    let change = |step: usize| {
                        (wanted[at + step] - wanted[at]).powi(2)
                            * f32::from(originals[at + step] != NONE)
                    };
                    self.match_depths(
                        (camera, pixel_width),
                        change(1) + change(size),
                        &original,
                        &hit,
                        pulls,
                    );
                }
            }
            let own = self.scenes[1].triangles[triangles[at] as usize];
            for (next, step) in [
                (at + 1, IVec2::X),
                (at - 1, IVec2::NEG_X),
                (at - size, IVec2::NEG_Y),
                (at + size, IVec2::Y),
            ] {
                let (other, contrast) = (triangles[next], got[at] - got[next]);
                if other == triangles[at] || contrast.abs() < 1e-3 {
                    continue;
                }
                // How many pixels the edge should move outward, and how much of it is this side's.
                let (pixels, ownership) = if other == NONE {
                    (
                        f32::from(originals[next] != NONE) - f32::from(originals[at] == NONE),
                        1.0,
                    )
                } else if self.scenes[1].triangles[other as usize]
                    .iter()
                    .any(|point| own.contains(point))
                {
                    continue;
                } else {
                    // An edge belongs to the nearer surface; at a seam, to both.
                    let gap = (hit.point.position
                        - self
                            .hit(1, &projected[1], other, pixel + step)
                            .point
                            .position)
                        .dot(camera.back);
                    let wrong = (wanted[at] - got[at]) + (wanted[next] - got[next]);
                    (
                        (wrong / contrast).clamp(-1.0, 1.0) * 0.7,
                        if gap.abs() < 4.0 * pixel_width {
                            0.5
                        } else {
                            f32::from(gap > 0.0)
                        },
                    )
                };
                let outward =
                    crossed_side(own.map(|point| projected[1][point as usize]), pixel, step);
                let direction = camera.right * outward.x - camera.up * outward.y;
                let weight = ownership * (contrast / pixel_width).powi(2) * 0.5;
                self.pull(
                    &hit,
                    direction,
                    pixels * pixel_width * outward.dot(step.as_vec2()),
                    weight,
                    pulls,
                );
            }
        }
    }

    /// A baked map is right from straight ahead, and slides from the side by the surface's distance
    /// from the original. `change` is the picture's squared change over a pixel.
    #[inline]
    fn match_depths(
        &self,
        (camera, pixel_width): (&Camera, f32),
        change: f32,
        original: &Hit,
        hit: &Hit,
        pulls: &mut Pulls,
    ) {
        let (gap, normal) = (
            original.point.position - hit.point.position,
            original.point.normal.normalize_or_zero(),
        );
        if gap.length_squared() < SAME_SURFACE.powi(2) {
            let (height, slide) = (
                normal.dot(gap),
                (1.0 - normal.dot(camera.back).powi(2)) / pixel_width.powi(2),
            );
            let weight = PARALLAX * change * slide / (1.0 + slide * height * height).sqrt();
            self.pull(hit, normal, height, weight, pulls);
        }
    }

    #[inline]
    fn match_surfaces(
        &self,
        camera: &Camera,
        pixel_width: f32,
        original: &Hit,
        hit: &Hit,
        pulls: &mut Pulls,
    ) {
        let [wanted, got] = [original, hit].map(|hit| hit.point.normal.normalize_or_zero());
        if original.draw != hit.draw
            || original.point.position.distance_squared(hit.point.position) > SAME_SURFACE.powi(2)
            || wanted.dot(got) < 0.0
        {
            return;
        }
        let (to_surface, map) = (
            &self.to_surfaces[hit.draw],
            self.scenes[1].batch_of(hit.triangle).base.as_ref(),
        );
        let [true_albedo, albedo] = [original, hit].map(|hit| {
            map.map_or(Vec3::ONE, |map| map.sample(hit.point.base_uv).truncate())
                .dot(hit.point.luma)
        });
        let [a, b, c] = hit.corners;
        let (ab, ac) = (b.position - a.position, c.position - a.position);
        let (turn, shine) = (wanted - got, 4.0 * (true_albedo * albedo + 0.005));
        // The light is at the camera, so only the part of a turn that faces it shows.
        let shown = (turn.dot(camera.back).powi(2) + 1e-4) / (turn.length_squared() + 3e-4);
        let mut targets = [
            (to_surface.normal * turn).extend(1.0) * shine * shown,
            Vec4::ZERO,
        ];
        if a.normal == Vec3::ZERO && !self.remapped {
            // A flat face turns only as its corners rise and fall.
            let sides = [c.position - b.position, -ac, ab];
            for ((wedge, _), side) in self.wedges(hit).zip(sides) {
                let tilt = side.cross(got) / ab.cross(ac).length().max(1e-12);
                let stiffness = tilt.length_squared().max(1e-12) * 3.0;
                pulls.positions[self.live.vertex_of[wedge] as usize].add_plane(
                    to_surface.slope * got,
                    -turn.dot(tilt) / stiffness,
                    shine * stiffness / 3.0,
                );
            }
        }
        let slide = original.point.base_uv - hit.point.base_uv;
        let along =
            Mat2::from_cols(b.base_uv - a.base_uv, c.base_uv - a.base_uv).inverse_or_zero() * slide;
        let flow = -(ab * along.x + ac * along.y);
        let flow = Vec2::new(flow.dot(camera.right), flow.dot(camera.up));
        let error = 4.0 * ((true_albedo - albedo) * got.dot(camera.back)).powi(2);
        // Coordinates that are far off belong to another chart, and say nothing of this one.
        if flow != Vec2::ZERO && along.abs().max_element() < 1.0 && flow.length() < SAME_CHART {
            let weight =
                error / (flow.length_squared() + (0.1 * pixel_width).powi(2)) + LEAST_CONTRAST;
            self.pull(hit, camera.right, flow.x, weight, pulls);
            self.pull(hit, camera.up, flow.y, weight, pulls);
            targets[1] =
                (to_surface.uv * slide).extend(0.0).extend(1.0) * weight * flow.length_squared()
                    / slide.length_squared().max(1e-12);
        }
        for (wedge, share) in self.wedges(hit) {
            (0..2).for_each(|which| {
                pulls.attributes[wedge][which] += targets[which] * share.clamp(0.0, 1.0)
            });
        }
    }
}

/// The outward normal, in the picture, of the side by which a step leaves a triangle.
fn crossed_side(corners: [Projected; 3], pixel: IVec2, step: IVec2) -> Vec2 {
    let opposite = shares(corners, pixel + step).min_position();
    let [from, to] = [1, 2].map(|turn| corners[(opposite + turn) % 3].in_pixels());
    let across = (from - to).perp().normalize_or(step.as_vec2());
    across * across.dot(step.as_vec2()).signum()
}
