//! SLIC's assignment: each pixel joins the nearest centre of the 3x3 cells around it.
//!
//! The distance is that of colour squared, plus that of place in half pixels squared. With cells
//! of five pixels this is SLIC's usual compactness of 10.

use super::cells::{STEP, Slic};
use crate::device::simd::{Color, Int, Pair, Simd};

#[inline(always)]
pub(super) fn assign<S: Simd>(s: S, slic: &mut Slic, column: usize, row: usize) {
    let grid = slic.grid;
    let own = Int::from_fn(s, |lane| (column + lane) as i32);
    for y in 0..STEP {
        for x in 0..STEP {
            let plane_row = (row * STEP + y) * STEP + x;
            let color = Color::unpack(Int::load(s, slic.lab.from(column as i32, plane_row)));
            let (mut least, mut label) = (Int::splat(s, i32::MAX), own);
            for other_row in grid.rows_around(row) {
                for dx in -1..=1 {
                    let from_x = 2 * (x as i32 + (1 - dx) * STEP as i32);
                    let from_y = 2 * (y + (row + 1 - other_row) * STEP) as i32;
                    let place = Pair::from_bits(Int::splat(s, from_x | from_y << 16));
                    let apart = place
                        - Pair::from_bits(Int::load(
                            s,
                            slic.places.from(column as i32 + dx, other_row),
                        ));
                    let unlike = color
                        - Color::unpack(Int::load(
                            s,
                            slic.colors.from(column as i32 + dx, other_row),
                        ));
                    let distance = unlike.dot(unlike) + apart.dot(apart);
                    let other = own + dx;
                    let nearer = distance.lt(least) & other.gt(-1) & other.lt(grid.columns as i32);
                    least = nearer.select(distance, least);
                    label = nearer.select(other + (other_row * grid.columns) as i32, label);
                }
            }
            // Lanes past the last cell must not look like its pixels.
            own.lt(grid.columns as i32)
                .select(label, -1)
                .store(slic.labels.tail_mut(column, plane_row));
        }
    }
}
