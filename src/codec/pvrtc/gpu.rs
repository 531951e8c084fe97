//! Describes a plan as a job for the GPU.
//!
//! The state of all the batch's blocks is one buffer. Their pixels are too, unless an image is too
//! large for one binding. It is then held in bands with margins, in several groups, and each phase
//! runs over every group before the next, so bands change nothing.

use std::ops::Range;

use super::dilate::REACH;
use super::kernels::{self, Region, Uniforms};
use super::plan::{MARGIN, Plan, Step};
use crate::basics::Result;
use crate::basics::trace::Label;
use crate::codec::batch::{Batch, Ports, Rows};
use crate::codec::options::EncodeOptions;
use crate::device::gpu::{Buffer, Job, Kernel, View, upload_regions};

pub(super) fn describe_job(
    job: &mut Job,
    batch: &Batch,
    options: &[EncodeOptions],
) -> Result<Ports> {
    let plan = |&size| Plan::new(size, &options[0], batch.band_pixels);
    let plans: Vec<_> = batch.sizes.iter().map(plan).collect();
    let mut ports = Ports::default();
    let mut blocks = Blocks::new(job, batch, &plans, &mut ports)?;
    let uniforms = blocks.uniforms;
    blocks.each_block(&kernels::SURVEY, uniforms, 16, None)?;
    blocks.note_modulation("survey");
    if plans[0].paper {
        blocks.dilate_extrema()?;
    } else {
        blocks.each_block(&kernels::SEED, uniforms, 64, None)?;
        blocks.note_endpoints("seed");
    }
    // The steps do not depend on an image's size.
    for &step in &plans[0].steps {
        blocks.step(step)?;
    }
    ports.blocks.push(blocks.pack()?);
    Ok(ports)
}

/// Bands whose pixels are in one buffer, and which share each dispatch.
struct Group {
    texels: Buffer,
    /// Each with its number of blocks.
    regions: Vec<(usize, Region)>,
    table: Buffer,
    blocks: usize,
}

/// The blocks of a batch, on the device.
struct Blocks<'a, 'j> {
    job: &'a mut Job<'j>,
    plans: &'a [Plan],
    uniforms: Uniforms,
    /// Where each image's blocks are in the state.
    images: Vec<Range<usize>>,
    groups: Vec<Group>,
    endpoints: Buffer,
    modulation: Buffer,
    alphas: Buffer,
    weights: Buffer,
}

/// The texels in a band's part of a plane.
fn plane_texels(region: &Region, block_width: usize) -> usize {
    region.columns as usize * block_width * (4 * region.band_rows + 2 * MARGIN) as usize
}

/// Each band of each image, with the rows of pixels that it needs.
fn bands(batch: &Batch, plans: &[Plan], images: &[Range<usize>]) -> Vec<(Region, Range<i32>)> {
    let mut bands = Vec::new();
    for (image, (plan, &(width, height))) in plans.iter().zip(&batch.sizes).enumerate() {
        for band in plan.bands() {
            let rows = match band.len() == plan.layout.rows {
                true => 0..height as i32,
                false => band.start as i32 * 4 - MARGIN..band.end as i32 * 4 + MARGIN,
            };
            let region = Region {
                image: image as i32,
                width: width as i32,
                height: height as i32,
                columns: plan.layout.columns as i32,
                rows: plan.layout.rows as i32,
                first_block: images[image].start as i32,
                band_top: band.start as i32,
                band_rows: band.len() as i32,
                first_row: rows.start,
                ..Region::default()
            };
            bands.push((region, rows));
        }
    }
    bands
}

impl Group {
    fn new(
        job: &mut Job,
        (batch, block_width): (&Batch, usize),
        bands: &[(Region, Range<i32>)],
        ports: &mut Ports,
    ) -> Result<Self> {
        let run = |(region, rows): &(Region, Range<i32>)| (region.image as usize, rows.clone());
        let runs: Vec<_> = bands.iter().map(run).collect();
        let (texels, placed) = batch.place(job, &runs, ports)?;
        let (mut regions, mut plane) = (Vec::new(), 0);
        for (&(mut region, _), placed) in bands.iter().zip(placed) {
            (region.origin, region.stride) = (placed.origin, placed.stride);
            region.plane = plane as i32;
            plane += plane_texels(&region, block_width);
            regions.push(((region.columns * region.band_rows) as usize, region));
        }
        let (table, blocks) = upload_regions(job, &regions)?;
        Ok(Self {
            texels,
            regions,
            table,
            blocks,
        })
    }
}

