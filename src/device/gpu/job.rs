//! A piece of work for a device: its buffers, and the list of what is to be done with them.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use wgpu::BufferUsages as Usage;

use super::call::{Call, View};
use super::device::{Gpu, Raised};
use super::kernel::{Params, Variant};
use super::pipelines::{Key, Pipeline};
use super::workspace::{STORAGE, Workspace};
use crate::basics::Result;

/// Codecs name no type of wgpu's, so that `web/wasm` can compile them without it.
pub(crate) type Buffer = wgpu::Buffer;

/// A [`Call`] whose kernel is compiled.
pub(super) struct Bound {
    pub pipeline: Arc<Pipeline>,
    pub params: Vec<u8>,
    pub buffers: Vec<wgpu::Buffer>,
}

pub(super) struct Dispatch {
    pub call: Bound,
    /// The compaction that chooses among the indices, and the buffer for its list.
    pub filter: Option<(Bound, wgpu::Buffer)>,
    /// Those that have not been submitted yet.
    pub indices: Range<usize>,
    pub work_an_item: u32,
}

/// Commands other than dispatches.
pub(super) type Commands = Box<dyn Fn(&mut wgpu::CommandEncoder) + Send + Sync>;

pub(super) enum Step {
    Dispatch(Dispatch),
    Commands(Commands),
    /// The end of a stage, with the buffers that it wrote.
    Observe(Vec<wgpu::Buffer>, Vec<View>),
}

/// A staging buffer, and which output each range of its bytes extends.
pub(super) type ReadBack = (wgpu::Buffer, Vec<(usize, Range<usize>)>);

pub(crate) struct Job<'a> {
    pub gpu: &'a Gpu,
    /// The most work in one submission, in place of what the device's speed suggests.
    pub budget: Option<u64>,
    pub(super) workspace: Workspace,
    pub(super) steps: VecDeque<Step>,
    pub(super) read_backs: Vec<ReadBack>,
    pub(super) outputs: Vec<Vec<u8>>,
    is_observed: bool,
    list: Option<wgpu::Buffer>,
    /// The pipelines that this job compiled, and what came of it.
    compiled: Vec<(Key, Raised)>,
}

impl<'a> Job<'a> {
    /// Has `describe` list a job's work. Nothing is submitted yet.
    pub(super) async fn describe<T>(
        gpu: &'a Gpu,
        (workspace, is_observed): (Workspace, bool),
        describe: impl FnOnce(&mut Job) -> Result<T>,
    ) -> Result<(Self, T)> {
        let mut job = Self {
            gpu,
            budget: None,
            workspace,
            steps: VecDeque::new(),
            read_backs: Vec::new(),
            outputs: Vec::new(),
            is_observed,
            list: None,
            compiled: Vec::new(),
        };
        let mut described = gpu.guarded(|| describe(&mut job)).await;
        let compiled = std::mem::take(&mut job.compiled);
        let is_news = !compiled.is_empty();
        for (key, raised) in compiled {
            if let Some(cause) = raised.await {
                described = gpu.health().and(Err(gpu.pipelines.reject(&key, &cause)));
            }
        }
        let described = described?;
        if let Some(disk) = gpu.pipelines.disk.as_ref().filter(|_| is_news) {
            disk.save();
        }
        Ok((job, described))
    }

    pub(super) fn buffer(&mut self, bytes: u64, usage: Usage) -> wgpu::Buffer {
        let gpu = self.gpu;
        let limit = bytes.max(4 * gpu.binding_words() as u64);
        (self.workspace).buffer((bytes, limit), usage, |size| gpu.create_buffer(size, usage))
    }

    /// A storage buffer of at least this many 32-bit words, with arbitrary contents.
    pub fn storage(&mut self, words: usize) -> Result<wgpu::Buffer> {
        Ok(self.buffer(self.gpu.check_words(words)?, STORAGE))
    }

    /// The same, with those words set to zero at this point of the job.
    pub fn zeroed(&mut self, words: usize) -> Result<wgpu::Buffer> {
        let buffer = self.storage(words)?;
        let cleared = buffer.clone();
        self.commands(move |encoder| encoder.clear_buffer(&cleared, 0, Some(4 * words as u64)));
        Ok(buffer)
    }

    /// Fills part of a buffer before any of the job's commands runs.
    pub fn write(&mut self, buffer: &wgpu::Buffer, offset: usize, bytes: &[u8]) {
        self.gpu.queue.write_buffer(buffer, offset as u64, bytes);
    }

    /// A storage buffer that holds these words.
    pub fn upload(&mut self, words: &[i32]) -> Result<wgpu::Buffer> {
        let buffer = self.storage(words.len())?;
        self.write(&buffer, 0, bytemuck::cast_slice(words));
        Ok(buffer)
    }

