//! A vantage-point tree over a format's shapes, after Yianilos, "Data Structures and Algorithms
//! for Nearest Neighbor Search in General Metric Spaces".
//!
//! The tree is implicit in one array. A range starts with its vantage point; of the rest, the
//! first half is no farther from it than its radius, and the second half no nearer.

use super::pattern::{Matching, Pattern};

/// How many shapes a search gives.
const NEAREST: usize = 3;
/// Shapes are numbered below `1 << ID_BITS`.
pub(super) const ID_BITS: u32 = 10;

struct Node {
    id: u32,
    radius: u32,
    pattern: Pattern,
}

pub(crate) struct Tree {
    nodes: Vec<Node>,
    texels: usize,
    pub matching: Matching,
}

impl Tree {
    /// `shapes` are at least three numbered patterns.
    pub fn new(shapes: Vec<(u32, Pattern)>, texels: usize, matching: Matching) -> Self {
        let mut nodes: Vec<_> = shapes
            .into_iter()
            .map(|(id, pattern)| Node {
                id,
                radius: 0,
                pattern,
            })
            .collect();
        let mut ranges = vec![nodes.as_mut_slice()];
        while let Some(range) = ranges.pop() {
            let Some((vantage, rest)) = range.split_first_mut() else {
                continue;
            };
            let distance = |node: &Node| vantage.pattern.distance(&node.pattern, texels, matching);
            rest.sort_by_cached_key(|node| (distance(node), node.id));
            let (inside, outside) = rest.split_at_mut(rest.len() / 2);
            vantage.radius = outside.first().map_or(0, distance);
            ranges.extend([inside, outside]);
        }
        Self {
            nodes,
            texels,
            matching,
        }
    }

    /// The numbers of the nearest shapes, in order; of equals, the lowest first.
    pub fn nearest(&self, query: &Pattern) -> [u32; NEAREST] {
        let mut keys = [u32::MAX; NEAREST];
        self.search(&self.nodes, query, &mut keys);
        keys.map(|key| key & ((1 << ID_BITS) - 1))
    }

    fn search(&self, range: &[Node], query: &Pattern, keys: &mut [u32; NEAREST]) {
        let Some((vantage, rest)) = range.split_first() else {
            return;
        };
        let distance = query.distance(&vantage.pattern, self.texels, self.matching);
        let mut key = distance << ID_BITS | vantage.id;
        for held in keys.iter_mut() {
            (*held, key) = (key.min(*held), key.max(*held));
        }
        let (inside, outside) = rest.split_at(rest.len() / 2);
        let (near, far) = if distance < vantage.radius {
            (inside, outside)
        } else {
            (outside, inside)
        };
        self.search(near, query, keys);
        if distance.abs_diff(vantage.radius) <= keys[NEAREST - 1] >> ID_BITS {
            self.search(far, query, keys);
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// For the GPU, in groups of four words: each node's number and radius, then its masks.
    pub fn words(&self) -> Vec<i32> {
        let words = self.nodes.iter().flat_map(|node| {
            let masks = node.pattern.0[..self.texels.div_ceil(32)].as_flattened();
            [node.id, node.radius, 0, 0]
                .into_iter()
                .chain(masks.iter().copied())
        });
        words.map(|word| word as i32).collect()
    }
}