impl<'a, 'j> Blocks<'a, 'j> {
    fn new(
        job: &'a mut Job<'j>,
        batch: &Batch,
        plans: &'a [Plan],
        ports: &mut Ports,
    ) -> Result<Self> {
        let (mut images, mut count) = (Vec::new(), 0);
        for Plan { layout, .. } in plans {
            images.push(count..count + layout.columns * layout.rows);
            count += layout.columns * layout.rows;
        }
        let block_width = plans[0].layout.block_width;
        // The published method's widest plane has three words for each texel.
        let most = (batch.band_pixels.saturating_mul(5) / 2).min(job.gpu.binding_words() / 3);
        let (bands, mut groups) = (bands(batch, plans, &images), Vec::new());
        let mut rest = &bands[..];
        while !rest.is_empty() {
            let mut texels = 0;
            let fitting = rest.iter().take_while(|(region, rows)| {
                let placed = batch.stride(region.image as usize) * rows.len();
                texels += plane_texels(region, block_width).max(placed);
                texels <= most
            });
            let (group, later) = rest.split_at(fitting.count().max(1));
            groups.push(Group::new(job, (batch, block_width), group, ports)?);
            rest = later;
        }
        Ok(Self {
            plans,
            uniforms: Uniforms {
                border: plans[0].border,
                ..Uniforms::default()
            },
            images,
            groups,
            endpoints: job.storage(2 * count)?,
            modulation: job.storage(2 * count)?,
            alphas: job.zeroed(plans.len())?,
            weights: job.storage(if block_width == 8 { 4 * count } else { 1 })?,
            job,
        })
    }

    fn block_width(&self) -> usize {
        self.plans[0].layout.block_width
    }

