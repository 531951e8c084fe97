//! How hard a kernel searches. Both back ends read the same numbers.

/// Each kernel's module says what the counts mean to it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Effort {
    /// Starting points, and the refinements of each.
    pub starts: i32,
    pub refits: i32,
    /// Candidates near a fit that are measured exactly.
    pub trials: i32,
    /// The most rounds in which every neighbour of the best candidate is tried.
    pub polish: i32,
    /// From 0 to 2: how readily the modes that seldom win are tried.
    pub thorough: i32,
    /// For ETC2's T and H modes: the splits of a block that are tried, and the squared error that a
    /// block must have for that.
    pub splits: i32,
    pub split_above: i32,
}
