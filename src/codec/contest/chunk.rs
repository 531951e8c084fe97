//! The CPU's view of a contest. A chunk is the blocks that one thread takes through every step. A
//! packet is those of them that fill a vector, one block in each lane.

use std::ops::Range;

use super::state::{ERROR, ERROR_SHIFT, Filter, KEYS, LEAD, NONE, Ranking, TRIED, VARIANT, key};
use crate::device::simd::{Color, Int, MAX_LANES, Mask, Simd, deinterleave, vectorized};
use crate::texture::ImageView;

/// Some rows of blocks.
pub(crate) struct Chunk {
    pub(super) count: usize,
    /// Each block's texels in turn, `stride` apart.
    texels: Vec<[u8; 4]>,
    stride: usize,
    slots: usize,
    /// Each field in turn, for every block; then room for a vector to overrun.
    pub(super) state: Vec<i32>,
    /// The blocks that the step works on.
    pub(super) list: Vec<u32>,
}

impl Chunk {
    /// Blocks that overhang the image repeat its edge.
    pub(super) fn new(
        image: ImageView,
        (width, height): (usize, usize),
        rows: Range<usize>,
        slots: usize,
        fields: usize,
    ) -> Self {
        let (image_width, last_row) = (image.width() as usize, image.height() as usize - 1);
        let (columns, stride) = (
            image_width.div_ceil(width),
            (width * height).next_multiple_of(MAX_LANES),
        );
        let count = columns * rows.len();
        let mut texels = vec![[0; 4]; count * stride];
        for (row, blocks) in rows.zip(texels.chunks_exact_mut(columns * stride)) {
            for y in 0..height {
                let pixels = image.row((row * height + y).min(last_row));
                let lines = blocks
                    .chunks_exact_mut(stride)
                    .map(|block| &mut block[y * width..][..width]);
                for (line, source) in lines.zip(pixels.chunks(width)) {
                    if let (Ok(line), Ok(source)) = (
                        <&mut [_; 4]>::try_from(&mut *line),
                        <&[_; 4]>::try_from(source),
                    ) {
                        // A copy of known length needs no call.
                        *line = *source;
                    } else {
                        line[..source.len()].copy_from_slice(source);
                        line[source.len()..].fill(source[source.len() - 1]);
                    }
                }
            }
        }
        let state = vec![0; fields * count + MAX_LANES];
        Self {
            count,
            texels,
            stride,
            slots,
            state,
            list: Vec::with_capacity(count),
        }
    }

    pub fn blocks(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn get(&self, field: usize, block: usize) -> i32 {
        self.state[field * self.count + block]
    }

    pub fn field(&mut self, field: usize) -> &mut [i32] {
        &mut self.state[field * self.count..][..self.count]
    }

    /// Lists the blocks that pass the filter.
    pub(super) fn select<S: Simd>(&mut self, s: S, filter: Filter) {
        self.list.clear();
        vectorized!(s, {
            for first in (0..self.count).step_by(Int::<S>::LANES) {
                let state = &self.state[first..];
                let error = Int::load(s, &state[ERROR * self.count..]);
                let lead = Int::load(s, &state[LEAD * self.count..]);
                let key = Int::load(s, &state[(KEYS + filter.slot) * self.count..]);
                let mut passed = filter.passes(error, lead, key).bits()
                    & ((1 << (self.count - first).min(32)) - 1);
                while passed != 0 {
                    self.list.push(first as u32 + passed.trailing_zeros());
                    passed &= passed - 1;
                }
            }
        })
    }

    /// Runs `kernel`, which must be `#[inline(always)]`, on the listed blocks.
    pub fn for_each<S: Simd>(&mut self, s: S, kernel: impl FnMut(&mut Packet<S>)) {
        let list = std::mem::take(&mut self.list);
        self.for_listed(s, &list, kernel);
        self.list = list;
    }

    /// The same, but each packet is of one `group`, which is a function of the slot's variant.
    pub fn for_each_alike<S: Simd>(
        &mut self,
        s: S,
        (slot, group): (usize, &dyn Fn(usize) -> usize),
        mut kernel: impl FnMut(&mut Packet<S>),
    ) {
        let mut list = std::mem::take(&mut self.list);
        // A counting sort, which keeps each group's blocks in rising order.
        let groups: Vec<_> = (list.iter())
            .map(|&block| group((self.get(KEYS + slot, block as usize) & VARIANT) as usize))
            .collect();
        let mut ends = vec![0; groups.iter().max().map_or(0, |most| most + 2)];
        groups.iter().for_each(|&group| ends[group + 1] += 1);
        (1..ends.len()).for_each(|group| ends[group] += ends[group - 1]);
        for (block, group) in list.clone().into_iter().zip(groups) {
            list[ends[group]] = block;
            ends[group] += 1;
        }
        let mut start = 0;
        for end in ends {
            self.for_listed(
                s,
                &list[start..end],
                #[inline(always)]
                |packet| kernel(packet),
            );
            start = end;
        }
        self.list = list;
    }

    fn for_listed<S: Simd>(&mut self, s: S, list: &[u32], mut kernel: impl FnMut(&mut Packet<S>)) {
        vectorized!(s, {
            for listed in list.chunks(Int::<S>::LANES) {
                // Spare lanes repeat the last block, and write what it writes.
                let mut blocks = [listed[listed.len() - 1]; MAX_LANES];
                blocks[..listed.len()].copy_from_slice(listed);
                let adjoining = blocks[Int::<S>::LANES - 1] - blocks[0]
                    == Int::<S>::LANES as u32 - 1
                    && listed.len() == Int::<S>::LANES;
                kernel(&mut Packet {
                    s,
                    chunk: self,
                    blocks,
                    adjoining,
                });
            }
        })
    }
}

/// The blocks that a kernel works on at once, one in each lane.
pub(crate) struct Packet<'a, S: Simd> {
    pub s: S,
    chunk: &'a mut Chunk,
    /// In rising order.
    blocks: [u32; MAX_LANES],
    /// Whether they follow each other, so that a field is one vector in memory.
    adjoining: bool,
}

