//! One job's buffers and bind groups, which are kept together for a later job.

use std::collections::HashMap;
use std::sync::Mutex;

use wgpu::BufferUsages as Usage;

use crate::basics::lock;

pub(super) const STORAGE: Usage = Usage::STORAGE.union(Usage::COPY_SRC).union(Usage::COPY_DST);
/// The most device memory that idle workspaces hold: enough for two full batches.
const IDLE_BYTES: u64 = 320 << 20;
/// A workspace with more buffers, or more bytes, drops those that its last job did not use.
const MOST_BUFFERS: usize = 64;
const MOST_BYTES: u64 = IDLE_BYTES / 2;

/// A bind group's layout, and its buffers in order.
type Binding = (wgpu::BindGroupLayout, Vec<wgpu::Buffer>);

/// Each flag says whether the current job uses the thing beside it.
#[derive(Debug, Default)]
pub(super) struct Workspace {
    buffers: Vec<(wgpu::Buffer, bool)>,
    groups: HashMap<Binding, (wgpu::BindGroup, bool)>,
}

impl Workspace {
    /// A buffer of at least `bytes`, with arbitrary contents. `create` is given the size of a new
    /// one, which is at most `limit`.
    pub fn buffer(
        &mut self,
        (bytes, limit): (u64, u64),
        usage: Usage,
        create: impl FnOnce(u64) -> wgpu::Buffer,
    ) -> wgpu::Buffer {
        let fitting = (self.buffers.iter_mut())
            .filter(|(buffer, used)| !used && buffer.usage() == usage && buffer.size() >= bytes)
            .min_by_key(|(buffer, _)| buffer.size());
        if let Some((buffer, used)) = fitting {
            *used = true;
            return buffer.clone();
        }
        // Eight sizes an octave: a slightly larger job fits too, and little is wasted.
        let step = (bytes.next_power_of_two() / 16).max(256);
        let buffer = create(bytes.max(1).next_multiple_of(step).min(limit));
        self.buffers.push((buffer.clone(), true));
        buffer
    }

    pub fn group(
        &mut self,
        binding: Binding,
        create: impl FnOnce(&Binding) -> wgpu::BindGroup,
    ) -> wgpu::BindGroup {
        let entry = self.groups.entry(binding);
        let (group, used) = entry.or_insert_with_key(|binding| (create(binding), true));
        *used = true;
        group.clone()
    }

    pub fn bytes(&self) -> u64 {
        self.buffers.iter().map(|(buffer, _)| buffer.size()).sum()
    }

    /// A bind group keeps its buffers alive, so only the last job's are kept.
    fn end_job(&mut self) {
        self.groups.retain(|_, (_, used)| std::mem::take(used));
        let is_crowded = self.buffers.len() > MOST_BUFFERS || self.bytes() > MOST_BYTES;
        (self.buffers).retain_mut(|(_, used)| std::mem::take(used) || !is_crowded);
    }
}

/// The workspaces of finished jobs, the latest last.
#[derive(Debug, Default)]
pub(super) struct Workspaces(Mutex<Vec<Workspace>>);

impl Workspaces {
    pub fn take(&self) -> Workspace {
        lock(&self.0).pop().unwrap_or_default()
    }

    /// Takes back a workspace that the device has finished with.
    pub fn give_back(&self, mut workspace: Workspace) {
        workspace.end_job();
        let mut idle = lock(&self.0);
        idle.push(workspace);
        while idle.iter().map(Workspace::bytes).sum::<u64>() > IDLE_BYTES {
            idle.remove(0);
        }
    }
}
