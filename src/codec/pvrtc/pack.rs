//! Packs blocks into 64-bit words, and stores them in Morton order.

use super::block::{BOTH_AXES, Block, DIRECT, GAP_SHIFT, MODE, OPAQUE_ALPHA, VERTICAL};
use super::layout::{ONE_AXIS_BIT, VERTICAL_BIT, spread};
use super::strips::{Lanes, Plane, Strips};
use crate::device::simd::{Color, Int, Simd};

/// The two halves of a block's word.
#[derive(Clone, Copy)]
pub(super) struct Word<S: Simd> {
    modulation: Int<S>,
    colors: Int<S>,
}

impl<S: Simd> Lanes for Word<S> {
    #[inline(always)]
    fn shifted(self, forward: bool) -> Self {
        Self {
            modulation: self.modulation.shifted(forward),
            colors: self.colors.shifted(forward),
        }
    }
}

/// An endpoint as 555 or 3444. Endpoint A then loses its lowest bit to the mode.
#[inline(always)]
fn pack_endpoint<S: Simd>(endpoint: Int<S>) -> Int<S> {
    let [r, g, b, alpha] = Color::unpack(endpoint).channels();
    let opaque = (r << 10) | (g << 5) | b | 0x8000;
    let translucent = ((alpha >> 2) << 12) | ((r >> 1) << 8) | ((g >> 1) << 4) | (b >> 1);
    alpha.eq(OPAQUE_ALPHA).select(opaque, translucent)
}

#[inline(always)]
fn pack_modulation2<S: Simd>(block: &Block<S>) -> Int<S> {
    let mode = block.flags & MODE;
    let mut gaps = block.flags.shr_unsigned(GAP_SHIFT);
    for (shift, mask) in [
        (8, 0x00ff_00ff),
        (4, 0x0f0f_0f0f),
        (2, 0x3333_3333),
        (1, 0x5555_5555),
    ] {
        gaps = (gaps | (gaps << shift)) & mask;
    }
    // Even rows start with a stored texel, odd rows with a gap.
    let stored_bits = 0xaa55_aa55_u32 as i32;
    let direct = (block.codes & stored_bits) | ((gaps | (gaps << 1)) & !stored_bits);
    let one_axis = (block.codes & !(1 << VERTICAL_BIT)) | 1 << ONE_AXIS_BIT;
    let one_axis = one_axis | mode.eq(VERTICAL).select(1 << VERTICAL_BIT, 0);
    let checker = mode
        .eq(BOTH_AXES)
        .select(block.codes & !(1 << ONE_AXIS_BIT), one_axis);
    mode.eq(DIRECT).select(direct, checker)
}

#[inline(always)]
pub(super) fn pack<S: Simd, const W: usize>(block: &Block<S>) -> Word<S> {
    let mode_bit = block.flags.has(MODE).select(1, 0);
    Word {
        modulation: if W == 4 {
            block.codes
        } else {
            pack_modulation2(block)
        },
        colors: (pack_endpoint(block.a) & !1) | mode_bit | (pack_endpoint(block.b) << 16),
    }
}

/// Stores the words, a square of them at a time, since each square is contiguous.
pub(super) fn store<S: Simd>(strips: &Strips<S>, words: &Plane<Word<S>>) -> Vec<u8> {
    let layout = strips.layout;
    let side = layout.columns.min(layout.rows).min(64);
    let mut corners: Vec<_> = (0..layout.rows / side)
        .flat_map(|y| (0..layout.columns / side).map(move |x| (x * side, y * side)))
        .collect();
    corners.sort_unstable_by_key(|&(x, y)| layout.word_index(x, y));
    let offsets: [usize; 64] = std::array::from_fn(spread);
    let mut stored = vec![[0; 8]; layout.columns * layout.rows];
    strips
        .cpu
        .for_chunks(&mut stored, side * side, &|index, square| {
            let (left, top) = corners[index];
            let lane_shift = strips.columns.ilog2();
            for (y, down) in (top..).zip(&offsets[..side]) {
                let row = words.row(0, y as i32);
                for (x, across) in (left..).zip(&offsets[..side]) {
                    let (word, lane) = (&row[x & (strips.columns - 1)], x >> lane_shift);
                    let (low, high) = (word.modulation.lanes()[lane], word.colors.lanes()[lane]);
                    let bits = u64::from(low as u32) | u64::from(high as u32) << 32;
                    square[across << 1 | down] = bits.to_le_bytes();
                }
            }
        });
    stored.into_flattened()
}
