//! Ranks the patterns of two to four subsets by the error that their covariances predict.
//!
//! Scoring all thousand would cost more than encoding. So the texels are clustered, the patterns
//! are dealt into a few buckets, and only the best match to the clusters in each bucket is scored.

use super::layout::{Layout, MAX_TEXELS};
use super::plan::Plan;
use super::survey::expected;
use super::tables::Tables;
use crate::codec::contest::{
    PROPOSED, Packet, Ranking, Spread, VARIANT, best_overlap, cluster, proposal,
};
use crate::device::simd::{Int, Simd};

/// For each 32 texels, a mask of each cluster.
type Clusters<S, const N: usize> = [[Int<S>; N]; MAX_TEXELS.div_ceil(32)];

#[inline(always)]
fn clusters<S: Simd, const N: usize>(layout: &Layout<S>, rounds: usize) -> Clusters<S, N> {
    let zero = Int::splat(layout.s, 0);
    let mut halves = [[zero; N]; MAX_TEXELS / 16 + 1];
    cluster::<S, N, MAX_TEXELS>(&layout.texels, &layout.whole, rounds, &mut halves);
    let mut words = [[zero; N]; _];
    for (word, halves) in words.iter_mut().zip(halves.chunks(2)) {
        for number in 0..N {
            word[number] = halves[0][number] | (halves[1][number] << 16);
        }
    }
    words
}

/// The pattern, of every `buckets`th from `bucket`, that agrees with the clusters on most texels.
#[inline(always)]
fn best_match<S: Simd, const N: usize>(
    tables: &Tables,
    clusters: &Clusters<S, N>,
    bucket: usize,
    buckets: usize,
) -> Int<S> {
    let zero = Int::splat(clusters[0][0].simd(), 0);
    let (mut best, mut pattern) = (zero, bucket);
    while pattern < tables.patterns(N) {
        let masks = tables.words[tables.pattern_at(N, pattern) + 1..][..4 * tables.mask_words()]
            .as_chunks::<4>()
            .0;
        let mut overlaps = [[zero; N]; N];
        for (clusters, masks) in clusters.iter().zip(masks) {
            if N == 2 {
                overlaps[0][0] += (clusters[1] ^ masks[1]).count_ones();
                continue;
            }
            for i in 0..N * N {
                overlaps[i / N][i % N] += (clusters[i / N] & masks[i % N]).count_ones();
            }
        }
        let matched = if N == 2 {
            overlaps[0][0].max(-overlaps[0][0] + tables.texels() as i32)
        } else {
            best_overlap(&overlaps)
        };
        best = best.max((matched << 10) | (VARIANT - pattern as i32));
        pattern += buckets;
    }
    (best & VARIANT) ^ VARIANT
}

#[inline(always)]
pub(super) fn partition<S: Simd, const N: usize>(
    packet: &mut Packet<S>,
    layout: &mut Layout<S>,
    plan: &Plan,
) {
    let s = packet.s;
    layout.load(packet);
    let buckets = plan.buckets(N);
    let clusters = if buckets.is_some() {
        clusters::<S, N>(layout, plan.preset.cluster_rounds)
    } else {
        [[layout.whole.count; N]; _]
    };
    let mut ranking = Ranking::new(s, plan.layout_slots(N).len());
    for i in 0..buckets.unwrap_or(3) {
        let pattern = match buckets {
            Some(buckets) => best_match(plan.tables, &clusters, i, buckets),
            None => proposal(packet.get(PROPOSED + N - 2), i),
        };
        layout.divide(plan.tables, pattern);
        let mut spread = Spread::zero(s);
        for moments in &layout.moments[..N] {
            spread = spread.plus(
                moments
                    .covariance(layout.texels.len())
                    .spread::<4>(Int::splat(s, 65536).div(moments.count)),
            );
        }
        ranking.offer(expected(spread, plan.loss(N)), pattern);
    }
    packet.enter(plan.layout_slots(N), &ranking, layout.whole.count.gt(0));
}
