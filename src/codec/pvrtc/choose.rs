//! The modulation search for one texel at 4bpp.

use super::block::{CLEAR, OPAQUE};
use crate::device::simd::{Color, Int, Pair, Simd};

/// Added to the error of a texel that would spoil a wholly opaque or clear block. Half of it is more
/// than 16 texels' true errors together.
pub(super) const PENALTY: i32 = 1 << 23;

/// A texel and the endpoints that it lies between.
#[derive(Clone, Copy)]
pub(super) struct Texel<S: Simd> {
    /// The texel less endpoint A.
    pub offset: Color<S>,
    /// Endpoint B less endpoint A.
    pub span: Color<S>,
    alpha: Int<S>,
}

impl<S: Simd> Texel<S> {
    #[inline(always)]
    pub fn new(pixel: Int<S>, (a, b): (Color<S>, Color<S>)) -> Self {
        Self {
            offset: Color::unpack(pixel) - a,
            span: b - a,
            alpha: pixel.shr_unsigned(24),
        }
    }

    /// The texel less what it decodes to, for a weight in eighths.
    #[inline(always)]
    pub fn residual(&self, weight: Pair<S>) -> Color<S> {
        self.offset - ((self.span * weight) >> 3)
    }

    /// The weight nearest to the texel's projection onto the span, with no texel punched through.
    /// `punch` is 1 in punch-through mode and otherwise 0.
    #[inline(always)]
    pub fn project(&self, punch: Int<S>) -> Pair<S> {
        let length = self.span.dot(self.span);
        let from_middle = (self.offset.dot(self.span) << 1) - length;
        // The outer weights win beyond 5/16 of the span from its middle, or 4/16 of it.
        let outer = (from_middle.abs() << 3).gt((length << 2) + (length & (punch - 1)));
        let eight = Pair::splat(punch.simd(), 8);
        let inner = Pair::both(-punch + 5);
        let upper = Pair::select(outer, eight, inner);
        Pair::select(from_middle.gt(0), upper, eight - upper)
    }

    /// Tries all four codes of a mode, in a block with these `flags`. Gives the least error, times 4, plus its code.
    #[inline(always)]
    pub fn search<const ALPHA: bool>(&self, punch: Int<S>, flags: Int<S>) -> Int<S> {
        let s = flags.simd();
        let punch = punch.ne(0);
        let four = Pair::splat(s, 4);
        let mut third = self.residual(Pair::select(punch, four, Pair::splat(s, 5)));
        third.ga = Pair::select(punch, Pair::new(third.ga.bits(), self.alpha), third.ga);
        let residuals = [
            self.offset,
            self.residual(Pair::select(punch, four, Pair::splat(s, 3))),
            third,
            self.offset - self.span,
        ];
        let mut best = Int::splat(s, i32::MAX);
        for (code, residual) in (0..).zip(residuals) {
            let mut error = residual.dot(residual);
            if ALPHA {
                error += (flags.has(OPAQUE | CLEAR) & residual.alpha().ne(0)).select(PENALTY, 0);
            } else if code == 2 {
                error += punch.select(PENALTY, 0);
            }
            best = best.min((error << 2) + code);
        }
        best
    }
}

/// The weight of a code, in eighths. `punch` is 1 in punch-through mode and otherwise 0.
#[inline(always)]
pub(super) fn weight_of<S: Simd>(code: Int<S>, punch: Int<S>) -> Int<S> {
    (punch.ne(0).select(0x8440, 0x8530) >> (code << 2)) & 15
}

/// The code of a weight, in either mode.
#[inline(always)]
pub(super) fn code_of<S: Simd>(weight: Int<S>) -> Int<S> {
    ((weight << 1) + weight + 3) >> 3
}
