//! Normal maps are encoded for the angle of their normals.

use texkiln::*;

use crate::support::*;

fn vector(texel: &[u8; 4]) -> glam::Vec3 {
    glam::Vec3::new(texel[0].into(), texel[1].into(), texel[2].into()) - 127.5
}

fn round_trip(
    picture: &Image,
    format: &str,
    quality: Quality,
    channels: Option<NormalChannels>,
) -> Image {
    let mut prepare = PrepareOptions::default();
    prepare.color_space = Some(ColorSpace::Linear);
    (prepare.normal_map, prepare.normal_channels) =
        (channels.is_some(), channels.unwrap_or_default());
    let levels = Source::from(picture.clone()).prepare(&prepare).unwrap();
    let mut on_cpu = CompressorOptions::default();
    on_cpu.backend = Backend::Cpu;
    let options = EncodeOptions::new(format.parse().unwrap(), quality);
    let encoded = Compressor::new(on_cpu)
        .unwrap()
        .encode_texture_blocking(&levels, &options);
    encoded
        .unwrap()
        .texture
        .decode(&DecodeOptions::default())
        .unwrap()
}

fn mean(a: &Image, b: &Image, measure: impl Fn(&[u8; 4], &[u8; 4]) -> f32) -> f32 {
    let sum: f32 = texels(a)
        .iter()
        .zip(texels(b))
        .map(|(a, b)| measure(a, b))
        .sum();
    sum / texels(a).len() as f32
}

fn angle(a: &[u8; 4], b: &[u8; 4]) -> f32 {
    vector(a)
        .cross(vector(b))
        .length()
        .atan2(vector(a).dot(vector(b)))
}

#[test]
fn a_normal_map_comes_out_at_a_smaller_angle_and_near_its_length() {
    let picture = fixture("normal");
    for format in ["bc7", "astc4x4", "astc6x6"] {
        for quality in [Quality::Realtime, Quality::Fast] {
            let plain = round_trip(&picture, format, quality, None);
            let normals = round_trip(&picture, format, quality, Some(NormalChannels::Xyz));
            let ratio = mean(&picture, &normals, angle) / mean(&picture, &plain, angle);
            assert!(ratio < 0.98, "{format} {quality}: {ratio}");
            // No texel slides by more than 8 steps.
            let stretch =
                |a: &[u8; 4], b: &[u8; 4]| (vector(a).length() - vector(b).length()).abs();
            let added = mean(&picture, &normals, stretch) - mean(&picture, &plain, stretch);
            assert!(added < 8.0, "{format} {quality}: {added}");
        }
    }
}

#[test]
fn z_is_given_up_only_where_the_shader_rebuilds_it() {
    // Half of unit length, along (0.6, 0, 0.8).
    let picture = image(4, 4, |_, _| [166, 128, 179, 255]);
    for (channels, expected) in [
        (NormalChannels::Xyz, [166, 128, 179, 255]),
        (NormalChannels::Rg, [204, 128, 255, 255]),
        (NormalChannels::Ra, [204, 204, 204, 128]),
        (NormalChannels::Ag, [255, 128, 255, 204]),
    ] {
        let decoded = round_trip(&picture, "astc4x4", Quality::Fast, Some(channels));
        assert_eq!(texel(&decoded, 1, 1), expected, "{channels}");
    }
    let mut options = PrepareOptions::default();
    (options.normal_map, options.normal_channels) = (true, NormalChannels::Ra);
    let with_height = Source::from(image(1, 1, |_, _| [128, 128, 255, 7]));
    assert!(refusal(with_height.prepare(&options)).contains("replace the image's alpha"));
}
