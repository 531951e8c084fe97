//! Image files that the `image` crate misreads or refuses. `tests/readers` has TIFF and PSD.

use std::io::Cursor;

use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, WritableImage};
use image::{ExtendedColorType, ImageEncoder, codecs::webp::WebPEncoder};
use texkiln::ColorSpace;

use crate::support::*;

#[test]
fn exif_may_start_with_the_prefix_that_jpeg_gives_it() {
    // One entry: an orientation of 6, which is a quarter turn.
    let exif = b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0";
    for prefix in [&b""[..], b"Exif\0\0"] {
        let mut file = Vec::new();
        let mut encoder = WebPEncoder::new_lossless(&mut file);
        encoder.set_exif_metadata([prefix, exif].concat()).unwrap();
        encoder
            .write_image(&[1, 1, 1, 2, 2, 2], 2, 1, ExtendedColorType::Rgb8)
            .unwrap();
        assert_eq!(
            load(&file).unwrap(),
            image(1, 2, |_, y| [[1, 1, 1, 255], [2, 2, 2, 255]][y as usize])
        );
    }
}

#[test]
fn a_tga_keeps_its_one_bit_of_alpha() {
    let tga = |kind: u8, palette: &[u8], alpha_bits: u8, pixels: &[u8]| {
        let (mapped, entries) = (u8::from(!palette.is_empty()), palette.len() as u8 / 2);
        let header = [
            0,
            mapped,
            kind,
            0,
            0,
            entries,
            0,
            16 * mapped,
            0,
            0,
            0,
            0,
            2,
            0,
            1,
            0,
            16 - 8 * mapped,
            alpha_bits,
        ];
        texels(&load(&[&header[..], palette, pixels].concat()).unwrap()).to_vec()
    };
    let (colours, expected) = ([0x00, 0xFC, 0x1F, 0x00], [[255, 0, 0, 255], [0, 0, 255, 0]]);
    assert_eq!(tga(2, &[], 1, &colours), expected);
    assert_eq!(
        tga(10, &[], 1, &[0x80, 0x00, 0xFC, 0x80, 0x1F, 0x00]),
        expected
    );
    assert_eq!(tga(1, &colours, 1, &[0, 1]), expected);
    // The bit is no alpha if the header does not announce it, or if it is never set.
    assert_eq!(tga(2, &[], 0, &colours)[1], [0, 0, 255, 255]);
    assert_eq!(tga(2, &[], 1, &[0x1F, 0, 0x1F, 0])[1], [0, 0, 255, 255]);
}

#[test]
fn a_tgas_unannounced_fourth_byte_is_alpha_unless_it_is_always_zero() {
    let header = [0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 1, 0, 32, 0];
    for (stored, loaded) in [([0, 0], [255, 255]), ([0, 9], [0, 9])] {
        let file = [&header[..], &[1, 1, 1, stored[0], 1, 1, 1, stored[1]]].concat();
        assert_eq!(
            texels(&load(&file).unwrap()),
            loaded.map(|alpha| [1, 1, 1, alpha])
        );
    }
}

#[test]
fn an_exr_may_have_one_or_two_channels() {
    let loaded = |channels: &[(&str, f32)]| {
        let channel =
            |&(name, value): &(&str, f32)| AnyChannel::new(name, FlatSamples::F32(vec![value; 6]));
        let channels = AnyChannels::sort(channels.iter().map(channel).collect());
        let mut file = Cursor::new(Vec::new());
        exr::image::Image::from_channels((3, 2), channels)
            .write()
            .to_buffered(&mut file)
            .unwrap();
        let options = |o: &mut texkiln::LoadOptions| {
            (o.clamp_float, o.color_space) = (true, Some(ColorSpace::Linear))
        };
        load_with(file.get_ref(), options).map(|picture| texel(&picture, 2, 1))
    };
    assert_eq!(loaded(&[("Y", 0.2)]).unwrap(), [51, 51, 51, 255]);
    assert_eq!(loaded(&[("height", 0.2)]).unwrap(), [51, 51, 51, 255]);
    assert_eq!(
        loaded(&[("Y", 0.2), ("A", 0.4)]).unwrap(),
        [51, 51, 51, 102]
    );
    assert_eq!(
        loaded(&[("R", 0.2), ("G", 0.4)]).unwrap(),
        [51, 102, 0, 255]
    );
    assert_eq!(
        loaded(&[("ao.R", 0.2), ("ao.G", 0.4), ("ao.B", 0.6)]).unwrap(),
        [51, 102, 153, 255]
    );
    let message = refusal(loaded(&[("a1", 0.0), ("a2", 0.0), ("a3", 0.0)]));
    assert!(
        message.contains("a1, a2, a3") && !message.contains("damaged"),
        "{message}"
    );
}

#[test]
fn valid_files_of_other_kinds_are_not_called_damaged() {
    for (bytes, name) in [
        (&b"\xFF\x0A\xFA\x7F"[..], "JPEG XL"),
        (b"\0\0\0\x18ftypheic", "HEIC"),
        (b"\xFF\xD8\xFF\xC9\0\x0B\x08", "arithmetic"),
        (
            b"version https://git-lfs.github.com/spec/v1",
            "git lfs pull",
        ),
    ] {
        let message = refusal(load(bytes));
        assert!(
            message.contains(name) && !message.contains("damaged"),
            "{message}"
        );
    }
}
