//! Turns a job's steps into commands, a submission's worth at a time.

use std::sync::atomic::Ordering;

use wgpu::BufferUsages as Usage;

use super::device::Gpu;
use super::job::{Bound, Commands, Dispatch, Job, Step};
use super::kernel::{COUNTER_WORDS, COUNTERS_BINDING, Header, LIST_BINDING, MOST_WORKGROUPS};
use super::pace::{DESKTOP_BUDGET, List};
use super::pipelines::SLOT_BYTES;
use super::workspace::{STORAGE, Workspace};
use crate::basics::Result;

/// The most dispatches in a segment.
const SLOTS: usize = 256;
/// The bytes of the counters of a segment's lists.
pub(super) const COUNTERS_BYTES: u64 = (SLOTS / 2 * COUNTER_WORDS * 4) as u64;

enum Size {
    Workgroups(u32),
    /// The offset of a list's counter.
    Indirect(u64),
}

enum Command {
    Dispatch {
        pipeline: wgpu::ComputePipeline,
        group: wgpu::BindGroup,
        uniforms_offset: u32,
        size: Size,
    },
    Other(Commands),
}

/// The buffers that a segment needs for itself.
#[derive(Clone)]
pub(super) struct Fittings {
    uniforms: wgpu::Buffer,
    /// Only a job with lists has them.
    pub counters: Option<wgpu::Buffer>,
}

impl Fittings {
    pub fn new(job: &mut Job) -> Self {
        let lists = |step: &Step| matches!(step, Step::Dispatch(d) if d.filter.is_some());
        let has_lists = job.steps.iter().any(lists);
        Self {
            uniforms: job.buffer(
                (SLOTS * SLOT_BYTES) as u64,
                Usage::UNIFORM | Usage::COPY_DST,
            ),
            counters: has_lists.then(|| job.buffer(COUNTERS_BYTES, STORAGE | Usage::INDIRECT)),
        }
    }
}

/// Commands for one submission, with everything that they bind.
pub(super) struct Segment {
    fittings: Fittings,
    commands: Vec<Command>,
    uniforms: Vec<u8>,
    /// The work of the dispatches whose size is known.
    pub direct_work: u64,
    /// In the order of their counters.
    pub lists: Vec<List>,
}

impl Segment {
    /// Takes steps from the job until about `budget` of work is expected, or an observer is to be
    /// shown a stage. A dispatch that is too long for a whole segment is split.
    pub fn take(job: &mut Job, fittings: Fittings, budget: u64) -> Self {
        let mut segment = Self {
            fittings,
            commands: Vec::new(),
            uniforms: Vec::new(),
            direct_work: 0,
            lists: Vec::new(),
        };
        let mut left = budget as f64;
        while let Some(step) = job.steps.pop_front() {
            let unfinished = match step {
                Step::Commands(commands) => {
                    segment.commands.push(Command::Other(commands));
                    None
                }
                Step::Dispatch(mut dispatch) => {
                    while !dispatch.indices.is_empty() && segment.add(job, &mut dispatch, &mut left)
                    {
                    }
                    (!dispatch.indices.is_empty()).then_some(Step::Dispatch(dispatch))
                }
                Step::Observe(..) => Some(step),
            };
            if let Some(step) = unfinished {
                job.steps.push_front(step);
                break;
            }
        }
        if !segment.uniforms.is_empty() {
            job.write(&segment.fittings.uniforms, 0, &segment.uniforms);
        }
        segment
    }

    /// Adds the next part of a dispatch, or tells that there is no room for it.
    fn add(&mut self, job: &mut Job, dispatch: &mut Dispatch, left: &mut f64) -> bool {
        let pipeline = &dispatch.call.pipeline;
        let share = (dispatch.filter.as_ref()).map_or(1.0, |_| job.gpu.pace.share(pipeline.name));
        let cost = share * f64::from(dispatch.work_an_item);
        let mut count = dispatch.indices.len().min(MOST_WORKGROUPS * pipeline.items);
        if self.uniforms.is_empty() {
            count = count.min(((*left / cost) as usize).max(pipeline.items));
        } else if count as f64 * cost > *left || self.uniforms.len() > (SLOTS - 2) * SLOT_BYTES {
            return false;
        }
        let header = Header {
            first: dispatch.indices.start as u32,
            count: count as u32,
            counter: (COUNTER_WORDS * self.lists.len()) as u32,
            listed_items: pipeline.items as u32,
        };
        let covering = |call: &Bound| Size::Workgroups(count.div_ceil(call.pipeline.items) as u32);
        if let Some((filter, list)) = &dispatch.filter {
            self.push(job, (filter, Some(list)), header, covering(filter));
            let size = Size::Indirect(4 * u64::from(header.counter));
            self.push(job, (&dispatch.call, Some(list)), header, size);
            self.lists.push(List {
                kernel: pipeline.name,
                candidates: count,
                work_an_item: dispatch.work_an_item,
            });
        } else {
            self.push(
                job,
                (&dispatch.call, None),
                header,
                covering(&dispatch.call),
            );
            self.direct_work += count as u64 * u64::from(dispatch.work_an_item);
        }
        *left -= count as f64 * cost;
        dispatch.indices.start += count;
        true
    }

