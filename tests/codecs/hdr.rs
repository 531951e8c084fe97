//! BC6H, RGB9E5 and RGBA16F, as bcdec_rs and the specification decode them.

use std::collections::BTreeSet;

use half::f16;
use texkiln::wgpu::TextureFormat;
use texkiln::*;

use crate::engine::Engine;
use crate::support::*;

const PRESETS: [Quality; 4] = [
    Quality::Realtime,
    Quality::Fast,
    Quality::Balanced,
    Quality::Best,
];

fn of_bits(width: u32, height: u32, mut texel: impl FnMut(u32, u32) -> [u16; 4]) -> Image {
    let halves: Vec<_> = (0..width * height)
        .flat_map(|i| texel(i % width, i / width))
        .collect();
    Image::from_halves(width, height, &halves).unwrap()
}

fn bits(image: &Image) -> Vec<[u16; 4]> {
    bytemuck::pod_collect_to_vec(image.rgba())
}

/// The photograph, with its contrast growing from the top down to twelve stops. With `signed`, its
/// right side is negative.
fn scene(signed: bool) -> Image {
    let photo = fixture("photo");
    of_bits(256, 256, |x, y| {
        let [r, g, b, _] =
            pixel(&photo, x, y).map(|value| 0x2800 + (u32::from(value) * y * y / 1400) as u16);
        // Each channel in turn gets the most contrast, as some modes need.
        let [r, g, b] = [[r, g, b], [g, b, r], [b, r, g]][y as usize / 4 % 3];
        let sign = if signed && x + y / 8 >= 140 {
            0x8000
        } else {
            0
        };
        [r | sign, g | sign, b | sign, f16::ONE.to_bits()]
    })
}

fn decoded(image: &Image, format: Format, quality: Quality) -> Image {
    let blocks = encode(image, &EncodeOptions::new(format, quality));
    decode_hdr(format, image.width(), image.height(), &blocks).unwrap()
}

#[test]
fn each_preset_keeps_its_quality_and_bytes_and_all_fourteen_modes_are_used() {
    let mut found = Vec::new();
    for format in [Format::Bc6h, Format::Bc6hSigned] {
        let (image, mut modes) = (scene(format == Format::Bc6hSigned), BTreeSet::new());
        for quality in PRESETS {
            let blocks = encode(&image, &EncodeOptions::new(format, quality));
            modes.extend(
                blocks
                    .chunks(16)
                    .map(|block| block[0] & if block[0] & 2 == 0 { 3 } else { 31 }),
            );
            let measured = compare_hdr(&image, &decode_hdr(format, 256, 256, &blocks).unwrap());
            found.push((
                (100.0 * measured.unwrap().mpsnr) as u32,
                crc32fast::hash(&blocks),
            ));
        }
        assert_eq!(modes.len(), 14, "{format}: {modes:?}");
    }
    // Hundredths of a decibel, which may only rise, and checksums, which change with `ENCODER_REVISION`.
    let pinned = [
        (4602, 0x6038_2392),
        (4735, 0xcfa2_7a69),
        (4746, 0x99c1_1f8f),
        (4777, 0x31e8_f8a2),
        (4411, 0x6507_79a1),
        (4618, 0x6abf_74a5),
        (4631, 0xd203_7a1f),
        (4687, 0x142d_354e),
    ];
    assert_eq!(found, pinned);
}

