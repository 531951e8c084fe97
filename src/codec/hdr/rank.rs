//! Ranks the 32 partitions by how far their regions lie from two lines.

use super::block::Block;
use super::fit::{Moments, covariance, moments_of};
use crate::codec::bc7::SHAPES2;
use crate::device::simd::{Int, Simd, vectorized};

/// BC6H has the first half of BC7's partitions.
pub(super) const PARTITIONS: usize = 32;

/// About the squared error of eight steps along the best line through some texels.
#[inline(always)]
fn estimate<S: Simd>(moments: &Moments<S>) -> Int<S> {
    let ([rr, gg, bb, rg, rb, gb], shift) = covariance(moments);
    let trace = rr + gg + bb;
    // The sum of the 2x2 minors is nearly the largest eigenvalue times the other two.
    let minors = (rr * (gg + bb) + gg * bb - rg * rg - rb * rb - gb * gb).max(0) >> 4;
    let rough = minors.div((trace >> 4).max(1));
    let across = minors.div(((trace - rough) >> 4).max(1));
    (((across + (trace >> 7)) << shift) >> 6).div(moments[0])
}

/// For each partition, a key: its estimate, above its number in five bits.
#[inline(never)]
pub(super) fn rank<S: Simd>(block: &Block<S>) -> [Int<S>; PARTITIONS] {
    vectorized!(block.scale.simd(), {
        let zero = block.scale.zero();
        let (mut each, mut total) = ([[zero; 10]; 16], [zero; 10]);
        for i in 0..16 {
            each[i] = moments_of(block.texels[i]);
            for m in 0..10 {
                total[m] += each[i][m];
            }
        }
        // Neighbouring partitions differ in few texels, so each one's sums start from the last one's.
        let (mut keys, mut second, mut held) = ([zero; PARTITIONS], [zero; 10], 0);
        for number in 0..PARTITIONS {
            let mask = SHAPES2[number] & 0xffff;
            let (mut added, mut removed) = (mask & !held, held & !mask);
            while added != 0 {
                for m in 0..10 {
                    second[m] += each[added.trailing_zeros() as usize % 16][m];
                }
                added &= added - 1;
            }
            while removed != 0 {
                for m in 0..10 {
                    second[m] = second[m] - each[removed.trailing_zeros() as usize % 16][m];
                }
                removed &= removed - 1;
            }
            let mut first = total;
            for m in 0..10 {
                first[m] = total[m] - second[m];
            }
            (keys[number], held) = (
                ((estimate(&first) + estimate(&second)) << 5) | number as i32,
                mask,
            );
        }
        keys
    })
}
