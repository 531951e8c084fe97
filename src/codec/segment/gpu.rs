//! Describes segmentation and shape searches as work for the GPU, over all images of a batch.

use super::cells::{Grid, ROUNDS, STEP, STRIP};
use super::connect::{ADOPTIONS, ORPHAN};
use super::lab::{F_TABLE, TABLES, TO_XYZ};
use super::pattern::{MAX_LABELS, Matching};
use super::tree::{ID_BITS, Tree};
use crate::basics::Result;
use crate::basics::trace::Label;
use crate::codec::batch::{Batch, Placed};
use crate::device::gpu::{
    Buffer, Job, Kernel, Params, Variant, View, constants, kernels, params, region_prelude,
    upload_regions,
};

const CELL_PIXELS: usize = STEP * STEP;

params! {
    /// An image of the batch.
    Region {
        /// Its columns and rows of cells, and where they start in a plane.
        columns,
        rows,
        first_cell,
        /// Its size in pixels, where those start, and the length of a row there.
        width,
        height,
        origin,
        stride,
        /// For a search, its columns of blocks.
        block_columns,
    }
}

params! {
    /// For segmentation; then for a search.
    Uniforms {
        alpha,
        round,
        subsets,
        exact,
        nodes,
        output,
    }
}

fn prelude() -> String {
    constants!(STEP, STRIP, ORPHAN, F_TABLE, TO_XYZ, MAX_LABELS, ID_BITS)
        + Uniforms::WGSL
        + &region_prelude::<Region>()
}

kernels! {
    "segment", prelude;
    LAB = gpu::regions cells lab;
    UPDATE = gpu::regions cells update;
    ASSIGN = gpu::regions cells assign;
    CONNECT = gpu::regions gpu::column cells connect;
    ADOPT = gpu::regions cells adopt;
    TREE = gpu::regions gpu::column cells matching pattern tree;
}

/// Only a search depends on the size of a block.
pub(crate) fn variant(kernel: &'static Kernel, block: (usize, usize)) -> Variant {
    let variant = Variant::from(kernel).with_counted_loops();
    if kernel.name == TREE.name {
        // Two words for each label, and later three for each level of the tree.
        let labels = MAX_LABELS.min(block.0 * block.1);
        (variant
            .with("BLOCK_WIDTH", block.0)
            .with("BLOCK_HEIGHT", block.1))
        .with_column((2 * labels).max(3 * (ID_BITS as usize + 2)))
    } else if kernel.name == CONNECT.name {
        variant.with_column(3 * STEP + 2)
    } else {
        variant
    }
}

/// Which superpixel each pixel of a batch is in.
pub(crate) struct Segments {
    /// With each image's number of cells.
    regions: Vec<(usize, Region)>,
    pub labels: Buffer,
}

impl Segments {
    /// Where each image's labels are, in bytes.
    pub fn label_bytes(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        self.regions.iter().map(|(cells, region)| {
            let first = region.first_cell as usize;
            4 * CELL_PIXELS * first..4 * CELL_PIXELS * (first + cells)
        })
    }

    pub(in crate::codec) fn new(
        job: &mut Job,
        batch: &Batch,
        (texels, placed): (&Buffer, &[Placed]),
        alpha: bool,
    ) -> Result<Self> {
        let (mut regions, mut first_cell) = (Vec::new(), 0);
        for (&(width, height), placed) in batch.sizes.iter().zip(placed) {
            let grid = Grid::new(width as usize, 0..height as usize);
            let region = Region {
                columns: grid.columns as i32,
                rows: grid.rows as i32,
                first_cell: first_cell as i32,
                width: width as i32,
                height: height as i32,
                origin: placed.origin,
                stride: placed.stride,
                block_columns: 0,
            };
            regions.push((grid.columns * grid.rows, region));
            first_cell += grid.columns * grid.rows;
        }
        let (table, cells) = upload_regions(job, &regions)?;
        let pixels = cells * CELL_PIXELS;
        let tables = job.gpu.table(("lab", 0), || &*TABLES)?;
        let (lab, centres) = (job.storage(pixels)?, job.storage(2 * cells)?);
        let (mut spare, mut labels) = (job.storage(pixels)?, job.storage(pixels)?);
        let run = |job: &mut Job, kernel, round, [a, b, c]: [&Buffer; 3], size| {
            let uniforms = Uniforms {
                alpha: alpha.into(),
                round,
                ..Uniforms::default()
            };
            job.dispatch(variant(kernel, (0, 0)), uniforms, &[&table, a, b, c], size)
        };
        let of_pixels = |stage| views(&regions, CELL_PIXELS, move |grid| grid.pixel_label(stage));

        run(job, &LAB, 0, [texels, &tables, &lab], (pixels, 2))?;
        job.stage(&[&lab], of_pixels("lab"));
        for round in 0..=ROUNDS as i32 {
            run(job, &UPDATE, round, [&lab, &spare, &centres], (cells, 100))?;
            job.stage(
                &[&centres],
                views(&regions, 2, |grid| grid.cell_label("slic update")),
            );
            run(job, &ASSIGN, 0, [&lab, &centres, &spare], (pixels, 9))?;
            job.stage(&[&spare], of_pixels("slic assign"));
        }
        run(job, &CONNECT, 0, [&spare, &centres, &labels], (cells, 200))?;
        job.stage(&[&labels], of_pixels("connect"));
        for _ in 0..ADOPTIONS {
            run(job, &ADOPT, 0, [&lab, &labels, &spare], (pixels, 1))?;
            std::mem::swap(&mut labels, &mut spare);
        }
        job.stage(&[&labels], of_pixels("adopt"));
        Ok(Self { regions, labels })
    }

    /// For each block of this size, writes the three nearest shapes of `subsets` subsets to one word
    /// of `output`, from word `first`. `grids` has each image's columns and rows of blocks.
    pub fn nearest(
        &self,
        job: &mut Job,
        (tree, subsets): (&'static Tree, usize),
        (block, grids): ((usize, usize), &[(usize, usize)]),
        (output, first): (&Buffer, usize),
    ) -> Result<()> {
        let by_blocks = |(&(_, mut region), &(columns, rows)): (&(_, Region), &(usize, usize))| {
            region.block_columns = columns as i32;
            (columns * rows, region)
        };
        let regions: Vec<_> = self.regions.iter().zip(grids).map(by_blocks).collect();
        let (table, blocks) = upload_regions(job, &regions)?;
        let uniforms = Uniforms {
            subsets: subsets as i32,
            exact: (tree.matching == Matching::Exact).into(),
            nodes: tree.len() as i32,
            output: first as i32,
            ..Uniforms::default()
        };
        // Trees are static, so their addresses tell them apart.
        let nodes = (job.gpu).table(("tree", std::ptr::from_ref(tree).addr()), || tree.words())?;
        let buffers = [&table, &self.labels, &nodes, output];
        let size = (blocks, 4 * tree.len() as u32);
        job.dispatch(variant(&TREE, block), uniforms, &buffers, size)
    }
}

fn grid_of(region: &Region) -> Grid {
    Grid::new(region.width as usize, 0..region.height as usize)
}

/// Each image's part of a plane that has this many words for each cell.
fn views(
    regions: &[(usize, Region)],
    words: usize,
    label: impl Fn(Grid) -> Label,
) -> impl Iterator<Item = View> {
    regions
        .iter()
        .enumerate()
        .map(move |(image, (cells, region))| {
            let first = region.first_cell as usize;
            let label = label(grid_of(region)).of_image(image);
            View::of(label, words * first..words * (first + cells))
        })
}
