//! The first look at every block: writes a solid one as a void extent, and otherwise enters the
//! plain layout and ranks the channels that could have a second plane.

use super::layout::Layout;
use super::plan::Plan;
use super::tables::DUAL;
use crate::codec::contest::{ERROR, LEAD, NONE, Packet, Ranking, Spread};
use crate::device::simd::{Int, Simd};

/// The first two words of a void extent with no extent.
pub(super) const VOID: [i32; 2] = [-516, -1];

/// A layout's expected error, where its weights lose `loss` 1024ths of the variance along its lines.
#[inline(always)]
pub(super) fn expected<S: Simd>(spread: Spread<S>, loss: i32) -> Int<S> {
    spread.across + (((spread.along >> 4) * loss) >> 6)
}

#[inline(always)]
pub(super) fn survey<S: Simd>(packet: &mut Packet<S>, layout: &mut Layout<S>, plan: &Plan) {
    let (s, zero) = (packet.s, Int::splat(packet.s, 0));
    layout.load(packet);
    let covariance = layout.whole.covariance(layout.texels.len());
    let solid = covariance.trace().eq(0);
    if solid.any() {
        let [r, g, b, a] = layout.texels[0].channels();
        packet.set_words(
            solid,
            [
                zero + VOID[0],
                zero + VOID[1],
                (r | (g << 16)) * 257,
                (b | (a << 16)) * 257,
            ],
        );
    }
    packet.set(ERROR, solid.select(0, NONE));
    packet.set(LEAD, zero + NONE);
    packet.clear_keys();
    let mut plain = Ranking::new(s, 1);
    plain.offer(zero, zero);
    packet.enter(plan.layout_slots(1), &plain, !solid);

    let share = zero + 65536 / layout.texels.len() as i32;
    let mut dual = Ranking::new(s, plan.layout_slots(DUAL).len());
    for channel in 0..4 {
        let mut spread = covariance.without(channel).spread::<3>(share);
        spread.along += ((covariance.variance(channel) >> 8) * (share >> 4)) >> 4;
        dual.offer_where(
            covariance.variance(channel).gt(0),
            expected(spread, plan.loss(DUAL)),
            zero + channel as i32,
        );
    }
    packet.enter(plan.layout_slots(DUAL), &dual, !solid);
}