#[test]
fn a_solid_block_is_exact_and_what_is_no_number_follows_the_rule() {
    let mut random = Random(3);
    let mut colours: Vec<_> = (0..500)
        .map(|_| [(); 4].map(|()| random.next() as u16))
        .collect();
    colours.extend([
        [0; 4],
        [0x7bff; 4],
        [0x7c00, 0xfc00, 0x7e00, 0],
        [1, 0x8001, 0x3c00, 0],
    ]);
    let image = of_bits(4 * colours.len() as u32, 4, |x, _| colours[x as usize / 4]);
    for format in [Format::Bc6h, Format::Bc6hSigned, Format::Rgba16f] {
        let least = if format == Format::Bc6h {
            0.0
        } else {
            -65504.0
        };
        let ruled = |half| {
            Some(f16::from_bits(half).to_f32())
                .filter(|value| !value.is_nan())
                .map_or(0.0, |value| value.clamp(least, 65504.0))
        };
        for quality in PRESETS {
            for (wanted, found) in bits(&image)
                .iter()
                .zip(bits(&decoded(&image, format, quality)))
            {
                let found = found.map(|half| f16::from_bits(half).to_f32());
                assert_eq!(
                    wanted.map(ruled)[..3],
                    found[..3],
                    "{format} {quality}: {wanted:x?}"
                );
            }
        }
    }
}

#[test]
fn rgb9e5_is_the_nearest_that_the_specifications_formula_gives() {
    let mut random = Random(4);
    let image = of_bits(0x7c00, 1, |x, _| {
        [
            x as u16,
            random.below(x + 1) as u16,
            random.below(0x7c00) as u16,
            0,
        ]
    });
    let words = encode(&image, &EncodeOptions::new(Format::Rgb9e5, Quality::Fast));
    for (texel, word) in bits(&image).iter().zip(words.chunks(4)) {
        let light = [0, 1, 2].map(|channel| f16::from_bits(texel[channel]).to_f64().min(65408.0));
        let largest = light.into_iter().fold(0.0, f64::max);
        let mantissa =
            |light: f64, exponent: f64| (light / (exponent - 24.0).exp2() + 0.5).floor() as u32;
        let exponent = largest.log2().floor().max(-16.0) + 16.0;
        let exponent = exponent + f64::from(mantissa(largest, exponent) == 512);
        let [r, g, b] = light.map(|light| mantissa(light, exponent));
        assert_eq!(
            word,
            (r | g << 9 | b << 18 | (exponent as u32) << 27).to_le_bytes(),
            "{texel:x?}"
        );
    }
}

#[test]
fn eight_bit_images_are_taken_as_light_and_hdr_ones_are_refused_by_other_formats() {
    let photo = crop(&fixture("photo"), 37, 19);
    for format in Format::hdr() {
        let found = psnr(
            &photo,
            &round_trip(&photo, &EncodeOptions::new(format, Quality::Fast)),
        );
        assert!(found > 40.0, "{format}: {found}");
    }
    let options = EncodeOptions::new(Format::Bc7, Quality::Fast);
    let refusal = compressor(Backend::Cpu, 1).encode_blocking(&scene(false), &options);
    assert!(matches!(refusal, Err(Error::FloatInput)));
    assert!(matches!(
        compare(&scene(false), &scene(false)),
        Err(Error::FloatInput)
    ));
}

#[test]
fn the_engine_path_takes_a_half_float_texture() {
    let engine = Engine::each_with(wgpu::Features::empty()).next().unwrap();
    let texels = bits(&scene(true));
    let image = of_bits(38, 14, |x, y| texels[(256 * (y + 200) + x + 110) as usize]);
    let source = engine.source(&image, TextureFormat::Rgba16Float);
    let narrow = engine.source(&crop(&fixture("photo"), 38, 14), TextureFormat::Rgba8Unorm);
    for format in Format::hdr() {
        let options = EncodeOptions::new(format, Quality::Fast);
        let expected = encode(&image, &options);
        let buffer = engine.readable(expected.len() as u64);
        let mut encoder = engine.device.create_command_encoder(&Default::default());
        let mut record = |source: &wgpu::Texture| {
            (engine.compressor).record_to_buffer(
                &mut encoder,
                source.as_image_copy(),
                &buffer,
                0,
                &options,
            )
        };
        assert!(
            record(&narrow)
                .unwrap_err()
                .to_string()
                .contains("Rgba16Float")
        );
        record(&source).unwrap();
        assert!(engine.finish(encoder, &buffer) == expected, "{format}");
    }
}
