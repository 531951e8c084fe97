//! Encoding from the caller's texture, in the caller's command encoder.

use texkiln::wgpu::util::DeviceExt;
use texkiln::wgpu::{BufferUsages, TextureFormat, TextureUsages};
use texkiln::*;

use crate::support::*;

pub struct Engine {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub compressor: Compressor,
}

impl Engine {
    /// One on each adapter that has these features.
    pub fn each_with(features: wgpu::Features) -> impl Iterator<Item = Self> {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
        let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
        adapters.retain(|adapter| adapter.features().contains(features));
        assert!(!adapters.is_empty(), "no adapter has {features:?}");
        adapters.sort_by_key(|adapter| !adapter.get_info().name.contains("llvmpipe"));
        adapters
            .into_iter()
            .map(move |adapter| Self::on(&adapter, features))
    }

    fn any() -> Self {
        Self::each_with(wgpu::Features::empty()).next().unwrap()
    }

    fn on(adapter: &wgpu::Adapter, features: wgpu::Features) -> Self {
        println!("on {:?}", adapter.get_info());
        let descriptor = wgpu::DeviceDescriptor {
            required_features: features,
            ..Default::default()
        };
        let opened = adapter.request_device(&descriptor);
        let (device, queue) = pollster::block_on(opened).unwrap();
        let compressor =
            Compressor::with_device(device.clone(), queue.clone(), CompressorOptions::default());
        Self {
            device,
            queue,
            compressor: compressor.unwrap(),
        }
    }

    pub fn texture(
        &self,
        (width, height): (u32, u32),
        format: TextureFormat,
        usage: TextureUsages,
        data: &[u8],
    ) -> wgpu::Texture {
        let descriptor = wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d {
                width,
                height,
                depth_or_array_layers: 1,
            },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage,
            view_formats: &[],
            texture_binding_view_dimension: None,
        };
        if data.is_empty() {
            return self.device.create_texture(&descriptor);
        }
        self.device
            .create_texture_with_data(&self.queue, &descriptor, Default::default(), data)
    }

    pub fn source(&self, image: &Image, format: TextureFormat) -> wgpu::Texture {
        self.texture(
            (image.width(), image.height()),
            format,
            TextureUsages::COPY_SRC,
            image.rgba(),
        )
    }

    pub fn readable(&self, size: u64) -> wgpu::Buffer {
        let usage = BufferUsages::COPY_DST | BufferUsages::MAP_READ;
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    pub fn finish(&self, encoder: wgpu::CommandEncoder, buffer: &wgpu::Buffer) -> Vec<u8> {
        self.queue.submit([encoder.finish()]);
        buffer.map_async(wgpu::MapMode::Read, .., Result::unwrap);
        self.device
            .poll(wgpu::PollType::wait_indefinitely())
            .unwrap();
        buffer.get_mapped_range(..).unwrap().to_vec()
    }
}

#[test]
fn two_textures_in_one_encoder_give_the_bytes_of_the_cpu() {
    let engine = Engine::any();
    let first = patchwork(&mut Random(6), 32, 16);
    let stored = crop(&fixture("photo"), 128, 16);
    let second = draw(128, 16, |x, y| {
        let [b, g, r, a] = pixel(&stored, x, y);
        [r, g, b, a]
    });
    let sources = [
        engine.source(&first, TextureFormat::Rgba8UnormSrgb),
        engine.source(&stored, TextureFormat::Bgra8Unorm),
    ];
    for format in formats() {
        let options = EncodeOptions::new(format, Quality::Fast);
        let expected = [encode(&first, &options), encode(&second, &options)];
        let buffer = engine.readable(expected.concat().len() as u64);
        let mut encoder = engine.device.create_command_encoder(&Default::default());
        for (source, offset) in sources.iter().zip([0, expected[0].len() as u64]) {
            engine
                .compressor
                .record_to_buffer(
                    &mut encoder,
                    source.as_image_copy(),
                    &buffer,
                    offset,
                    &options,
                )
                .unwrap();
        }
        assert!(
            engine.finish(encoder, &buffer) == expected.concat(),
            "{format}"
        );
    }
}

