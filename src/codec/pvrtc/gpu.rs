//! Records a plan for the GPU.
//!
//! Pixels are held in bands, each with a margin, so that no binding is large. The blocks' state
//! is one buffer, and each phase runs over every band before the next, so bands change nothing.

use std::ops::Range;

use super::dilate::REACH;
use super::kernels::{self, Uniforms};
use super::plan::{MARGIN, Plan, Step};
use crate::basics::Result;
use crate::codec::{Destination, EncodeOptions};
use crate::device::gpu::{Job, Kernel, Outside, Picture};

pub(super) fn encode(
    job: &mut Job,
    picture: Picture,
    options: &EncodeOptions,
    destination: Destination,
) -> Result<()> {
    let plan = Plan::new(picture.size(), options, job.chunk_pixels);
    let mut encoder = Encoder::new(job, &plan, picture)?;
    let uniforms = encoder.uniforms;
    encoder.each_block(&kernels::SURVEY, uniforms, 16)?;
    encoder.note_modulation("survey")?;
    if plan.paper {
        encoder.dilate_extrema()?;
    } else {
        encoder.each_block(&kernels::SEED, uniforms, 64)?;
        encoder.note_endpoints("seed")?;
    }
    for &step in &plan.steps {
        encoder.step(step)?;
    }
    let Encoder {
        endpoints,
        modulation,
        count,
        ..
    } = encoder;
    let words = job.storage(2 * count)?;
    job.dispatch(
        &kernels::PACK,
        uniforms,
        &[&endpoints, &modulation, &words],
        (count, 1),
    )?;
    job.stage(plan.pack_label(), &words, count)?;
    destination.deliver(
        job,
        &words,
        options.format,
        picture.size(),
        0..plan.layout.rows as u32,
    );
    job.checkpoint()
}

struct Encoder<'a, 'j> {
    job: &'a mut Job<'j>,
    plan: &'a Plan,
    uniforms: Uniforms,
    /// Each band's block rows and pixels.
    bands: Vec<(Range<usize>, wgpu::Buffer)>,
    /// How many blocks there are.
    count: usize,
    endpoints: wgpu::Buffer,
    modulation: wgpu::Buffer,
    has_alpha: wgpu::Buffer,
    weights: wgpu::Buffer,
}

impl<'a, 'j> Encoder<'a, 'j> {
    fn new(job: &'a mut Job<'j>, plan: &'a Plan, picture: Picture) -> Result<Self> {
        let layout = plan.layout;
        let count = layout.columns * layout.rows;
        Ok(Self {
            plan,
            uniforms: Uniforms {
                columns: layout.columns as i32,
                rows: layout.rows as i32,
                block_width: layout.block_width as i32,
                border: plan.border,
                ..Uniforms::default()
            },
            count,
            endpoints: job.storage(2 * count)?,
            modulation: job.storage(2 * count)?,
            has_alpha: job.upload(&[0])?,
            weights: job.storage(if layout.block_width == 8 {
                4 * count
            } else {
                1
            })?,
            bands: (plan.bands())
                .map(|band| {
                    let rows = band.start as i32 * 4 - MARGIN..band.end as i32 * 4 + MARGIN;
                    Ok((
                        band,
                        picture.rows(job, rows, layout.width(), Outside::Repeat)?,
                    ))
                })
                .collect::<Result<_>>()?,
            job,
        })
    }

    /// Runs a kernel whose blocks do not read what others write.
    fn each_block(&mut self, kernel: &Kernel, uniforms: Uniforms, work: u32) -> Result<()> {
        self.over_bands(kernel, uniforms, (1, work), false)
    }

    /// Runs a kernel in the four phases of the 2x2 colouring.
    fn in_phases(
        &mut self,
        kernel: &Kernel,
        uniforms: Uniforms,
        work: u32,
        weights: bool,
    ) -> Result<()> {
        (0..4).try_for_each(|phase| {
            self.over_bands(kernel, Uniforms { phase, ..uniforms }, (4, work), weights)
        })
    }

