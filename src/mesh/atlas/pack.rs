//! Packs charts into a square as large as they will go.
//!
//! The square is a grid of cells, each of which belongs to one chart. A cell is one texel of the
//! third mip level, or a few, and a chart takes all that lie within half of such a texel. So
//! bilinear filtering in the first three levels never reaches another chart.

use glam::{Mat2, Vec2};

use super::charts::Chart;
use crate::mesh::index::NONE;

/// In texels of the first level.
const CELL: usize = 4;
pub(super) const GUTTER: f32 = 2.0;
/// Cells are doubled until there are no more than this along a side, which bounds the time.
const MAX_CELLS: usize = 400;
/// The angles that a chart is tried at.
const TURNS: usize = 16;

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

fn bounds(points: impl Iterator<Item = Vec2>) -> (Vec2, Vec2) {
    points.fold((Vec2::MAX, Vec2::MIN), |(low, high), point| {
        (low.min(point), high.max(point))
    })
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

/// The cells that a chart takes.
struct Footprint {
    /// Its vertices, in cells.
    points: Vec<Vec2>,
    /// A row, a first column and a length each, longest first.
    spans: Vec<[usize; 3]>,
    width: usize,
    height: usize,
}

impl Footprint {
    fn new(chart: &Chart, turn: Vec2, margin: f32) -> Self {
        let (low, high) = bounds(chart.uvs.iter().map(|&uv| turn.rotate(uv)));
        let points: Vec<_> = chart
            .uvs
            .iter()
            .map(|&uv| turn.rotate(uv) - low + margin)
            .collect();
        let [width, height] = (high - low + margin + margin)
            .to_array()
            .map(|side| side as usize + 1);
        let mut taken = vec![false; width * height];
        for triangle in &chart.triangles {
            let corners = triangle.map(|vertex| points[vertex as usize]);
            let (low, high) = bounds(corners.into_iter());
            for y in (low.y - margin) as usize..height.min((high.y + margin) as usize + 1) {
                let (top, bottom, mut left, mut right) =
                    (y as f32 - margin, y as f32 + 1.0 + margin, high.x, low.x);
                for (a, b) in (0..3)
                    .map(|k| (corners[k], corners[(k + 1) % 3]))
                    .filter(|(a, b)| a.y.min(b.y) <= bottom && a.y.max(b.y) >= top)
                {
                    let at = |y: f32, level: f32| {
                        if a.y == b.y {
                            level
                        } else {
                            a.x + (b.x - a.x) * ((y - a.y) / (b.y - a.y)).clamp(0.0, 1.0)
                        }
                    };
                    let (one, other) = (at(top, a.x), at(bottom, b.x));
                    (left, right) = (left.min(one).min(other), right.max(one).max(other));
                }
                let end = width.min((right + margin) as usize + 1);
                taken[y * width..][end.min((left - margin) as usize)..end].fill(true);
            }
        }
        let mut spans = Vec::new();
        for (y, row) in taken.chunks(width).enumerate() {
            row.chunk_by(|a, b| a == b).fold(0, |x, run| {
                spans.extend(run[0].then_some([y, x, run.len()]));
                x + run.len()
            });
        }
        spans.sort_by_key(|span| !span[2]);
        Self {
            points,
            spans,
            width,
            height,
        }
    }

    /// The first place, row by row, where it fits above row `limit`. `runs` holds for each cell
    /// how many from it on are free, or negated, how many are taken.
    fn first_fit(&self, runs: &[i32], side: usize, limit: usize) -> Option<(usize, usize)> {
        for y in 0..=limit.checked_sub(self.height)? {
            let mut x = 0;
            while x + self.width <= side {
                let mut spans = self
                    .spans
                    .iter()
                    .map(|&[row, column, length]| (runs[(y + row) * side + x + column], length));
                match spans.find(|&(run, wanted)| run < wanted as i32) {
                    Some((run, _)) => x += run.unsigned_abs() as usize + usize::from(run > 0),
                    None => return Some((x, y)),
                }
            }
        }
        None
    }
}

/// The owners of the cells and each chart's vertices, if all fit at this many cells a unit.
fn attempt(
    charts: &[Chart],
    order: &[usize],
    side: usize,
    margin: f32,
    scale: f32,
) -> Option<(Vec<u32>, Vec<Vec<Vec2>>)> {
    let (mut owners, mut placed) = (vec![NONE; side * side], vec![Vec::new(); charts.len()]);
    let mut runs: Vec<_> = (0..side * side)
        .map(|cell| (side - cell % side) as i32)
        .collect();
    for (rank, &chart) in order.iter().enumerate() {
        let (mut best, mut limit) = (None, side);
        // Small charts find a gap at any angle.
        for turn in (0..TURNS).step_by(if rank < 200 { 1 } else { TURNS / 2 }) {
            let footprint = Footprint::new(
                &charts[chart],
                Vec2::from_angle(turn as f32 * std::f32::consts::TAU / TURNS as f32) * scale,
                margin,
            );
            if let Some(place) = footprint.first_fit(&runs, side, limit) {
                limit = place.1 + footprint.height - 1;
                best = Some((place, footprint));
            }
        }
        let ((x, y), footprint) = best?;
        placed[chart] = footprint
            .points
            .iter()
            .map(|&point| point + Vec2::new(x as f32, y as f32))
            .collect();
        for [row, column, length] in footprint.spans {
            owners[(y + row) * side + x + column..][..length].fill(chart as u32);
        }
        for start in (y * side..).step_by(side).take(footprint.height) {
            let mut run = 0;
            for cell in (start..start + side).rev() {
                run = if owners[cell] == NONE {
                    run.max(0) + 1
                } else {
                    run.min(0) - 1
                };
                runs[cell] = run;
            }
        }
    }
    Some((owners, placed))
}

/// Puts the charts' coordinates within the unit square. None if their gutters alone overfill it.
pub(super) fn pack(charts: &mut [Chart], size: usize) -> Option<Grid> {
    let areas: Vec<_> = charts.iter_mut().map(align).collect();
    let mut order: Vec<_> = (0..charts.len()).collect();
    order.sort_by(|&a, &b| areas[b].total_cmp(&areas[a]));
    let cell = CELL
        * (size / CELL)
            .div_ceil(MAX_CELLS.max(6 * charts.len().isqrt()))
            .next_power_of_two();
    let (side, margin) = (size / cell, GUTTER / cell as f32);
    let area: f32 = charts
        .iter()
        .flat_map(|chart| {
            chart
                .triangles
                .iter()
                .map(|&triangle| chart.stretch(triangle).texture)
        })
        .sum();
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
        match attempt(charts, &order, side, margin, scale) {
            Some(packed) => (low, found) = (scale, Some(packed)),
            None => high = scale,
        }
    }
    let (owners, placed) = found?;
    for (chart, points) in charts.iter_mut().zip(placed) {
        chart.uvs = points
            .into_iter()
            .map(|point| point * (cell as f32 / size as f32))
            .collect();
    }
    Some(Grid { size, cell, owners })
}
