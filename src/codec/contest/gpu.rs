//! Describes a contest as a job for the GPU. Every dispatch covers all images of the batch.

use super::kernels::{Region, Uniforms, select};
use super::schedule::{Named, Schedule};
use super::state::{ERROR, Filter, PROPOSED, Test};
use crate::basics::Result;
use crate::basics::trace::Label;
use crate::codec::batch::{Batch, Placed, Ports, Rows};
use crate::codec::segment::gpu::Segments;
use crate::device::gpu::{Call, Job, Span, Variant, View, upload_regions};

/// One kernel's run over the blocks. It binds the regions, the state, the pixels, the codec's
/// tables and the encoded blocks, in that order.
pub(crate) struct Pass {
    kernel: Variant,
    pub uniforms: Uniforms,
    /// About how many texels it visits for one block.
    pub work: u32,
    /// If it does several steps: its name, and how many. It then sees every block, and applies
    /// their filters itself.
    fused: Option<(&'static str, usize)>,
}

impl Pass {
    pub fn new(kernel: Variant, uniforms: Uniforms, work: u32) -> Self {
        Self {
            kernel,
            uniforms,
            work,
            fused: None,
        }
    }

    pub fn fusing(self, name: &'static str, steps: usize) -> Self {
        let fused = Some((name, steps));
        Self { fused, ..self }
    }
}

/// Gives the pass for the first of these steps, or for the first few.
type Passes<'a, Stage> = Box<dyn Fn(&[(Stage, Filter)], Uniforms) -> Pass + 'a>;

/// A schedule, with what it takes to run it on the GPU.
pub(crate) struct Program<'a, Stage> {
    pub schedule: Schedule<Stage>,
    pub tables: wgpu::Buffer,
    pub pass: Passes<'a, Stage>,
}

/// Several programs share the pixels, and the superpixels.
pub(crate) fn describe_job<Stage: Named>(
    job: &mut Job,
    batch: &Batch,
    programs: &[Program<Stage>],
) -> Result<Ports> {
    let mut ports = Ports::default();
    let (pixels, placed) = batch.place_all(job, &mut ports)?;
    let segment = |alpha| Segments::new(job, batch, (&pixels, &placed), alpha);
    let alpha = (programs[0].schedule.superpixels).map(|superpixels| superpixels.alpha);
    let segments = alpha.map(segment).transpose()?;
    for program in programs {
        let blocks = Blocks::new(job, batch, &placed, &program.schedule)?;
        if let Some(segments) = &segments {
            blocks.propose(job, segments)?;
        }
        blocks.run(job, program, &pixels)?;
        ports.blocks.push(blocks.outputs);
    }
    Ok(ports)
}

/// The blocks of a batch, on the device.
struct Blocks<'a, Stage> {
    schedule: &'a Schedule<Stage>,
    /// Each image's columns and rows of blocks, and how many blocks there are in all.
    grids: Vec<(usize, usize)>,
    count: usize,
    regions: wgpu::Buffer,
    state: wgpu::Buffer,
    encoded: wgpu::Buffer,
    outputs: Vec<Rows>,
}

