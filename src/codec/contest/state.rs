//! A block's state in a contest: numbered 32-bit fields, and the keys that some of them hold.

use crate::device::simd::{Int, Mask, Simd};

/// Fields 0 to 3 hold the best encoding so far, and this one its error.
pub(crate) const ERROR: usize = 4;
/// The lead: a key with the block's least estimate. Where a key has its variant, this has the
/// number of the slot that holds that candidate.
pub(crate) const LEAD: usize = 5;
/// Three fields, for two to four subsets. Each holds the three shapes nearest to the block's
/// superpixels, ten bits each.
pub(crate) const PROPOSED: usize = 6;
/// The first of the slots, which each hold one candidate's key.
pub(crate) const KEYS: usize = 9;

/// No key, or no error yet.
pub(crate) const NONE: i32 = i32::MAX;
/// A key describes a candidate in one word. From the top: 20 bits of error; the `TRIED` bit, set if
/// that error was measured and not estimated; and ten bits of `VARIANT`, which is a shape, a
/// rotation or a block mode. Lesser keys are better, and no two in a ranking are equal.
pub(crate) const ERROR_SHIFT: u32 = 11;
pub(crate) const TRIED: i32 = 1 << 10;
pub(crate) const VARIANT: i32 = TRIED - 1;
/// The greatest error that a key holds.
pub(crate) const ERROR_CAP: i32 = (1 << 20) - 2;
/// The most keys in a ranking.
pub(crate) const MAX_RANKS: usize = 8;

#[inline(always)]
pub(crate) fn key<S: Simd>(error: Int<S>, variant: Int<S>) -> Int<S> {
    (error.min(ERROR_CAP) << ERROR_SHIFT) | variant
}

/// Shape `i` of the three in a [`PROPOSED`] field.
#[inline(always)]
pub(crate) fn proposal<S: Simd>(field: Int<S>, i: usize) -> Int<S> {
    (field >> (10 * i as u32)) & VARIANT
}

/// The least keys offered, in order.
#[derive(Clone, Copy)]
pub(crate) struct Ranking<S: Simd> {
    pub keys: [Int<S>; MAX_RANKS],
    len: usize,
}

impl<S: Simd> Ranking<S> {
    #[inline(always)]
    pub fn new(s: S, len: usize) -> Self {
        Self {
            keys: [Int::splat(s, NONE); MAX_RANKS],
            len,
        }
    }

    #[inline(always)]
    fn insert(&mut self, mut key: Int<S>) {
        for held in &mut self.keys[..self.len] {
            (*held, key) = (held.min(key), held.max(key));
        }
    }

    #[inline(always)]
    pub fn offer(&mut self, error: Int<S>, variant: Int<S>) {
        self.insert(key(error, variant));
    }

    #[inline(always)]
    pub fn offer_where(&mut self, valid: Mask<S>, error: Int<S>, variant: Int<S>) {
        self.insert(valid.select(key(error, variant), NONE));
    }

    #[inline(always)]
    pub fn variant(&self, rank: usize) -> Int<S> {
        self.keys[rank] & VARIANT
    }

    /// The same candidates, each with this much more error.
    #[inline(always)]
    pub fn raised(mut self, more: Int<S>) -> Self {
        for held in &mut self.keys[..self.len] {
            *held = held
                .eq(NONE)
                .select(NONE, key((*held >> ERROR_SHIFT) + more, *held & VARIANT));
        }
        self
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Test {
    All,
    /// The error, or before any trial the least estimate, is over the amount.
    Above,
    /// The slot has the least estimate.
    Lead,
    /// The slot is untried, and its estimate is under `amount` sixteenths of the error.
    Untried,
    /// The slot was tried, and came within `amount` sixteenths of the error, which is not zero.
    Tried,
}

/// Which blocks a step works on.
#[derive(Clone, Copy)]
pub(crate) struct Filter {
    pub test: Test,
    pub slot: usize,
    pub amount: i32,
}

impl Filter {
    /// The greatest slack, which in effect tries every candidate.
    pub const ALWAYS: i32 = 2047;

    pub fn new(test: Test, slot: usize, amount: i32) -> Self {
        Self { test, slot, amount }
    }

    /// A preset's slack as a filter's amount. Estimates count every channel once, while weighted
    /// errors count them several times, so those need less slack: half, if the weights sum to 13.
    pub fn slack(sixteenths: i32, weights: Option<[i32; 4]>) -> i32 {
        let total: i32 = weights.unwrap_or([1; 4]).iter().sum();
        sixteenths * 9 / (total + 5)
    }

    #[inline(always)]
    pub fn passes<S: Simd>(self, error: Int<S>, lead: Int<S>, key: Int<S>) -> Mask<S> {
        let allowed = error.min(ERROR_CAP) * self.amount;
        let (estimate, entered) = ((key >> ERROR_SHIFT) << 4, key.ne(NONE));
        match self.test {
            Test::All => error.eq(error),
            Test::Above => error
                .eq(NONE)
                .select(lead >> ERROR_SHIFT, error)
                .gt(self.amount),
            Test::Lead => (lead & VARIANT).eq(self.slot as i32),
            Test::Untried => entered & !key.has(TRIED) & estimate.lt(allowed),
            Test::Tried => entered & key.has(TRIED) & !estimate.gt(allowed) & error.gt(0),
        }
    }
}
