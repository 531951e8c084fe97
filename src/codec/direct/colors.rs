//! A block's colours as BC1 and ETC2 see them, and what their searches share.
//!
//! Both formats give each texel a 2-bit index into four colours. Sixteen indices are one word, the
//! first texel's lowest. Texel `j` and texel `j + 8` are then 16 bits apart, so shifting that word
//! gives both as a [`Pair`].

use crate::device::simd::{Color, Int, Pair, Simd};

/// Red, green and blue.
pub(super) type Rgb<S> = [Int<S>; 3];
/// One value for each texel: `j` in the low half of pair `j`, and `j + 8` in its high half.
pub(super) type Plane<S> = [Pair<S>; 8];

/// The error of a candidate that cannot be used. It leaves room to add a few together.
pub(super) const UNUSABLE: i32 = 1 << 27;
/// The largest part of a principal axis. Places along it then fit 16 bits.
pub(super) const AXIS_LENGTH: i32 = 32;

pub(super) struct Colors<S: Simd> {
    /// With an alpha of 0. A hole has the mean of the other texels, so that it pulls no fit aside.
    pub texels: [Color<S>; 16],
    /// Their sum, holes included.
    pub total: Color<S>,
    pub planes: [Plane<S>; 3],
    /// As a word of indices: 3 for a texel that is to be transparent, else 0.
    pub holes: Int<S>,
    /// Of the texels that are not holes: how many there are, and their sum.
    pub count: Int<S>,
    pub sum: Rgb<S>,
}

#[inline(always)]
pub(super) fn color<S: Simd>([r, g, b]: Rgb<S>) -> Color<S> {
    Color {
        rb: Pair::new(r, b),
        ga: Pair::from_bits(g & 0xffff),
    }
}

/// One channel of packed pixels.
#[inline(always)]
pub(super) fn plane<S: Simd>(pixels: &[Int<S>; 16], channel: u32) -> Plane<S> {
    let mut plane = [Pair::from_bits(pixels[0]); 8];
    for j in 0..8 {
        let (low, high) = (pixels[j] >> (8 * channel), pixels[j + 8] >> (8 * channel));
        plane[j] = Pair::from_bits((low & 255) | ((high & 255) << 16));
    }
    plane
}

#[inline(always)]
pub(super) fn plane_sum<S: Simd>(plane: &Plane<S>) -> Int<S> {
    let mut sum = plane[0];
    for &pair in &plane[1..] {
        sum = sum + pair;
    }
    sum.sum()
}

/// The least value and the greatest.
#[inline(always)]
pub(super) fn range<S: Simd>(pairs: &[Pair<S>]) -> [Int<S>; 2] {
    let (mut low, mut high) = (pairs[0], pairs[0]);
    for &pair in &pairs[1..] {
        (low, high) = (low.min(pair), high.max(pair));
    }
    [low.low().min(low.high()), high.low().max(high.high())]
}

impl<S: Simd> Colors<S> {
    /// With `punch`, a texel whose alpha is under 128 is a hole.
    #[inline(always)]
    pub fn new(mut pixels: [Int<S>; 16], punch: bool) -> Self {
        let zero = Int::splat(pixels[0].simd(), 0);
        let (mut holes, mut common_bits) = (zero, pixels[0]);
        for &pixel in &pixels[1..] {
            common_bits = common_bits & pixel;
        }
        let any_hole = punch && common_bits.gt(-1).any();
        for i in 0..if any_hole { 16 } else { 0 } {
            holes |= pixels[i].lt(0).select(0, 3 << (2 * i));
        }
        let mut count = zero + 16;
        let mut sum = Color::unpack(zero);
        if any_hole {
            count = count - (holes.count_ones() >> 1);
            for pixel in pixels {
                sum = sum + Color::unpack(pixel & (pixel >> 31));
            }
            let mut mean = zero;
            for c in 0..3 {
                mean |= sum.channels()[c].div(count.max(1)) << (8 * c as u32);
            }
            for pixel in &mut pixels {
                *pixel = pixel.lt(0).select(*pixel, mean);
            }
        }
        let mut colors = Self {
            texels: [Color::unpack(zero); 16],
            total: sum,
            planes: [plane(&pixels, 0), plane(&pixels, 1), plane(&pixels, 2)],
            holes,
            count,
            sum: [zero; 3],
        };
        for i in 0..16 {
            colors.texels[i] = Color::unpack(pixels[i] & 0xff_ffff);
        }
        for c in 0..3 {
            colors.sum[c] = plane_sum(&colors.planes[c]);
        }
        colors.total = color(colors.sum);
        if any_hole {
            colors.sum.copy_from_slice(&sum.channels()[..3]);
        }
        colors
    }

    /// The sum of the visible texels' squares, which [`Palette`] leaves out of its errors.
    #[inline(always)]
    pub fn energy(&self) -> Int<S> {
        let (mut energy, any_hole) = (self.count.zero(), self.holes.ne(0).any());
        for j in 0..8 {
            let visible = Pair::from_bits((!self.holes >> (2 * j as u32)) & 0x1_0001);
            for plane in &self.planes {
                energy += plane[j].dot(if any_hole {
                    plane[j] * visible
                } else {
                    plane[j]
                });
            }
        }
        energy
    }