#[test]
fn unsuitable_resources_are_refused_and_leave_the_encoder_usable() {
    let engine = Engine::any();
    let options = EncodeOptions::new(Format::Pvrtc4, Quality::Realtime);
    let good = engine.source(&draw(8, 8, |_, _| [9; 4]), TextureFormat::Rgba8Unorm);
    let unreadable = engine.texture(
        (8, 8),
        TextureFormat::Rgba8Unorm,
        TextureUsages::TEXTURE_BINDING,
        &[],
    );
    let grey = engine.texture((8, 8), TextureFormat::R8Unorm, TextureUsages::COPY_SRC, &[]);
    let no_level = wgpu::TexelCopyTextureInfo {
        mip_level: 1,
        ..good.as_image_copy()
    };
    let buffer = engine.readable(32);
    let mut encoder = engine.device.create_command_encoder(&Default::default());
    for (compressor, source, offset, cause) in [
        (
            &engine.compressor,
            unreadable.as_image_copy(),
            0,
            "COPY_SRC",
        ),
        (&engine.compressor, grey.as_image_copy(), 0, "R8Unorm"),
        (&engine.compressor, no_level, 0, "no level 1"),
        (&engine.compressor, good.as_image_copy(), 4, "do not fit"),
        (
            &compressor(Backend::Cpu, 1),
            good.as_image_copy(),
            0,
            "with_device",
        ),
    ] {
        let error = compressor
            .record_to_buffer(&mut encoder, source, &buffer, offset, &options)
            .unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    let error = engine.compressor.record_to_texture(
        &mut encoder,
        good.as_image_copy(),
        good.as_image_copy(),
        &options,
    );
    assert!(
        error
            .unwrap_err()
            .to_string()
            .contains("cannot hold pvrtc4")
    );
    assert_eq!(engine.finish(encoder, &buffer), [0; 32]);
}

impl Engine {
    /// Encodes into a compressed texture, and gives what the adapter's own decoder makes of it.
    pub fn encode_and_sample(&self, image: &Image, options: &EncodeOptions) -> Result<Image> {
        let (width, height) = (image.width(), image.height());
        let (block_width, block_height) = options.format.block_size();
        let padded = (
            width.next_multiple_of(block_width),
            height.next_multiple_of(block_height),
        );
        let format = options.format.to_wgpu(ColorSpace::Linear).unwrap();
        let target = self.texture(
            padded,
            format,
            TextureUsages::COPY_DST | TextureUsages::TEXTURE_BINDING,
            &[],
        );
        let source = self.source(image, TextureFormat::Rgba8Unorm);
        let mut encoder = self.device.create_command_encoder(&Default::default());
        self.compressor.record_to_texture(
            &mut encoder,
            source.as_image_copy(),
            target.as_image_copy(),
            options,
        )?;

        // SwiftShader decompresses a texture only for drawing, so this is no compute pass.
        let wgsl = "@group(0) @binding(0) var compressed: texture_2d<f32>;
            @vertex fn cover(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
                return vec4(vec2f(vec2(i & 1u, i >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
            }
            @fragment fn show(@builtin(position) at: vec4f) -> @location(0) vec4f {
                return textureLoad(compressed, vec2u(at.xy), 0);
            }";
        let module = &self
            .device
            .create_shader_module(wgpu::ShaderModuleDescriptor {
                label: None,
                source: wgpu::ShaderSource::Wgsl(wgsl.into()),
            });
        let screen = self.texture(
            (width, height),
            TextureFormat::Rgba8Unorm,
            TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
            &[],
        );
        let (entry_point, compilation_options) = (None, Default::default);
        let targets = &[Some(screen.format().into())];
        let pipeline = self
            .device
            .create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                vertex: wgpu::VertexState {
                    module,
                    entry_point,
                    compilation_options: compilation_options(),
                    buffers: &[],
                },
                fragment: Some(wgpu::FragmentState {
                    module,
                    entry_point,
                    compilation_options: compilation_options(),
                    targets,
                }),
                label: None,
                layout: None,
                primitive: Default::default(),
                depth_stencil: None,
                multisample: Default::default(),
                multiview_mask: None,
                cache: None,
            });
        let [view, screen_view] =
            [&target, &screen].map(|texture| texture.create_view(&Default::default()));
        let entries = &[wgpu::BindGroupEntry {
            binding: 0,
            resource: wgpu::BindingResource::TextureView(&view),
        }];
        let layout = &pipeline.get_bind_group_layout(0);
        let attachment = wgpu::RenderPassColorAttachment {
            view: &screen_view,
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(attachment)],
            ..Default::default()
        });
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(
            0,
            &self.device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout,
                entries,
            }),
            &[],
        );
        pass.draw(0..3, 0..1);
        drop(pass);

        let stride = width.next_multiple_of(64);
        let buffer = &self.readable((4 * stride * height).into());
        let layout = wgpu::TexelCopyBufferLayout {
            bytes_per_row: Some(4 * stride),
            ..Default::default()
        };
        encoder.copy_texture_to_buffer(
            screen.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer, layout },
            screen.size(),
        );
        let padded = Image::new(stride, height, self.finish(encoder, buffer)).unwrap();
        Ok(draw(width, height, |x, y| pixel(&padded, x, y)))
    }
}

