use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::runner::Runner;
use super::speeds::{Rate, Ready};
use super::*;
use crate::basics::{Error, lock};
use crate::codec::{Batch, Division, EncodeOptions, Encoder, Format, Quality};
use crate::device::gpu::{Gpu, choose, is_software};
use crate::device::routing::{Backend, Router};
use crate::parity::patterns;
use crate::texture::Image;

const MINUTE: Duration = Duration::from_secs(60);

fn options(backend: Backend) -> CompressorOptions {
    CompressorOptions {
        backend,
        threads: 1,
        ..CompressorOptions::default()
    }
}

fn open(timeout: Duration) -> Gpu {
    Gpu::open(&choose(None).unwrap()[0], timeout).unwrap()
}

/// A compressor and the software device that it takes for hardware.
fn holding(options: CompressorOptions, mut gpu: Gpu) -> (Compressor, Arc<Gpu>) {
    gpu.is_software = false;
    let gpu = Arc::new(gpu);
    let router = Router::holding(options.preferences(), gpu.clone());
    (
        Compressor(Arc::new(Runner::new(options, router).unwrap())),
        gpu,
    )
}

fn job() -> (Image, EncodeOptions) {
    (
        patterns::noise(256, 256, 1),
        EncodeOptions::new(Format::Pvrtc4, Quality::Balanced),
    )
}

fn on_cpu(images: &[&Image], encode: &EncodeOptions) -> Vec<Vec<u8>> {
    let compressor = Compressor::new(options(Backend::Cpu)).unwrap();
    blocks_of(compressor.encode_batch_blocking(images, encode).unwrap())
}

fn blocks_of(encoded: Vec<Encoded>) -> Vec<Vec<u8>> {
    encoded.into_iter().map(|image| image.blocks).collect()
}

/// Makes it as if the CPU and the GPU had been measured to take these seconds for a million pixels,
/// over so long a time that a test hardly changes that.
fn assume_speeds(
    compressor: &Compressor,
    gpu: &Arc<Gpu>,
    encode: &EncodeOptions,
    seconds: [f64; 2],
) {
    let [cpu, rate] = seconds.map(|seconds| {
        let mut rate = Rate::default();
        rate.add(1 << 50, seconds * f64::from(1 << 30));
        rate
    });
    let speed = compressor.0.speeds.of(std::slice::from_ref(encode));
    let (gpu, latency) = (gpu.clone(), 0.001);
    lock(&speed).cpu = cpu;
    lock(&speed).ready = Some(Ready { gpu, latency, rate });
}

/// Has the compressor get its GPU ready, as it would after much work.
fn warm_up(compressor: &Compressor, image: &Image, encode: &EncodeOptions) {
    let speed = compressor.0.speeds.of(std::slice::from_ref(encode));
    lock(&speed).cpu_seconds = 3600.0;
    compressor.encode_blocking(image, encode).unwrap();
    compressor.0.speeds.join();
}

#[test]
fn auto_finishes_on_the_cpu_with_the_same_bytes_when_the_device_is_lost() {
    let (image, encode) = job();
    let (compressor, gpu) = holding(options(Backend::Auto), open(MINUTE));
    assume_speeds(&compressor, &gpu, &encode, [1e4, 1.0]);
    let before = compressor.encode_blocking(&image, &encode).unwrap();
    gpu.device.destroy();
    let after = compressor.encode_blocking(&image, &encode).unwrap();
    assert_eq!(
        (before.backend, after.backend),
        (Backend::Gpu, Backend::Cpu)
    );
    assert_eq!(before.blocks, after.blocks);
    assert!(!compressor.uses_gpu(&encode));
}

#[test]
fn gpu_fails_on_a_lost_device_and_opens_another_for_the_next_job() {
    let (image, encode) = job();
    let (compressor, gpu) = holding(options(Backend::Gpu), open(MINUTE));
    gpu.device.destroy();
    let error = compressor.encode_blocking(&image, &encode).unwrap_err();
    assert!(matches!(error, Error::Gpu(_)), "{error}");
    assert_eq!(
        compressor.encode_blocking(&image, &encode).unwrap().backend,
        Backend::Gpu
    );
}

#[test]
fn a_device_that_overruns_the_time_out_is_given_up() {
    let (image, encode) = job();
    let (compressor, gpu) = holding(options(Backend::Gpu), open(Duration::from_nanos(1)));
    let error = compressor.encode_blocking(&image, &encode).unwrap_err();
    assert!(error.to_string().contains("no answer within"), "{error}");
    assert!(gpu.health().is_err());
}