    /// Adds copies or other commands at this point of the job.
    pub fn commands(&mut self, add: impl Fn(&mut wgpu::CommandEncoder) + Send + Sync + 'static) {
        self.steps.push_back(Step::Commands(Box::new(add)));
    }

    /// Runs the kernel for each index below `count`. `work` is about how many texels it visits for
    /// one index, by which long dispatches are split.
    pub fn dispatch(
        &mut self,
        kernel: impl Into<Variant>,
        params: impl Params,
        buffers: &[&wgpu::Buffer],
        (count, work): (usize, u32),
    ) -> Result<()> {
        let call = self.bind(&kernel.into(), bytemuck::bytes_of(&params), buffers)?;
        self.push(call, None, (count, work));
        Ok(())
    }

    /// Lists the indices below `count` that `filter` keeps, and runs `call` for those alone. The
    /// first uses `compact.wgsl`, and the second `listed.wgsl`.
    pub fn dispatch_listed<P: Params>(
        &mut self,
        [filter, call]: [Call<P, wgpu::Buffer>; 2],
        (count, work): (usize, u32),
    ) -> Result<()> {
        let list = match self.list.take() {
            Some(list) if list.size() >= 4 * count as u64 => list,
            _ => self.storage(count)?,
        };
        self.list = Some(list.clone());
        let [filter, call] = [filter, call]
            .map(|call| self.bind(&call.kernel, bytemuck::bytes_of(&call.params), call.buffers));
        self.push(call?, Some((filter?, list)), (count, work));
        Ok(())
    }

    fn push(&mut self, call: Bound, filter: Option<(Bound, wgpu::Buffer)>, size: (usize, u32)) {
        if size.0 > 0 {
            self.steps.push_back(Step::Dispatch(Dispatch {
                call,
                filter,
                indices: 0..size.0,
                work_an_item: size.1.max(1),
            }));
        }
    }

    fn bind(
        &mut self,
        variant: &Variant,
        params: &[u8],
        buffers: &[&wgpu::Buffer],
    ) -> Result<Bound> {
        let (gpu, name) = (self.gpu, variant.kernel.name);
        let key = (name, variant.specialisation.clone(), buffers.len());
        let pipeline = gpu.pipelines.get(&key, || {
            let source = variant.source();
            #[cfg(test)]
            let source = match gpu.sabotage {
                Some((right, wrong)) => source.replace(right, wrong),
                None => source,
            };
            gpu.count_allocation();
            let compile = || {
                (gpu.pipelines).compile(
                    &gpu.device,
                    (variant, source),
                    (buffers.len(), gpu.storage_buffers),
                )
            };
            let (pipeline, raised) = gpu.catching(compile);
            self.compiled.push((key.clone(), raised));
            pipeline
        })?;
        Ok(Bound {
            pipeline,
            params: params.into(),
            buffers: buffers.iter().copied().cloned().collect(),
        })
    }

    /// Starts another output, of this many bytes.
    pub fn begin_output(&mut self, bytes: usize) {
        self.outputs.push(Vec::with_capacity(bytes));
    }

    /// Appends the start of a buffer to the latest output.
    pub fn read_back(&mut self, buffer: &wgpu::Buffer, bytes: u64) {
        let latest = self.outputs.len() - 1;
        self.stage_parts(buffer, vec![(latest, 0..bytes as usize)]);
    }

    /// Makes an output of each of these ranges of a buffer's bytes, with one copy for them all.
    pub fn read_back_each(
        &mut self,
        buffer: &wgpu::Buffer,
        ranges: impl Iterator<Item = Range<usize>>,
    ) {
        let parts: Vec<_> = (self.outputs.len()..).zip(ranges).collect();
        (self.outputs).resize_with(self.outputs.len() + parts.len(), Vec::new);
        self.stage_parts(buffer, parts);
    }

    fn stage_parts(&mut self, buffer: &wgpu::Buffer, parts: Vec<(usize, Range<usize>)>) {
        let bytes = parts.iter().map(|(_, range)| range.end).max().unwrap_or(0) as u64;
        let staging = self.buffer(bytes, Usage::MAP_READ | Usage::COPY_DST);
        let (from, to) = (buffer.clone(), staging.clone());
        self.commands(move |encoder| encoder.copy_buffer_to_buffer(&from, 0, &to, 0, bytes));
        self.read_backs.push((staging, parts));
    }

    /// Whether an observer will be shown each stage.
    pub fn is_observed(&self) -> bool {
        self.is_observed
    }

    /// Ends a stage that wrote these buffers. Without an observer, this does nothing.
    pub fn stage(&mut self, buffers: &[&wgpu::Buffer], views: impl IntoIterator<Item = View>) {
        if self.is_observed {
            let buffers = buffers.iter().copied().cloned().collect();
            (self.steps).push_back(Step::Observe(buffers, views.into_iter().collect()));
        }
    }
}
