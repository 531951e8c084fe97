//! The published method's first stage: each texel's luminance, premultiplied by alpha.

use crate::device::simd::{Color, Int, Simd};

/// The Y row of CIE XYZ for Rec. 709 primaries, in 4096ths.
pub(super) const LUMINANCE: [i32; 4] = [871, 2929, 296, 0];

/// Below 2^28.
#[inline(always)]
pub(super) fn intensity<S: Simd>(texel: Int<S>) -> Int<S> {
    let color = Color::unpack(texel);
    color.dot(Color::splat(texel.simd(), LUMINANCE)) * color.alpha()
}
