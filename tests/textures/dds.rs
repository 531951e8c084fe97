//! DDS files as other tools write them.

use texkiln::{Image, Limits, LoadOptions, Note, PrepareOptions, Shape, Texture};

use crate::foreign::file;
use crate::support::*;

const FOURCC: u32 = 0x4;
const RGBA: [u32; 7] = [0x41, 0, 32, 0xFF, 0xFF00, 0xFF_0000, 0xFF00_0000];

/// A square file. `format` is the pixel format's flags, FourCC, bits and masks.
pub fn dds(side: u32, levels: u32, format: [u32; 7], data: &[u8]) -> Vec<u8> {
    let start = [124, 0x2_1007, side, side, 0, 0, levels];
    let fields = [&start[..], &[0; 11], &[32], &format, &[0x1000, 0, 0, 0, 0]].concat();
    file(b"DDS ", &fields, data)
}

fn named(fourcc: &[u8; 4]) -> [u32; 7] {
    [FOURCC, u32::from_le_bytes(*fourcc), 0, 0, 0, 0, 0]
}

fn dx10(side: u32, [code, flags, layers]: [u32; 3], data: &[u8]) -> Vec<u8> {
    dds(
        side,
        1,
        named(b"DX10"),
        &file(b"", &[code, 3, flags, layers, 0], data),
    )
}

fn first_texel(bytes: &[u8]) -> [u8; 4] {
    texel(&load(bytes).unwrap(), 0, 0)
}

/// A BC4 block, or BC3's alpha, of one value.
fn flat(value: u8) -> [u8; 8] {
    [value, value, 0, 0, 0, 0, 0, 0]
}

/// Levels of 4x4, 2x2 and 1x1 that are red, green and blue.
fn coloured_levels() -> Vec<u8> {
    [
        [255, 0, 0, 255].repeat(16),
        [0, 255, 0, 255].repeat(4),
        vec![0, 0, 255, 255],
    ]
    .concat()
}

fn prepared(bytes: &[u8], set: impl FnOnce(&mut PrepareOptions)) -> Vec<Image> {
    let (mut loading, mut options) = (LoadOptions::default(), PrepareOptions::default());
    loading.keep_mips = true;
    set(&mut options);
    source(bytes, &loading)
        .unwrap()
        .prepare(&options)
        .unwrap()
        .into_images()
}

#[test]
fn dxt2_and_dxt4_are_premultiplied_on_the_stored_values() {
    // The 565 colour nearest to 128, which is (132, 130, 132).
    let grey = [0x10, 0x84, 0x10, 0x84, 0, 0, 0, 0];
    assert_eq!(
        first_texel(&dds(4, 1, named(b"DXT4"), &[flat(128), grey].concat())),
        [255, 255, 255, 128]
    );
    assert_eq!(
        first_texel(&dds(4, 1, named(b"DXT2"), &[[0x99; 8], grey].concat())),
        [220, 217, 220, 153]
    );
    assert_eq!(
        first_texel(&dds(4, 1, named(b"DXT5"), &[flat(128), grey].concat())),
        [132, 130, 132, 128]
    );
}

#[test]
fn every_two_channel_normal_map_gets_its_z() {
    // X is 0.6 and Y is 0, so Z is 0.8.
    let green = [0x00, 0x04, 0x00, 0x04, 0, 0, 0, 0];
    let mut swizzled = named(b"DXT5");
    swizzled[0] |= 0x8000_0000;
    for bytes in [
        dds(4, 1, named(b"ATI2"), &[flat(204), flat(128)].concat()),
        dds(4, 1, named(b"BC5S"), &[flat(76), flat(0)].concat()),
        dds(4, 1, swizzled, &[flat(204), green].concat()),
        dds(1, 1, [0x8_0000, 0, 16, 0xFF, 0xFF00, 0, 0], &[76, 0]),
        dx10(1, [49, 0, 1], &[204, 128]),
    ] {
        let found = texel(&prepared(&bytes, |o| o.normal_map = true)[0], 0, 0);
        assert!(
            found
                .iter()
                .zip([204, 128, 229, 255])
                .all(|(a, b)| a.abs_diff(b) <= 2),
            "{found:?}"
        );
    }
}

