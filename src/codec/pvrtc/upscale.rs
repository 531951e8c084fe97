//! The two endpoint images around a block, upscaled exactly as the decoder does it.

use super::block::Around;
use crate::device::simd::{Color, Int, Pair, Simd};

/// The endpoints of a block and its neighbours, as `[row][column]`, in five bits.
pub(super) struct Endpoints<S: Simd, const W: usize, const ALPHA: bool> {
    a: [[Color<S>; 3]; 3],
    b: [[Color<S>; 3]; 3],
}

impl<S: Simd, const W: usize, const ALPHA: bool> Endpoints<S, W, ALPHA> {
    #[inline(always)]
    pub fn new(around: &Around<S>) -> Self {
        let first = Self::unpack(around[0][0].a);
        let (mut a, mut b) = ([[first; 3]; 3], [[first; 3]; 3]);
        for row in 0..3 {
            for column in 0..3 {
                a[row][column] = Self::unpack(around[row][column].a);
                b[row][column] = Self::unpack(around[row][column].b);
            }
        }
        Self { a, b }
    }

    /// In an opaque image alpha is read as 31, which widens to 255 just as a colour does.
    #[inline(always)]
    fn unpack(endpoint: Int<S>) -> Color<S> {
        Color::unpack(if ALPHA { endpoint } else { endpoint | 1 << 24 })
    }

    #[inline(always)]
    pub fn set_centre(&mut self, a: Int<S>, b: Int<S>) {
        self.a[1][1] = Self::unpack(a);
        self.b[1][1] = Self::unpack(b);
    }

    /// Starts along row `y` at column `x`, both counted from the centre block's corner. `y` is
    /// -2..6, and `x` is left of the block's middle by at most a block.
    #[inline(always)]
    pub fn scan(&self, x: i32, y: i32) -> Scan<S, W, ALPHA> {
        let past = x + W as i32 / 2;
        Scan {
            a: Ramp::new::<W>(&self.a, past, y),
            b: Ramp::new::<W>(&self.b, past, y),
            past,
        }
    }
}

/// One endpoint image along a row, scaled by the block's area.
struct Ramp<S: Simd> {
    value: Color<S>,
    step: Color<S>,
    /// The step once past the centre block's middle.
    next_step: Color<S>,
}

impl<S: Simd> Ramp<S> {
    #[inline(always)]
    fn new<const W: usize>(image: &[[Color<S>; 3]; 3], past: i32, y: i32) -> Self {
        let (row, down) = ((y >= 2) as usize, (y + 2) & 3);
        let mut columns = image[row];
        for (column, &below) in columns.iter_mut().zip(&image[row + 1]) {
            *column = (*column << 2) + (below - *column) * down;
        }
        let step = columns[1] - columns[0];
        Self {
            value: (columns[0] << W.ilog2()) + step * past,
            step,
            next_step: columns[2] - columns[1],
        }
    }

    /// The value in eight bits: its top bits repeat below, from four bits in alpha's case.
    #[inline(always)]
    fn widened<const W: usize, const ALPHA: bool>(&self) -> Color<S> {
        let mut repeat = self.value;
        if ALPHA {
            repeat.ga = repeat.ga + Pair::from_bits(repeat.ga.bits() & !0xffff);
        }
        (self.value >> (W.ilog2() - 1)) + (repeat >> (W.ilog2() + 4))
    }
}

/// Walks a row of both endpoint images from left to right.
pub(super) struct Scan<S: Simd, const W: usize, const ALPHA: bool> {
    a: Ramp<S>,
    b: Ramp<S>,
    /// Texels past the left block's middle.
    past: i32,
}

impl<S: Simd, const W: usize, const ALPHA: bool> Scan<S, W, ALPHA> {
    /// Both endpoints at this texel, in eight bits; then moves to the next.
    #[inline(always)]
    pub fn next(&mut self) -> (Color<S>, Color<S>) {
        let endpoints = (self.a.widened::<W, ALPHA>(), self.b.widened::<W, ALPHA>());
        if self.past == W as i32 {
            self.a.step = self.a.next_step;
            self.b.step = self.b.next_step;
        }
        self.a.value = self.a.value + self.a.step;
        self.b.value = self.b.value + self.b.step;
        self.past += 1;
        endpoints
    }
}
