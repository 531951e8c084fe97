//! A block's texels, brought into a range where sums of their products fit 32 bits.
//!
//! A *value* is what BC6H interpolates: a half float's bits, stretched to fill 16. The search works
//! on a *grid* instead, from 0 to [`GRID`] in each channel, which is scaled to the block's range.

use crate::device::simd::{Color, Int, Simd, vectorized};

pub(super) type Rgb<S> = [Int<S>; 3];
/// Each is two words of half floats: red and green, and blue and alpha.
pub(super) type Pixels<S> = [[Int<S>; 2]; 16];

pub(super) const GRID: i32 = 1023;
/// A gain of this much leaves a distance as it is.
pub(super) const UNIT_GAIN: i32 = 4096;
/// A narrower block is scaled as if it had this range.
pub(super) const NARROWEST: i32 = 256;
/// The weight of a block's brightest channel, and the least of any.
pub(super) const FULL_WEIGHT: i32 = 64;
pub(super) const LEAST_WEIGHT: i32 = 16;
/// What a channel's weight loses for each stop that it lies below the brightest.
pub(super) const WEIGHT_A_STOP: i32 = 14;

/// The bits of a half float's magnitude, with NaN as 0 and infinity as the largest number.
#[inline(always)]
fn finite<S: Simd>(half: Int<S>) -> Int<S> {
    let magnitude = half & 0x7fff;
    magnitude.gt(0x7c00).select(0, magnitude.min(0x7bff))
}

/// A value that decodes to exactly this half float. Decoding multiplies by 31 / 64 or, with a
/// sign, by 31 / 32. Without a sign, negative numbers become 0.
#[inline(always)]
pub(super) fn value_of<S: Simd>(half: Int<S>, signed: bool) -> Int<S> {
    let (magnitude, is_negative) = (finite(half), half.has(0x8000));
    if signed {
        let value = magnitude + ((magnitude * 33826 + 1_014_752) >> 20);
        is_negative.select(-value, value)
    } else {
        is_negative.select(0, (magnitude << 1) + ((magnitude * 2114 + 49_700) >> 15))
    }
}

/// Gives each pixel that is all zeros the colour of the one before it that is not, or else of the
/// last such. Empty texels then cost the others nothing.
#[inline(always)]
pub(super) fn fill_empty<S: Simd>(pixels: &mut Pixels<S>) {
    let mut held = pixels[0];
    for i in 0..32 {
        let is_empty = (pixels[i % 16][0] | pixels[i % 16][1]).eq(0);
        for word in 0..2 {
            held[word] = is_empty.select(held[word], pixels[i % 16][word]);
        }
        if i >= 16 {
            pixels[i % 16] = held;
        }
    }
}

pub(super) struct Block<S: Simd> {
    /// On the grid, with no alpha.
    pub texels: [Color<S>; 16],
    /// The value at the grid's origin.
    low: Rgb<S>,
    /// From values to the grid: for the brightest channel, and for each with its weight.
    pub scale: Int<S>,
    gain: Rgb<S>,
    pub signed: bool,
}

impl<S: Simd> Block<S> {
    #[inline(never)]
    pub fn new(pixels: &Pixels<S>, signed: bool) -> Self {
        let zero = pixels[0][0];
        vectorized!(zero.simd(), {
            let zero = zero.zero();
            let mut values = [[zero; 3]; 16];
            let (mut low, mut high) = ([zero + 0xffff; 3], [zero - 0xffff; 3]);
            for i in 0..16 {
                let halves = [pixels[i][0], pixels[i][0] >> 16, pixels[i][1]];
                for c in 0..3 {
                    values[i][c] = value_of(halves[c], signed);
                    (low[c], high[c]) = (low[c].min(values[i][c]), high[c].max(values[i][c]));
                }
            }
            // The same relative error shows less in a dim channel than in a bright one beside it.
            let (mut peak, mut weight, mut range) = (high, high, zero);
            for c in 0..3 {
                peak[c] = high[c].max(-low[c]) << u32::from(signed);
            }
            let brightest = peak[0].max(peak[1]).max(peak[2]);
            for c in 0..3 {
                let loss = ((brightest - peak[c]) * WEIGHT_A_STOP) >> 11;
                weight[c] = (-loss + FULL_WEIGHT).max(LEAST_WEIGHT);
                range = range.max(((high[c] - low[c]) * weight[c] + 63) >> 6);
            }
            let scale = (zero + GRID * UNIT_GAIN).div(range.max(NARROWEST));
            let mut block = Self {
                texels: [Color::new([zero; 4]); 16],
                low,
                scale,
                gain: weight,
                signed,
            };
            for c in 0..3 {
                block.gain[c] = (scale * weight[c]) >> 6;
            }
            for i in 0..16 {
                block.texels[i] = color(block.to_grid(values[i]));
            }
            block
        })
    }

    #[inline(always)]
    pub fn to_grid(&self, mut value: Rgb<S>) -> Rgb<S> {
        for c in 0..3 {
            value[c] = ((value[c] - self.low[c]) * self.gain[c] + UNIT_GAIN / 2) >> 12;
        }
        value
    }

    #[inline(always)]
    pub fn to_value(&self, mut point: Rgb<S>) -> Rgb<S> {
        let (least, most) = if self.signed {
            (-0x7fff, 0x7fff)
        } else {
            (0, 0xffff)
        };
        for c in 0..3 {
            let offset = (point[c] * UNIT_GAIN + (self.gain[c] >> 1)).div(self.gain[c]);
            point[c] = (self.low[c] + offset).clamp(least, most);
        }
        point
    }
}

#[inline(always)]
pub(super) fn color<S: Simd>([r, g, b]: Rgb<S>) -> Color<S> {
    Color::new([r, g, b, r.zero()])
}

/// Red, green and blue, none of which may be negative.
#[inline(always)]
pub(super) fn channels<S: Simd>(color: Color<S>) -> Rgb<S> {
    let (red_and_blue, green) = (color.rb.bits(), color.ga.bits());
    [red_and_blue & 0xffff, green, red_and_blue >> 16]
}

#[cfg(test)]
#[test]
fn every_half_float_has_a_value_that_decodes_to_it() {
    use crate::device::simd::{Level, dispatch};
    for half in 0..0x7c00 {
        let value = |signed| dispatch!(Level::scalar(), s => value_of(Int::splat(s, half), signed).lanes()[0]);
        assert_eq!(
            [(value(false) * 31) >> 6, (value(true) * 31) >> 5],
            [half; 2]
        );
    }
}