impl<'a, Stage: Named> Blocks<'a, Stage> {
    fn new(
        job: &mut Job,
        batch: &Batch,
        placed: &[Placed],
        schedule: &'a Schedule<Stage>,
    ) -> Result<Self> {
        let grids: Vec<_> = (batch.sizes.iter())
            .map(|&size| schedule.grid(size))
            .collect();
        let (mut regions, mut words) = (Vec::new(), 0);
        for ((size, placed), &(columns, rows)) in batch.sizes.iter().zip(placed).zip(&grids) {
            let row_bytes =
                (4 * schedule.block_words * columns).next_multiple_of(batch.block_alignment);
            let region = Region {
                width: size.0 as i32,
                height: size.1 as i32,
                columns: columns as i32,
                origin: placed.origin,
                stride: placed.stride,
                output: words as i32,
                output_stride: (row_bytes / 4) as i32,
            };
            regions.push((columns * rows, region));
            words += row_bytes / 4 * rows;
        }
        // Every block gets an encoding in the end, but an observer looks before that.
        let encoded = match job.is_observed() {
            true => job.zeroed(words)?,
            false => job.storage(words)?,
        };
        let output = |(image, (_, region)): (usize, &(usize, Region))| Rows {
            buffer: encoded.clone(),
            image,
            rows: 0..grids[image].1 as u32,
            offset: 4 * region.output as usize,
            stride: 4 * region.output_stride as usize,
        };
        let outputs = regions.iter().enumerate().map(output).collect();
        let (regions, count) = upload_regions(job, &regions)?;
        Ok(Self {
            state: job.zeroed((schedule.fields() - ERROR) * count)?,
            schedule,
            grids,
            count,
            regions,
            encoded,
            outputs,
        })
    }

    /// Notes the shapes nearest to each block's superpixels.
    fn propose(&self, job: &mut Job, segments: &Segments) -> Result<()> {
        let trees = self
            .schedule
            .superpixels
            .iter()
            .flat_map(|found| found.trees);
        for (index, tree) in trees.enumerate() {
            let output = (&self.state, (PROPOSED - ERROR + index) * self.count);
            let blocks = (self.schedule.block, &self.grids[..]);
            segments.nearest(job, (tree, index + 2), blocks, output)?;
        }
        job.stage(
            &[&self.encoded, &self.state],
            self.views("propose", "propose"),
        );
        Ok(())
    }

    fn run(&self, job: &mut Job, program: &Program<Stage>, pixels: &wgpu::Buffer) -> Result<()> {
        let buffers = &[
            &self.regions,
            &self.state,
            pixels,
            &program.tables,
            &self.encoded,
        ];
        let uniforms = Uniforms {
            blocks: self.count as i32,
            slots: self.schedule.slots as i32,
            ..Uniforms::default()
        };
        let mut steps = &self.schedule.steps[..];
        while let Some(&(stage, filter)) = steps.first() {
            let pass = (program.pass)(steps, uniforms.with_filter(filter));
            let (params, size) = (pass.uniforms, (self.count, pass.work));
            if filter.test == Test::All || pass.fused.is_some() {
                job.dispatch(pass.kernel, params, buffers, size)?;
            } else {
                let call = |kernel| Call {
                    kernel,
                    params,
                    buffers,
                };
                job.dispatch_listed([select(), pass.kernel].map(call), size)?;
            }
            let (name, count) = pass.fused.unwrap_or((stage.name(), 1));
            for (inner, _) in &steps[..count - 1] {
                let fused = |view: View| View {
                    spans: Vec::new(),
                    ..view
                };
                job.stage(&[], self.views(inner.name(), name).map(fused));
            }
            let last = steps[count - 1].0.name();
            job.stage(&[&self.encoded, &self.state], self.views(last, name));
            steps = &steps[count..];
        }
        Ok(())
    }

    /// Each image's state as the CPU holds it: the words of the encoding, and then the other fields.
    fn views(&self, stage: &'static str, pass: &'static str) -> impl Iterator<Item = View> {
        let (schedule, mut first_block) = (self.schedule, 0);
        self.outputs
            .iter()
            .zip(&self.grids)
            .map(move |(output, grid)| {
                let len = grid.0 * grid.1;
                let words = (0..schedule.block_words).map(|word| Span {
                    buffer: 0,
                    first: output.offset / 4 + word,
                    len,
                    step: schedule.block_words,
                });
                let fields = (0..schedule.fields() - ERROR).map(|field| Span {
                    buffer: 1,
                    first: field * self.count + first_block,
                    len,
                    step: 1,
                });
                let spans = words.chain(fields).collect();
                first_block += len;
                let label = Label {
                    pass,
                    ..schedule.label(stage, grid.0, 0).of_image(output.image)
                };
                View { label, spans }
            })
    }
}
