//! Finds the nearest triangle of each pixel. Twin of `raster.wgsl`.
//!
//! Coverage and depth are integers, so the same projected points give the same pixels on every
//! device. A pixel on a side belongs to both triangles; of equally near ones, the first wins.

use glam::{IVec2, UVec3};

use super::areas::{PIXEL, Projected, SUBPIXEL_BITS, area_steps, areas};
use super::cutout::{Cutout, spot};
use super::scene::Scene;
use crate::mesh::index::NONE;

/// Nearness across a triangle, as a function of a pixel's three areas.
struct Plane {
    /// That of the furthest corner.
    least: u32,
    /// Shifting an area left by this puts the top bit of the whole triangle's at bit 63.
    shift: u32,
    /// How much nearer each corner is than `least`, times 2^32, over the top 31 bits of the whole
    /// area. Below 2^31.
    slopes: [u64; 3],
}

impl Plane {
    /// `whole` is twice the triangle's area, which must be positive.
    #[inline(always)]
    fn new([a, b, c]: [Projected; 3], whole: i64) -> Self {
        let shift = whole.leading_zeros();
        let reciprocal = ((1 << 62) - 1) / ((whole as u64) << shift >> 33);
        let least = a.nearness.min(b.nearness).min(c.nearness);
        let slope = |corner: Projected| (4 * (corner.nearness - least) as u64 * reciprocal) >> 32;
        Self {
            least: least as u32,
            shift,
            slopes: [slope(a), slope(b), slope(c)],
        }
    }

    /// The top 31 bits of a pixel's areas.
    fn tops(&self, sides: [i64; 3]) -> UVec3 {
        sides
            .map(|side| ((side as u64) << self.shift >> 33) as u32)
            .into()
    }

    #[inline(always)]
    fn nearness_at(&self, sides: [i64; 3]) -> u32 {
        let term = |k: usize| (((sides[k] as u64) << self.shift >> 33) * self.slopes[k]) >> 32;
        self.least + (term(0) + term(1) + term(2)) as u32
    }
}

/// The first pixel whose centre is in a triangle's bounding box, and one past the last. Where the
/// box holds none of the picture's, the second is not beyond the first.
#[inline(always)]
pub(super) fn bounds([a, b, c]: [Projected; 3], size: usize) -> [IVec2; 2] {
    let low = a.place.min(b.place).min(c.place);
    let high = a.place.max(b.place).max(c.place);
    [
        ((low + PIXEL - 1) >> SUBPIXEL_BITS).max(IVec2::ZERO),
        ((high >> SUBPIXEL_BITS) + 1).min(IVec2::splat(size as i32)),
    ]
}

#[inline(always)]
fn add([a, b, c]: [i64; 3], [x, y, z]: [i64; 3]) -> [i64; 3] {
    [a + x, b + y, c + z]
}

/// Gives each pixel its greatest nearness, and the number of the triangle that has it or `NONE`.
/// A triangle with a corner behind the camera is left out.
pub(super) fn raster(
    scene: &Scene,
    projected: &[Projected],
    size: usize,
    nearest: &mut [u32],
    owners: &mut [u32],
) {
    nearest.fill(0);
    owners.fill(NONE);
    let has_cutouts = scene.batches.iter().any(|batch| batch.cutoff > 0);
    for (number, &points @ [a, b, c]) in (0..).zip(&scene.triangles) {
        let [a, b, c] = [
            projected[a as usize],
            projected[b as usize],
            projected[c as usize],
        ];
        let [first, end] = bounds([a, b, c], size);
        if end.x <= first.x || end.y <= first.y || a.nearness.min(b.nearness).min(c.nearness) <= 0 {
            continue;
        }
        let whole = areas([a, b, c], a.place)[0];
        if whole == 0 {
            continue;
        }
        let corners = if whole < 0 { [a, c, b] } else { [a, b, c] };
        let plane = Plane::new(corners, whole.abs());
        let batch = has_cutouts.then(|| scene.batch_of(number as usize));
        let cutout = batch.filter(|batch| batch.cutoff > 0).and_then(|batch| {
            let (map, order) = (
                batch.base.as_ref()?,
                if whole < 0 { [0, 2, 1] } else { [0, 1, 2] },
            );
            Some(Cutout {
                map,
                cutoff: batch.cutoff,
                spots: order.map(|k| spot(map, scene.points[points[k] as usize].base_uv)),
                nearness: corners.map(|corner| corner.nearness as u32).into(),
            })
        });
        let to_next_column = area_steps(corners, IVec2::X * PIXEL);
        let to_next_row = area_steps(corners, IVec2::Y * PIXEL);
        let mut row_start = areas(corners, first * PIXEL);
        for y in first.y as usize..end.y as usize {
            let (mut pixel, row_end) = (y * size + first.x as usize, y * size + end.x as usize);
            let mut sides = row_start;
            let is_inside = |[a, b, c]: [i64; 3]| (a | b | c) >= 0;
            while pixel < row_end && !is_inside(sides) {
                (pixel, sides) = (pixel + 1, add(sides, to_next_column));
            }
            while pixel < row_end && is_inside(sides) {
                let nearness = plane.nearness_at(sides);
                if nearness > nearest[pixel]
                    && cutout
                        .as_ref()
                        .is_none_or(|cutout| cutout.shows(plane.tops(sides)))
                {
                    (nearest[pixel], owners[pixel]) = (nearness, number);
                }
                (pixel, sides) = (pixel + 1, add(sides, to_next_column));
            }
            row_start = add(row_start, to_next_row);
        }
    }
}
