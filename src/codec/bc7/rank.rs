//! Ranks the shapes of two or three subsets by the error that their covariances predict.

use super::analyse::estimate;
use super::plan::Plan;
use super::shapes::subset_masks;
use crate::codec::Partitions;
use crate::codec::contest::{
    Moments, PROPOSED, Packet, Ranking, Spread, best_overlap, cluster, planar, proposal,
};
use crate::device::simd::{Color, Int, Simd};

/// The candidates so far for the kinds with `N` subsets: mode 1, 3 and 7, or mode 0 and 2.
struct Rankings<S: Simd, const N: usize> {
    fine: Ranking<S>,
    coarse: Ranking<S>,
    /// The kind with two-bit indices.
    coarse_kind: usize,
}

impl<S: Simd, const N: usize> Rankings<S, N> {
    const FINE_KIND: usize = 3 - N;

    /// `others` are the moments of every subset but the first. `C` is 3 if alpha is constant.
    #[inline(always)]
    fn offer<const C: usize>(
        &mut self,
        shape: Int<S>,
        whole: &Moments<S>,
        others: &[Moments<S>],
        shares: [Int<S>; N],
    ) {
        let mut first = *whole;
        let mut spread = Spread::zero(shape.simd());
        for (subset, &share) in others.iter().zip(&shares[1..]) {
            first = first.minus(subset);
            spread = spread.plus(subset.covariance(16).spread::<C>(share));
        }
        spread = spread.plus(first.covariance(16).spread::<C>(shares[0]));
        // Mode 0 has only the first 16 shapes.
        let fine = shape.lt(if N == 3 { 16 } else { 64 });
        self.fine
            .offer_where(fine, estimate(Self::FINE_KIND, spread), shape);
        self.coarse.offer(estimate(self.coarse_kind, spread), shape);
    }

    #[inline(always)]
    fn offer_all<const C: usize>(&mut self, s: S, texels: &[Color<S>; 16], whole: &Moments<S>) {
        let mut each = [*whole; 16];
        for (moments, &texel) in each.iter_mut().zip(texels) {
            *moments = Moments::of_texel(texel);
        }
        for shape in 0..64 {
            let masks = subset_masks(N, shape);
            let mut others = [Moments::zero(s); 2];
            let mut shares = [Int::splat(s, 0); N];
            for subset in 0..N {
                shares[subset] = Int::splat(s, SHARES[masks[subset].count_ones() as usize]);
                let mut left = if subset == 0 { 0 } else { masks[subset] };
                while left != 0 {
                    others[subset - 1].add::<C>(&each[left.trailing_zeros() as usize % 16]);
                    left &= left - 1;
                }
            }
            self.offer::<C>(Int::splat(s, shape as i32), whole, &others[..N - 1], shares);
        }
    }
}

/// 65536 over a count.
const SHARES: [i32; 17] = {
    let mut shares = [0; 17];
    let mut count = 1;
    while count <= 16 {
        shares[count] = 65536 / count as i32;
        count += 1;
    }
    shares
};

/// Each lane's subsets, for its shape.
#[inline(always)]
pub(super) fn masks_of<S: Simd, const N: usize>(shape: Int<S>) -> [Int<S>; N] {
    let others = shape.lookup(|shape| {
        let [_, second, third] = subset_masks(N, shape % 64);
        (second | third << 16) as i32
    });
    let (second, third) = (others & 0xffff, others.shr_unsigned(16));
    let mut masks = [second; N];
    masks.copy_from_slice(&[second ^ third ^ 0xffff, second, third][..N]);
    masks
}

/// The `count` shapes that best match the texels' clusters, as a ranking by mismatched texels.
#[inline(always)]
fn nearest_to_clusters<S: Simd, const N: usize>(
    texels: &[Color<S>; 16],
    whole: &Moments<S>,
    plan: &Plan,
) -> Ranking<S> {
    let s = whole.count.simd();
    let mut masks = [[Int::splat(s, 0); N]];
    cluster::<S, N, 16>(texels, whole, plan.preset.cluster_rounds, &mut masks);
    let mut nearest = Ranking::new(s, plan.preset.proposals);
    for shape in 0..64 {
        let subsets = subset_masks(N, shape);
        let matched = if N == 2 {
            let wrong = (masks[0][1] ^ subsets[1] as i32).count_ones();
            wrong.max(-wrong + 16)
        } else {
            let mut overlaps = [masks[0]; N];
            for (row, &cluster) in overlaps.iter_mut().zip(&masks[0]) {
                for (overlap, &subset) in row.iter_mut().zip(&subsets) {
                    *overlap = (cluster & subset as i32).count_ones();
                }
            }
            best_overlap(&overlaps)
        };
        nearest.offer(-matched + 16, Int::splat(s, shape as i32));
    }
    nearest
}

#[inline(always)]
pub(super) fn rank<S: Simd, const N: usize>(packet: &mut Packet<S>, plan: &Plan) {
    let s = packet.s;
    let mut texels = [Color::splat(s, [0; 4]); 16];
    packet.load(&mut texels);
    let pairs = planar::<S, 8>(&texels);
    let whole = Moments::of(&pairs, 16);
    let opaque = whole.sums[3].eq(16 * 255);
    let (fine_kind, coarse_kind) = (Rankings::<S, N>::FINE_KIND, 5 - N);
    let mut rankings = Rankings::<S, N> {
        fine: Ranking::new(s, plan.slots(fine_kind).len()),
        coarse: Ranking::new(s, plan.slots(coarse_kind).len().max(plan.slots(7).len())),
        coarse_kind,
    };
    if plan.partitions != Partitions::All {
        let clustered = plan.partitions == Partitions::Clusters;
        let nearest = if clustered {
            nearest_to_clusters::<S, N>(&texels, &whole, plan)
        } else {
            Ranking::new(s, 0)
        };
        for i in 0..plan.preset.proposals {
            let shape = if clustered {
                nearest.variant(i)
            } else {
                proposal(packet.get(PROPOSED + N - 2), i)
            };
            let masks = masks_of::<S, N>(shape);
            let (mut others, mut shares) = ([whole; 2], masks);
            for subset in 0..N {
                shares[subset] = Int::splat(s, 65536).div(masks[subset].count_ones());
                if subset > 0 {
                    others[subset - 1] = Moments::masked(&pairs, &[masks[subset]]);
                }
            }
            rankings.offer::<4>(shape, &whole, &others[..N - 1], shares);
        }
    } else if N == 2 && (!opaque).any() {
        rankings.offer_all::<4>(s, &texels, &whole);
    } else {
        rankings.offer_all::<3>(s, &texels, &whole);
    }
    packet.enter(plan.slots(fine_kind), &rankings.fine, opaque);
    packet.enter(plan.slots(coarse_kind), &rankings.coarse, opaque);
    if N == 2 {
        let zero = Spread::zero(s);
        packet.enter(
            plan.slots(7),
            &rankings
                .coarse
                .raised(estimate(7, zero) - estimate(3, zero)),
            !opaque,
        );
    }
}