    /// The sum of the texels, each times its weight.
    #[inline(always)]
    pub fn weighted_sum(&self, weights: &Plane<S>) -> Rgb<S> {
        let mut sum = [self.count.zero(); 3];
        for j in 0..8 {
            for c in 0..3 {
                sum[c] += self.planes[c][j].dot(weights[j]);
            }
        }
        sum
    }
}

/// The direction in which three planes vary most, by power iteration on their covariance.
#[inline(always)]
pub(super) fn principal_axis<S: Simd>(planes: &[Plane<S>; 3]) -> Rgb<S> {
    let sums = [
        plane_sum(&planes[0]),
        plane_sum(&planes[1]),
        plane_sum(&planes[2]),
    ];
    let mut covariance = [sums; 3];
    for (a, b) in [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)] {
        let mut products = planes[a][0].dot(planes[b][0]);
        for j in 1..8 {
            products += planes[a][j].dot(planes[b][j]);
        }
        covariance[a][b] = (products << 4) - sums[a] * sums[b];
        covariance[b][a] = covariance[a][b];
    }
    let largest = covariance[0][0].max(covariance[1][1]).max(covariance[2][2]);
    let (red_leads, green_leads) = (covariance[0][0].eq(largest), covariance[1][1].eq(largest));
    // With 8 bits in the matrix, its cube fits 30.
    let shift = (largest.max(1).log2() - 7).max(0);
    let mut axis = sums;
    for c in 0..3 {
        for entry in &mut covariance[c] {
            *entry = *entry >> shift;
        }
        let [red, green, blue] = covariance[c];
        axis[c] = red_leads.select(red, green_leads.select(green, blue));
    }
    for _ in 0..2 {
        let [x, y, z] = axis;
        for c in 0..3 {
            axis[c] = covariance[c][0] * x + covariance[c][1] * y + covariance[c][2] * z;
        }
    }
    normalised(axis)
}

/// Scaled so that its largest part is [`AXIS_LENGTH`].
#[inline(always)]
fn normalised<S: Simd>(mut axis: Rgb<S>) -> Rgb<S> {
    let largest = axis[0].abs().max(axis[1].abs()).max(axis[2].abs()).max(1);
    let shift = (largest.log2() - 12).max(0);
    for part in &mut axis {
        *part = ((*part >> shift) * AXIS_LENGTH).div(largest >> shift);
    }
    axis
}

/// Each texel's place along an axis.
#[inline(always)]
pub(super) fn project<S: Simd>(planes: &[Plane<S>; 3], axis: Rgb<S>) -> Plane<S> {
    let axis = [
        Pair::both(axis[0]),
        Pair::both(axis[1]),
        Pair::both(axis[2]),
    ];
    let mut places = planes[0];
    for j in 0..8 {
        places[j] = planes[0][j] * axis[0] + planes[1][j] * axis[1] + planes[2][j] * axis[2];
    }
    places
}

/// Four colours to choose among.
///
/// The squared distance from texel `t` to colour `p` is `t·t + p·p - 2 t·p`. The first term is the
/// same for every choice, so errors leave it out and may be negative. The rest, times four, has room
/// for the index in its low bits, so that one minimum finds both.
pub(super) struct Palette<S: Simd> {
    slopes: [Color<S>; 4],
    biases: [Int<S>; 4],
}

impl<S: Simd> Palette<S> {
    #[inline(always)]
    pub fn new(colors: [Color<S>; 4]) -> Self {
        let (mut slopes, mut biases) = (colors, [colors[0].rb.bits(); 4]);
        for index in 0..4 {
            slopes[index] = colors[index] * -8;
            biases[index] = (colors[index].dot(colors[index]) << 2) + index as i32;
        }
        Self { slopes, biases }
    }

    /// The error of some texels, which are given with their sum, and their indices. Where
    /// `reserved` is not 0, index `hole` is for the holes alone.
    #[inline(always)]
    pub fn assign(
        &self,
        (texels, sum): (&[Color<S>], Color<S>),
        (holes, reserved, hole): (Int<S>, Int<S>, usize),
    ) -> [Int<S>; 2] {
        let mut biases = self.biases;
        biases[hole] = reserved.ne(0).select(UNUSABLE, biases[hole]);
        let (mut slopes, first_slope, first_bias) = (self.slopes, self.slopes[0], biases[0]);
        // Keys count from the first colour's, whose total follows from the texels' sum.
        for index in 1..4 {
            slopes[index] = slopes[index] - first_slope;
            biases[index] = biases[index] - first_bias;
        }
        let mut error = (sum.dot(first_slope) + first_bias * texels.len() as i32) >> 2;
        let (mut indices, any_hole) = (holes.zero(), holes.ne(0).any());
        for (shift, &texel) in (0..).step_by(2).zip(texels) {
            let mut key = holes.zero();
            for index in 1..4 {
                key = key.min(texel.dot(slopes[index]) + biases[index]);
            }
            if any_hole {
                // A hole has no error, so it takes its share back out of that total.
                let share = texel.dot(first_slope) + first_bias;
                key = holes.has(1 << shift).select(-share + hole as i32, key);
            }
            error += key >> 2;
            indices |= (key & 3) << shift;
        }
        [error, indices]
    }
}
