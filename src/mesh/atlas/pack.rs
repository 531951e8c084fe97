//! Packs charts into a square as large as they will go.
//!
//! The square is a grid of cells, each of which belongs to one chart. A cell is one texel of the
//! third mip level, or a few, and a chart takes all that lie within half of such a texel. So
//! bilinear filtering in the first three levels never reaches another chart.

use glam::{Mat2, Vec2};

use super::charts::Chart;
use super::occupancy::{Footprint, OccupancyGrid, Placed, bounds};
use crate::mesh::index::NONE;

/// A cell's side, and the least gutter round a chart, in texels of the largest mip level.
const CELL: usize = 4;
pub(super) const GUTTER: f32 = 2.0;
/// The gutter that a chart has on average, once it is rounded up to whole cells.
const MEAN_GUTTER: f32 = GUTTER + CELL as f32 / 2.0;
/// Cells are doubled until there are no more than this along a side, which bounds the time.
const MAX_CELLS: usize = 400;
/// How many rotations of a chart are tried.
const TURNS: usize = 16;
/// If charts cover less than `WELL_USED` of an atlas, it is packed again. Their scale rises by
/// `RETRY_GROWTH` each time that all fit, until `RETRIED_CHARTS` have been placed in all.
const WELL_USED: f32 = 0.65;
const RETRY_GROWTH: f32 = 1.015;
const RETRIED_CHARTS: usize = 1200;
/// After packing, a chart may grow into free cells: so many times, by this share of its size each. The finer
/// steps take up what the coarser left.
const GROWTHS: [(usize, f32); 3] = [(10, 0.04), (2, 0.02), (2, 0.01)];

pub(super) struct Grid {
    pub size: usize,
    pub cell: usize,
    /// The chart of each cell, or `NONE`.
    pub owners: Vec<u32>,
}

impl Grid {
    pub fn owner(&self, x: usize, y: usize) -> u32 {
        let side = self.size / self.cell;
        if x.max(y) < side * self.cell {
            self.owners[y / self.cell * side + x / self.cell]
        } else {
            NONE
        }
    }
}

/// Turns a chart so that its box is least, and gives that box's area.
fn align(chart: &mut Chart) -> f32 {
    let turned = |turn: Mat2| {
        let (low, high) = bounds(chart.uvs.iter().map(|&uv| turn * uv));
        ((high - low).element_product(), turn)
    };
    let turns = (1..30).map(|step| {
        turned(Mat2::from_angle(
            step as f32 * std::f32::consts::FRAC_PI_2 / 30.0,
        ))
    });
    let (area, turn) = turns.fold(turned(Mat2::IDENTITY), |best, other| {
        if other.0 < best.0 { other } else { best }
    });
    chart.uvs.iter_mut().for_each(|uv| *uv = turn * *uv);
    area
}

/// Texels cost more in a chart that is mostly gutter. The atlas's L2 stretch is least where each
/// chart's scale is the inverse fourth root of that cost.
fn shrink_if_thin(chart: &mut Chart, gutter: f32) {
    let cost = 1.0 + 0.5 * chart.border() * gutter / chart.covered();
    let scale = cost.powf(-0.25).max(0.5);
    chart.uvs.iter_mut().for_each(|uv| *uv *= scale);
}

/// Charts on an occupancy grid, each with the transform from its coordinates to cells.
struct Packing {
    occupancy: OccupancyGrid,
    placed: Vec<(usize, Mat2, Placed)>,
    margin: f32,
}

impl Packing {
    /// Places the charts at this many cells to a unit of length. Fails with the position in `order` of
    /// the first that does not fit.
    fn attempt(
        charts: &[Chart],
        order: &[usize],
        (side, margin): (usize, f32),
        scale: f32,
    ) -> Result<Self, usize> {
        let (mut occupancy, mut placed) = (OccupancyGrid::new(side), Vec::new());
        for (rank, &chart) in order.iter().enumerate() {
            let (mut best, mut limit) = (None, side);
            // Small charts find a gap at any angle.
            for turn in (0..TURNS).step_by(if rank < 200 { 1 } else { TURNS / 2 }) {
                let turn =
                    Mat2::from_angle(turn as f32 * std::f32::consts::TAU / TURNS as f32) * scale;
                let footprint = Footprint::new(&charts[chart], turn, margin);
                if let Some(place) = occupancy.first_fit(&footprint, limit) {
                    limit = place.1 + footprint.height - 1;
                    best = Some((chart, turn, (place, footprint)));
                }
            }
            placed.push(best.ok_or(rank)?);
            occupancy.mark(&placed[rank].2, chart as u32);
        }
        Ok(Self {
            occupancy,
            placed,
            margin,
        })
    }

