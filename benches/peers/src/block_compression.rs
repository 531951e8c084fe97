//! The GPU peer for BC7. It gets the best adapter, as texkiln does; set `VK_ICD_FILENAMES` or
//! `WGPU_BACKEND` to pin both to one.

use block_compression::{BC7Settings, CompressionVariant, GpuBlockCompressor};
use texkiln::{Format, Image};
use wgpu::BufferUsages;
use wgpu::util::DeviceExt;

use crate::Entrant;

struct Peer {
    device: wgpu::Device,
    queue: wgpu::Queue,
    compressor: GpuBlockCompressor,
}

impl Peer {
    fn new() -> Self {
        let instance =
            wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let options = wgpu::RequestAdapterOptions {
            power_preference: wgpu::PowerPreference::HighPerformance,
            ..Default::default()
        };
        let adapter = pollster::block_on(instance.request_adapter(&options)).expect("an adapter");
        let (device, queue) =
            pollster::block_on(adapter.request_device(&Default::default())).expect("a device");
        Self {
            compressor: GpuBlockCompressor::new(device.clone(), queue.clone()),
            device,
            queue,
        }
    }

    fn encode(&mut self, image: &Image, settings: BC7Settings) -> Vec<u8> {
        let (width, height) = (image.width(), image.height());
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
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage: wgpu::TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        };
        let texture = self.device.create_texture_with_data(
            &self.queue,
            &descriptor,
            Default::default(),
            image.rgba(),
        );
        let size = Format::Bc7.encoded_len(width, height);
        let usages = [
            BufferUsages::STORAGE | BufferUsages::COPY_SRC,
            BufferUsages::MAP_READ | BufferUsages::COPY_DST,
        ];
        let [blocks, staging] = usages.map(|usage| {
            self.device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size,
                usage,
                mapped_at_creation: false,
            })
        });
        let view = texture.create_view(&Default::default());
        self.compressor.add_compression_task(
            CompressionVariant::BC7(settings),
            &view,
            width,
            height,
            &blocks,
            None,
            None,
        );
        let mut encoder = self.device.create_command_encoder(&Default::default());
        self.compressor
            .compress(&mut encoder.begin_compute_pass(&Default::default()));
        encoder.copy_buffer_to_buffer(&blocks, 0, &staging, 0, size);
        encoder.map_buffer_on_submit(&staging, wgpu::MapMode::Read, .., drop);
        self.queue.submit([encoder.finish()]);
        self.device
            .poll(wgpu::PollType::wait_indefinitely())
            .expect("a result");
        staging.get_mapped_range(..).expect("a mapping").to_vec()
    }
}

pub fn entrants() -> Vec<Entrant> {
    use BC7Settings as S;
    let presets = [
        ("ultrafast", S::opaque_ultra_fast(), S::alpha_ultrafast()),
        ("veryfast", S::opaque_very_fast(), S::alpha_very_fast()),
        ("basic", S::opaque_basic(), S::alpha_basic()),
    ];
    let entrant = |(preset, opaque, translucent)| {
        Entrant::new(
            Format::Bc7,
            format!("gpu/block_compression/{preset}"),
            move || {
                let mut peer = Peer::new();
                Box::new(move |image| {
                    let has_alpha = image.rgba().chunks(4).any(|pixel| pixel[3] < 255);
                    peer.encode(image, if has_alpha { translucent } else { opaque })
                })
            },
        )
    };
    presets.map(entrant).into()
}
