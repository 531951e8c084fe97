//! Decodes a block's footprint, and sums its error and the normal equations of its endpoints.
//!
//! At 4bpp each texel takes its best code as it goes. At 2bpp codes depend on each other, so the
//! weights are held.

use std::ops::Range;

use super::block::{Around, PUNCH_THROUGH, influence, neighbour};
use super::choose::{Texel, weight_of};
use super::strips::{Plane, Strips, Texels};
use super::upscale::Endpoints;
use crate::device::simd::{Color, Int, Pair, Simd};

/// Sums over a footprint. `k` is the endpoints' influence on a texel, `w` its weight in eighths
/// and `r` its residual; every term also carries the texel's importance.
#[derive(Clone, Copy)]
pub(super) struct Sums<S: Simd> {
    /// Of `r * r`.
    pub error: Int<S>,
    pub kk: Int<S>,
    pub kkw: Int<S>,
    pub kkww: Int<S>,
    pub kr: [Int<S>; 4],
    pub kwr: [Int<S>; 4],
}

/// What refinement reads besides the blocks.
pub(super) struct Scene<'a, S: Simd> {
    pub strips: &'a Strips<S>,
    pub texels: &'a Texels<S>,
    /// At 2bpp, the output of `weights`.
    pub weights: Option<&'a Plane<Int<S>>>,
    /// The importance of the image's outermost texels, 1..=4; the rest have 1.
    pub border: i32,
}

/// What is constant down one column of a footprint.
#[derive(Clone, Copy)]
struct Column<S: Simd> {
    importance: Pair<S>,
    /// Importance times influence: in both halves, in the low one, and in the high one.
    k: Pair<S>,
    k_low: Pair<S>,
    k_high: Pair<S>,
    /// Importance times influence squared, in the low half.
    kk: Pair<S>,
}

/// One block's footprint, ready to be measured for any endpoints.
pub(super) struct Footprint<'a, S: Simd, const W: usize, const ALPHA: bool> {
    scene: &'a Scene<'a, S>,
    around: &'a Around<'a, S>,
    place: (i32, i32),
    endpoints: Endpoints<S, W, ALPHA>,
    columns: [[Column<S>; W]; 2],
    column_kk: Int<S>,
    inset: i32,
}

impl<'a, S: Simd, const W: usize, const ALPHA: bool> Footprint<'a, S, W, ALPHA> {
    /// An `inset` of 1 leaves out the rim, which is half the texels and a tenth of the influence.
    #[inline(always)]
    pub fn new(scene: &'a Scene<S>, (x, y): (i32, i32), around: &'a Around<S>, inset: i32) -> Self {
        let strips = scene.strips;
        let zero = Pair::splat(strips.s, 0);
        let unset = Column {
            importance: zero,
            k: zero,
            k_low: zero,
            k_high: zero,
            kk: zero,
        };
        let mut columns = [[unset; W]; 2];
        let mut column_kk = zero.bits();
        let left = strips.image_column(x) << W.ilog2();
        for (dx, column) in Self::across(inset).zip(columns.as_flattened_mut()) {
            let on_border = ((left + (dx + 1)) & (strips.layout.width() as i32 - 1)).lt(2);
            let importance = Pair::from_bits(on_border.select(scene.border * 0x1_0001, 0x1_0001));
            let k = importance * influence(dx, W);
            let k_low = Pair::from_bits(k.bits() & 0xffff);
            *column = Column {
                importance,
                k,
                k_low,
                k_high: k - k_low,
                kk: k_low * influence(dx, W),
            };
            column_kk += column.kk.bits();
        }
        Self {
            scene,
            around,
            place: (x, y),
            endpoints: Endpoints::new(around),
            columns,
            column_kk,
            inset,
        }
    }

    /// The footprint's columns, from the block's corner.
    #[inline(always)]
    fn across(inset: i32) -> Range<i32> {
        let (middle, reach) = (W as i32 / 2, W as i32 - 1 - inset * W as i32 / 4);
        middle - reach..middle + reach + 1
    }

