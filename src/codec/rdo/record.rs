//! The words that the search reads and writes. Each block has a record of numbered fields, and a
//! field's words for all runs lie side by side.

/// The columns and rows of blocks in a run.
pub(super) const RUN: (usize, usize) = (32, 16);
/// The steps of a run: one for each block.
pub(super) const STEPS: usize = RUN.0 * RUN.1;

// A record starts with these. Its source texels follow, and then a form for each of its own encodings.
/// Blocks share bytes only within a class, which keeps opaque, clear and cut-out texels as they are.
pub(super) const CLASS: usize = 0;
/// The squared error that a bit is worth here, in sixteenths.
pub(super) const LAMBDA: usize = 1;
pub(super) const SOURCE: usize = 2;

// A form starts with these. Each texel's colour and weight follow in turn. The first form is
// overwritten with what was chosen, for later blocks to look at.
/// Two packed colours.
pub(super) const ENDS: usize = 0;
/// A line's `highest`; 0 for a block that is no line.
pub(super) const HIGHEST: usize = 2;
/// A byte each: its cost, and a line's `endpoint_cost`, `index_cost` and `index_bits`.
pub(super) const COSTS: usize = 3;
/// The mean of its weights, and the sum of their squares about that.
pub(super) const WEIGHT_MEAN: usize = 4;
pub(super) const WEIGHT_VARIANCE: usize = 5;
pub(super) const TEXELS: usize = 6;

/// A choice is three words: its kind plus four times a number, and the endpoints. The number is the
/// form for `OWN`, and otherwise how many steps back the other block is.
pub(super) const CHOICE_WORDS: usize = 3;
pub(super) const OWN: i32 = 0;
pub(super) const COPY: i32 = 1;
pub(super) const NEW_ENDS: i32 = 2;
pub(super) const NEW_INDICES: i32 = 3;

crate::device::gpu::params! {
    /// The shape of the records, and how to search them.
    Search {
        runs,
        texels,
        forms,
        /// How many steps back a block looks, and how many for endpoints to keep.
        window,
        near_window,
        /// A scheme's `has_anchor` and `order`.
        has_anchor,
        order_r,
        order_g,
        order_b,
        order_a,
        /// The steps of one dispatch.
        first_step,
        end_step,
    }
}

impl Search {
    /// The field where a form starts.
    pub fn form(&self, number: usize) -> usize {
        SOURCE + self.texels as usize + number * (TEXELS + 2 * self.texels as usize)
    }

    pub fn fields(&self) -> usize {
        self.form(self.forms as usize)
    }
}
