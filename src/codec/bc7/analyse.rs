//! The first look at every block: encodes a solid one exactly, and otherwise estimates the error
//! of each mode that has one subset, from the block's covariance.

use super::pack::pack_solid;
use super::plan::Plan;
use crate::codec::contest::{ERROR, LEAD, Moments, NONE, Packet, Ranking, Spread, planar};
use crate::device::simd::{Color, Int, Simd};

/// For each kind, the error that rounding its endpoints adds to a block.
pub(super) const ENDPOINT_NOISE: [i32; 9] = [140, 26, 80, 6, 40, 10, 8, 90, 90];
/// For each kind, the share of the variance along a line that its indices lose, in 1024ths.
pub(super) const INDEX_LOSS: [i32; 9] = [8, 9, 32, 35, 72, 72, 3, 35, 16];
/// The same for the channel that has its own indices.
pub(super) const ALPHA_INDEX_LOSS: [i32; 9] = [0, 0, 0, 0, 16, 40, 0, 0, 56];

/// The expected error of a kind, for texels that spread so about their lines.
#[inline(always)]
pub(super) fn estimate<S: Simd>(kind: usize, spread: Spread<S>) -> Int<S> {
    spread.across + ((spread.along * INDEX_LOSS[kind]) >> 10) + ENDPOINT_NOISE[kind]
}

#[inline(always)]
pub(super) fn analyse<S: Simd>(packet: &mut Packet<S>, plan: &Plan) {
    let s = packet.s;
    let mut texels = [Color::splat(s, [0; 4]); 16];
    packet.load(&mut texels);
    let covariance = Moments::of(&planar::<S, 8>(&texels), 16).covariance(16);
    let solid = covariance.trace().eq(0);
    if solid.any() {
        packet.set_words(solid, pack_solid(texels[0]));
    }
    packet.set(ERROR, solid.select(0, NONE));
    packet.set(LEAD, Int::splat(s, NONE));
    packet.clear_keys();

    let share = Int::splat(s, 4096);
    let mut whole = Ranking::<S>::new(s, 1);
    whole.offer(estimate(6, covariance.spread::<4>(share)), Int::splat(s, 0));
    packet.enter(plan.slots(6), &whole, !solid);

    // Rotation 0 gives alpha the indices of its own; 1 to 3 give them to red, green or blue.
    let mut spreads = [(covariance.spread::<4>(share), share); 4];
    for (rotation, (spread, alone)) in spreads.iter_mut().enumerate() {
        let channel = (rotation + 3) % 4;
        *spread = covariance.without(channel).spread::<3>(share);
        *alone = covariance.variance(channel) >> 4;
    }
    for kind in [4, 5, 8] {
        let mut ranking = Ranking::new(s, plan.slots(kind).len());
        for (rotation, &(spread, alone)) in (0..).zip(&spreads[..plan.rotations]) {
            let error = estimate(kind, spread) + ((alone * ALPHA_INDEX_LOSS[kind]) >> 10);
            ranking.offer(error, Int::splat(s, rotation));
        }
        packet.enter(plan.slots(kind), &ranking, !solid);
    }
}
