//! Numbers things in order of first appearance: the one tool behind welding and compaction.

use std::hash::Hash;

use rustc_hash::FxHashMap;

pub(super) const NONE: u32 = u32::MAX;

/// Gives each distinct key the next number.
pub(super) struct Numbering<K> {
    numbers: FxHashMap<K, u32>,
    pub keys: Vec<K>,
}

impl<K: Copy + Eq + Hash> Numbering<K> {
    pub fn new() -> Self {
        Self {
            numbers: FxHashMap::default(),
            keys: Vec::new(),
        }
    }

    pub fn number(&mut self, key: K) -> u32 {
        *self.numbers.entry(key).or_insert_with(|| {
            self.keys.push(key);
            self.keys.len() as u32 - 1
        })
    }
}

/// Hashes numbers so that zero and minus zero agree.
#[inline]
pub(super) fn hash_floats<'a>(values: impl IntoIterator<Item = &'a f32>) -> u64 {
    // Only rotations depend on one another, so the multiplications overlap.
    let mix = |hash: u64, value: &f32| {
        hash.rotate_left(23)
            ^ u64::from((value + 0.0).to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    values.into_iter().fold(1, mix)
}

/// For each of `count` items, the first one that is the same.
pub(super) fn first_equal(
    count: usize,
    hash: impl Fn(usize) -> u64,
    same: impl Fn(usize, usize) -> bool,
) -> Vec<u32> {
    let mut table = vec![NONE; (2 * count).next_power_of_two().max(2)];
    let (mask, shift) = (table.len() - 1, 64 - table.len().ilog2());
    (0..count)
        .map(|item| {
            let mut slot = (hash(item).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> shift) as usize;
            while table[slot] != NONE && !same(table[slot] as usize, item) {
                slot = (slot + 1) & mask;
            }
            table[slot] = table[slot].min(item as u32);
            table[slot]
        })
        .collect()
}

/// The items of each of `keys` keys, in order.
pub(super) struct Groups {
    pub starts: Vec<u32>,
    pub items: Vec<u32>,
}

impl Groups {
    pub fn new(keys: usize, key_of: &[u32]) -> Self {
        let mut starts = vec![0; keys + 2];
        key_of.iter().for_each(|&key| starts[key as usize + 2] += 1);
        (2..keys + 2).for_each(|key| starts[key] += starts[key - 1]);
        let mut items = vec![0; key_of.len()];
        for (item, &key) in (0..).zip(key_of) {
            items[starts[key as usize + 1] as usize] = item;
            starts[key as usize + 1] += 1;
        }
        starts.pop();
        Self { starts, items }
    }

    pub fn of(&self, key: usize) -> &[u32] {
        &self.items[self.starts[key] as usize..self.starts[key + 1] as usize]
    }
}

/// Renumbers indices below `count` in order of first use, and gives the old numbers.
pub(super) fn compact(triangles: &mut [[u32; 3]], count: usize) -> Vec<u32> {
    let (mut numbers, mut used) = (vec![NONE; count], Vec::new());
    for index in triangles.as_flattened_mut() {
        let number = &mut numbers[*index as usize];
        if *number == NONE {
            *number = used.len() as u32;
            used.push(*index);
        }
        *index = *number;
    }
    used
}

/// Disjoint sets of numbers. Each is known by its least.
pub(super) struct Sets(Vec<u32>);

impl Sets {
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    pub fn find(&mut self, mut item: u32) -> u32 {
        while self.0[item as usize] != item {
            let above = self.0[self.0[item as usize] as usize];
            (self.0[item as usize], item) = (above, above);
        }
        item
    }

    pub fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
    }
}
