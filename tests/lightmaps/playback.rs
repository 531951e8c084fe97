use texkiln::lightmap::*;
use texkiln::wgpu::{self, TextureFormat, TextureUsages};

use crate::scene::*;

fn device() -> (wgpu::Device, wgpu::Queue) {
    device_that_binds(wgpu::Limits::default().max_storage_buffer_binding_size)
}

fn device_that_binds(bytes: u64) -> (wgpu::Device, wgpu::Queue) {
    device_with(wgpu::Features::empty(), bytes)
}

fn device_with(required_features: wgpu::Features, bytes: u64) -> (wgpu::Device, wgpu::Queue) {
    let descriptor = wgpu::DeviceDescriptor {
        required_features,
        required_limits: wgpu::Limits {
            max_storage_buffer_binding_size: bytes,
            ..Default::default()
        },
        ..Default::default()
    };
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).unwrap();
    pollster::block_on(adapter.request_device(&descriptor)).unwrap()
}

fn texture(device: &wgpu::Device, format: TextureFormat) -> wgpu::Texture {
    layers(device, format, SIZE, 1)
}

fn layers(
    device: &wgpu::Device,
    format: TextureFormat,
    (width, height): (u32, u32),
    layers: u32,
) -> wgpu::Texture {
    device.create_texture(&wgpu::TextureDescriptor {
        size: wgpu::Extent3d {
            width,
            height,
            depth_or_array_layers: layers,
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

/// Records a copy of a texture. The closure gives its texels once the encoder has run.
fn read_back(
    device: &wgpu::Device,
    encoder: &mut wgpu::CommandEncoder,
    texture: &wgpu::Texture,
) -> impl Fn() -> Vec<u8> + use<> {
    let block = texture.format().block_dimensions().0;
    let row = texture.width() / block * texture.format().block_copy_size(None).unwrap();
    let stride = row.next_multiple_of(256);
    let buffer = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: (stride * texture.height() / block * texture.depth_or_array_layers()).into(),
        usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
        mapped_at_creation: false,
    });
    let layout = wgpu::TexelCopyBufferLayout {
        offset: 0,
        bytes_per_row: Some(stride),
        rows_per_image: Some(texture.height() / block),
    };
    encoder.copy_texture_to_buffer(
        texture.as_image_copy(),
        wgpu::TexelCopyBufferInfo {
            buffer: &buffer,
            layout,
        },
        texture.size(),
    );
    encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, .., Result::unwrap);
    move || {
        let rows = buffer.get_mapped_range(..).unwrap();
        rows.chunks(stride as usize)
            .flat_map(|bytes| bytes[..row as usize].to_vec())
            .collect()
    }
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
            let texels = read_back(&device, &mut encoder, &target);
            queue.submit([encoder.finish()]);
            device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
            assert!(texels() == expected, "{method} at {time}");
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

/// Five layers of noise whose rows fill no page exactly. It needs many keys and many fixes.
fn noisy_layers(method: Method) -> Lightmap {
    let mut sequence = Sequence::new(Kind::Direction, (70, 13), 5, 4).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    for frame in 0..20 {
        let values: Vec<_> = (0..70 * 13 * 5 * 4).map(|_| random.f32() - 0.5).collect();
        sequence.push(frame as f32, &values).unwrap();
    }
    sequence.set_period(Some(20.0)).unwrap();
    let mut options = PackOptions::default();
    (options.method, options.snr, options.max_error) = (method, Some(20.0), Some(0.1));
    Lightmap::from_bytes(sequence.pack(&options).unwrap().bytes, &Default::default()).unwrap()
}

#[test]
fn frames_recorded_before_any_is_submitted_are_each_right_even_above_the_binding_limit() {
    // The atlas takes 49,920 bytes as half floats, and its images many times that.
    let devices = [device(), device_that_binds(24_000)];
    for method in [Method::Keyframes, Method::Basis, Method::Paper] {
        let lightmap = noisy_layers(method);
        let mut on_cpu = Player::new(&lightmap);
        for (device, queue) in &devices {
            let mut on_gpu = GpuPlayer::new(&lightmap, device.clone(), queue.clone());
            for format in [TextureFormat::Rgba16Float, TextureFormat::Rgb9e5Ufloat] {
                let target = layers(device, format, (70, 13), 5);
                let mut encoder = device.create_command_encoder(&Default::default());
                let frames = [0.5, 7.5, 7.75, 17.0, 19.5, 9.25].map(|time| {
                    on_gpu.record(&mut encoder, time, &target).unwrap();
                    (time, read_back(device, &mut encoder, &target))
                });
                queue.submit([encoder.finish()]);
                device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
                for (time, texels) in frames {
                    let expected: Vec<u8> = match format {
                        TextureFormat::Rgba16Float => {
                            bytemuck::cast_slice(on_cpu.sample(time).unwrap()).into()
                        }
                        _ => bytemuck::cast_slice(&on_cpu.sample_rgb9e5(time).unwrap()).into(),
                    };
                    assert!(texels() == expected, "{method} in {format:?} at {time}");
                }
            }
        }
    }
}

#[test]
fn a_device_that_binds_next_to_nothing_is_an_error() {
    let (device, queue) = device_that_binds(1024);
    let target = texture(&device, TextureFormat::Rgba16Float);
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut player = GpuPlayer::new(&packed(&day(), Method::Keyframes, 40.0), device, queue);
    let error = player.record(&mut encoder, 12.0, &target).unwrap_err();
    assert!(
        error.to_string().contains("binds only 1024 bytes"),
        "{error}"
    );
}

#[test]
fn a_bc6h_texture_follows_the_day_and_only_what_changes_is_encoded_again() {
    // Four layers of the day, of which the last three stay as they are at noon.
    let mut sequence = Sequence::new(Kind::Irradiance, SIZE, 4, 3).unwrap();
    for number in 0..FRAMES {
        sequence
            .push(number as f32, &[number, 16, 16, 16].map(frame).concat())
            .unwrap();
    }
    let lightmap = packed(&sequence, Method::Keyframes, 45.0);
    let (all, mut on_cpu) = (4 * TEXELS as u64 / 16, Player::new(&lightmap));
    // The smaller binding holds less than a layer of the atlas.
    for binding in [1 << 27, 15_000] {
        let (device, queue) = device_with(wgpu::Features::TEXTURE_COMPRESSION_BC, binding);
        let target = layers(&device, TextureFormat::Bc6hRgbUfloat, SIZE, 4);
        let shown = |player: &mut GpuPlayer, time| {
            let (before, mut encoder) = (
                player.encoded_blocks(),
                device.create_command_encoder(&Default::default()),
            );
            player.record(&mut encoder, time, &target).unwrap();
            let blocks = read_back(&device, &mut encoder, &target);
            queue.submit([encoder.finish()]);
            device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
            (blocks(), player.encoded_blocks() - before)
        };
        let new_player = || GpuPlayer::new(&lightmap, device.clone(), queue.clone());
        let mut player = new_player();
        let frames = [12.0, 12.0, 17.5].map(|time| shown(&mut player, time));
        assert_eq!([frames[0].1, frames[1].1], [all, 0]);
        assert!((1..all).contains(&frames[2].1), "{}", frames[2].1);
        assert!(frames[2].0 == shown(&mut new_player(), 17.5).0);

        let (wanted, mut pairs) = (play(&lightmap, &mut on_cpu, 17.5), (Vec::new(), Vec::new()));
        for (number, block) in frames[2].0.chunks(16).enumerate() {
            let mut texels = [0.0; 48];
            bcdec_rs::bc6h_float(block, &mut texels, 12, false);
            for (i, found) in texels.chunks(3).enumerate() {
                let wanted =
                    &wanted[3 * ((number / 12 * 4 + i / 4) * 48 + number % 12 * 4 + i % 4)..][..3];
                if wanted != [0.0; 3] {
                    pairs.0.extend(wanted);
                    pairs.1.extend(found);
                }
            }
        }
        assert!(
            snr(&pairs.0, &pairs.1) > 36.0,
            "{}",
            snr(&pairs.0, &pairs.1)
        );
    }
}
