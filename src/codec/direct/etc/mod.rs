//! ETC2's colour block. Every mode is tried, and the least error wins.
//!
//! | modes | suit | searched in |
//! | --- | --- | --- |
//! | individual and differential | two halves, each of one colour at four brightnesses | [`halves`] |
//! | T and H | two colours, however they are arranged | [`split`] |
//! | planar | a gradient | [`planar`] |
//!
//! Texels are in columns, as the format numbers them, and words are big-endian.

pub(super) mod halves;
mod pack;
mod planar;
pub(super) mod solid;
pub(super) mod split;

use super::colors::{Colors, UNUSABLE};
use super::effort::Effort;
use crate::device::simd::{Int, Simd};
use pack::Block;

/// With `punch`, for the format with one bit of alpha.
#[inline(always)]
pub(super) fn encode<S: Simd>(pixels: [Int<S>; 16], punch: bool, effort: &Effort) -> [Int<S>; 2] {
    let colors = Colors::new(pixels, punch);
    let (s, energy) = (colors.count.simd(), colors.energy());
    let mut best = Block {
        error: Int::splat(s, UNUSABLE),
        words: [colors.count; 2],
    };
    let (opaque, mut differences) = (colors.holes.eq(0), Int::splat(s, 0));
    for pixel in pixels {
        differences |= pixel ^ pixels[0];
    }
    let is_solid = opaque & !differences.has(0xff_ffff);
    let mut gradient = planar::search(s, &colors, effort);
    gradient.error = gradient.error - energy;
    best.offer(opaque, &gradient);
    if is_solid.any() {
        best.offer(is_solid, &solid::search(s, colors.texels[0], punch));
    }
    if (!is_solid).any() {
        best.offer(!is_solid, &halves::search(s, &colors, punch, effort));
    }
    let poor = !is_solid & (best.error + energy).gt(effort.split_above);
    if poor.any() {
        best.offer(poor, &split::search(s, &colors, effort));
    }
    best.words
}
