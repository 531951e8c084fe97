//! The alpha test. Twin of `cutout.wgsl`. It is in integers, like the rasteriser that calls it.

use glam::{IVec2, UVec3, Vec2};

use crate::mesh::map::Map;

/// A place in a texture has this many bits after the point.
pub(super) const TEXEL_BITS: u32 = 8;
/// The largest magnitude of such a place, so that the difference of two fits 31 bits.
const FURTHEST: f32 = (1 << 29) as f32;

/// Where texture coordinates fall in a map, in fixed point. Texel centres are whole.
pub(super) fn spot(map: &Map, uv: Vec2) -> IVec2 {
    let at = (uv * map.size() - 0.5) * (1 << TEXEL_BITS) as f32;
    at.clamp(Vec2::splat(-FURTHEST), Vec2::splat(FURTHEST))
        .as_ivec2()
}

fn mul_high(a: UVec3, b: UVec3) -> UVec3 {
    UVec3::from([0, 1, 2].map(|k| ((u64::from(a[k]) * u64::from(b[k])) >> 32) as u32))
}

/// A triangle whose material has an alpha test.
pub(super) struct Cutout<'a> {
    pub map: &'a Map,
    pub cutoff: u8,
    pub spots: [IVec2; 3],
    /// Of each corner, up to 2^28.
    pub nearness: UVec3,
}

impl Cutout<'_> {
    /// Whether a pixel passes. `areas` are the corners' shares in the picture, and add up to between 2^30 and 2^31.
    pub fn shows(&self, areas: UVec3) -> bool {
        let weights = mul_high(areas, self.nearness << 3u32);
        let whole = weights.element_sum().max(1);
        let shift = whole.leading_zeros() - 1;
        // With perspective, as fractions of 2^32.
        let shares =
            ((weights << shift) / (whole << shift >> 16)).min(UVec3::splat(0xffff)) << 16u32;
        let [x, y] = [0, 1].map(|axis| {
            let corners = glam::IVec3::from(self.spots.map(|spot| spot[axis]));
            let least = corners.min_element();
            least + mul_high(shares, (corners - least).as_uvec3()).element_sum() as i32
        });
        let one = 1 << TEXEL_BITS;
        let alpha = |right: i32, down: i32| {
            i32::from(
                self.map
                    .pixel((x >> TEXEL_BITS) + right, (y >> TEXEL_BITS) + down)[3],
            )
        };
        let mix = |a: i32, b: i32, at: i32| a * one + (b - a) * (at & (one - 1));
        let row = |down| mix(alpha(0, down), alpha(1, down), x);
        mix(row(0), row(1), y) >= i32::from(self.cutoff) * one * one
    }
}
