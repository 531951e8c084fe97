//! Each mode's bits, and what their searches share.
//!
//! ETC2's three later modes hide in differential blocks whose second colour would overflow: in red
//! for T, in green for H, and in blue for planar. Spare bits are set to make just that happen.

use crate::device::simd::{Color, Int, Mask, Pair, Simd};

/// The index of a transparent texel.
pub(super) const HOLE: usize = 2;

/// An encoding, and its error as a palette counts it.
pub(super) struct Block<S: Simd> {
    pub error: Int<S>,
    pub words: [Int<S>; 2],
}

impl<S: Simd> Block<S> {
    /// Takes the other in those of `lanes` where it is better.
    #[inline(always)]
    pub fn offer(&mut self, lanes: Mask<S>, other: &Self) {
        let better = lanes & other.error.lt(self.error);
        self.error = better.select(other.error, self.error);
        for i in 0..2 {
            self.words[i] = better.select(other.words[i], self.words[i]);
        }
    }
}

/// An entry of a table of eight bytes.
#[inline(always)]
pub(super) fn byte_at<S: Simd>(table: [u8; 8], index: Int<S>) -> Int<S> {
    let [a, b, c, d, e, f, g, h] = table;
    let word = index.lt(4).select(
        i32::from_le_bytes([a, b, c, d]),
        i32::from_le_bytes([e, f, g, h]),
    );
    (word >> ((index & 3) << 3)) & 255
}

/// A colour of 4 or 5 bits a channel, in 8.
#[inline(always)]
pub(super) fn widen<S: Simd>(stored: Color<S>, bits: i32) -> Color<S> {
    (stored * if bits == 4 { 68 } else { 33 }) >> 2
}

#[inline(always)]
pub(super) fn grey<S: Simd>(value: Int<S>) -> Color<S> {
    Color {
        rb: Pair::both(value),
        ga: Pair::from_bits(value & 0xffff),
    }
}

/// From two bits a texel to the format's order: every high bit, and then every low one.
#[inline(always)]
pub(super) fn index_word<S: Simd>(mut indices: Int<S>) -> Int<S> {
    for (shift, mask) in [
        (1, 0x2222_2222),
        (2, 0x0c0c_0c0c),
        (4, 0x00f0_00f0),
        (8, 0x0000_ff00),
    ] {
        let change = (indices ^ (indices >> shift)) & mask;
        indices = indices ^ change ^ (change << shift);
    }
    indices
}

/// Red in the highest byte, then green and blue.
#[inline(always)]
fn bytes<S: Simd>(color: Color<S>) -> Int<S> {
    let [r, g, b, _] = color.channels();
    (r << 24) | (g << 16) | (b << 8)
}

#[inline(always)]
pub(super) fn individual<S: Simd>(
    [first, second]: [Color<S>; 2],
    tables: [Int<S>; 2],
    flip: Int<S>,
) -> Int<S> {
    bytes((first << 4) + second) | (tables[0] << 5) | (tables[1] << 2) | flip
}

/// Bit 1 marks this mode or, in the format with one bit of alpha, an opaque block.
#[inline(always)]
pub(super) fn differential<S: Simd>(
    [first, second]: [Color<S>; 2],
    tables: [Int<S>; 2],
    flip: Int<S>,
    holes: Int<S>,
) -> Int<S> {
    let deltas = bytes(second - first + 8) & 0x0707_0700;
    bytes(first << 3)
        | deltas
        | (tables[0] << 5)
        | (tables[1] << 2)
        | holes.eq(0).select(2, 0)
        | flip
}

/// A byte that overflows as a base and a delta, and holds these four bits.
#[inline(always)]
fn overflowing<S: Simd>(bits: Int<S>) -> Int<S> {
    let (base, delta) = (bits >> 2, bits & 3);
    (base << 3) | delta | (base + delta).gt(3).select(0xe0, 0x04)
}

/// A byte that does not overflow, and holds these seven bits.
#[inline(always)]
fn in_range<S: Simd>(bits: Int<S>) -> Int<S> {
    bits | ((bits & 4) << 5)
}

#[inline(always)]
pub(super) fn t_mode<S: Simd>(
    [lone, ramp]: [Color<S>; 2],
    distance: Int<S>,
    holes: Int<S>,
) -> Int<S> {
    let ([r, g, b, _], [r2, g2, b2, _]) = (lone.channels(), ramp.channels());
    (overflowing(r) << 24)
        | (g << 20)
        | (b << 16)
        | (r2 << 12)
        | (g2 << 8)
        | (b2 << 4)
        | ((distance >> 1) << 2)
        | holes.eq(0).select(2, 0)
        | (distance & 1)
}

/// The order of the two colours is the distance's lowest bit, so they may change places, and the
/// indices with them.
#[inline(always)]
pub(super) fn h_mode<S: Simd>(
    colors: [Color<S>; 2],
    distance: Int<S>,
    indices: Int<S>,
) -> [Int<S>; 2] {
    let descending = (!bytes(colors[0]).lt(bytes(colors[1]))).select(1, 0);
    let swap = descending.ne(distance & 1);
    let [r, g, b, _] = Color::select(swap, colors[1], colors[0]).channels();
    let [r2, g2, b2, _] = Color::select(swap, colors[0], colors[1]).channels();
    let high = (in_range((r << 3) | (g >> 1)) << 24)
        | (overflowing(((g & 1) << 3) | (b >> 1)) << 16)
        | ((b & 1) << 15)
        | (r2 << 11)
        | (g2 << 7)
        | (b2 << 3)
        | (distance & 4)
        | 2
        | ((distance >> 1) & 1);
    [high, index_word(indices ^ swap.select(0x5555_5555 << 1, 0))]
}

/// For red, green and blue: the value at the first texel, four texels right, and four down.
#[inline(always)]
pub(super) fn planar<S: Simd>(
    [[ro, rh, rv], [go, gh, gv], [bo, bh, bv]]: [[Int<S>; 3]; 3],
) -> [Int<S>; 2] {
    let high = (in_range((ro << 1) | (go >> 6)) << 24)
        | (in_range(((go & 63) << 1) | (bo >> 5)) << 16)
        | (overflowing((bo >> 1) & 15) << 8)
        | ((bo & 1) << 7)
        | ((rh >> 1) << 2)
        | 2
        | (rh & 1);
    [high, (gh << 25) | (bh << 19) | (rv << 13) | (gv << 6) | bv]
}
