//! Makes superpixels connected. A flood from each one's most central pixel finds its body; the
//! pixels that it misses are orphans, and join the neighbour that is nearest in colour.

use super::cells::{Grid, STEP, STRIP};

/// With its own index, the label of a pixel that is cut off from its superpixel.
pub(super) const ORPHAN: u32 = 1 << 30;
/// Adoption spreads a pixel a pass. An orphan deeper than this stays a superpixel of its own.
pub(super) const ADOPTIONS: usize = 8;
/// The side of the square that a cell's pixels lie in.
const WINDOW: usize = 3 * STEP;

/// Marks the orphans of one cell's superpixel, whose centre is at `place`.
pub(super) fn connect(grid: Grid, labels: &mut [u32], (column, row): (usize, usize), place: i32) {
    let own = (row * grid.columns + column) as u32;
    let index =
        |x: usize, y: usize| (row * STEP + y - STEP) * grid.width() + column * STEP + x - STEP;
    let across = if column == 0 { STEP } else { 0 }..WINDOW.min((grid.columns + 1 - column) * STEP);
    let around = grid.rows_around(row);
    let down = (around.start + 1 - row) * STEP..(around.end + 1 - row) * STEP;

    // A bit a pixel, with an empty row above and below.
    let (mut members, mut body) = ([0_u32; WINDOW + 2], [0_u32; WINDOW + 2]);
    let mut central = i32::MAX;
    for y in down.clone() {
        let line = &labels[index(across.start, y)..][..across.len()];
        for (x, &label) in across.clone().zip(line) {
            members[y + 1] |= u32::from(label == own) << x;
        }
        for x in set_bits(members[y + 1]) {
            let (dx, dy) = (
                2 * x as i32 - (place & 0xffff),
                2 * y as i32 - (place >> 16),
            );
            central = central.min((dx * dx + dy * dy) << 8 | (y << 4 | x) as i32);
        }
    }
    if central == i32::MAX {
        return;
    }
    body[(central >> 4 & 15) as usize + 1] = 1 << (central & 15);
    let mut growing = true;
    while growing {
        growing = false;
        for y in down.start + 1..=down.end {
            let grown =
                (body[y] | body[y] << 1 | body[y] >> 1 | body[y - 1] | body[y + 1]) & members[y];
            growing |= grown != body[y];
            body[y] = grown;
        }
    }
    for y in down {
        for x in set_bits(members[y + 1] & !body[y + 1]) {
            labels[index(x, y)] = ORPHAN | index(x, y) as u32;
        }
    }
}

fn set_bits(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// The label that the orphan at `index` takes from a settled neighbour, or its own.
pub(super) fn adopt(grid: Grid, labels: &[u32], lab: &[i32], index: usize) -> u32 {
    let (width, x, y) = (grid.width(), index % grid.width(), index / grid.width());
    let neighbours = [
        (y % STRIP > 0).then(|| index - width),
        (x > 0).then(|| index - 1),
        (x + 1 < width).then(|| index + 1),
        ((y + 1) % STRIP > 0 && y + 1 < grid.height()).then(|| index + width),
    ];
    let unlikeness = |&other: &usize| -> i32 {
        let channels = lab[index]
            .to_le_bytes()
            .into_iter()
            .zip(lab[other].to_le_bytes());
        channels.map(|(a, b)| i32::from(a.abs_diff(b)).pow(2)).sum()
    };
    let settled = neighbours
        .into_iter()
        .flatten()
        .filter(|&other| labels[other] & ORPHAN == 0);
    labels[settled.min_by_key(unlikeness).unwrap_or(index)]
}
