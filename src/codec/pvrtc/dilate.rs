//! The published method's third stage: dilates the minima and the maxima with a 7x7 kernel. Each
//! texel takes the mean of the nearest ones, as three 3x3 dilations would give it.

use super::extrema::{MAXIMUM, MINIMUM};
use super::strips::{Lanes, Plane, Texels};
use crate::device::simd::{Color, Int, Simd};

/// How far an extremum spreads, in texels.
pub(super) const REACH: i32 = 3;

/// A texel of the low and high images.
#[derive(Clone, Copy)]
pub(super) struct Dilated<S: Simd> {
    pub low: Int<S>,
    pub high: Int<S>,
    /// [`MINIMUM`] if a minimum reached the texel, and likewise [`MAXIMUM`].
    pub reached: Int<S>,
}

impl<S: Simd> Lanes for Dilated<S> {
    #[inline(always)]
    fn shifted(self, forward: bool) -> Self {
        Self {
            low: self.low.shifted(forward),
            high: self.high.shifted(forward),
            reached: self.reached.shifted(forward),
        }
    }
}

/// The extrema of one kind at the least distance so far.
#[derive(Clone, Copy)]
struct Nearest<S: Simd> {
    distance: Int<S>,
    count: Int<S>,
    sum: Color<S>,
}

impl<S: Simd> Nearest<S> {
    #[inline(always)]
    fn add(&mut self, is_kind: Int<S>, distance: i32, texel: Color<S>) {
        let nearer = is_kind.ne(0) & self.distance.gt(distance);
        let level = is_kind.ne(0) & self.distance.eq(distance);
        self.distance = nearer.select(distance, self.distance);
        self.count = nearer.select(1, level.select(self.count + 1, self.count));
        self.sum = Color::select(
            nearer,
            texel,
            Color::select(level, self.sum + texel, self.sum),
        );
    }

    #[inline(always)]
    fn mean(&self) -> Int<S> {
        let mut channels = self.sum.channels();
        for channel in &mut channels {
            *channel = (*channel + (self.count >> 1)).div(self.count.max(1));
        }
        Color::new(channels).pack()
    }
}

/// `extrema` starts at row `top` of the image, and `y` counts from there.
#[inline(always)]
pub(super) fn dilate<S: Simd>(
    s: S,
    texels: &Texels<S>,
    extrema: &Plane<Int<S>>,
    top: i32,
    (x, y): (i32, i32),
) -> Dilated<S> {
    let mut low = Nearest {
        distance: Int::splat(s, REACH + 1),
        count: Int::splat(s, 0),
        sum: Color::splat(s, [0; 4]),
    };
    let mut high = low;
    for dy in -REACH..=REACH {
        let kinds = extrema.run::<7>(x - REACH, y + dy);
        let colors = texels.run::<7>(x - REACH, top + y + dy);
        for (dx, (&kind, &texel)) in (-REACH..).zip(kinds.iter().zip(colors)) {
            let distance = dx.abs().max(dy.abs());
            low.add(kind & MINIMUM, distance, Color::unpack(texel));
            high.add(kind & MAXIMUM, distance, Color::unpack(texel));
        }
    }
    Dilated {
        low: low.mean(),
        high: high.mean(),
        reached: low.count.gt(0).select(MINIMUM, 0) | high.count.gt(0).select(MAXIMUM, 0),
    }
}
