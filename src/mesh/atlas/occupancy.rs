//! An occupancy grid: a square of cells, and the footprints of the charts that are placed on it.

use glam::{Mat2, Vec2};

use super::charts::Chart;
use crate::mesh::index::NONE;

pub(super) fn bounds(points: impl Iterator<Item = Vec2>) -> (Vec2, Vec2) {
    points.fold((Vec2::MAX, Vec2::MIN), |(low, high), point| {
        (low.min(point), high.max(point))
    })
}

/// The cells that a chart takes.
pub(super) struct Footprint {
    /// Its vertices, in cells.
    pub points: Vec<Vec2>,
    /// A row, a first column and a length each, longest first.
    spans: Vec<[usize; 3]>,
    width: usize,
    pub height: usize,
}

impl Footprint {
    pub fn new(chart: &Chart, turn: Mat2, margin: f32) -> Self {
        let (low, high) = bounds(chart.uvs.iter().map(|&uv| turn * uv));
        let points: Vec<_> = chart
            .uvs
            .iter()
            .map(|&uv| turn * uv - low + margin)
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
}

/// A footprint at a column and a row.
pub(super) type Placed = ((usize, usize), Footprint);

pub(super) struct OccupancyGrid {
    pub side: usize,
    /// The chart of each cell, or `NONE`.
    pub owners: Vec<u32>,
    /// For each cell, how many from it on in its row are free; or negated, how many are taken.
    runs: Vec<i32>,
}

impl OccupancyGrid {
    pub fn new(side: usize) -> Self {
        Self {
            side,
            owners: vec![NONE; side * side],
            runs: (0..side * side)
                .map(|cell| (side - cell % side) as i32)
                .collect(),
        }
    }

    /// The first place, row by row, where a footprint fits above row `limit`.
    pub fn first_fit(&self, footprint: &Footprint, limit: usize) -> Option<(usize, usize)> {
        for y in 0..=limit.checked_sub(footprint.height)? {
            let mut x = 0;
            while x + footprint.width <= self.side {
                let spans = footprint.spans.iter();
                let mut spans = spans.map(|&[row, column, length]| {
                    (self.runs[(y + row) * self.side + x + column], length)
                });
                match spans.find(|&(run, wanted)| run < wanted as i32) {
                    Some((run, _)) => x += run.unsigned_abs() as usize + usize::from(run > 0),
                    None => return Some((x, y)),
                }
            }
        }
        None
    }

    /// Gives a footprint's cells to a chart, or with `NONE` frees them.
    pub fn mark(&mut self, ((x, y), footprint): &Placed, owner: u32) {
        for [row, column, length] in &footprint.spans {
            self.owners[(y + row) * self.side + x + column..][..*length].fill(owner);
        }
        for start in (y * self.side..).step_by(self.side).take(footprint.height) {
            let mut run = 0;
            for cell in (start..start + self.side).rev() {
                run = if self.owners[cell] == NONE {
                    run.max(0) + 1
                } else {
                    run.min(0) - 1
                };
                self.runs[cell] = run;
            }
        }
    }
}