impl<S: Simd> Packet<'_, S> {
    #[inline(always)]
    pub fn load(&self, texels: &mut [Color<S>]) {
        match Int::<S>::LANES {
            1 => self.transpose::<1>(texels),
            4 => self.transpose::<4>(texels),
            8 => self.transpose::<8>(texels),
            _ => self.transpose::<16>(texels),
        }
    }

    #[inline(always)]
    fn transpose<const LANES: usize>(&self, texels: &mut [Color<S>]) {
        for (first, run) in (0..).step_by(LANES).zip(texels.chunks_mut(LANES)) {
            let mut vectors = [Int::splat(self.s, 0); LANES];
            for (vector, &block) in vectors.iter_mut().zip(&self.blocks) {
                *vector = Int::load_pixels(
                    self.s,
                    &self.chunk.texels[block as usize * self.chunk.stride + first..],
                );
            }
            for (texel, vector) in run.iter_mut().zip(deinterleave(vectors)) {
                *texel = Color::unpack(vector);
            }
        }
    }

    #[inline(always)]
    pub fn get(&self, field: usize) -> Int<S> {
        let values = &self.chunk.state[field * self.chunk.count..];
        if self.adjoining {
            return Int::load(self.s, &values[self.blocks[0] as usize..]);
        }
        Int::from_fn(self.s, |lane| values[self.blocks[lane] as usize])
    }

    #[inline(always)]
    pub fn set(&mut self, field: usize, value: Int<S>) {
        let values = &mut self.chunk.state[field * self.chunk.count..];
        if self.adjoining {
            return value.store(&mut values[self.blocks[0] as usize..]);
        }
        for (&lane, &block) in value.lanes().iter().zip(&self.blocks) {
            values[block as usize] = lane;
        }
    }

    /// Replaces the encoding of some lanes' blocks.
    #[inline(always)]
    pub fn set_words(&mut self, lanes: Mask<S>, words: [Int<S>; 4]) {
        self.set_fields(lanes, 0, &words);
    }

    #[inline(always)]
    pub fn set_fields(&mut self, lanes: Mask<S>, first: usize, words: &[Int<S>]) {
        let mut left = lanes.bits();
        while left != 0 {
            let lane = left.trailing_zeros() as usize % Int::<S>::LANES;
            for (field, word) in (first..).zip(words) {
                self.chunk.state[field * self.chunk.count + self.blocks[lane] as usize] =
                    word.lanes()[lane];
            }
            left &= left - 1;
        }
    }

    #[inline(always)]
    pub fn clear_keys(&mut self) {
        for slot in 0..self.chunk.slots {
            self.set(KEYS + slot, Int::splat(self.s, NONE));
        }
    }

    /// Puts a ranking's keys in these slots, for the `valid` lanes.
    #[inline(always)]
    pub fn enter(&mut self, slots: Range<usize>, ranking: &Ranking<S>, valid: Mask<S>) {
        if slots.is_empty() || !valid.any() {
            return;
        }
        let first = ranking.keys[0];
        let bid = key(first >> ERROR_SHIFT, Int::splat(self.s, slots.start as i32));
        self.set(
            LEAD,
            self.get(LEAD)
                .min((valid & first.ne(NONE)).select(bid, NONE)),
        );
        for (slot, &key) in slots.zip(&ranking.keys) {
            self.set(KEYS + slot, valid.select(key, NONE));
        }
    }

    #[inline(always)]
    pub fn variant(&self, slot: usize) -> Int<S> {
        self.get(KEYS + slot) & VARIANT
    }

    /// Records a trial of a slot's candidate, and keeps its encoding where it is the best.
    #[inline(always)]
    pub fn submit(&mut self, slot: usize, variant: Int<S>, error: Int<S>, words: [Int<S>; 4]) {
        let better = self.record(slot, variant, error);
        self.set_words(better, words);
    }

    /// Records a trial of a slot's candidate, and gives the lanes where it is the best.
    #[inline(always)]
    pub fn record(&mut self, slot: usize, variant: Int<S>, error: Int<S>) -> Mask<S> {
        let least = self.get(ERROR);
        self.set(KEYS + slot, key(error, variant | TRIED));
        self.set(ERROR, least.min(error));
        error.lt(least)
    }
}
