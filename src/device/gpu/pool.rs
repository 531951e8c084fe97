//! Keeps finished jobs' buffers for the next job.

use std::sync::{Mutex, PoisonError};

/// The most device memory that idle buffers hold.
const SPARE_BYTES: u64 = 128 << 20;

#[derive(Debug, Default)]
pub(super) struct Pool(Mutex<Vec<wgpu::Buffer>>);

impl Pool {
    /// A buffer of at least `bytes`, with arbitrary contents.
    pub fn take(
        &self,
        device: &wgpu::Device,
        bytes: u64,
        usage: wgpu::BufferUsages,
    ) -> wgpu::Buffer {
        // Eight size classes an octave: similar jobs share buffers, and little is wasted.
        let size = bytes
            .max(1)
            .next_multiple_of((bytes.next_power_of_two() / 16).max(256));
        let mut spare = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match spare
            .iter()
            .rposition(|b| b.size() == size && b.usage() == usage)
        {
            Some(index) => spare.remove(index),
            None => device.create_buffer(&wgpu::BufferDescriptor {
                label: Some("texkiln"),
                size,
                usage,
                mapped_at_creation: false,
            }),
        }
    }

    /// Takes back buffers that the device has finished with. The longest idle are dropped first.
    pub fn give_back(&self, buffers: impl IntoIterator<Item = wgpu::Buffer>) {
        let mut spare = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        spare.extend(buffers);
        let mut excess =
            (spare.iter().map(wgpu::Buffer::size).sum::<u64>()).saturating_sub(SPARE_BYTES);
        spare.retain(|buffer| {
            let keep = excess == 0;
            excess = excess.saturating_sub(buffer.size());
            keep
        });
    }
}
