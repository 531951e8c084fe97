//! Segments on the CPU.

use std::ops::Range;

use super::assign::assign;
use super::cells::{CellRows, Grid, ROUNDS, STEP, Slic};
use super::connect::{ADOPTIONS, ORPHAN, adopt, connect};
use super::lab::{TABLES, lab};
use super::update::update;
use crate::basics::trace::Trace;
use crate::device::cpu::Cpu;
use crate::device::simd::{Int, Simd, dispatch, vectorized};
use crate::texture::ImageView;

/// Which superpixel each pixel of some strips is in.
pub(crate) struct Segments {
    grid: Grid,
    labels: Vec<u32>,
}

impl Segments {
    pub fn new(grid: Grid, labels: Vec<u32>) -> Self {
        Self { grid, labels }
    }

    /// `y` counts from the first strip. Past the edges, the edges repeat.
    pub fn label(&self, x: usize, y: usize) -> u32 {
        let (width, height) = (self.grid.width(), self.grid.height());
        self.labels[y.min(height - 1) * width + x.min(width - 1)]
    }
}

/// Segments these rows, which start a strip and end one or the image.
pub(crate) fn segment(
    cpu: Cpu,
    image: ImageView,
    rows: Range<usize>,
    alpha: bool,
    mut trace: Trace,
) -> Segments {
    let grid = Grid::new(image.width() as usize, rows.clone());
    let tables = TABLES.as_slice();
    let mut colors = Vec::with_capacity(grid.width() * grid.height());
    for y in 0..grid.height() {
        let row = image.row((rows.start + y).min(rows.end - 1));
        colors.extend((0..grid.width()).map(|x| lab(tables, row[x.min(row.len() - 1)], alpha)));
    }
    trace.stage(grid.pixel_label("lab"), || {
        bytemuck::cast_slice(&colors).to_vec()
    });

    let slic = dispatch!(cpu.level, s => iterate(s, grid, &colors, trace.reborrow()));
    let mut labels = raster_labels(&slic);
    for row in 0..grid.rows {
        for column in 0..grid.columns {
            connect(
                grid,
                &mut labels,
                (column, row),
                slic.places.from(column as i32, row)[0],
            );
        }
    }
    trace.stage(grid.pixel_label("connect"), || labels.clone());

    let mut orphans: Vec<_> = (0..labels.len())
        .filter(|&index| labels[index] & ORPHAN != 0)
        .collect();
    for _ in 0..ADOPTIONS {
        let adopted: Vec<_> = orphans
            .iter()
            .map(|&index| adopt(grid, &labels, &colors, index))
            .collect();
        for (&index, label) in orphans.iter().zip(adopted) {
            labels[index] = label;
        }
        orphans.retain(|&index| labels[index] & ORPHAN != 0);
    }
    trace.stage(grid.pixel_label("adopt"), || labels.clone());
    Segments::new(grid, labels)
}

fn iterate<S: Simd>(s: S, grid: Grid, colors: &[i32], mut trace: Trace) -> Slic {
    let mut slic = Slic {
        grid,
        lab: CellRows::new(grid.columns, grid.height() * STEP, 0),
        labels: CellRows::new(grid.columns, grid.height() * STEP, -1),
        colors: CellRows::new(grid.columns, grid.rows, 0),
        places: CellRows::new(grid.columns, grid.rows, 0),
    };
    for (y, line) in colors.chunks(grid.width()).enumerate() {
        for x in 0..STEP {
            let cells = slic.lab.tail_mut(0, y * STEP + x).iter_mut();
            cells
                .zip(line[x..].iter().step_by(STEP))
                .for_each(|(cell, &color)| *cell = color);
        }
    }
    let vectors = || {
        (0..grid.rows).flat_map(|row| {
            (0..grid.columns)
                .step_by(Int::<S>::LANES)
                .map(move |column| (column, row))
        })
    };
    for round in 0..=ROUNDS {
        for (column, row) in vectors() {
            vectorized!(s, update(s, &mut slic, column, row, round == 0));
        }
        trace.stage(grid.cell_label("slic update"), || {
            let cells = (0..grid.rows)
                .flat_map(|row| (0..grid.columns as i32).map(move |column| (column, row)));
            cells
                .flat_map(|(column, row)| {
                    [&slic.colors, &slic.places].map(|plane| plane.from(column, row)[0] as u32)
                })
                .collect()
        });
        for (column, row) in vectors() {
            vectorized!(s, assign(s, &mut slic, column, row));
        }
        trace.stage(grid.pixel_label("slic assign"), || raster_labels(&slic));
    }
    slic
}

fn raster_labels(slic: &Slic) -> Vec<u32> {
    let mut labels = vec![0; slic.grid.width() * slic.grid.height()];
    for (y, line) in labels.chunks_mut(slic.grid.width()).enumerate() {
        for x in 0..STEP {
            let cells = slic.labels.from(0, y * STEP + x);
            line[x..]
                .iter_mut()
                .step_by(STEP)
                .zip(cells)
                .for_each(|(label, &cell)| *label = cell as u32);
        }
    }
    labels
}
