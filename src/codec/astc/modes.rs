//! Block modes: the size of the weight grid, its range, and whether it has two planes.

use super::ranges::sequence_bits;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BlockMode {
    pub grid: (usize, usize),
    pub range: usize,
    pub planes: usize,
}

impl BlockMode {
    /// The mode that a block's low eleven bits name, if it is legal in a block of this size.
    pub fn parse(bits: u32, (width, height): (usize, usize)) -> Option<Self> {
        let field = |low: u32, len: u32| (bits >> low & ((1 << len) - 1)) as usize;
        let (a, b, mut fine, mut dual) = (field(5, 2), field(7, 2), field(9, 1), field(10, 1));
        let (grid, rho) = if field(0, 2) != 0 {
            let grid = match field(2, 2) {
                0 => (b + 4, a + 2),
                1 => (b + 8, a + 2),
                2 => (a + 2, b + 8),
                _ if b < 2 => (a + 2, b + 6),
                _ => (b, a + 2),
            };
            (grid, field(0, 2))
        } else {
            let grid = match (b, a) {
                (0, _) => (12, a + 2),
                (1, _) => (a + 2, 12),
                (2, _) => {
                    (fine, dual) = (0, 0);
                    (a + 6, field(9, 2) + 6)
                }
                (_, 0) => (6, 10),
                (_, 1) => (10, 6),
                _ => return None,
            };
            (grid, field(2, 2))
        };
        let mode = Self {
            grid,
            range: (2 * rho + field(4, 1)).checked_sub(2)? + 6 * fine,
            planes: 1 + dual,
        };
        (grid.0 <= width
            && grid.1 <= height
            && mode.weights() <= 64
            && (24..=96).contains(&mode.weight_bits()))
        .then_some(mode)
    }

    pub fn weights(self) -> usize {
        self.grid.0 * self.grid.1 * self.planes
    }

    pub fn weight_bits(self) -> u32 {
        sequence_bits(self.range, self.weights() as u32)
    }

    /// The bits left for colour values where all subsets have one endpoint mode.
    pub fn color_bits(self, subsets: usize) -> u32 {
        let header = if subsets == 1 { 17 } else { 29 };
        (128 - header - 2 * (self.planes as u32 - 1)).saturating_sub(self.weight_bits())
    }
}
