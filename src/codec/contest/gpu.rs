//! Records a contest for the GPU, a band of blocks at a time.

use std::ops::Range;

use super::course::{Course, Named, band_height};
use super::kernels::{COLLECT, SELECT, Uniforms};
use super::state::PROPOSED;
use crate::basics::Result;
use crate::codec::segment::gpu::{Segments, segment};
use crate::codec::{Destination, Format};
use crate::device::gpu::{Job, Kernel, Outside, Picture};

/// How to run one stage. Its kernel binds the state, the list, the lists' lengths, the pixels and
/// the codec's tables, in that order.
pub(crate) struct Call {
    pub kernel: &'static Kernel,
    pub uniforms: Uniforms,
    /// About how many texels it visits for one block.
    pub work: u32,
}

/// A contest, its codec's tables, and how to run each of its stages.
pub(crate) struct Entry<'a, Stage> {
    pub format: Format,
    pub course: Course<Stage>,
    pub tables: &'a [i32],
    pub call: Box<dyn Fn(Stage, Uniforms) -> Call + 'a>,
}

/// Several entries each get an output of the job for every band, in turn.
pub(crate) fn run_on_gpu<Stage: Named>(
    job: &mut Job,
    picture: Picture,
    entries: &[Entry<Stage>],
    destination: Destination,
) -> Result<()> {
    let size = picture.size();
    let height = band_height(
        entries.iter().map(|entry| &entry.course),
        size,
        job.chunk_pixels,
    );
    for top in (0..size.1 as usize).step_by(height) {
        let mut segments = None;
        for entry in entries {
            let band = entry.course.rows_holding(top, height, size);
            if entries.len() > 1 {
                job.begin_output(16 * entry.course.grid(size).0 * band.len());
            }
            deliver_band(job, picture, entry, band, &mut segments, destination)?;
        }
        job.checkpoint()?;
    }
    Ok(())
}

/// `segments` are the band's superpixels, which are found here if they are not yet known.
fn deliver_band<Stage: Named>(
    job: &mut Job,
    picture: Picture,
    entry: &Entry<Stage>,
    band: Range<usize>,
    segments: &mut Option<Segments>,
    destination: Destination,
) -> Result<()> {
    let (state, mut uniforms) = run_band(job, picture, entry, band.clone(), segments)?;
    let columns = entry.course.grid(picture.size()).0;
    let stride = destination.stride(columns);
    let encoded = job.storage(4 * stride * band.len())?;
    uniforms.stride = stride as i32;
    job.dispatch(
        &COLLECT,
        uniforms,
        &[&state, &encoded],
        (columns * band.len(), 1),
    )?;
    destination.deliver(
        job,
        &encoded,
        entry.format,
        picture.size(),
        band.start as u32..band.end as u32,
    );
    Ok(())
}

/// Gives the band's final state, and the uniforms that describe it.
fn run_band<Stage: Named>(
    job: &mut Job,
    picture: Picture,
    Entry {
        course,
        tables,
        call,
        ..
    }: &Entry<Stage>,
    band: Range<usize>,
    segments: &mut Option<Segments>,
) -> Result<(wgpu::Buffer, Uniforms)> {
    let (size, (block_width, block_height)) = (picture.size(), course.block);
    let columns = course.grid(size).0;
    let (count, stride) = (columns * band.len(), columns * block_width);
    let rows = band.start * block_height..band.end * block_height;
    let pixels = picture.rows(
        job,
        rows.start as i32..rows.end as i32,
        stride,
        Outside::Edge,
    )?;
    let (state, list) = (job.storage(course.fields() * count)?, job.storage(count)?);
    let (lengths, tables) = (
        job.upload(&vec![0; course.steps.len()])?,
        job.constants(tables)?,
    );
    job.commands().clear_buffer(&state, 0, None);

    if let Some(superpixels) = course.superpixels {
        let rows = rows.start..rows.end.min(size.1 as usize);
        let segments = match segments {
            Some(known) => known,
            None => segments.insert(segment(
                job,
                (&pixels, stride),
                size.0 as usize,
                rows,
                superpixels.alpha,
            )?),
        };
        for (index, tree) in superpixels.trees.iter().enumerate() {
            let output = (&state, (PROPOSED + index) * count);
            segments.nearest(
                job,
                (tree, index + 2),
                course.block,
                (columns, band.len()),
                output,
            )?;
        }
        job.stage(course.label("propose", columns, band.start), &state, count)?;
    }
    let mut uniforms = Uniforms {
        blocks: count as i32,
        columns: columns as i32,
        block_width: block_width as i32,
        block_height: block_height as i32,
        slots: course.slots as i32,
        ..Uniforms::default()
    };
    for (step, &(stage, filter)) in (0..).zip(&course.steps) {
        (uniforms.step, uniforms.test) = (step, filter.test as i32);
        (uniforms.slot, uniforms.amount) = (filter.slot as i32, filter.amount);
        job.dispatch(&SELECT, uniforms, &[&state, &list, &lengths], (count, 1))?;
        // Invocations past the end of the list stop at once.
        let Call {
            kernel,
            uniforms,
            work,
        } = call(stage, uniforms);
        job.dispatch(
            kernel,
            uniforms,
            &[&state, &list, &lengths, &pixels, &tables],
            (count, work),
        )?;
        job.stage(
            course.label(stage.name(), columns, band.start),
            &state,
            count,
        )?;
    }
    Ok((state, uniforms))
}
