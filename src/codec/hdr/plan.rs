//! BC6H's presets.

/// How hard the search works.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    /// Rounds of least squares on each line.
    pub refits: i32,
    /// How many of the best-ranked partitions are tried.
    pub partitions: i32,
    /// They are tried only where one line leaves more squared error than 16 times this in a mean
    /// texel, where a stop is about 2,100. It is under 2^15.
    pub split_above: i32,
    /// How many of the best-ranked modes are measured for each fit.
    pub modes: i32,
    /// Rounds of stepping the quantised endpoints, and how many of [`MOVES`] each tries.
    pub polish: i32,
    pub moves: i32,
}

/// Steps for both ends of a line, in one channel.
pub(super) const MOVES: [[i32; 2]; 6] = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, -1]];

/// From `realtime` to `best`.
#[rustfmt::skip]
pub(super) const PRESETS: [Effort; 4] = [
    Effort { refits: 1, partitions: 1, split_above: 14000, modes: 1, polish: 0, moves: 0 },
    Effort { refits: 1, partitions: 1, split_above: 250,   modes: 1, polish: 0, moves: 0 },
    Effort { refits: 1, partitions: 2, split_above: 25,    modes: 1, polish: 0, moves: 0 },
    Effort { refits: 2, partitions: 6, split_above: 0,     modes: 1, polish: 2, moves: 6 },
];
