//! Describes the search as a job for the GPU: one dispatch over every block of the batch.

use super::kernels::{SEARCH, Uniforms, tables, variant};
use super::plan::Plan;
use crate::basics::Result;
use crate::basics::trace::Label;
use crate::codec::batch::{Batch, Ports};
use crate::codec::grid::Grid;
use crate::codec::options::EncodeOptions;
use crate::device::gpu::{Job, Span, View};

pub(super) fn describe_job(
    job: &mut Job,
    batch: &Batch,
    options: &[EncodeOptions],
) -> Result<Ports> {
    let (plan, mut ports) = (Plan::new(&options[0]), Ports::default());
    let (pixels, placed) = batch.place_all(job, &mut ports)?;
    let grid = Grid::new(job, batch, &placed, (4, 4), 4)?;
    let tables = job.gpu.table(("uastc", 0), tables)?;
    let uniforms = Uniforms {
        first_candidate: plan.first as i32,
        end_candidate: plan.end as i32,
        refits: plan.refits,
        biases: plan.biases as i32,
    };
    // About how many texels it visits for one block.
    let work = 16 * (100 + 8 * plan.biases + (plan.end - plan.first) * (4 + plan.refits as usize));
    let buffers = [&grid.regions, &pixels, &grid.encoded, &tables];
    job.dispatch(
        variant(&SEARCH),
        uniforms,
        &buffers,
        (grid.count, work as u32),
    )?;
    let views = grid.sizes.iter().enumerate().map(|(image, size)| View {
        label: Label::new("uastc", 4, size.0, (4, 4)).of_image(image),
        spans: vec![Span {
            len: 4 * size.0 * size.1,
            step: 1,
            ..grid.span(image, 0)
        }],
    });
    job.stage(&[&grid.encoded], views);
    ports.blocks.push(grid.outputs);
    Ok(ports)
}
