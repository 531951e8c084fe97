//! Describes a format's parts as a job for the GPU: one dispatch each, over every block of the batch.

use super::effort::Effort;
use super::kernels::{BC1, BC4, EAC, ETC2, Uniforms, tables, variant};
use super::plan::{Part, parts};
use crate::basics::Result;
use crate::codec::batch::{Batch, Ports};
use crate::codec::grid::Grid;
use crate::codec::options::EncodeOptions;
use crate::device::gpu::{Job, View};

pub(super) fn describe_job(
    job: &mut Job,
    batch: &Batch,
    options: &[EncodeOptions],
) -> Result<Ports> {
    let (parts, mut ports) = (parts(options[0].format), Ports::default());
    let (pixels, placed) = batch.place_all(job, &mut ports)?;
    let grid = Grid::new(job, batch, &placed, (4, 4), 2 * parts.len())?;
    let tables = job.gpu.table(("direct", 0), tables)?;
    let buffers = [&grid.regions, &pixels, &grid.encoded, &tables];
    for (number, &part) in parts.iter().enumerate() {
        let effort = part.effort(options[0].quality);
        let (kernel, channel, punch) = match part {
            Part::Bc1 { punch } => (&BC1, 0, punch),
            Part::Bc4 { channel } => (&BC4, channel, false),
            Part::Etc { punch } => (&ETC2, 0, punch),
            Part::Eac { channel } => (&EAC, channel, false),
        };
        let uniforms = Uniforms {
            word: 2 * number as i32,
            channel: channel as i32,
            punch: punch.into(),
            starts: effort.starts,
            refits: effort.refits,
            trials: effort.trials,
            polish: effort.polish,
            thorough: effort.thorough,
            splits: effort.splits,
            split_above: effort.split_above,
        };
        let size = (grid.count, work(part, effort));
        job.dispatch(variant(kernel, 2 * parts.len()), uniforms, &buffers, size)?;
        let views = grid.sizes.iter().enumerate().map(|(image, size)| View {
            label: part.label(size.0).of_image(image),
            spans: [0, 1]
                .map(|word| grid.span(image, 2 * number + word))
                .into(),
        });
        job.stage(&[&grid.encoded], views);
    }
    ports.blocks.push(grid.outputs);
    Ok(ports)
}

/// About how many texels a part's kernel visits for one block, at most.
fn work(part: Part, effort: Effort) -> u32 {
    let Effort {
        starts,
        refits,
        trials,
        polish,
        thorough,
        splits,
        ..
    } = effort;
    let passes = match part {
        Part::Bc1 { .. } => (1 + thorough) * 2 * starts * starts + 2 * refits + 112 * polish,
        Part::Bc4 { .. } => 2 * (starts * starts + polish * (2 * trials + 1).pow(2)),
        Part::Etc { .. } => {
            16 * starts * refits + 6 * trials + 200 * polish + splits * (12 + 6 * refits)
        }
        Part::Eac { .. } => starts * refits * trials + 6 * polish,
    };
    16 * (6 + passes) as u32
}