    fn push(
        &mut self,
        job: &mut Job,
        (call, list): (&Bound, Option<&wgpu::Buffer>),
        header: Header,
        size: Size,
    ) {
        let uniforms_offset = self.uniforms.len();
        (self.uniforms).extend(bytemuck::bytes_of(&header).iter().chain(&call.params));
        self.uniforms.resize(uniforms_offset + SLOT_BYTES, 0);

        let (gpu, pipeline) = (job.gpu, &call.pipeline);
        let storage = pipeline.bindings.iter().filter_map(|&number| match number {
            LIST_BINDING => list,
            COUNTERS_BINDING => self.fittings.counters.as_ref(),
            _ => call.buffers.get(number as usize - 1),
        });
        let buffers = [&self.fittings.uniforms]
            .into_iter()
            .chain(storage)
            .cloned();
        let binding = (pipeline.layout.clone(), buffers.collect());
        let group = job.workspace.group(binding, |(layout, buffers)| {
            let entry = |(&binding, buffer)| wgpu::BindGroupEntry {
                binding,
                resource: wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                    buffer,
                    offset: 0,
                    size: wgpu::BufferSize::new(SLOT_BYTES as u64).filter(|_| binding == 0),
                }),
            };
            let numbers = [&0].into_iter().chain(&pipeline.bindings);
            gpu.count_allocation();
            gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: Some(pipeline.name),
                layout,
                entries: &numbers.zip(buffers).map(entry).collect::<Vec<_>>(),
            })
        });
        self.commands.push(Command::Dispatch {
            pipeline: pipeline.handle.clone(),
            group,
            uniforms_offset: uniforms_offset as u32,
            size,
        });
    }

    pub fn encode(&self, gpu: &Gpu, encoder: &mut wgpu::CommandEncoder) {
        let counters = (self.fittings.counters.as_ref()).filter(|_| !self.lists.is_empty());
        if let Some(counters) = counters {
            encoder.clear_buffer(counters, 0, None);
        }
        let mut open_pass = None;
        for command in &self.commands {
            match command {
                Command::Other(add) => {
                    open_pass = None;
                    add(encoder);
                }
                Command::Dispatch {
                    pipeline,
                    group,
                    uniforms_offset,
                    size,
                } => {
                    let pass = open_pass.get_or_insert_with(|| {
                        (encoder.begin_compute_pass(&Default::default())).forget_lifetime()
                    });
                    pass.set_pipeline(pipeline);
                    pass.set_bind_group(0, group, &[*uniforms_offset]);
                    match (size, counters) {
                        (&Size::Workgroups(count), _) => pass.dispatch_workgroups(count, 1, 1),
                        (&Size::Indirect(offset), Some(counters)) => {
                            pass.dispatch_workgroups_indirect(counters, offset);
                        }
                        (Size::Indirect(_), None) => unreachable!("a job with lists has counters"),
                    }
                    gpu.counts.dispatches.fetch_add(1, Ordering::Relaxed);
                }
            }
        }
    }
}

/// A job's commands, to be added to the caller's encoder any number of times. Its buffers are its
/// own and change only through those commands, so recordings of it may be submitted in any order.
pub(crate) struct Recording {
    segments: Vec<Segment>,
    /// The device memory that it holds.
    pub bytes: u64,
}

impl Recording {
    /// Also gives what `describe` returned.
    pub async fn new<T>(
        gpu: &Gpu,
        describe: impl FnOnce(&mut Job) -> Result<T>,
    ) -> Result<(Self, T)> {
        let (mut job, described) =
            Job::describe(gpu, (Workspace::default(), false), describe).await?;
        let mut segments = Vec::new();
        // The caller decides on submissions, so the budget only keeps each dispatch preemptible.
        let take_all = || {
            while !job.steps.is_empty() {
                let fittings = Fittings::new(&mut job);
                segments.push(Segment::take(&mut job, fittings, DESKTOP_BUDGET));
            }
            Ok(job.workspace.bytes())
        };
        let bytes = gpu.guarded(take_all).await?;
        Ok((Self { segments, bytes }, described))
    }

    pub fn encode(&self, gpu: &Gpu, encoder: &mut wgpu::CommandEncoder) {
        for segment in &self.segments {
            segment.encode(gpu, encoder);
        }
    }
}

impl Gpu {
    /// Records a job into the caller's encoder once, and neither submits nor waits.
    pub fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        describe: impl FnOnce(&mut Job) -> Result<()>,
    ) -> Result<()> {
        let (recording, ()) = self.block_on(Recording::new(self, describe))?;
        recording.encode(self, encoder);
        Ok(())
    }
}