#[test]
fn auto_never_takes_a_software_adapter_and_both_does() {
    let adapters = choose(None).unwrap();
    let software = adapters.iter().find(|adapter| is_software(&adapter.info));
    for backend in [Backend::Auto, Backend::Both] {
        let mut options = options(backend);
        options.adapter = Some(software.expect("a software adapter").to_string());
        let router = Router::new(options.preferences(), None).unwrap();
        assert_eq!(router.optional().is_some(), backend == Backend::Both);
        assert!(router.for_unshared(60 * MINUTE).unwrap().is_none());
    }
}

#[test]
fn auto_keeps_a_small_job_on_the_cpu() {
    let (compressor, gpu) = holding(options(Backend::Auto), open(MINUTE));
    let (image, encode) = (patterns::noise(8, 8, 1), job().1);
    for _ in 0..2 {
        let encoded = compressor.encode_blocking(&image, &encode);
        assert_eq!(encoded.unwrap().backend, Backend::Cpu);
        // Even a far faster GPU has its latency.
        assume_speeds(&compressor, &gpu, &encode, [0.1, 0.001]);
    }
    assert_eq!(gpu.counts.submissions.load(Ordering::Relaxed), 0);
}

#[test]
fn the_cpu_and_the_gpu_each_encode_part_of_a_job_with_the_same_bytes() {
    let (tall, tile) = (patterns::noise(64, 8192, 1), patterns::noise(32, 32, 2));
    let images = [&tall, &tile, &tile, &tile];
    for (format, threads) in [("bc7", 1), ("astc6x6", 3), ("pvrtc4", 2)] {
        let encode = EncodeOptions::new(format.parse().unwrap(), Quality::Realtime);
        let options = CompressorOptions {
            threads,
            ..options(Backend::Auto)
        };
        let (compressor, gpu) = holding(options, open(MINUTE));
        assume_speeds(&compressor, &gpu, &encode, [1e4, 9e3]);
        let encoded = compressor.encode_batch_blocking(&images, &encode).unwrap();
        let on_gpu: usize = encoded.iter().map(|image| image.gpu_pixels).sum();
        assert!(
            (1..tall.pixels().len()).contains(&on_gpu),
            "{format}: {on_gpu}"
        );
        assert!(blocks_of(encoded) == on_cpu(&images, &encode), "{format}");
    }
}

#[test]
fn the_cpu_does_again_what_a_gpu_is_late_with() {
    // Every kernel idles first. Earlier work in the queue would not do, as lavapipe makes a new
    // submission wait for it.
    let mut slow = open(MINUTE);
    slow.sabotage = Some((
        "lane = i32(local);",
        "var spin = local;
         for (var turn = 0; turn < 50000; turn++) { spin += 0xfffffff1u / (spin | 1u) + 7u; }
         lane = i32(local) + i32(spin == u32(params.count) + 0x12345678u);",
    ));
    let (compressor, gpu) = holding(options(Backend::Auto), slow);
    let (image, encode) = (patterns::noise(16, 16, 3), job().1);
    assume_speeds(&compressor, &gpu, &encode, [20.0, 0.001]);
    let submissions = counted(&gpu.counts.submissions, || {
        let encoded = compressor
            .encode_batch_blocking(&[&image], &encode)
            .unwrap();
        assert_eq!(encoded[0].backend, Backend::Cpu);
        assert!(blocks_of(encoded) == on_cpu(&[&image], &encode));
    });
    assert_eq!(submissions, 1);
}

#[test]
fn enough_work_gets_the_gpu_ready_in_the_background() {
    let (image, encode) = (job().0, EncodeOptions::new(Format::Bc7, Quality::Realtime));
    let compressor = Compressor::new(options(Backend::Both)).unwrap();
    compressor.encode_blocking(&image, &encode).unwrap();
    compressor.0.speeds.join();
    assert!(!compressor.has_gpu());
    warm_up(&compressor, &image, &encode);
    assert!(compressor.has_gpu() && compressor.uses_gpu(&encode));
}

#[test]
fn a_broken_kernel_or_too_few_buffers_retire_the_device_with_one_note() {
    static NOTES: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let mut broken = open(MINUTE);
    broken.sabotage = Some(("fn locate", "fn misspelt"));
    // wgpu raises a lower limit that is asked for to its default.
    let mut poor = open(MINUTE);
    poor.storage_buffers = 4;
    for (gpu, cause) in [(broken, "does not build"), (poor, "the adapter binds 4")] {
        let options = CompressorOptions {
            note: |text| lock(&NOTES).push(text.into()),
            ..options(Backend::Auto)
        };
        let ((compressor, _), image) = (holding(options, gpu), patterns::noise(32, 32, 4));
        for quality in [Quality::Fast, Quality::Realtime] {
            let encode = EncodeOptions::new(Format::Bc7, quality);
            warm_up(&compressor, &image, &encode);
            let encoded = compressor
                .encode_batch_blocking(&[&image], &encode)
                .unwrap();
            assert!(blocks_of(encoded) == on_cpu(&[&image], &encode));
        }
        let notes = std::mem::take(&mut *lock(&NOTES));
        assert!(notes.len() == 1 && notes[0].contains(cause), "{notes:?}");
        assert!(!compressor.has_gpu());
    }
}