#[test]
fn every_adapter_samples_a_recorded_bc7_texture_exactly_as_we_decode_it() {
    let options = EncodeOptions::new(Format::Bc7, Quality::Realtime);
    for engine in Engine::each_with(wgpu::Features::TEXTURE_COMPRESSION_BC) {
        // Rows of blocks that are aligned for a copy, and rows that are not.
        for image in [
            crop(&fixture("map"), 128, 64),
            patchwork(&mut Random(7), 37, 22),
        ] {
            let sampled = engine.encode_and_sample(&image, &options);
            if image.width() == 37 && engine.device.adapter_info().backend == wgpu::Backend::Gl {
                assert!(sampled.unwrap_err().to_string().contains("OpenGL"));
            } else {
                assert_eq!(worst(&sampled.unwrap(), &round_trip(&image, &options)), 0);
            }
        }
    }
}

#[test]
fn frames_that_share_a_recording_may_be_submitted_in_any_order() {
    let engine = Engine::any();
    let options = EncodeOptions::new(Format::Bc7, Quality::Fast);
    let frames = [1, 2, 3].map(|seed| {
        let image = patchwork(&mut Random(seed), 40, 20);
        let (source, buffer) = (
            engine.source(&image, TextureFormat::Rgba8Unorm),
            engine.readable(800),
        );
        let mut encoder = engine.device.create_command_encoder(&Default::default());
        (engine.compressor)
            .record_to_buffer(&mut encoder, source.as_image_copy(), &buffer, 0, &options)
            .unwrap();
        (image, encoder, buffer)
    });
    for (image, encoder, buffer) in frames.into_iter().rev() {
        assert!(engine.finish(encoder, &buffer) == encode(&image, &options));
    }
}

/// It is over a band's million pixels, and its last band is not whole blocks.
#[test]
fn a_texture_of_several_bands_is_recorded_whole() {
    let engine = Engine::each_with(wgpu::Features::TEXTURE_COMPRESSION_BC)
        .next()
        .unwrap();
    let tile = fixture("map");
    let image = draw(1024, 1030, |x, y| pixel(&tile, (x + y / 7) % 256, y % 256));
    let options = EncodeOptions::new(Format::Bc7, Quality::Realtime);
    let sampled = engine.encode_and_sample(&image, &options).unwrap();
    assert_eq!(worst(&sampled, &round_trip(&image, &options)), 0);

    let expected = encode(&image, &options);
    let (source, buffer) = (
        engine.source(&image, TextureFormat::Rgba8Unorm),
        engine.readable(expected.len() as u64),
    );
    let mut encoder = engine.device.create_command_encoder(&Default::default());
    (engine.compressor)
        .record_to_buffer(&mut encoder, source.as_image_copy(), &buffer, 0, &options)
        .unwrap();
    assert!(engine.finish(encoder, &buffer) == expected);
}

#[test]
fn an_engine_checks_its_own_device_and_a_lost_one_fails() {
    let Engine { device, queue, .. } = Engine::any();
    let mut options = parity::Options::default();
    options.encodings = vec![EncodeOptions::new(Format::Bc7, Quality::Realtime)];
    (options.rounds, options.lightmaps_and_meshes) = (Some(2), false);
    let report = parity::check_device(&device, &queue, &options).unwrap();
    assert!(report.failure.is_none(), "{report:?}");
    assert!(report.device.contains(&device.adapter_info().name));
    // One kernel does all eight steps for each of the five patterns.
    assert_eq!(
        (report.encodes, report.stages, report.fused_stages),
        (5, 5, 35)
    );
    assert!(report.stress_blocks > 4 * 2048 && report.speeds[0].megapixels_per_second > 0.0);

    device.destroy();
    let report = parity::check_device(&device, &queue, &options).unwrap();
    assert!(report.failure.is_some() && report.stages == 0, "{report:?}");
}
