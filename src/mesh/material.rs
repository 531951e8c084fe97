//! What the simplifier and the renderer need of a material.

use glam::Vec3;

use super::map::Map;

/// Rec. 601's weights, for gamma-encoded values.
const LUMA: Vec3 = Vec3::new(0.299, 0.587, 0.114);

#[derive(Clone)]
pub(super) struct Material {
    /// The base colour's factor, in linear light.
    pub color: Vec3,
    pub base: Option<Map>,
    pub normal: Option<Map>,
    pub normal_scale: f32,
    /// The least alpha of the base map that passes the alpha test, or zero if there is no test.
    pub cutoff: u8,
    /// Whether the base map's alpha cuts the surface's outline, by a test or by blending.
    pub has_holes: bool,
}

impl Default for Material {
    fn default() -> Self {
        Self {
            color: Vec3::ONE,
            base: None,
            normal: None,
            normal_scale: 1.0,
            cutoff: 0,
            has_holes: false,
        }
    }
}

/// What turns a gamma-encoded texel into luminance, under a linear factor.
pub(super) fn luma_weights(factor: Vec3) -> Vec3 {
    LUMA * factor.max(Vec3::ZERO).powf(1.0 / 2.2)
}
