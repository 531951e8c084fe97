//! Moves that take a fitted line somewhere near, from where it may settle better.

use crate::simd::{Color, Simd};

/// For each endpoint: eighths of an index step along the line, and a nudge for each channel.
pub(super) type Move = [[i32; 5]; 2];

/// Arbitrary but fixed. They lean outward, as rounding draws a fitted line in. Chosen stretches do
/// no better than these.
pub(super) static MOVES: [Move; 64] = {
    let mut moves = [[[0; 5]; 2]; 64];
    let (mut state, mut i) = (1_u32, 0);
    while i < moves.len() * 10 {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let (end, field, random) = (i / 5 % 2, i % 5, (state >> 16) as i32);
        moves[i / 10][end][field] = match field {
            0 => (random % 19 - 13) * (1 - 2 * end as i32),
            _ => random % 9 - 4,
        };
        i += 1;
    }
    moves
};

/// A channel that is constant along the line stays so, which keeps exact alpha exact.
#[inline(always)]
pub(super) fn moved<S: Simd>(mut ends: [Color<S>; 2], by: &Move, index_bits: u32) -> [Color<S>; 2] {
    let span = ends[1] - ends[0];
    let (s, eighths) = (span.simd(), 3 + index_bits);
    for (end, &[along, r, g, b, a]) in ends.iter_mut().zip(by) {
        let nudge = Color::splat(s, [r, g, b, a]) * span.clamp(-1, 1);
        *end = (*end + ((span * along + (1 << (eighths - 1))) >> eighths) + nudge).clamp(0, 255);
    }
    ends
}
