//! A vertex's values, blended across a triangle. Twin of `point.wgsl`.

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3, Vec4};

use crate::device::layout::layouts;

const WORDS: usize = size_of::<Point>() / 4;

/// A vertex. Both pairs of texture coordinates have been through their maps' transforms.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::mesh) struct Point {
    pub position: Vec3,
    /// Zero for flat shading.
    pub normal: Vec3,
    /// The weights of a texel's red, green and blue in its luminance, tinted by the material and vertex.
    pub luma: Vec3,
    pub base_uv: Vec2,
    pub normal_uv: Vec2,
    /// Both are scaled by the normal map's strength.
    pub tangent: Vec3,
    pub bitangent: Vec3,
}

impl Point {
    /// The offsets of its fields, for WGSL.
    pub fn layout() -> String {
        layouts!(Point {
            position,
            normal,
            luma,
            base_uv,
            normal_uv,
            tangent,
            bitangent
        })
    }

    /// The point with these shares of three corners. Its normal is not of unit length.
    #[inline(always)]
    pub fn between([a, b, c]: [&Self; 3], shares: Vec3) -> Self {
        let [x, y, z]: [&[f32; WORDS]; 3] = [
            bytemuck::cast_ref(a),
            bytemuck::cast_ref(b),
            bytemuck::cast_ref(c),
        ];
        let mut point: Self = bytemuck::cast(std::array::from_fn::<_, WORDS, _>(|k| {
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
