//! Describes a contest as a job for the GPU. Every dispatch covers all images of the batch.

use super::kernels::{Uniforms, select};
use super::schedule::{Named, Schedule};
use super::state::{ERROR, Filter, PROPOSED, Test};
use crate::basics::Result;
use crate::basics::trace::Label;
use crate::codec::batch::{Batch, Placed, Ports};
use crate::codec::grid::Grid;
use crate::codec::segment::gpu::Segments;
use crate::device::gpu::{Buffer, Call, Job, Span, Variant, View};

/// One kernel's run over the blocks. It binds the regions, the pixels, the encoded blocks, the
/// codec's tables and the state, in that order.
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
    pub tables: Buffer,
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
        ports.blocks.push(blocks.grid.outputs);
    }
    Ok(ports)
}

/// The blocks of a batch, on the device.
struct Blocks<'a, Stage> {
    schedule: &'a Schedule<Stage>,
    grid: Grid,
    state: Buffer,
}

impl<'a, Stage: Named> Blocks<'a, Stage> {
    fn new(
        job: &mut Job,
        batch: &Batch,
        placed: &[Placed],
        schedule: &'a Schedule<Stage>,
    ) -> Result<Self> {
        let grid = Grid::new(job, batch, placed, schedule.block, schedule.block_words)?;
        let state = job.zeroed((schedule.fields() - ERROR) * grid.count)?;
        Ok(Self {
            schedule,
            grid,
            state,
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
            let output = (&self.state, (PROPOSED - ERROR + index) * self.grid.count);
            let blocks = (self.schedule.block, &self.grid.sizes[..]);
            segments.nearest(job, (tree, index + 2), blocks, output)?;
        }
        job.stage(
            &[&self.grid.encoded, &self.state],
            self.views("propose", "propose"),
        );
        Ok(())
    }

    fn run(&self, job: &mut Job, program: &Program<Stage>, pixels: &Buffer) -> Result<()> {
        let buffers = &[
            &self.grid.regions,
            pixels,
            &self.grid.encoded,
            &program.tables,
            &self.state,
        ];
        let uniforms = Uniforms {
            blocks: self.grid.count as i32,
            slots: self.schedule.slots as i32,
            ..Uniforms::default()
        };
        let mut steps = &self.schedule.steps[..];
        while let Some(&(stage, filter)) = steps.first() {
            let pass = (program.pass)(steps, uniforms.with_filter(filter));
            let (params, size) = (pass.uniforms, (self.grid.count, pass.work));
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
            job.stage(&[&self.grid.encoded, &self.state], self.views(last, name));
            steps = &steps[count..];
        }
        Ok(())
    }

    /// Each image's state as the CPU holds it: the words of the encoding, and then the other fields.
    fn views(&self, stage: &'static str, pass: &'static str) -> impl Iterator<Item = View> {
        let (schedule, mut first_block) = (self.schedule, 0);
        self.grid
            .outputs
            .iter()
            .zip(&self.grid.sizes)
            .map(move |(output, grid)| {
                let len = grid.0 * grid.1;
                let words =
                    (0..schedule.block_words).map(|word| self.grid.span(output.image, word));
                let fields = (0..schedule.fields() - ERROR).map(|field| Span {
                    buffer: 1,
                    first: field * self.grid.count + first_block,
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
