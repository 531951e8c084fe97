//! Records dispatches, submits them in short pieces, and reads the results back.

use std::sync::mpsc;

use wgpu::BufferUsages as Usage;

use super::device::STORAGE;
use super::kernel::WORKGROUP;
use super::{Gpu, Kernel, Params};
use crate::basics::trace::{Label, Trace, words_of};
use crate::basics::{Error, Result};

/// The most work in one dispatch and, roughly, in one submission, in texel visits of some tens of
/// instructions each. Small submissions keep a driver's watchdog quiet.
const WORK_BUDGET: u64 = 1 << 26;
/// The most invocations in one dispatch; WebGPU allows 65,535 workgroups.
const MAX_INVOCATIONS: u64 = 32768 * WORKGROUP as u64;
/// At a checkpoint, a job that holds more than this waits for the device and frees it.
const CHECKPOINT_BYTES: u64 = 64 << 20;
/// One dispatch's uniform values, at WebGPU's largest alignment, and a buffer of them.
const SLOT_BYTES: usize = 256;
const SLOTS_BYTES: usize = 64 * SLOT_BYTES;

/// Whose command encoder is being filled.
enum Commands<'a> {
    /// The job submits it, and reuses buffers.
    Own(wgpu::CommandEncoder),
    /// The caller submits it at a time unknown, so buffers are never reused.
    Caller(&'a mut wgpu::CommandEncoder),
}

pub(crate) struct Job<'a> {
    gpu: &'a Gpu,
    /// Declared before `commands`, since it must end first.
    pass: Option<wgpu::ComputePass<'static>>,
    commands: Commands<'a>,
    trace: Trace<'a>,
    /// The most pixels in one piece of an image that is split.
    pub chunk_pixels: usize,
    /// The uniform buffer being filled, and its contents so far.
    slots: Option<(wgpu::Buffer, Vec<u8>)>,
    buffers: Vec<wgpu::Buffer>,
    tables: Vec<(Vec<i32>, wgpu::Buffer)>,
    unsubmitted_work: u64,
    in_flight: Option<wgpu::SubmissionIndex>,
    /// Read-backs under way: the output that each extends, its staging buffer and its length.
    reads: Vec<(usize, wgpu::Buffer, u64)>,
    outputs: Vec<Vec<u8>>,
}

impl Gpu {
    /// Runs what `record` records, and gives the outputs that it asked for.
    pub fn run(
        &self,
        chunk_pixels: usize,
        mut trace: Trace,
        record: impl FnOnce(&mut Job) -> Result<()>,
    ) -> Result<Vec<Vec<u8>>> {
        self.guarded(|| {
            let commands = Commands::Own(self.device.create_command_encoder(&Default::default()));
            let mut job = Job::new(self, commands, chunk_pixels, trace.reborrow());
            record(&mut job)?;
            job.drain()?;
            Ok(job.outputs)
        })
    }

    /// Records into the caller's encoder, and neither submits nor waits.
    pub fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        chunk_pixels: usize,
        record: impl FnOnce(&mut Job) -> Result<()>,
    ) -> Result<()> {
        self.guarded(|| {
            let mut job = Job::new(self, Commands::Caller(encoder), chunk_pixels, Trace(None));
            let recorded = record(&mut job);
            job.upload_slots();
            recorded
        })
    }
}

impl<'a> Job<'a> {
    fn new(gpu: &'a Gpu, commands: Commands<'a>, chunk_pixels: usize, trace: Trace<'a>) -> Self {
        Self {
            gpu,
            pass: None,
            commands,
            trace,
            chunk_pixels,
            slots: None,
            buffers: Vec::new(),
            tables: Vec::new(),
            unsubmitted_work: 0,
            in_flight: None,
            reads: Vec::new(),
            outputs: Vec::new(),
        }
    }

    /// The command encoder, for copies.
    pub fn commands(&mut self) -> &mut wgpu::CommandEncoder {
        self.pass = None;
        match &mut self.commands {
            Commands::Own(encoder) => encoder,
            Commands::Caller(encoder) => encoder,
        }
    }

    fn lease(&mut self, bytes: u64, usage: Usage) -> wgpu::Buffer {
        let buffer = self.gpu.pool.take(&self.gpu.device, bytes, usage);
        self.buffers.push(buffer.clone());
        buffer
    }

