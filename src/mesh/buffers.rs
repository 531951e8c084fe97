//! Moves the values that mesh kernels work on to the GPU and back.

use bytemuck::Pod;

use super::map::Map;
use crate::basics::Result;
use crate::device::gpu::Job;

/// WGSL declarations of Rust `f32` constants, under the same names.
macro_rules! floats {
    ($($name:ident),+) => {
        [$(format!("const {} = f32({:?});\n", stringify!($name), $name)),+].concat()
    };
}
pub(super) use floats;

/// A storage buffer of these values. It is never empty, which WebGPU forbids.
pub(super) fn upload<T: Pod>(job: &mut Job, values: &[T]) -> Result<wgpu::Buffer> {
    let bytes: &[u8] = bytemuck::cast_slice(values);
    let buffer = job.storage((bytes.len() / 4).max(16))?;
    job.write(&buffer, 0, bytes);
    Ok(buffer)
}

/// Makes the first words of a buffer the job's next output.
pub(super) fn output(job: &mut Job, buffer: &wgpu::Buffer, words: usize) {
    job.begin_output(4 * words);
    job.read_back(buffer, 4 * words as u64);
}

pub(super) fn floats_of(bytes: &[u8]) -> Vec<f32> {
    bytemuck::pod_collect_to_vec(bytes)
}

/// A map's texels, and its width, height and wrap modes. The width is zero if there is no map.
pub(super) fn upload_map(job: &mut Job, map: Option<&Map>) -> Result<(wgpu::Buffer, [i32; 4])> {
    let layout = map.map_or([0; 4], |map| {
        [
            map.image.width() as i32,
            map.image.height() as i32,
            map.wrap[0],
            map.wrap[1],
        ]
    });
    Ok((
        upload(job, map.map_or(&[][..], |map| map.image.rgba()))?,
        layout,
    ))
}
