//! Plays a day of a `.tkl` file into a texture, as a renderer would.
//!
//! `cargo run --release --example day [FILE.tkl]` prints each hour's mean light and what was uploaded.

use half::f16;
use texkiln::lightmap::{GpuPlayer, Lightmap};
use texkiln::wgpu;

const TICKS: u32 = 240;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let fixture = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/fixtures/lightmaps/v1-keyframes.tkl"
    );
    let path = std::env::args().nth(1).unwrap_or_else(|| fixture.into());
    let lightmap = Lightmap::open(std::fs::File::open(path)?, &Default::default())?;
    let info = lightmap.info();
    let (start, length) = (
        info.times[0],
        info.period
            .unwrap_or(info.times[info.times.len() - 1] - info.times[0]),
    );

    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let mut player = GpuPlayer::new(&lightmap, device.clone(), queue.clone());
    player.prefetch(start.into())?;

    // A renderer would add TEXTURE_BINDING and draw with it; here it is read back instead.
    let size = wgpu::Extent3d {
        width: info.width,
        height: info.height,
        depth_or_array_layers: info.layers,
    };
    let light = device.create_texture(&wgpu::TextureDescriptor {
        label: Some("lightmap"),
        format: wgpu::TextureFormat::Rgba16Float,
        usage: wgpu::TextureUsages::COPY_DST | wgpu::TextureUsages::COPY_SRC,
        size,
        dimension: wgpu::TextureDimension::D2,
        sample_count: 1,
        mip_level_count: 1,
        texture_binding_view_dimension: None,
        view_formats: &[],
    });
    let row_bytes = (8 * info.width).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
    let buffer = &device.create_buffer(&wgpu::BufferDescriptor {
        size: u64::from(row_bytes) * u64::from(info.height * info.layers),
        usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
        label: None,
        mapped_at_creation: false,
    });

    for tick in 0..TICKS {
        let time = f64::from(start + length * tick as f32 / TICKS as f32);
        let mut encoder = device.create_command_encoder(&Default::default());
        player.record(&mut encoder, time, &light)?;
        queue.submit([encoder.finish()]);
        if tick % (TICKS / 24) == 0 {
            let mut encoder = device.create_command_encoder(&Default::default());
            let layout = wgpu::TexelCopyBufferLayout {
                offset: 0,
                bytes_per_row: Some(row_bytes),
                rows_per_image: Some(info.height),
            };
            encoder.copy_texture_to_buffer(
                light.as_image_copy(),
                wgpu::TexelCopyBufferInfo { buffer, layout },
                size,
            );
            encoder.map_buffer_on_submit(buffer, wgpu::MapMode::Read, .., drop);
            queue.submit([encoder.finish()]);
            device.poll(wgpu::PollType::wait_indefinitely())?;
            let green: f32 = (buffer.get_mapped_range(..)?.chunks(8))
                .map(|texel| f16::from_le_bytes([texel[2], texel[3]]).to_f32())
                .sum();
            buffer.unmap();
            let mean = green * lightmap.scale() / info.texels() as f32;
            println!(
                "time {time:6.2}  mean green {mean:8.4}  uploaded {} kB",
                player.uploaded_bytes() / 1000
            );
        }
    }
    Ok(())
}