/// What `work` adds to a count.
fn counted(count: &AtomicUsize, work: impl FnOnce()) -> usize {
    let before = count.load(Ordering::Relaxed);
    work();
    count.load(Ordering::Relaxed) - before
}

/// The jobs are recorded and not run, which on a software adapter would take minutes.
#[test]
fn sixty_four_tiles_or_a_large_mip_chain_take_the_dispatches_of_one_small_image() {
    let gpu = open(MINUTE);
    let tiles = vec![(256, 256); 64];
    let chain = (0..12)
        .map(|level| (2048 >> level, 2048 >> level))
        .collect();
    for (format, quality, expected) in [
        ("bc7", Quality::Realtime, 1),
        ("bc7", Quality::Fast, 24),
        ("bc7", Quality::Balanced, 66),
        ("astc4x4", Quality::Fast, 18),
        ("astc4x4", Quality::Balanced, 80),
        ("astc6x6", Quality::Fast, 18),
        ("pvrtc4", Quality::Fast, 21),
        ("pvrtc2", Quality::Fast, 25),
        ("bc1", Quality::Realtime, 1),
        ("bc5", Quality::Best, 2),
        ("etc2a", Quality::Realtime, 2),
    ] {
        let encoder = Encoder::new(&[EncodeOptions::new(format.parse().unwrap(), quality)]);
        let division = Division::default();
        for sizes in [&vec![(8, 8)], &tiles, &chain] {
            let mut commands = gpu.device.create_command_encoder(&Default::default());
            let dispatches = counted(&gpu.counts.dispatches, || {
                for pieces in encoder.batches(sizes.iter().copied(), gpu.binding_words(), division)
                {
                    let sizes = (pieces.iter())
                        .map(|piece| (sizes[piece.image].0, piece.rows.len() as u32));
                    let batch = Batch::packed(sizes.collect(), division.band_pixels);
                    let recorded = gpu.record(&mut commands, |job| {
                        encoder.describe_job(job, &batch).map(drop)
                    });
                    recorded.unwrap();
                }
            });
            assert_eq!(dispatches, expected, "{format} {quality} {:?}", sizes[0]);
        }
    }
}

#[test]
fn a_batch_is_one_submission_and_the_next_allocates_nothing() {
    let (compressor, gpu) = holding(options(Backend::Gpu), open(MINUTE));
    let images: Vec<_> = (0..40).map(|seed| patterns::noise(16, 8, seed)).collect();
    let images: Vec<_> = images.iter().collect();
    let encode = EncodeOptions::new(Format::Bc7, Quality::Fast);
    let run = || drop(compressor.encode_batch_blocking(&images, &encode).unwrap());
    let dispatches = counted(&gpu.counts.dispatches, || {
        assert_eq!(counted(&gpu.counts.submissions, run), 1);
    });
    assert_eq!(dispatches, 24);
    assert_eq!(counted(&gpu.counts.allocations, run), 0);
}

#[test]
fn an_engine_records_realtime_every_frame_without_allocating() {
    let Gpu { device, queue, .. } = open(MINUTE);
    let compressor = Compressor::with_device(device.clone(), queue.clone(), options(Backend::Auto));
    let (compressor, image) = (compressor.unwrap(), patterns::noise(64, 32, 5));
    let counts = &compressor.0.router.adopted().unwrap().counts;
    let texture = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d {
            width: image.width(),
            height: image.height(),
            depth_or_array_layers: 1,
        },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba8Unorm,
        usage: wgpu::TextureUsages::COPY_SRC,
        view_formats: &[],
        texture_binding_view_dimension: None,
    };
    let target = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 4096,
        usage: wgpu::BufferUsages::COPY_DST,
        mapped_at_creation: false,
    });
    for (format, dispatches) in [("bc7", 1), ("astc4x4", 10), ("pvrtc4", 8)] {
        let encode = EncodeOptions::new(format.parse().unwrap(), Quality::Realtime);
        let frame = || {
            let (source, mut commands) = (
                device.create_texture(&texture),
                device.create_command_encoder(&Default::default()),
            );
            let recorded = compressor.record_to_buffer(
                &mut commands,
                source.as_image_copy(),
                &target,
                0,
                &encode,
            );
            recorded.unwrap();
            queue.submit([commands.finish()]);
        };
        assert!(counted(&counts.allocations, frame) > 0);
        assert_eq!(counted(&counts.allocations, frame), 0, "{format}");
        assert_eq!(counted(&counts.dispatches, frame), dispatches, "{format}");
    }
}
