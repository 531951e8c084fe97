//! Describes an HDR format as a job for the GPU: one dispatch over every block of the batch.

use super::kernels::{BC6H, PLAIN, Uniforms, effort_of, label, tables, variant};
use crate::basics::Result;
use crate::codec::batch::{Batch, Ports};
use crate::codec::format::Format;
use crate::codec::grid::Grid;
use crate::codec::options::EncodeOptions;
use crate::device::gpu::{Buffer, Job, Span, View};

pub(super) fn describe_job(
    job: &mut Job,
    batch: &Batch,
    options: &[EncodeOptions],
) -> Result<Ports> {
    let (format, mut ports) = (options[0].format, Ports::default());
    let (side, words) = (format.block_size().0 as usize, format.block_bytes() / 4);
    let (pixels, placed) = batch.place_halves(job, &mut ports)?;
    let grid = Grid::new(job, batch, &placed, (side, side), words)?;
    let buffers = [&grid.regions, &pixels, &grid.encoded];
    dispatch_blocks(job, &options[0], buffers, grid.count)?;
    let views = grid.sizes.iter().enumerate().map(|(image, size)| View {
        label: label(format, size.0).of_image(image),
        spans: vec![Span {
            len: words * size.0 * size.1,
            step: 1,
            ..grid.span(image, 0)
        }],
    });
    job.stage(&[&grid.encoded], views);
    ports.blocks.push(grid.outputs);
    Ok(ports)
}

/// Encodes the `count` blocks of a table of regions, from a buffer of RGBA half floats into another.
pub(crate) fn dispatch_blocks(
    job: &mut Job,
    options: &EncodeOptions,
    [regions, pixels, encoded]: [&Buffer; 3],
    count: usize,
) -> Result<()> {
    let (format, effort) = (options.format, effort_of(options));
    let uniforms = Uniforms {
        is_signed: (format == Format::Bc6hSigned).into(),
        fills_empty: options.fills_empty.into(),
        refits: effort.refits,
        partitions: effort.partitions,
        split_above: effort.split_above,
        modes: effort.modes,
        polish: effort.polish,
        moves: effort.moves,
    };
    if format.is_uncompressed() {
        let buffers = [regions, pixels, encoded];
        return job.dispatch(variant(&PLAIN, format), uniforms, &buffers, (count, 2));
    }
    // About how many times it visits each texel.
    let fits = (1 + 2 * effort.partitions) * (4 + effort.refits + 2 * effort.modes);
    let passes = fits + 24 * effort.partitions.min(1) + 9 * effort.polish * effort.moves;
    let buffers = [
        regions,
        pixels,
        encoded,
        &job.gpu.table(("bc6h", 0), tables)?,
    ];
    let size = (count, 16 * passes as u32);
    job.dispatch(variant(&BC6H, format), uniforms, &buffers, size)
}
