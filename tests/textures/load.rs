//! Image files. `tests/readers` checks the same loader against Pillow and pypng.

use std::io::Cursor;

use image::{DynamicImage, ImageEncoder, ImageFormat, codecs::png::PngEncoder};
use moxcms::ColorProfile;
use texkiln::{ColorSpace, Error, Image};

use crate::support::*;

const LOSSLESS: [ImageFormat; 6] = [
    ImageFormat::Png,
    ImageFormat::WebP,
    ImageFormat::Tga,
    ImageFormat::Bmp,
    ImageFormat::Tiff,
    ImageFormat::Qoi,
];

fn saved(picture: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    picture.into().write_to(&mut file, format).unwrap();
    file.into_inner()
}

fn buffer(picture: &Image) -> DynamicImage {
    image::RgbaImage::from_raw(picture.width(), picture.height(), picture.rgba().to_vec())
        .unwrap()
        .into()
}

fn tagged_png(picture: &DynamicImage, profile: Vec<u8>) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = PngEncoder::new(&mut file);
    encoder.set_icc_profile(profile).unwrap();
    picture.write_with_encoder(encoder).unwrap();
    file
}

fn samples() -> Vec<Vec<u8>> {
    let picture = buffer(&noise(&mut fastrand::Rng::with_seed(3), 19, 11));
    let mut files: Vec<_> = LOSSLESS
        .iter()
        .map(|&format| saved(picture.clone(), format))
        .collect();
    files.push(saved(picture.to_rgb8(), ImageFormat::Jpeg));
    files.push(saved(picture, ImageFormat::Gif));
    files
}

#[test]
fn lossless_formats_are_told_by_content_and_load_exactly() {
    let picture = noise(&mut fastrand::Rng::with_seed(4), 67, 33);
    for format in LOSSLESS {
        assert_eq!(
            load(&saved(buffer(&picture), format)).unwrap(),
            picture,
            "{format:?}"
        );
    }
}

#[test]
fn every_png_colour_type_loads_as_its_rgba_twin() {
    let grey = buffer(&image(50, 45, |x, y| {
        [
            (x * 5 + y) as u8,
            (x * 5 + y) as u8,
            (x * 5 + y) as u8,
            y as u8,
        ]
    }));
    let colour = buffer(&noise(&mut fastrand::Rng::with_seed(5), 50, 45));
    let variants: [DynamicImage; 7] = [
        grey.to_luma8().into(),
        grey.to_luma16().into(),
        grey.to_luma_alpha8().into(),
        grey.to_luma_alpha16().into(),
        colour.to_rgb8().into(),
        colour.to_rgb16().into(),
        colour.to_rgba16().into(),
    ];
    for variant in variants {
        let loaded = load(&saved(variant.clone(), ImageFormat::Png)).unwrap();
        assert!(
            loaded.rgba() == variant.to_rgba8().as_raw(),
            "{:?}",
            variant.color()
        );
    }
}

#[test]
fn an_srgb_profile_changes_nothing() {
    let picture = noise(&mut fastrand::Rng::with_seed(6), 32, 32);
    let file = tagged_png(
        &buffer(&picture),
        ColorProfile::new_srgb().encode().unwrap(),
    );
    assert_eq!(load(&file).unwrap(), picture);
}

#[test]
fn other_profiles_are_converted_unless_the_values_are_data() {
    // sRGB (200, 100, 50) is Display P3 (187, 105, 62).
    let picture = image(3, 3, |_, _| [187, 105, 62, 77]);
    let file = tagged_png(
        &buffer(&picture),
        ColorProfile::new_display_p3().encode().unwrap(),
    );
    let converted = texel(&load(&file).unwrap(), 1, 1);
    assert!(
        converted
            .iter()
            .zip([200, 100, 50])
            .all(|(found, expected)| found.abs_diff(expected) <= 1),
        "{converted:?}"
    );
    assert_eq!(converted[3], 77);
    assert_eq!(
        load_with(&file, |o| o.color_space = Some(ColorSpace::Linear)).unwrap(),
        picture
    );
    assert_eq!(
        load_with(&file, |o| o.ignore_profile = true).unwrap(),
        picture
    );

    let grey = buffer(&image(1, 1, |_, _| [128, 128, 128, 9]))
        .to_luma_alpha8()
        .into();
    let linear_grey = tagged_png(
        &grey,
        ColorProfile::new_gray_with_gamma(1.0).encode().unwrap(),
    );
    assert_eq!(load(&linear_grey).unwrap().rgba(), [188, 188, 188, 9]);
}

#[test]
fn a_damaged_profile_is_reported_and_can_be_ignored() {
    let picture = image(2, 2, |_, _| [1, 2, 3, 4]);
    let file = tagged_png(&buffer(&picture), vec![7; 300]);
    assert!(matches!(load(&file), Err(Error::ColorProfile(_))));
    assert_eq!(
        load_with(&file, |o| o.ignore_profile = true).unwrap(),
        picture
    );
}

#[test]
fn floats_are_refused_unless_clamped() {
    let light = image::Rgb32FImage::from_pixel(2, 2, image::Rgb([0.5, 4.0, 0.0]));
    for format in [ImageFormat::Hdr, ImageFormat::OpenExr, ImageFormat::Tiff] {
        let file = saved(light.clone(), format);
        assert!(refusal(load(&file)).contains("8 bits"), "{format:?}");
        assert_eq!(
            texel(&load_with(&file, |o| o.clamp_float = true).unwrap(), 0, 0),
            [188, 255, 0, 255]
        );
        let linear = load_with(&file, |o| {
            (o.clamp_float, o.color_space) = (true, Some(ColorSpace::Linear))
        });
        assert_eq!(texel(&linear.unwrap(), 0, 0), [128, 255, 0, 255]);
    }
}

#[test]
fn a_truncated_file_is_refused_unless_every_pixel_is_there() {
    for file in samples() {
        let whole = load(&file).unwrap();
        for len in 0..file.len() {
            assert!(
                load(&file[..len]).ok().is_none_or(|cut| cut == whole),
                "{len} of {:?}",
                &file[..4]
            );
        }
    }
}

#[test]
fn damaged_files_never_panic_or_pass_the_limit() {
    for file in samples() {
        for mutant in mutants(&file, 200, 300) {
            let loaded = load_with(&mutant, |o| {
                (o.limits.max_pixels, o.limits.max_bytes) = (4096, 1 << 20)
            });
            assert!(
                loaded
                    .ok()
                    .is_none_or(|picture| texels(&picture).len() <= 4096)
            );
        }
    }
}

#[test]
fn limits_are_checked() {
    for file in samples() {
        assert!(matches!(
            load_with(&file, |o| o.limits.max_pixels = 19 * 11 - 1),
            Err(Error::LimitExceeded(_))
        ));
        assert!(matches!(
            load_with(&file, |o| o.limits.max_bytes = 100),
            Err(Error::LimitExceeded(_))
        ));
    }
}

#[test]
fn other_files_are_named() {
    assert!(refusal(load(b"")).contains("empty"));
    assert!(refusal(load(b"this is a text file, not a picture")).contains("not an image"));
    assert!(refusal(load(b"sB\x13\0\x4d\0 and so on")).contains("Basis Universal"));
    assert!(refusal(load(b"P6 1 1 255 abc")).contains("PNM"));
}
