//! Cameras that look at the unit sphere. Twin of `project.wgsl`.

use bytemuck::{Pod, Zeroable};
use glam::{Quat, Vec3};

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
    /// Set zero is the metric's own. Any other is turned to an attitude of its own, so that what
    /// a search has fitted to one set can be judged on another.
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
    /// The column, the row and the inverse of the depth. Pixel centres are whole numbers.
    #[inline]
    pub fn project(&self, position: Vec3, size: usize) -> Vec3 {
        let nearness = 1.0 / (DISTANCE - position.dot(self.back));
        let (middle, scale) = (
            (size as f32 - 1.0) * 0.5,
            size as f32 * 0.5 * FOCAL * nearness,
        );
        Vec3::new(
            middle + scale * position.dot(self.right),
            middle - scale * position.dot(self.up),
            nearness,
        )
    }
}