    /// The sums if the block had these endpoints. Without `ERROR` the error is left at zero.
    #[inline(always)]
    pub fn measure<const ERROR: bool>(&mut self, a: Int<S>, b: Int<S>) -> Sums<S> {
        self.endpoints.set_centre(a, b);
        let (s, (_, y)) = (a.simd(), self.place);
        let zero = Int::splat(s, 0);
        let mut sums = Sums {
            error: zero,
            kk: zero,
            kkw: zero,
            kkww: zero,
            kr: [zero; 4],
            kwr: [zero; 4],
        };
        for dy in self.inset - 1..6 - self.inset {
            let row = self.row::<ERROR>(s, dy);
            let on_border = (y * 4 + dy + 1) & (self.scene.strips.layout.height() as i32 - 1) < 2;
            let importance = if on_border { self.scene.border } else { 1 };
            let k = importance * influence(dy, 4);
            let kk = k * influence(dy, 4);
            sums.error += row.error * importance;
            sums.kk += row.kk * kk;
            sums.kkw += row.kkw * kk;
            sums.kkww += row.kkww * kk;
            for c in 0..3 + ALPHA as usize {
                sums.kr[c] += row.kr[c].times(k);
                sums.kwr[c] += row.kwr[c] * k;
            }
        }
        sums
    }

    /// The sums along one row, with only the horizontal influence and importance.
    #[inline(always)]
    fn row<const ERROR: bool>(&self, s: S, dy: i32) -> Sums<S> {
        let (x, y) = self.place;
        let zero = Int::splat(s, 0);
        let (mut error, mut kkw, mut kkww, mut kwr) = (zero, zero, zero, [zero; 4]);
        let mut kr = Color::splat(s, [0; 4]);
        let blocks = self.around[neighbour(dy, 4)];
        let held = match self.scene.weights {
            Some(weights) if W == 8 => *weights.run::<3>(x - 1, y * 4 + dy),
            _ => [zero; 3],
        };
        let across = Self::across(self.inset);
        let mut scan = self.endpoints.scan(across.start, dy);
        let pixels = self
            .scene
            .texels
            .row(x * W as i32 + across.start, y * 4 + dy);
        for ((dx, column), &pixel) in across.zip(self.columns.as_flattened()).zip(pixels) {
            let texel = Texel::new(pixel, scan.next());
            let flags = blocks[neighbour(dx, W)].flags;
            let (weight, residual);
            if W == 8 {
                weight = Pair::both((held[neighbour(dx, W)] >> (4 * (dx & 7) as u32)) & 15);
                residual = texel.residual(weight);
            } else if ALPHA {
                let code = texel.search::<true>(flags & PUNCH_THROUGH, flags) & 3;
                weight = Pair::both(weight_of(code, flags & PUNCH_THROUGH));
                // No endpoint can change a punched texel's alpha, so it only adds to the error.
                let punched = code.eq(2) & flags.has(PUNCH_THROUGH);
                let mut rest = texel.residual(weight);
                rest.ga = Pair::from_bits(rest.ga.bits() & punched.select(0xffff, -1));
                residual = rest;
                if ERROR {
                    let lost = Pair::from_bits(punched.select(pixel.shr_unsigned(24), 0));
                    error += (lost * column.importance).dot(lost);
                }
            } else {
                weight = texel.project(flags & PUNCH_THROUGH);
                residual = texel.residual(weight);
            }
            if ERROR {
                error += (residual * column.importance).dot(residual);
            }
            let (low, high, squared) = (
                weight * column.k_low,
                weight * column.k_high,
                weight * column.kk,
            );
            kkw += squared.bits();
            kkww += squared.dot(weight);
            kr = kr + residual * column.k;
            kwr[0] += residual.rb.dot(low);
            kwr[1] += residual.ga.dot(low);
            kwr[2] += residual.rb.dot(high);
            kwr[3] += residual.ga.dot(high);
        }
        Sums {
            error,
            kk: self.column_kk,
            kkw,
            kkww,
            kr: kr.channels(),
            kwr,
        }
    }
}
