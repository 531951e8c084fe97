//! How long a trial searches, and the moves that take a fitted line somewhere near, from where it
//! may settle better.

use crate::device::simd::{Color, Simd};

/// A trial goes in turns: the seed, the refits, and then two for each move. A move's first turn has
/// endpoints that the format may not hold, and its second refits them.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// How often the endpoints are refitted to their indices by least squares. With none, the first
    /// endpoints are only rounded.
    pub refits: usize,
    /// How many of [`MOVES`] to try after them.
    pub moves: usize,
    /// Whether to choose indices or weights with more care.
    pub thorough: bool,
}

impl Effort {
    pub const fn new(refits: usize, moves: usize, thorough: bool) -> Self {
        Self {
            refits,
            moves,
            thorough,
        }
    }

    #[inline(always)]
    pub fn last_turn(self) -> usize {
        self.refits + 2 * self.moves
    }

    /// Whether the turn's endpoints are quantised.
    #[inline(always)]
    pub fn is_legal(self, turn: usize) -> bool {
        (turn > 0 || self.refits == 0) && turn.saturating_sub(self.refits).is_multiple_of(2)
    }

    /// The move that starts in this turn.
    #[inline(always)]
    pub fn move_at(self, turn: usize) -> usize {
        (turn - self.refits) / 2
    }
}

/// For each endpoint: eighths of an index step along the line, and a nudge for each channel.
pub(crate) type Move = [[i32; 5]; 2];

/// Pseudo-random but fixed. They tend to lengthen the line, since a least-squares fit to rounded
/// indices shortens it. Hand-picked moves measured no better.
pub(crate) static MOVES: [Move; 64] = {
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
pub(crate) fn moved<S: Simd>(mut ends: [Color<S>; 2], by: &Move, index_bits: u32) -> [Color<S>; 2] {
    let span = ends[1] - ends[0];
    let (s, eighths) = (span.simd(), 3 + index_bits);
    for (end, &[along, r, g, b, a]) in ends.iter_mut().zip(by) {
        let nudge = Color::splat(s, [r, g, b, a]) * span.clamp(-1, 1);
        *end = (*end + ((span * along + (1 << (eighths - 1))) >> eighths) + nudge).clamp(0, 255);
    }
    ends
}
