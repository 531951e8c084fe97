//! Modulation at 4bpp: the best code for each texel, and the better of the two modes.

use super::block::{Around, Block, MODE, PUNCH_THROUGH};
use super::choose::{PENALTY, Texel, code_of};
use super::strips::Texels;
use super::upscale::Endpoints;
use crate::device::simd::{Int, Simd};

/// Tries every code in both modes. Without `punch_through`, that mode is used only where a clear
/// block needs it.
#[inline(always)]
pub(super) fn modulate<S: Simd, const ALPHA: bool>(
    s: S,
    texels: &Texels<S>,
    (x, y): (i32, i32),
    around: &Around<S>,
    punch_through: bool,
) -> Block<S> {
    let endpoints = Endpoints::<S, 4, ALPHA>::new(around);
    let flags = around[1][1].flags & !MODE;
    let mut codes = [Int::splat(s, 0); 2];
    let mut errors = [
        Int::splat(s, 0),
        Int::splat(s, if punch_through { 0 } else { PENALTY / 2 }),
    ];
    for dy in 0..4 {
        let mut scan = endpoints.scan(0, dy);
        for &pixel in texels.run::<4>(x * 4, y * 4 + dy) {
            let texel = Texel::new(pixel, scan.next());
            for mode in 0..2 {
                let best = texel.search::<ALPHA>(Int::splat(s, mode as i32), flags);
                errors[mode] += best >> 2;
                codes[mode] = codes[mode].shr_unsigned(2) | (best << 30);
            }
        }
    }
    let punch = errors[1].lt(errors[0]);
    Block {
        codes: punch.select(codes[1], codes[0]),
        flags: flags | punch.select(PUNCH_THROUGH, 0),
        ..around[1][1]
    }
}

/// The quick way, for an opaque image: projects each texel, and never leaves the standard mode.
#[inline(always)]
pub(super) fn modulate_quickly<S: Simd>(
    s: S,
    texels: &Texels<S>,
    (x, y): (i32, i32),
    around: &Around<S>,
) -> Block<S> {
    let endpoints = Endpoints::<S, 4, false>::new(around);
    let mut codes = Int::splat(s, 0);
    for dy in 0..4 {
        let mut scan = endpoints.scan(0, dy);
        for &pixel in texels.run::<4>(x * 4, y * 4 + dy) {
            let weight = Texel::new(pixel, scan.next()).project(Int::splat(s, 0));
            codes = codes.shr_unsigned(2) | (code_of(weight.high()) << 30);
        }
    }
    Block {
        codes,
        ..around[1][1]
    }
}