    /// A storage buffer of 32-bit words with arbitrary contents, good until the next checkpoint.
    pub fn storage(&mut self, words: usize) -> Result<wgpu::Buffer> {
        Ok(self.lease(self.gpu.check_words(words)?, STORAGE))
    }

    /// Fills part of a buffer that no command has used yet.
    pub fn write(&mut self, buffer: &wgpu::Buffer, offset: usize, bytes: &[u8]) {
        self.gpu.queue.write_buffer(buffer, offset as u64, bytes);
    }

    /// A storage buffer that holds these words.
    pub fn upload(&mut self, words: &[i32]) -> Result<wgpu::Buffer> {
        let buffer = self.storage(words.len())?;
        self.write(&buffer, 0, bytemuck::cast_slice(words));
        Ok(buffer)
    }

    /// A storage buffer that holds a table. The job uploads it once between checkpoints.
    pub fn constants(&mut self, table: &[i32]) -> Result<wgpu::Buffer> {
        if let Some((_, buffer)) = self.tables.iter().find(|(known, _)| known == table) {
            return Ok(buffer.clone());
        }
        let buffer = self.upload(table)?;
        self.tables.push((table.into(), buffer.clone()));
        Ok(buffer)
    }

    /// Calls the kernel's `run` for each index below `count`. `work` is about how many texels one
    /// call visits, by which long dispatches are split.
    pub fn dispatch(
        &mut self,
        kernel: &Kernel,
        params: impl Params,
        buffers: &[&wgpu::Buffer],
        (count, work): (usize, u32),
    ) -> Result<()> {
        let pipeline = self.gpu.pipeline(kernel)?;
        let most =
            (WORK_BUDGET / u64::from(work)).clamp(WORKGROUP.into(), MAX_INVOCATIONS) as usize;
        for first in (0..count).step_by(most) {
            let count = most.min(count - first) as u32;
            let (uniforms, offset) = self.slot([first as u32, count], bytemuck::bytes_of(&params));
            let uniforms = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer: &uniforms,
                offset,
                size: (SLOT_BYTES as u64).try_into().ok(),
            });
            let resources = [uniforms]
                .into_iter()
                .chain(buffers.iter().map(|b| b.as_entire_binding()));
            let entries: Vec<_> = (0..)
                .zip(resources)
                .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
                .collect();
            let group = self
                .gpu
                .device
                .create_bind_group(&wgpu::BindGroupDescriptor {
                    label: Some(kernel.name),
                    layout: &pipeline.get_bind_group_layout(0),
                    entries: &entries,
                });
            let mut pass = self.pass.take().unwrap_or_else(|| {
                let pass = self.commands().begin_compute_pass(&Default::default());
                pass.forget_lifetime()
            });
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(count.div_ceil(WORKGROUP), 1, 1);
            #[cfg(test)]
            (self.gpu.dispatches).fetch_add(1, std::sync::atomic::Ordering::Relaxed);
            self.pass = Some(pass);
            self.unsubmitted_work += u64::from(count) * u64::from(work);
            if self.unsubmitted_work >= WORK_BUDGET {
                self.submit()?;
            }
        }
        Ok(())
    }

    /// Places one dispatch's uniform values.
    fn slot(&mut self, span: [u32; 2], params: &[u8]) -> (wgpu::Buffer, u64) {
        let (buffer, mut contents) = self.slots.take().unwrap_or_else(|| {
            let buffer = self.lease(SLOTS_BYTES as u64, Usage::UNIFORM | Usage::COPY_DST);
            (buffer, Vec::new())
        });
        let offset = contents.len();
        contents.extend(bytemuck::bytes_of(&span).iter().chain(params));
        contents.resize(offset + SLOT_BYTES, 0);
        self.slots = Some((buffer.clone(), contents));
        if offset + SLOT_BYTES == SLOTS_BYTES {
            self.upload_slots();
        }
        (buffer, offset as u64)
    }

    fn upload_slots(&mut self) {
        if let Some((buffer, contents)) = self.slots.take() {
            self.write(&buffer, 0, &contents);
        }
    }

    /// Submits what is recorded, and waits for the submission before it: the device stays busy,
    /// and no wait covers more than one.
    fn submit(&mut self) -> Result<()> {
        self.unsubmitted_work = 0;
        if matches!(self.commands, Commands::Caller(_)) {
            return Ok(());
        }
        self.upload_slots();
        let fresh = self.gpu.device.create_command_encoder(&Default::default());
        let recorded = std::mem::replace(self.commands(), fresh).finish();
        let submission = self.gpu.queue.submit([recorded]);
        let submission =
            submission.ok_or_else(|| Error::Gpu("the device refused the work".into()))?;
        let earlier = self.in_flight.replace(submission);
        earlier.map_or(Ok(()), |submission| self.gpu.wait(submission))
    }

    /// Runs everything recorded so far, and hands each staging buffer's bytes to `take`.
    fn finish(
        &mut self,
        staged: &[&wgpu::Buffer],
        mut take: impl FnMut(usize, &[u8]),
    ) -> Result<()> {
        let (sender, mapped) = mpsc::channel();
        for &buffer in staged {
            let sender = sender.clone();
            self.commands()
                .map_buffer_on_submit(buffer, wgpu::MapMode::Read, .., move |result| {
                    sender.send(result).ok();
                });
        }
        drop(sender);
        self.submit()?;
        self.in_flight
            .take()
            .map_or(Ok(()), |submission| self.gpu.wait(submission))?;
        let unreadable = || Error::Gpu("the results could not be read back".into());
        for _ in staged {
            // Another thread's wait may be the one that runs the callback.
            let result = mapped.recv_timeout(self.gpu.timeout);
            result
                .map_err(|_| unreadable())?
                .map_err(|_| unreadable())?;
        }
        for (index, buffer) in staged.iter().enumerate() {
            take(
                index,
                &buffer.get_mapped_range(..).map_err(|_| unreadable())?,
            );
            buffer.unmap();
        }
        Ok(())
    }

    fn stage_copy(&mut self, buffer: &wgpu::Buffer, bytes: u64) -> wgpu::Buffer {
        let staging =
            self.gpu
                .pool
                .take(&self.gpu.device, bytes, Usage::MAP_READ | Usage::COPY_DST);
        self.commands()
            .copy_buffer_to_buffer(buffer, 0, &staging, 0, bytes);
        staging
    }

    /// Starts another output, of this many bytes.
    pub fn begin_output(&mut self, bytes: usize) {
        self.outputs.push(Vec::with_capacity(bytes));
    }

    /// Appends the start of a buffer to the latest output.
    pub fn read_back(&mut self, buffer: &wgpu::Buffer, bytes: u64) {
        let staging = self.stage_copy(buffer, bytes);
        self.reads.push((self.outputs.len() - 1, staging, bytes));
    }

    /// Ends a stage whose output is the first `items` of `buffer`. Untraced, this does nothing.
    pub fn stage(&mut self, label: Label, buffer: &wgpu::Buffer, items: usize) -> Result<()> {
        let Some(observer) = self.trace.0.take() else {
            return Ok(());
        };
        let mut outcome = self.finish(&[], |_, _| {});
        if outcome.is_ok() {
            observer.observe(label, &mut || {
                let (bytes, mut words) = (items * label.words * 4, Vec::new());
                let staging = self.stage_copy(buffer, bytes as u64);
                outcome = self.finish(&[&staging], |_, data| words = words_of(&data[..bytes]));
                words
            });
        }
        self.trace.0 = Some(observer);
        outcome
    }

    /// Marks that no buffer made so far will be used again. Small pieces of work go on sharing a
    /// submission; large ones are finished here, which bounds the memory held.
    pub fn checkpoint(&mut self) -> Result<()> {
        let held: u64 = self.buffers.iter().map(wgpu::Buffer::size).sum();
        if held > CHECKPOINT_BYTES && matches!(self.commands, Commands::Own(_)) {
            self.drain()?;
        }
        Ok(())
    }

    fn drain(&mut self) -> Result<()> {
        let (reads, mut outputs) = (
            std::mem::take(&mut self.reads),
            std::mem::take(&mut self.outputs),
        );
        let staged: Vec<_> = reads.iter().map(|(_, staging, _)| staging).collect();
        self.finish(&staged, |index, data| {
            let (output, _, bytes) = reads[index];
            outputs[output].extend_from_slice(&data[..bytes as usize]);
        })?;
        self.outputs = outputs;
        self.tables.clear();
        let staged = reads.into_iter().map(|(_, staging, _)| staging);
        self.gpu
            .pool
            .give_back(self.buffers.drain(..).chain(staged));
        Ok(())
    }
}
