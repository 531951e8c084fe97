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

#[test]
fn borrowed_rows_that_lie_apart_encode_as_their_copy_does() {
    let sheet = patchwork(&mut Random(9), 101, 70);
    let stride = 4 * sheet.width() as usize;
    // The last row of the view ends with the sheet, so nothing may be read after it.
    let view = ImageView::new(64, 32, stride, &sheet.rgba()[38 * stride + 4 * 37..]).unwrap();
    let copy = draw(64, 32, |x, y| pixel(&sheet, 37 + x, 38 + y));
    for backend in [Backend::Cpu, Backend::Auto, Backend::Gpu] {
        let compressor = compressor(backend, 0);
        for (format, quality) in [
            ("pvrtc4", Quality::Realtime),
            ("astc6x6", Quality::Realtime),
            ("bc7", Quality::Paper),
        ] {
            let options = EncodeOptions::new(format.parse().unwrap(), quality);
            let encoded = compressor.encode_views_blocking(&[view], &options).unwrap();
            assert!(encoded[0].blocks == encode(&copy, &options), "{format}");
        }
    }
    for (width, height, stride, cause) in [
        (0, 4, 16, "no pixels"),
        (4, 4, 15, "cannot start 15 bytes apart"),
        (4, 4, 17, "takes 67 bytes, not 64"),
        (4, u32::MAX, usize::MAX, "not 64"),
    ] {
        let error = ImageView::new(width, height, stride, &[0; 64]).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

/// Thousands of images of a block or two, among larger ones, make the search for a block's image long.
#[test]
fn random_batches_on_the_gpu_match_the_cpu() {
    let (gpu, cpu) = (compressor(Backend::Gpu, 0), compressor(Backend::Cpu, 0));
    for (seed, format) in (0..).zip(["bc7", "astc6x6", "pvrtc4", "pvrtc2"]) {
        let options = EncodeOptions::new(format.parse().unwrap(), Quality::Realtime);
        let random = &mut Random(seed);
        let images: Vec<_> = (0..2500)
            .map(|number| {
                let largest = if number % 500 == 7 { 8 } else { 3 };
                let [width, height] = [(); 2].map(|()| match format.starts_with("pvrtc") {
                    true => 1 << random.below(largest),
                    false => 1 + random.below(1 << (largest - 1)),
                });
                patchwork(random, width, height)
            })
            .collect();
        let images: Vec<_> = images.iter().collect();
        let [found, expected] =
            [&gpu, &cpu].map(|on| on.encode_batch_blocking(&images, &options).unwrap());
        let differs = found
            .iter()
            .zip(&expected)
            .position(|(a, b)| a.blocks != b.blocks);
        assert_eq!((found.len(), differs), (images.len(), None), "{format}");
    }
}
