//! A block's division into subsets, and SegTC's distance between two of them: the number of
//! texels whose labels differ, once the labels of one are renamed to suit the other.

/// The most subsets, and the words that hold a bit for each of up to 144 texels.
pub(crate) const MAX_SUBSETS: usize = 4;
pub(super) const MAX_WORDS: usize = 5;
/// The most distinct labels counted in one block. Texels with any more belong to no subset.
pub(super) const MAX_LABELS: usize = 24;

/// How labels are renamed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Matching {
    /// In order of first appearance, as the paper does for speed.
    Approximate,
    /// By the best one-to-one matching.
    Exact,
}

/// For each 32 texels, a mask of each subset. Subsets are in order of first appearance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pattern(pub(super) [[u32; MAX_SUBSETS]; MAX_WORDS]);

impl Pattern {
    /// The `most` commonest labels become subsets; of equals, the first.
    pub fn new(labels: &[u32], most: usize) -> Self {
        let (mut distinct, mut counts, mut len) = ([0; MAX_LABELS], [0; MAX_LABELS], 0);
        for &label in labels {
            let index = distinct[..len]
                .iter()
                .position(|&known| known == label)
                .unwrap_or(len);
            if index < MAX_LABELS {
                len = len.max(index + 1);
                distinct[index] = label;
                counts[index] += 1;
            }
        }
        let mut masks = [[0; MAX_SUBSETS]; MAX_WORDS];
        let outranking = |index: usize| {
            (0..len)
                .filter(|&other| (counts[other], index) > (counts[index], other))
                .count()
        };
        for (subset, index) in (0..len)
            .filter(|&index| outranking(index) < most)
            .enumerate()
        {
            for (texel, &label) in labels.iter().enumerate() {
                masks[texel / 32][subset] |= u32::from(label == distinct[index]) << (texel % 32);
            }
        }
        Self(masks)
    }

    /// From masks in any order of subsets.
    pub fn from_masks(masks: [[u32; MAX_SUBSETS]; MAX_WORDS]) -> Self {
        let first = |subset: &usize| {
            (0..)
                .zip(masks)
                .find(|(_, words)| words[*subset] != 0)
                .map_or(u32::MAX, |(word, words)| {
                    32 * word + words[*subset].trailing_zeros()
                })
        };
        let mut order = [0, 1, 2, 3];
        order.sort_unstable_by_key(first);
        Self(masks.map(|words| order.map(|subset| words[subset])))
    }

    /// The distance over `texels` texels. It is a metric, as long as one of the two patterns has
    /// every texel in a subset.
    pub fn distance(&self, other: &Self, texels: usize, matching: Matching) -> u32 {
        let words = texels.div_ceil(32);
        let overlap = |mine: usize, theirs: usize| -> u32 {
            let pairs = self.0[..words].iter().zip(&other.0);
            pairs.map(|(a, b)| (a[mine] & b[theirs]).count_ones()).sum()
        };
        let matched = match matching {
            Matching::Approximate => (0..MAX_SUBSETS).map(|subset| overlap(subset, subset)).sum(),
            Matching::Exact => {
                let overlaps: [[u32; 4]; 4] =
                    std::array::from_fn(|a| std::array::from_fn(|b| overlap(a, b)));
                let pair = |row: usize, a: usize, b: usize| {
                    let (first, second) = (overlaps[row], overlaps[row + 1]);
                    (first[a] + second[b]).max(first[b] + second[a])
                };
                let splits = [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2]];
                let best = splits.map(|[a, b, c, d]| {
                    (pair(0, a, b) + pair(2, c, d)).max(pair(0, c, d) + pair(2, a, b))
                });
                best.into_iter().fold(0, u32::max)
            }
        };
        texels as u32 - matched
    }
}
