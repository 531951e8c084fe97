//! An engine's use of texkiln. One command encoder draws a texture, compresses it to BC7 and
//! samples the result, and nothing is read back but the final picture.
//!
//! `cargo run --release --example engine [OUT.png]`

use texkiln::wgpu::{self, TextureFormat, TextureUsages};
use texkiln::{Compressor, CompressorOptions, EncodeOptions, Format, Quality};

const SIDE: u32 = 512;

const SHADERS: &str = "
    struct Corner { @builtin(position) position: vec4f, @location(0) uv: vec2f }

    @vertex fn cover(@builtin(vertex_index) i: u32) -> Corner {
        let uv = vec2f(vec2(i & 1u, i >> 1u)) * 2.0;
        return Corner(vec4((uv * 2.0 - 1.0) * vec2(1.0, -1.0), 0.0, 1.0), uv);
    }

    @fragment fn paint(corner: Corner) -> @location(0) vec4f {
        let rings = sin(length(corner.uv - 0.5) * 90.0) * 0.5 + 0.5;
        return vec4(corner.uv * rings, 1.0 - rings, 1.0);
    }

    @group(0) @binding(0) var compressed: texture_2d<f32>;
    @group(0) @binding(1) var smoothly: sampler;

    @fragment fn show(corner: Corner) -> @location(0) vec4f {
        return textureSample(compressed, smoothly, corner.uv);
    }
";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
        required_features: wgpu::Features::TEXTURE_COMPRESSION_BC,
        ..Default::default()
    }))?;
    let compressor =
        Compressor::with_device(device.clone(), queue.clone(), CompressorOptions::default())?;

    let drawable = TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC;
    let painted = texture(&device, TextureFormat::Rgba8UnormSrgb, drawable);
    let screen = texture(&device, TextureFormat::Rgba8UnormSrgb, drawable);
    let sampled = TextureUsages::COPY_DST | TextureUsages::TEXTURE_BINDING;
    let compressed = texture(&device, TextureFormat::Bc7RgbaUnormSrgb, sampled);

    let mut encoder = device.create_command_encoder(&Default::default());
    draw(&device, &mut encoder, "paint", &painted, None);
    let options = EncodeOptions::new(Format::Bc7, Quality::Realtime);
    compressor.record_to_texture(
        &mut encoder,
        painted.as_image_copy(),
        compressed.as_image_copy(),
        &options,
    )?;
    draw(&device, &mut encoder, "show", &screen, Some(&compressed));

    let picture = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: (SIDE * SIDE * 4).into(),
        usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
        mapped_at_creation: false,
    });
    let layout = wgpu::TexelCopyBufferLayout {
        bytes_per_row: Some(SIDE * 4),
        ..Default::default()
    };
    encoder.copy_texture_to_buffer(
        screen.as_image_copy(),
        wgpu::TexelCopyBufferInfo {
            buffer: &picture,
            layout,
        },
        screen.size(),
    );
    encoder.map_buffer_on_submit(&picture, wgpu::MapMode::Read, .., drop);
    queue.submit([encoder.finish()]);
    device.poll(wgpu::PollType::wait_indefinitely())?;

    let path = std::env::args()
        .nth(1)
        .unwrap_or_else(|| "engine.png".into());
    image::save_buffer(
        &path,
        &picture.get_mapped_range(..)?,
        SIDE,
        SIDE,
        image::ColorType::Rgba8,
    )?;
    println!(
        "{path} shows a BC7 texture that was made on {}",
        adapter.get_info().name
    );
    Ok(())
}

fn texture(device: &wgpu::Device, format: TextureFormat, usage: TextureUsages) -> wgpu::Texture {
    device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d {
            width: SIDE,
            height: SIDE,
            depth_or_array_layers: 1,
        },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    })
}

/// Covers `target` with one of the fragment shaders.
fn draw(
    device: &wgpu::Device,
    encoder: &mut wgpu::CommandEncoder,
    fragment: &str,
    target: &wgpu::Texture,
    input: Option<&wgpu::Texture>,
) {
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(SHADERS.into()),
    });
    let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[],
        },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some(fragment),
            compilation_options: Default::default(),
            targets: &[Some(target.format().into())],
        }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    });
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: &target.create_view(&Default::default()),
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        })],
        ..Default::default()
    });
    pass.set_pipeline(&pipeline);
    if let Some(input) = input {
        let (view, sampler) = (
            input.create_view(&Default::default()),
            device.create_sampler(&Default::default()),
        );
        let entries = &[
            wgpu::BindGroupEntry {
                binding: 0,
                resource: wgpu::BindingResource::TextureView(&view),
            },
            wgpu::BindGroupEntry {
                binding: 1,
                resource: wgpu::BindingResource::Sampler(&sampler),
            },
        ];
        let layout = &pipeline.get_bind_group_layout(0);
        pass.set_bind_group(
            0,
            &device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout,
                entries,
            }),
            &[],
        );
    }
    pass.draw(0..3, 0..1);
}
