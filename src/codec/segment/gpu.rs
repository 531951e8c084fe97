//! Records segmentation and shape searches for the GPU.

use super::Tree;
use super::cells::{Grid, ROUNDS, STEP, STRIP};
use super::connect::{ADOPTIONS, ORPHAN};
use super::lab::{F_TABLE, TABLES, TO_XYZ};
use super::pattern::{MAX_LABELS, MAX_WORDS, Matching};
use super::tree::ID_BITS;
use crate::basics::Result;
use crate::device::gpu::{Job, Params, constants, kernels, params};

params! {
    /// The grid; then the picture, the round, and what a search needs.
    Uniforms {
        columns,
        rows,
        width,
        height,
        stride,
        alpha,
        round,
        block_width,
        block_height,
        block_columns,
        subsets,
        exact,
        nodes,
        output,
    }
}

fn prelude() -> String {
    constants!(
        STEP, STRIP, ORPHAN, F_TABLE, TO_XYZ, MAX_LABELS, MAX_WORDS, ID_BITS
    ) + Uniforms::WGSL
}

kernels! {
    "segment", prelude;
    LAB = cells lab;
    UPDATE = cells update;
    ASSIGN = cells assign;
    CONNECT = cells connect;
    ADOPT = cells adopt;
    TREE = cells matching pattern tree;
}

/// Which superpixel each pixel of some strips is in.
pub(crate) struct Segments {
    pub grid: Grid,
    pub labels: wgpu::Buffer,
}

/// Segments `rows` of an image of this width. `texels` starts with them, `stride` texels a row.
pub(crate) fn segment(
    job: &mut Job,
    (texels, stride): (&wgpu::Buffer, usize),
    width: usize,
    rows: std::ops::Range<usize>,
    alpha: bool,
) -> Result<Segments> {
    let grid = Grid::new(width, rows.clone());
    let uniforms = Uniforms {
        width: width as i32,
        height: rows.len() as i32,
        stride: stride as i32,
        alpha: alpha.into(),
        ..grid_uniforms(grid)
    };
    let (cells, pixels) = (grid.columns * grid.rows, grid.width() * grid.height());
    let (tables, lab, centres) = (
        job.upload(&TABLES)?,
        job.storage(pixels)?,
        job.storage(2 * cells)?,
    );
    let (mut spare, mut labels) = (job.storage(pixels)?, job.storage(pixels)?);
    job.dispatch(&LAB, uniforms, &[texels, &tables, &lab], (pixels, 2))?;
    job.stage(grid.pixel_label("lab"), &lab, pixels)?;
    for round in 0..=ROUNDS as i32 {
        job.dispatch(
            &UPDATE,
            Uniforms { round, ..uniforms },
            &[&lab, &spare, &centres],
            (cells, 100),
        )?;
        job.stage(grid.cell_label("slic update"), &centres, cells)?;
        job.dispatch(&ASSIGN, uniforms, &[&lab, &centres, &spare], (pixels, 9))?;
        job.stage(grid.pixel_label("slic assign"), &spare, pixels)?;
    }
    job.dispatch(
        &CONNECT,
        uniforms,
        &[&spare, &centres, &labels],
        (cells, 200),
    )?;
    job.stage(grid.pixel_label("connect"), &labels, pixels)?;
    for _ in 0..ADOPTIONS {
        job.dispatch(&ADOPT, uniforms, &[&lab, &labels, &spare], (pixels, 1))?;
        std::mem::swap(&mut labels, &mut spare);
    }
    job.stage(grid.pixel_label("adopt"), &labels, pixels)?;
    Ok(Segments { grid, labels })
}

fn grid_uniforms(grid: Grid) -> Uniforms {
    Uniforms {
        columns: grid.columns as i32,
        rows: grid.rows as i32,
        ..Uniforms::default()
    }
}

impl Segments {
    /// For each of `columns` by `rows` blocks, writes the three nearest shapes of `subsets` subsets
    /// to one word of `output`, from word `first`.
    pub fn nearest(
        &self,
        job: &mut Job,
        (tree, subsets): (&Tree, usize),
        block: (usize, usize),
        (columns, rows): (usize, usize),
        (output, first): (&wgpu::Buffer, usize),
    ) -> Result<()> {
        let uniforms = Uniforms {
            block_width: block.0 as i32,
            block_height: block.1 as i32,
            block_columns: columns as i32,
            subsets: subsets as i32,
            exact: (tree.matching == Matching::Exact).into(),
            nodes: tree.len() as i32,
            output: first as i32,
            ..grid_uniforms(self.grid)
        };
        let nodes = job.upload(&tree.words())?;
        job.dispatch(
            &TREE,
            uniforms,
            &[&self.labels, &nodes, output],
            (columns * rows, 4 * tree.len() as u32),
        )
    }
}