    /// Runs a kernel over one group. `items` is how many it has for every four blocks, and `work`
    /// is for one of them at 4bpp. `last` is bound after the state.
    fn dispatch(
        &mut self,
        (kernel, group): (&'static Kernel, usize),
        uniforms: Uniforms,
        (items, work): (usize, u32),
        last: Option<&Buffer>,
    ) -> Result<()> {
        let (group, block_width) = (&self.groups[group], self.block_width());
        let buffers = [
            &group.table,
            &group.texels,
            &self.endpoints,
            &self.modulation,
            &self.alphas,
            last.unwrap_or(&self.weights),
        ];
        let size = (group.blocks / 4 * items, work * block_width as u32 / 4);
        (self.job).dispatch(
            kernels::variant(kernel, block_width),
            uniforms,
            &buffers,
            size,
        )
    }

    /// Runs a kernel whose blocks do not read what others write.
    fn each_block(
        &mut self,
        kernel: &'static Kernel,
        uniforms: Uniforms,
        work: u32,
        last: Option<&Buffer>,
    ) -> Result<()> {
        (0..self.groups.len())
            .try_for_each(|group| self.dispatch((kernel, group), uniforms, (4, work), last))
    }

    /// Runs a kernel in the four phases of the 2x2 colouring.
    fn in_phases(&mut self, kernel: &'static Kernel, uniforms: Uniforms, work: u32) -> Result<()> {
        for phase in 0..4 {
            for group in 0..self.groups.len() {
                self.dispatch(
                    (kernel, group),
                    Uniforms { phase, ..uniforms },
                    (1, work),
                    None,
                )?;
            }
        }
        Ok(())
    }

    /// The published method's stages, a group at a time.
    fn dilate_extrema(&mut self) -> Result<()> {
        let (plans, block_width) = (self.plans, self.block_width());
        let by_texels = |group: &Group| -> Vec<_> {
            let texels = |&(_, region): &(_, Region)| (plane_texels(&region, block_width), region);
            group.regions.iter().map(texels).collect()
        };
        let groups: Vec<_> = self.groups.iter().map(by_texels).collect();
        let area = |regions: &Vec<(usize, Region)>| regions.iter().map(|region| region.0).sum();
        let most: usize = groups.iter().map(area).max().unwrap_or(0);
        let (intensities, extrema) = (self.job.storage(most)?, self.job.storage(most)?);
        let dilated = self.job.storage(3 * most)?;
        for (number, regions) in groups.iter().enumerate() {
            let (table, texels) = upload_regions(self.job, regions)?;
            let pixels = &self.groups[number].texels;
            let buffers = [&table, pixels, &intensities, &extrema, &dilated];
            // Each stage's plane has `words` for a texel, and is filled `margin` rows past the band.
            for (kernel, stage, plane, words, margin, work) in [
                (&kernels::INTENSITY, "intensity", &intensities, 1, MARGIN, 1),
                (&kernels::EXTREMA, "extrema", &extrema, 1, REACH, 4),
                (&kernels::DILATE, "dilate", &dilated, 3, 0, 49),
            ] {
                let kernel = kernels::variant(kernel, block_width);
                self.job
                    .dispatch(kernel, self.uniforms, &buffers, (texels, work))?;
                let view = |&(texels, region): &(usize, Region)| {
                    let (image, first) = (region.image as usize, region.plane as usize);
                    let label =
                        plans[image].texel_label(stage, words, 4 * region.band_top - margin);
                    let unfilled = (MARGIN - margin) as usize * plans[image].layout.width();
                    let filled = words * (first + unfilled)..words * (first + texels - unfilled);
                    View::of(label.of_image(image), filled)
                };
                self.job.stage(&[plane], regions.iter().map(view));
            }
            self.dispatch(
                (&kernels::COLORS, number),
                self.uniforms,
                (4, 64),
                Some(&dilated),
            )?;
            let view = |&(blocks, region): &(usize, Region)| {
                let label = plans[region.image as usize].block_label("colors", 2);
                let label = label.starting_at(4 * region.band_top);
                let first = (region.first_block + region.band_top * region.columns) as usize;
                View::of(
                    label.of_image(region.image as usize),
                    2 * first..2 * (first + blocks),
                )
            };
            (self.job).stage(
                &[&self.endpoints],
                self.groups[number].regions.iter().map(view),
            );
        }
        Ok(())
    }

    fn step(&mut self, step: Step) -> Result<()> {
        let mut uniforms = self.uniforms;
        match step {
            Step::Modulate(search) => {
                uniforms.search = search as i32;
                self.each_block(&kernels::MODULATE, uniforms, 48, None)?;
                self.note_modulation("modulate");
            }
            Step::Checker => {
                self.in_phases(&kernels::CHECKER, uniforms, 160)?;
                self.note_modulation("checker");
            }
            Step::Weights => {
                for group in 0..self.groups.len() {
                    self.dispatch((&kernels::WEIGHTS, group), uniforms, (16, 4), None)?;
                }
                self.note(&self.weights.clone(), 4, Plan::weights_label);
            }
            Step::Refine(step) => {
                (uniforms.relax, uniforms.shake) = (step.relax, step.shake);
                (uniforms.inset, uniforms.salt) = (step.inset, step.salt);
                self.in_phases(&kernels::REFINE, uniforms, 100)?;
                self.note_endpoints("refine");
            }
            Step::Trial(step) => {
                (uniforms.moves, uniforms.salt) = (step.moves, step.salt);
                self.in_phases(&kernels::TRIAL, uniforms, 200 * (step.moves as u32 + 1))?;
                self.note_endpoints("trial");
            }
        }
        Ok(())
    }

    /// Gives where each image's finished blocks are.
    fn pack(mut self) -> Result<Vec<Rows>> {
        let words = self
            .job
            .storage(2 * self.images[self.images.len() - 1].end)?;
        self.each_block(&kernels::PACK, self.uniforms, 1, Some(&words))?;
        self.note(&words, 2, Plan::pack_label);
        let rows = |(image, plan): (usize, &Plan)| Rows {
            buffer: words.clone(),
            image,
            rows: 0..plan.layout.rows as u32,
            offset: 8 * self.images[image].start,
            stride: 8 * plan.layout.columns,
        };
        Ok(self.plans.iter().enumerate().map(rows).collect())
    }

    /// Ends a stage that wrote this many words for each block.
    fn note(&mut self, buffer: &Buffer, words: usize, label: impl Fn(&Plan) -> Label) {
        let view = |(image, blocks): (usize, &Range<usize>)| {
            let label = label(&self.plans[image]).of_image(image);
            View::of(label, words * blocks.start..words * blocks.end)
        };
        (self.job).stage(&[buffer], self.images.iter().enumerate().map(view));
    }

    fn note_endpoints(&mut self, stage: &'static str) {
        self.note(&self.endpoints.clone(), 2, |plan| {
            plan.block_label(stage, 2)
        });
    }

    fn note_modulation(&mut self, stage: &'static str) {
        self.note(&self.modulation.clone(), 2, |plan| {
            plan.block_label(stage, 2)
        });
    }
}
