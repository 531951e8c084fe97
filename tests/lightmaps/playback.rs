use texkiln::lightmap::*;
use texkiln::wgpu::{self, TextureFormat, TextureUsages};

use crate::scene::*;

fn device() -> (wgpu::Device, wgpu::Queue) {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).unwrap();
    pollster::block_on(adapter.request_device(&Default::default())).unwrap()
}

fn texture(device: &wgpu::Device, format: TextureFormat) -> wgpu::Texture {
    device.create_texture(&wgpu::TextureDescriptor {
        size: wgpu::Extent3d {
            width: SIZE.0,
            height: SIZE.1,
            depth_or_array_layers: 1,
        },
        usage: TextureUsages::COPY_DST | TextureUsages::COPY_SRC,
        format,
        label: None,
        dimension: wgpu::TextureDimension::D2,
        mip_level_count: 1,
        sample_count: 1,
        view_formats: &[],
        texture_binding_view_dimension: None,
    })
}

#[test]
fn the_callers_texture_gets_the_texels_of_the_cpu_in_any_order_and_either_format() {
    let (device, queue) = device();
    for method in [Method::Keyframes, Method::Basis] {
        let lightmap = packed(&day(), method, 40.0);
        let mut on_gpu = GpuPlayer::new(&lightmap, device.clone(), queue.clone());
        for (turn, time) in [14.0, 14.5, 31.7, 2.0, 25.0, 25.0, 24.2, -8.0]
            .into_iter()
            .enumerate()
        {
            // A new player each time: what came before must not matter.
            let mut on_cpu = Player::new(&lightmap);
            let (format, expected): (_, Vec<u8>) = if turn < 5 {
                (
                    TextureFormat::Rgba16Float,
                    bytemuck::cast_slice(on_cpu.sample(time).unwrap()).to_vec(),
                )
            } else {
                (
                    TextureFormat::Rgb9e5Ufloat,
                    bytemuck::cast_slice(&on_cpu.sample_rgb9e5(time).unwrap()).to_vec(),
                )
            };
            let (target, mut encoder) = (
                texture(&device, format),
                device.create_command_encoder(&Default::default()),
            );
            on_gpu.record(&mut encoder, time, &target).unwrap();
            let usage = wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ;
            let buffer = &device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size: 512 * 32,
                usage,
                mapped_at_creation: false,
            });
            let layout = wgpu::TexelCopyBufferLayout {
                bytes_per_row: Some(512),
                ..Default::default()
            };
            encoder.copy_texture_to_buffer(
                target.as_image_copy(),
                wgpu::TexelCopyBufferInfo { buffer, layout },
                target.size(),
            );
            encoder.map_buffer_on_submit(buffer, wgpu::MapMode::Read, .., Result::unwrap);
            queue.submit([encoder.finish()]);
            device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
            let rows = buffer.get_mapped_range(..).unwrap();
            assert!(
                rows.chunks(512)
                    .flat_map(|row| &row[..expected.len() / 32])
                    .eq(&expected),
                "{method} at {time}"
            );
        }
    }
}

#[test]
fn only_new_chunks_are_uploaded_and_an_unsuitable_texture_is_refused() {
    let (device, queue) = device();
    let mut encoder = device.create_command_encoder(&Default::default());
    let target = texture(&device, TextureFormat::Rgba16Float);
    let mut uploads = |method| {
        let mut player =
            GpuPlayer::new(&packed(&day(), method, 40.0), device.clone(), queue.clone());
        assert!(
            player
                .record(
                    &mut encoder,
                    0.0,
                    &texture(&device, TextureFormat::Rgba8Unorm)
                )
                .is_err()
        );
        assert!(player.record(&mut encoder, f64::NAN, &target).is_err());
        [12.2, 12.8, 28.0].map(|time| {
            player.record(&mut encoder, time, &target).unwrap();
            player.uploaded_bytes()
        })
    };
    let [first, same_keys, far] = uploads(Method::Keyframes);
    assert!(first > 0 && same_keys == first && far > first);
    let [first, _, far] = uploads(Method::Basis);
    assert_eq!(first, far);
}
