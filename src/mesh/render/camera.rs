//! Cameras that look at the unit sphere. Twin of `camera.wgsl`.

use bytemuck::{Pod, Zeroable};
use glam::{IVec2, Quat, Vec3};

use super::areas::{FIXED_LIMIT, PIXEL, Projected, UNIT_NEARNESS};

pub(in crate::mesh) const VIEWS: usize = 24;
/// The cosecant and cotangent of 15 degrees: the sphere just fills a field of view of 30.
pub(in crate::mesh) const DISTANCE: f32 = 3.863_703_3;
pub(in crate::mesh) const FOCAL: f32 = 3.732_051;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::mesh) struct Camera {
    pub right: Vec3,
    pub up: Vec3,
    /// Towards the camera, and so towards the light.
    pub back: Vec3,
}

pub(in crate::mesh) struct Cameras {
    pub all: [Camera; VIEWS],
    /// Pixels along each side of a picture.
    pub size: usize,
}

impl Cameras {
    /// Set zero has the cameras that the image metric uses. Each other set is rotated differently,
    /// so that a model fitted to one set can be judged on another.
    pub fn new(set: u32, size: usize) -> Self {
        let turn = [0.6, 1.1, 2.3].map(|rate| rate * set as f32);
        let turn = Quat::from_euler(glam::EulerRot::XYZ, turn[0], turn[1], turn[2]);
        let all = std::array::from_fn(|view| {
            let sign = |bit: usize| {
                if (view / 3) >> bit & 1 == 0 {
                    -1.0
                } else {
                    1.0
                }
            };
            let mut place = [sign(2), sign(1), sign(0) * (1.0 + std::f32::consts::SQRT_2)];
            place.rotate_right(view % 3);
            let back = Vec3::from(place).normalize();
            let right = Vec3::Y.cross(back).normalize();
            Camera {
                right: turn * right,
                up: turn * back.cross(right),
                back: turn * back,
            }
        });
        Self { all, size }
    }
}

impl Camera {
    /// Where a position falls in a picture with `size` pixels a side.
    #[inline]
    pub fn project(&self, position: Vec3, size: usize) -> Projected {
        let depth = DISTANCE - position.dot(self.back);
        if depth <= 0.0 {
            return Projected::default();
        }
        let nearness = 1.0 / depth;
        let middle = (size as f32 - 1.0) * 0.5;
        let scale = size as f32 * 0.5 * FOCAL * nearness;
        let column = middle + scale * position.dot(self.right);
        let row = middle - scale * position.dot(self.up);
        let fixed =
            |value: f32, unit: i32| ((value * unit as f32) as i32).clamp(-FIXED_LIMIT, FIXED_LIMIT);
        Projected {
            place: IVec2::new(fixed(column, PIXEL), fixed(row, PIXEL)),
            nearness: fixed(nearness, UNIT_NEARNESS),
            padding: 0,
        }
    }
}