    /// Lets each chart grow along either of its axes into the room that is left, which only makes
    /// its texels finer.
    fn grow(&mut self, charts: &[Chart], (steps, growth): (usize, f32)) {
        let mut growing = vec![[true; 2]; charts.len()];
        for _ in 0..steps {
            for (chart, turn, placed) in self.placed.iter_mut().take(200) {
                for (growing, axis) in growing[*chart]
                    .iter_mut()
                    .zip(Vec2::AXES)
                    .filter(|(growing, _)| **growing)
                {
                    let larger = *turn * Mat2::from_diagonal(1.0 + axis * growth);
                    let footprint = Footprint::new(&charts[*chart], larger, self.margin);
                    self.occupancy.mark(placed, NONE);
                    match self.occupancy.first_fit(&footprint, self.occupancy.side) {
                        Some(place) => (*turn, *placed) = (larger, (place, footprint)),
                        None => *growing = false,
                    }
                    self.occupancy.mark(placed, *chart as u32);
                }
            }
        }
    }
}

/// Puts the charts' coordinates within the unit square. None if their gutters alone overfill it.
pub(super) fn pack(charts: &mut [Chart], size: usize) -> Option<Grid> {
    let total: f32 = charts.iter().map(Chart::covered).sum();
    let gutter = MEAN_GUTTER * (total / WELL_USED).sqrt() / size as f32;
    charts
        .iter_mut()
        .for_each(|chart| shrink_if_thin(chart, gutter));
    let areas: Vec<_> = charts.iter_mut().map(align).collect();
    let mut order: Vec<_> = (0..charts.len()).collect();
    order.sort_by(|&a, &b| areas[b].total_cmp(&areas[a]));
    let cell = CELL
        * (size / CELL)
            .div_ceil(MAX_CELLS.max(6 * charts.len().isqrt()))
            .next_power_of_two();
    let (side, margin) = (size / cell, GUTTER / cell as f32);
    let area: f32 = charts.iter().map(Chart::covered).sum();
    let longest = charts
        .iter()
        .map(|chart| bounds(chart.uvs.iter().copied()))
        .map(|(low, high)| (high - low).max_element())
        .fold(0.0, f32::max);
    let (mut low, mut high, mut found) =
        (0.0, side as f32 / area.sqrt().max(longest).max(1e-12), None);
    for _ in 0..8 {
        let scale = if found.is_some() {
            (low + high) * 0.5
        } else {
            high * 0.75
        };
        match Packing::attempt(charts, &order, (side, margin), scale) {
            Ok(packed) => (low, found) = (scale, Some(packed)),
            Err(_) => high = scale,
        }
    }
    // The chart that found no room goes in earlier next time (Joslin and Clements, "Squeaky wheel
    // optimization").
    let is_loose = |scale: f32| area * scale * scale < WELL_USED * (side * side) as f32;
    for _ in 0..RETRIED_CHARTS / charts.len().max(32) {
        if found.is_none() || !is_loose(low) {
            break;
        }
        match Packing::attempt(charts, &order, (side, margin), low * RETRY_GROWTH) {
            Ok(packed) => (low, found) = (low * RETRY_GROWTH, Some(packed)),
            Err(rank) => order[rank / 2..=rank].rotate_right(1),
        }
    }
    let mut packing = found?;
    if is_loose(low) {
        GROWTHS
            .into_iter()
            .for_each(|growth| packing.grow(charts, growth));
    }
    for (chart, _, ((x, y), footprint)) in packing.placed {
        let uv =
            |point: Vec2| (point + Vec2::new(x as f32, y as f32)) * (cell as f32 / size as f32);
        charts[chart].uvs = footprint.points.into_iter().map(uv).collect();
    }
    Some(Grid {
        size,
        cell,
        owners: packing.occupancy.owners,
    })
}