#[test]
fn authored_mips_are_noted_or_kept() {
    let bytes = dds(4, 3, RGBA, &coloured_levels());
    assert_eq!(
        source(&bytes, &LoadOptions::default()).unwrap().notes(),
        [Note::MipsLeftOut(2)]
    );
    let colours = |levels: Vec<Image>| -> Vec<_> {
        (levels
            .iter()
            .map(|level| (level.width(), texel(level, 0, 0))))
        .collect()
    };
    let (red, green, blue) = ([255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255]);
    assert_eq!(
        colours(prepared(&bytes, |_| ())),
        [(4, red), (2, green), (1, blue)]
    );
    assert_eq!(
        colours(prepared(&bytes, |o| o.resize = "2".parse().ok())),
        [(2, green), (1, blue)]
    );
    let enlarged = prepared(&bytes, |o| o.resize = "6x6".parse().ok());
    assert_eq!(colours(enlarged), [(6, red), (3, green), (1, blue)]);
    let short = dds(4, 2, RGBA, &coloured_levels()[..80]);
    assert_eq!(
        colours(prepared(&short, |o| o.mips = true)),
        [(4, red), (2, green), (1, green)]
    );
}

#[test]
fn miscounts_are_corrected_only_where_the_length_proves_them() {
    let levels = coloured_levels();
    let notes =
        |bytes: &[u8]| source(bytes, &LoadOptions::default()).map(|source| source.notes().to_vec());
    assert_eq!(
        notes(&dds(4, 3, RGBA, &levels[..80])).unwrap(),
        [Note::MipsMissing(1), Note::MipsLeftOut(1)]
    );
    assert_eq!(
        notes(&dds(4, 9, RGBA, &levels)).unwrap(),
        [Note::MipsLeftOut(2)]
    );
    assert!(refusal(notes(&dds(4, 3, RGBA, &levels[..70]))).contains("truncated"));
    let cube = Texture::read(&dx10(1, [28, 4, 6], &[7; 24]), &Limits::default()).unwrap();
    assert_eq!((cube.info().shape, cube.info().layers), (Shape::Cube, 1));
}

#[test]
fn the_less_usual_layouts_are_read_or_named() {
    // An ASTC void extent of one colour.
    let void = [
        0xFC, 0xFD, 255, 255, 255, 255, 255, 255, 10, 10, 20, 20, 30, 30, 40, 40,
    ];
    assert_eq!(first_texel(&dx10(6, [150, 0, 1], &void)), [10, 20, 30, 40]);
    assert_eq!(
        first_texel(&dx10(1, [37, 0, 1], &[0xFF, 0x7F, 0, 0x80])),
        [255, 0, 0, 255]
    );
    let palette = [[0; 4].repeat(255), vec![1, 2, 3, 4], vec![255]].concat();
    assert_eq!(
        first_texel(&dds(1, 1, [0x21, 0, 8, 0, 0, 0, 0], &palette)),
        [1, 2, 3, 4]
    );
    assert_eq!(
        first_texel(&dds(1, 1, [0x20, 0, 8, 0, 0, 0, 0], &palette)),
        [1, 2, 3, 255]
    );
    let cyan = [0xFF, 0x07, 0xFF, 0x07, 0, 0, 0, 0];
    assert_eq!(
        first_texel(&dds(4, 1, named(b"RXGB"), &[flat(50), cyan].concat())),
        [50, 255, 255, 255]
    );
    let message = refusal(load(&dx10(2, [103, 0, 1], &[0; 6])));
    assert!(
        message.contains("YUV video") && !message.contains("damaged"),
        "{message}"
    );
}
