//! Writes fields into 128 bits a lane.

use crate::device::simd::{Int, Simd};

pub(crate) struct Bits<S: Simd> {
    pub words: [Int<S>; 4],
    /// The next bit to write, which is the same in every lane.
    pub at: u32,
}

impl<S: Simd> Bits<S> {
    #[inline(always)]
    pub fn new(s: S) -> Self {
        Self {
            words: [Int::splat(s, 0); 4],
            at: 0,
        }
    }

    /// `value` must fit `len` bits, which is at most 32.
    #[inline(always)]
    pub fn put(&mut self, value: Int<S>, len: u32) {
        let (word, shift) = (self.at as usize / 32, self.at % 32);
        self.words[word] |= value << shift;
        if shift + len > 32 {
            self.words[word + 1] |= value.shr_unsigned(32 - shift);
        }
        self.at += len;
    }
}
