use std::sync::Arc;

use texkiln::*;

use crate::support::*;

#[test]
fn thread_count_changes_no_byte() {
    let image = fixture("sprite");
    for format in formats() {
        for quality in [Quality::Fast, Quality::Paper] {
            let options = EncodeOptions::new(format, quality);
            let with = |threads| {
                compressor(Backend::Cpu, threads)
                    .encode_blocking(&image, &options)
                    .unwrap()
            };
            assert!(with(1) == with(2) && with(1) == with(7), "{options:?}");
        }
    }
}

#[test]
fn a_gpu_batch_of_mixed_sizes_matches_the_cpu_image_by_image() {
    let mut random = Random(5);
    let mut images: Vec<_> = (0..7)
        .map(|log| patchwork(&mut random, 64 >> log, 1 << log))
        .collect();
    images.push(crop(&fixture("photo"), 64, 64));
    let gpu = compressor(Backend::Gpu, 0);
    for format in formats() {
        let options = EncodeOptions::new(format, Quality::Fast);
        let batch = gpu
            .encode_batch_blocking(&images.iter().collect::<Vec<_>>(), &options)
            .unwrap();
        assert_eq!(batch.len(), images.len());
        for (image, encoded) in images.iter().zip(batch) {
            assert_eq!(encoded.backend, Backend::Gpu);
            assert!(
                encoded.blocks == encode(image, &options),
                "{format} {image:?}"
            );
        }
    }
    assert_eq!(
        gpu.encode_batch_blocking(&[], &EncodeOptions::new(Format::Pvrtc4, Quality::Fast))
            .unwrap(),
        []
    );
}

#[test]
fn one_gpu_compressor_serves_several_threads_at_once() {
    let (gpu, options) = (
        compressor(Backend::Gpu, 0),
        EncodeOptions::new(Format::Pvrtc4, Quality::Realtime),
    );
    std::thread::scope(|scope| {
        for seed in 0..4 {
            let (gpu, options) = (gpu.clone(), &options);
            scope.spawn(move || {
                for _ in 0..5 {
                    let image = patchwork(&mut Random(seed), 64, 64);
                    assert!(
                        gpu.encode_blocking(&image, options).unwrap().blocks
                            == encode(&image, options)
                    );
                }
            });
        }
    });
}

#[test]
fn the_async_call_is_send_and_matches_the_blocking_one() {
    fn send<T: Send>(future: T) -> T {
        future
    }
    let (image, options) = (
        Arc::new(fixture("map")),
        EncodeOptions::new(Format::Pvrtc2, Quality::Realtime),
    );
    let encoded = pollster::block_on(send(
        compressor(Backend::Auto, 0).encode(image.clone(), &options),
    ));
    assert!(encoded.unwrap().blocks == encode(&image, &options));
}

/// Its pixels are twice what one binding may hold.
#[test]
fn an_8192_square_encodes_on_the_gpu_within_default_limits() {
    let tile = fixture("photo");
    let rows = tile
        .rgba()
        .chunks(tile.width() as usize * 4)
        .map(|row| row.repeat(8192 / tile.width() as usize));
    let mut rgba = rows
        .collect::<Vec<_>>()
        .concat()
        .repeat(8192 / tile.height() as usize);
    // Bands must not be interchangeable.
    rgba.iter_mut()
        .step_by(4 * 8191)
        .zip(0..)
        .for_each(|(red, y): (_, u32)| *red = (y / 33) as u8);
    let image = Image::new(8192, 8192, rgba).unwrap();
    let options = EncodeOptions::new(Format::Pvrtc4, Quality::Realtime);
    let encoded = compressor(Backend::Gpu, 0)
        .encode_blocking(&image, &options)
        .unwrap();
    assert!(encoded.blocks == encode(&image, &options));
}

#[test]
fn limits_and_a_missing_adapter_are_errors() {
    let mut options = CompressorOptions::default();
    options.limits.max_pixels = 63;
    let encode = EncodeOptions::new(Format::Pvrtc4, Quality::Fast);
    let refused = Compressor::new(options.clone())
        .unwrap()
        .encode_blocking(&draw(8, 8, |_, _| [0; 4]), &encode);
    assert!(matches!(refused, Err(Error::LimitExceeded(_))));
    (options.backend, options.adapter) = (Backend::Gpu, Some("no such adapter".into()));
    assert!(matches!(Compressor::new(options), Err(Error::NoAdapter(_))));
}
