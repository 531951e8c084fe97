//! A block of one colour. Every offset that a mode can add to a base colour is tried.

use super::halves::{LARGE, SMALL};
use super::pack::{self, Block, grey, index_word, widen};
use super::split::DISTANCES;
use crate::codec::direct::colors::UNUSABLE;
use crate::device::simd::{Color, Int, Simd, vectorized};

/// The offsets of the differential mode come first, then T's, then the individual mode's. Each mode
/// has eight tables or distances for each index.
pub(crate) const T_FROM: usize = 32;
pub(crate) const INDIVIDUAL_FROM: usize = 48;
pub(crate) const OFFSETS: [i32; 80] = {
    let (mut offsets, mut i) = ([0; 80], 0);
    while i < 8 {
        let (small, large, distance) = (SMALL[i] as i32, LARGE[i] as i32, DISTANCES[i] as i32);
        let row = [
            small, large, -small, -large, distance, -distance, small, large, -small, -large,
        ];
        let mut group = 0;
        while group < row.len() {
            offsets[8 * group + i] = row[group];
            group += 1;
        }
        i += 1;
    }
    offsets
};

#[inline(never)]
pub(super) fn search<S: Simd>(s: S, color: Color<S>, punch: bool) -> Block<S> {
    vectorized!(s, {
        let zero = Int::splat(s, 0);
        let (mut least, mut base) = (zero + UNUSABLE, color);
        for (number, &offset) in OFFSETS[..if punch { INDIVIDUAL_FROM } else { 80 }]
            .iter()
            .enumerate()
        {
            let (bits, offset) = (if number < T_FROM { 5 } else { 4 }, grey(zero + offset));
            let below = (((color - offset).clamp(0, 255) * ((1 << bits) - 1)) >> 8)
                .clamp(0, (1 << bits) - 2);
            let above = below + grey(zero + 1);
            let short = color - (widen(below, bits) + offset).clamp(0, 255);
            let over = color - (widen(above, bits) + offset).clamp(0, 255);
            let [short, over] = [short, over].map(
                #[inline(always)]
                |miss| Color {
                    rb: miss.rb.abs(),
                    ga: miss.ga.abs(),
                },
            );
            let miss = short.min(over);
            let key = (miss.dot(miss) << 7) + number as i32;
            base = Color::select(key.lt(least), below - ((over - short) >> 15), base);
            least = least.min(key);
        }
        let (number, tables) = (least & 127, [least & 7; 2]);
        let (is_differential, is_individual) =
            (number.lt(T_FROM as i32), !number.lt(INDIVIDUAL_FROM as i32));
        let group = number >> 3;
        let index =
            is_differential.select(group, is_individual.select(group - 6, (group << 1) - 7));
        let high = is_differential.select(
            pack::differential([base; 2], tables, zero, zero),
            is_individual.select(
                pack::individual([base; 2], tables, zero),
                pack::t_mode([base; 2], tables[0], zero),
            ),
        );
        Block {
            error: ((least >> 7) - color.dot(color)) << 4,
            words: [high, index_word(index * 0x5555_5555)],
        }
    })
}
