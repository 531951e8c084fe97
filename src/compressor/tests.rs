use super::*;
use crate::codec::{Format, Quality};
use crate::device::gpu::choose;
use crate::parity::patterns;

fn options(backend: Backend) -> CompressorOptions {
    CompressorOptions {
        backend,
        ..CompressorOptions::default()
    }
}

/// A compressor and the software device that it takes for hardware.
fn holding(backend: Backend, timeout: Duration) -> (Compressor, Arc<Gpu>) {
    let gpu = Arc::new(Gpu::open(&choose(None).unwrap()[0], timeout).unwrap());
    let compressor = Compressor::with_router(options(backend), Router::holding(gpu.clone()));
    (compressor.unwrap(), gpu)
}

/// Enough work for `auto` to want a device that is open.
fn job() -> (Image, EncodeOptions) {
    (
        patterns::noise(256, 256, 1),
        EncodeOptions::new(Format::Pvrtc4, Quality::Balanced),
    )
}

fn one_thread(mut compressor: Compressor) -> Compressor {
    Arc::get_mut(&mut compressor.0).unwrap().options.threads = 1;
    compressor
}

#[test]
fn auto_finishes_on_the_cpu_with_the_same_bytes_when_the_device_is_lost() {
    let (image, encode) = job();
    let (compressor, gpu) = holding(Backend::Auto, Duration::from_secs(60));
    let compressor = one_thread(compressor);
    let before = compressor.encode_blocking(&image, &encode).unwrap();
    gpu.device.destroy();
    let after = compressor.encode_blocking(&image, &encode).unwrap();
    assert_eq!(
        (before.backend, after.backend),
        (Backend::Gpu, Backend::Cpu)
    );
    assert_eq!(before.blocks, after.blocks);
}

#[test]
fn gpu_fails_on_a_lost_device_and_opens_another_for_the_next_job() {
    let (image, encode) = job();
    let (compressor, gpu) = holding(Backend::Gpu, Duration::from_secs(60));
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
    let (compressor, gpu) = holding(Backend::Gpu, Duration::from_nanos(1));
    let error = compressor.encode_blocking(&image, &encode).unwrap_err();
    assert!(error.to_string().contains("no answer within"), "{error}");
    assert!(gpu.health().is_err());
}

#[test]
fn auto_never_takes_a_software_adapter() {
    let mut options = options(Backend::Auto);
    let adapters = choose(None).unwrap();
    let software = adapters
        .iter()
        .find(|adapter| crate::device::gpu::is_software(&adapter.info));
    options.adapter = Some(software.expect("a software adapter").to_string());
    let router = Router::new(&options).unwrap();
    assert!(
        router
            .gpu_for(Duration::from_secs(3600), &options)
            .unwrap()
            .is_none()
    );
}

#[test]
fn auto_keeps_a_small_job_on_the_cpu() {
    let (compressor, _gpu) = holding(Backend::Auto, Duration::from_secs(60));
    let encoded = compressor.encode_blocking(&patterns::noise(8, 8, 1), &job().1);
    assert_eq!(encoded.unwrap().backend, Backend::Cpu);
}
