//! A projected triangle's edge functions, which are exact. Twin of `areas.wgsl`.

use bytemuck::{Pod, Zeroable};
use glam::{IVec2, Vec2, Vec3};

/// Columns and rows have this many bits after the point.
pub(super) const SUBPIXEL_BITS: u32 = 12;
/// The width of a pixel in fixed point.
pub(super) const PIXEL: i32 = 1 << SUBPIXEL_BITS;
/// The nearness of a point one radius from the camera. The unit sphere spans about 0.2 to 0.35 of it.
pub(super) const UNIT_NEARNESS: i32 = 1 << 27;
/// The largest magnitude of a fixed-point value. It reaches 2^16 pixels from the picture's corner
/// and half a radius from the camera, and keeps every area below 2^60.
pub(super) const FIXED_LIMIT: i32 = 1 << 28;

/// A point in a picture, in fixed point.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::mesh) struct Projected {
    /// The column and row. Pixel centres are multiples of [`PIXEL`].
    pub place: IVec2,
    /// The inverse of the depth, or zero for a point behind the camera.
    pub nearness: i32,
    /// Makes it a `vec4` in WGSL.
    pub padding: i32,
}

impl Projected {
    pub fn in_pixels(self) -> Vec2 {
        self.place.as_vec2() / PIXEL as f32
    }
}

#[inline(always)]
fn cross(a: IVec2, b: IVec2) -> i64 {
    i64::from(a.x) * i64::from(b.y) - i64::from(a.y) * i64::from(b.x)
}

/// Twice the signed area that a place, in fixed point, makes with the side opposite each corner.
/// Neighbours get opposite values for the side that they share, so no pixel falls between them.
#[inline(always)]
pub(super) fn areas([a, b, c]: [Projected; 3], place: IVec2) -> [i64; 3] {
    let [a, b, c] = [a.place - place, b.place - place, c.place - place];
    [cross(b, c), cross(c, a), cross(a, b)]
}

/// What [`areas`] gains when the place moves by `step`.
#[inline(always)]
pub(super) fn area_steps([a, b, c]: [Projected; 3], step: IVec2) -> [i64; 3] {
    let [a, b, c] = [a.place, b.place, c.place];
    [cross(step, b - c), cross(step, c - a), cross(step, a - b)]
}

/// Each corner's share in a pixel, with perspective. Outside the triangle, some are negative.
#[inline]
pub(in crate::mesh) fn shares(corners @ [a, b, c]: [Projected; 3], pixel: IVec2) -> Vec3 {
    let [x, y, z] = areas(corners, pixel * PIXEL);
    let weights = Vec3::new(x as f32, y as f32, z as f32)
        * Vec3::new(a.nearness as f32, b.nearness as f32, c.nearness as f32);
    weights / weights.element_sum()
}