    fn over_bands(
        &mut self,
        kernel: &Kernel,
        uniforms: Uniforms,
        (phases, work): (usize, u32),
        weights: bool,
    ) -> Result<()> {
        let work = work * self.plan.layout.block_width as u32 / 4;
        for (band, texels) in &self.bands {
            let buffers = [
                texels,
                &self.endpoints,
                &self.modulation,
                &self.has_alpha,
                &self.weights,
            ];
            let uniforms = Uniforms {
                band_top: band.start as i32,
                ..uniforms
            };
            let count = band.len() * self.plan.layout.columns / phases;
            self.job.dispatch(
                kernel,
                uniforms,
                &buffers[..4 + usize::from(weights)],
                (count, work),
            )?;
        }
        Ok(())
    }

    /// The published method's stages, a band at a time.
    fn dilate_extrema(&mut self) -> Result<()> {
        let (job, plan) = (&mut *self.job, self.plan);
        let band_rows = self.bands[0].0.len();
        let area = |margin: i32| plan.layout.width() * (band_rows * 4 + 2 * margin as usize);
        let intensities = job.storage(area(MARGIN))?;
        let extrema = job.storage(area(REACH))?;
        let dilated = job.storage(3 * area(0))?;
        for (band, texels) in &self.bands {
            let uniforms = Uniforms {
                band_top: band.start as i32,
                ..self.uniforms
            };
            let first = uniforms.band_top * 4;
            job.dispatch(
                &kernels::INTENSITY,
                uniforms,
                &[texels, &intensities],
                (area(MARGIN), 1),
            )?;
            job.stage(
                plan.texel_label("intensity", 1, first - MARGIN),
                &intensities,
                area(MARGIN),
            )?;
            job.dispatch(
                &kernels::EXTREMA,
                uniforms,
                &[&intensities, &extrema],
                (area(REACH), 4),
            )?;
            job.stage(
                plan.texel_label("extrema", 1, first - REACH),
                &extrema,
                area(REACH),
            )?;
            job.dispatch(
                &kernels::DILATE,
                uniforms,
                &[texels, &extrema, &dilated],
                (area(0), 49),
            )?;
            job.stage(plan.texel_label("dilate", 3, first), &dilated, area(0))?;
            let buffers = [
                texels,
                &self.endpoints,
                &self.modulation,
                &self.has_alpha,
                &dilated,
            ];
            job.dispatch(
                &kernels::COLORS,
                uniforms,
                &buffers,
                (band_rows * plan.layout.columns, 64),
            )?;
            job.stage(plan.block_label("colors", 2), &self.endpoints, self.count)?;
        }
        Ok(())
    }

    fn step(&mut self, step: Step) -> Result<()> {
        let mut uniforms = self.uniforms;
        match step {
            Step::Modulate(search) => {
                uniforms.search = search as i32;
                self.each_block(&kernels::MODULATE, uniforms, 48)?;
                self.note_modulation("modulate")
            }
            Step::Checker => {
                self.in_phases(&kernels::CHECKER, uniforms, 160, false)?;
                self.note_modulation("checker")
            }
            Step::Weights => {
                let (buffers, rows) = ([&self.modulation, &self.weights], 4 * self.count);
                self.job
                    .dispatch(&kernels::WEIGHTS, uniforms, &buffers, (rows, 8))?;
                self.job
                    .stage(self.plan.weights_label(), &self.weights, rows)
            }
            Step::Refine(step) => {
                (uniforms.relax, uniforms.shake) = (step.relax, step.shake);
                (uniforms.inset, uniforms.salt) = (step.inset, step.salt);
                self.in_phases(&kernels::REFINE, uniforms, 100, true)?;
                self.note_endpoints("refine")
            }
            Step::Trial(step) => {
                (uniforms.moves, uniforms.salt) = (step.moves, step.salt);
                self.in_phases(
                    &kernels::TRIAL,
                    uniforms,
                    200 * (step.moves as u32 + 1),
                    true,
                )?;
                self.note_endpoints("trial")
            }
        }
    }

    fn note_endpoints(&mut self, stage: &'static str) -> Result<()> {
        self.job
            .stage(self.plan.block_label(stage, 2), &self.endpoints, self.count)
    }

    fn note_modulation(&mut self, stage: &'static str) -> Result<()> {
        self.job.stage(
            self.plan.block_label(stage, 2),
            &self.modulation,
            self.count,
        )
    }
}
