//! The presets.

use crate::codec::options::{EncodeOptions, Lean, Quality};

/// The candidates, from the most useful: a mode, and the rank of its pattern or second plane's
/// channel. A preset tries the first few. An opaque block skips the modes for RGBA.
#[rustfmt::skip]
pub(super) const CANDIDATES: [[i32; 2]; 44] = [
    [0, 0], [6, 0], [12, 0], [11, 0], [15, 0],
    [4, 0], [2, 0], [9, 0], [10, 0], [17, 0],
    [18, 0], [3, 0], [7, 0], [5, 0], [6, 1], [4, 1], [2, 1], [14, 0], [13, 0], [16, 0], [11, 1], [9, 1],
    [1, 0], [6, 2], [4, 2], [2, 2], [3, 1], [7, 1], [4, 3], [2, 3], [3, 2], [7, 2], [3, 3], [7, 3],
    [11, 2], [11, 3], [9, 2], [9, 3], [16, 1], [13, 1],
    // The lean modes, for opaque blocks and for others: fine, and then coarse.
    [5, 0], [12, 0], [1, 0], [14, 0],
];

/// The biases of ETC1's base colours that hints try, from the most useful. The first is none.
pub(super) const BIASES: [i32; 32] = [
    13, 0, 26, 22, 4, 16, 10, 14, 12, 27, 29, 30, 31, 28, 17, 9, 25, 1, 23, 3, 2, 5, 6, 7, 11, 15,
    18, 19, 20, 21, 24, 8,
];

/// Which candidates are tried, and how hard.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub first: usize,
    pub end: usize,
    /// Least-squares corrections of each line.
    pub refits: i32,
    /// How many of [`BIASES`] are tried.
    pub biases: usize,
}

impl Plan {
    #[rustfmt::skip]
    pub fn new(options: &EncodeOptions) -> Self {
        use Quality::*;
        let (candidates, refits, biases) = match options.quality {
            _ if options.lean == Some(Lean::Fine) => (40..42, 2, 1),
            _ if options.lean.is_some()           => (42..44, 2, 1),
            Realtime         => (0..5,  1,  1),
            Fast             => (0..10, 2,  3),
            Balanced | Paper => (0..22, 2,  9),
            Best             => (0..40, 7, 32),
        };
        Self { first: candidates.start, end: candidates.end, refits, biases }
    }
}
