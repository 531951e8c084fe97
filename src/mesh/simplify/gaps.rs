//! Finds seams that rounding has left a little open, which would tear wide if each side were simplified alone.

use glam::{IVec3, Vec3};
use rustc_hash::FxHashMap;

use crate::mesh::contacts::on_borders;
use crate::mesh::index::{NONE, Sets};

/// The widest gap, in radii, between borders that run opposite ways, as the two sides of a seam do.
/// It is a step of the 14 bits that compressed files have.
const SEAM: f32 = 2e-4;
/// The widest between borders that run the same way. Any further apart may be layers, such as a decal.
const NOISE: f32 = 1e-5;
/// The widest as a share of the edge's length, so that small detail stays apart.
const SHARE: f32 = 0.1;
/// The side of the cells that edges are sorted into.
const CELL: f32 = 16.0 * SEAM;
/// The most edges of one cell that another is held against.
const CROWD: usize = 256;

/// The edges that no face runs back along.
fn open_edges(faces: impl Iterator<Item = [u32; 3]> + Clone, count: usize) -> Vec<[u32; 2]> {
    let open = on_borders(faces.clone(), count);
    let mut edges = Vec::new();
    for [a, b, c] in faces {
        if open[a as usize] | open[b as usize] {
            let sides = [[a, b], [b, c], [c, a]].into_iter();
            let sides =
                sides.filter(|&[from, to]| from != to && open[from as usize] && open[to as usize]);
            edges.extend(sides.map(|[from, to]| {
                (
                    u64::from(from.min(to)) << 32 | u64::from(from.max(to)),
                    from > to,
                )
            }));
        }
    }
    edges.sort_unstable_by_key(|edge| edge.0);
    let alone = edges
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|same| same.len() == 1);
    let ends = |(key, reversed): (u64, bool)| {
        let (low, high) = ((key >> 32) as u32, key as u32);
        if reversed { [high, low] } else { [low, high] }
    };
    alone.map(|same| ends(same[0])).collect()
}

/// The sets of vertices that should be one, or none if there is no gap. Only those of one `company` are joined.
pub(super) fn close(
    faces: impl Iterator<Item = [u32; 3]> + Clone,
    position: impl Fn(u32) -> Vec3,
    company: &[u64],
) -> Option<Sets> {
    let edges = open_edges(faces, company.len());
    // Each cell's latest edge, and for each edge the one before it in its cell.
    let mut latest = FxHashMap::with_capacity_and_hasher(edges.len(), Default::default());
    let (mut earlier, mut sets) = (Vec::with_capacity(edges.len()), None);
    let cell = |point: Vec3| (point / CELL + 4096.37).as_ivec3();
    for (number, &[a, b]) in (0u32..).zip(&edges) {
        let (from, to) = (position(a), position(b));
        let (middle, reach) = ((from + to) * 0.5, SEAM.min(SHARE * from.distance(to)));
        let (low, high) = (cell(middle - reach), cell(middle + reach));
        for z in low.z..=high.z {
            for (x, y) in (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| (x, y))) {
                let first = latest.get(&IVec3::new(x, y, z)).copied();
                let before =
                    |&edge: &u32| Some(earlier[edge as usize]).filter(|&edge| edge != NONE);
                for other in std::iter::successors(first, before).take(CROWD) {
                    let [c, d] = edges[other as usize];
                    for ([c, d], reach) in [([d, c], reach), ([c, d], reach.min(NOISE))] {
                        let meets = |own: u32, at: Vec3, other: u32| {
                            at.distance_squared(position(other)) <= reach * reach
                                && company[own as usize] == company[other as usize]
                        };
                        if meets(a, from, c) && meets(b, to, d) {
                            let sets = sets.get_or_insert_with(|| Sets::new(company.len()));
                            sets.join(a, c);
                            sets.join(b, d);
                        }
                    }
                }
            }
        }
        earlier.push(latest.insert(cell(middle), number).unwrap_or(NONE));
    }
    sets
}
