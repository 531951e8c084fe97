//! SLIC's update: each centre moves to the mean colour and place of its pixels. A centre that has
//! none goes back to the middle of its cell, which is also how all of them start.

use super::cells::{STEP, Slic};
use crate::device::simd::{Color, Int, Pair, Simd};

/// Before the `first` assignment, no centre has pixels.
#[inline(always)]
pub(super) fn update<S: Simd>(s: S, slic: &mut Slic, column: usize, row: usize, first: bool) {
    let grid = slic.grid;
    let own = Int::from_fn(s, |lane| (row * grid.columns + column + lane) as i32);
    // At most 225 pixels: the sums fit 16 bits, unsigned.
    let (mut colors, mut places, mut count) =
        (Color::splat(s, [0; 4]), Pair::splat(s, 0), Int::splat(s, 0));
    let rows = if first { 0..0 } else { grid.rows_around(row) };
    for y in rows.start * STEP..rows.end * STEP {
        for x in 0..3 * STEP {
            let (from, plane_row) = ((column + x / STEP) as i32 - 1, y * STEP + x % STEP);
            let inside = Int::load(s, slic.labels.from(from, plane_row)).eq(own);
            let place = Int::splat(s, ((2 * x) | (2 * (y + STEP - row * STEP)) << 16) as i32);
            colors = Color::select(
                inside,
                colors + Color::unpack(Int::load(s, slic.lab.from(from, plane_row))),
                colors,
            );
            places = Pair::select(inside, places + Pair::from_bits(place), places);
            count = inside.select(count + 1, count);
        }
    }
    let [l, a, b, alpha] = colors.channels();
    let mut means = [l, a, b, alpha, places.low(), places.high()];
    for mean in &mut means {
        *mean = ((*mean & 0xffff) + (count >> 1)).div(count.max(1));
    }
    let [l, a, b, alpha, x, y] = means;
    let middle_color = Int::load(
        s,
        slic.lab
            .from(column as i32, (row * STEP + STEP / 2) * STEP + STEP / 2),
    );
    let middle = 2 * (STEP + STEP / 2) as i32 * 0x1_0001;
    let empty = count.eq(0);
    empty
        .select(middle_color, Color::new([l, a, b, alpha]).pack())
        .store(slic.colors.tail_mut(column, row));
    empty
        .select(middle, Pair::new(x, y).bits())
        .store(slic.places.tail_mut(column, row));
}
