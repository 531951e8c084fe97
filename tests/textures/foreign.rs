//! Texture files as other tools write them: headers built here from the specifications, and the
//! corpus where `TEXKILN_CORPUS` names one.

use texkiln::{
    ColorSpace, Container, DecodeOptions, Format, Limits, LoadOptions, Shape, Source, Texture,
};

use crate::support::*;

const KTX: &[u8] = b"\xABKTX 11\xBB\r\n\x1A\n";
const RED: [u8; 4] = [255, 0, 0, 255];
const BLUE: [u8; 4] = [0, 0, 255, 255];

pub fn file(magic: &[u8], fields: &[u32], data: &[u8]) -> Vec<u8> {
    let fields = fields.iter().flat_map(|field| field.to_le_bytes());
    magic
        .iter()
        .copied()
        .chain(fields)
        .chain(data.iter().copied())
        .collect()
}

/// A 1x2 PVR v3 file.
fn pvr(format: [[u8; 4]; 2], channel_type: u32, metadata: &[u8], data: &[u8]) -> Vec<u8> {
    let [names, bits] = format.map(u32::from_le_bytes);
    let fields = [
        0,
        names,
        bits,
        0,
        channel_type,
        2,
        1,
        1,
        1,
        1,
        1,
        metadata.len() as u32,
    ];
    file(b"PVR\x03", &fields, &[metadata, data].concat())
}

/// A 1x1 KTX2 file whose descriptor has only a colour model.
fn ktx2(vk_format: u32, model: u32, scheme: u32, data: &[u8]) -> Vec<u8> {
    let len = data.len() as u32;
    let header = [
        vk_format, 1, 1, 1, 0, 0, 1, 1, scheme, 104, 28, 0, 0, 0, 0, 0, 0,
    ];
    let fields = [
        &header[..],
        &[132, 0, len, 0, len, 0],
        &[28, 0, 24 << 16 | 2, model, 0, 0, 0],
    ]
    .concat();
    file(&ktx2::MAGIC, &fields, data)
}

#[test]
fn uncompressed_pvr_is_read_in_each_packing() {
    for (format, channel_type, data) in [
        ([*b"bgra", [8; 4]], 0, &[0, 0, 255, 255, 255, 0, 0, 255][..]),
        ([*b"rgb\0", [5, 6, 5, 0]], 4, &[0x00, 0xF8, 0x1F, 0x00]),
        ([*b"rgba", [4; 4]], 4, &[0x0F, 0xF0, 0xFF, 0x00]),
        (
            [*b"rgb\0", [16, 16, 16, 0]],
            4,
            &[255, 255, 0, 0, 0, 0, 0, 0, 0, 0, 255, 255],
        ),
    ] {
        assert_eq!(
            texels(&load(&pvr(format, channel_type, &[], data)).unwrap()),
            [RED, BLUE]
        );
    }
}

#[test]
fn a_bottom_up_file_is_turned_upright() {
    let bytes = pvr(
        [*b"la\0\0", [8, 8, 0, 0]],
        0,
        &file(b"PVR\x03", &[3, 3], &[0, 1, 0]),
        &[1, 2, 3, 4],
    );
    assert_eq!(texels(&load(&bytes).unwrap()), [[3, 3, 3, 4], [1, 1, 1, 2]]);
    let mut stored = DecodeOptions::default();
    stored.as_stored = true;
    let texture = Texture::read(&bytes, &Limits::default()).unwrap();
    assert_eq!(texel(&texture.decode(&stored).unwrap(), 0, 0), [1, 1, 1, 2]);
    assert!(refusal(texture.write(Vec::new(), &Default::default())).contains("l8a8"));
}

#[test]
fn ktx_rows_are_padded_and_may_be_big_endian() {
    let ktx = |order: fn(u32) -> u32, gl_type, type_size, data: &[u8]| {
        let fields = [
            0x0403_0201,
            gl_type,
            type_size,
            0x1907,
            0x8C41,
            0x1907,
            1,
            2,
            0,
            0,
            1,
            1,
            0,
            8,
        ];
        load(&file(KTX, &fields.map(order), data)).unwrap()
    };
    assert_eq!(
        texels(&ktx(|word| word, 0x1401, 1, &[255, 0, 0, 9, 0, 0, 255, 9])),
        [RED, BLUE]
    );
    assert_eq!(
        texels(&ktx(
            u32::swap_bytes,
            0x8363,
            2,
            &[0xF8, 0, 9, 9, 0, 0x1F, 9, 9]
        )),
        [RED, BLUE]
    );
}

#[test]
fn the_old_spelling_of_ktx_orientation_is_honoured() {
    let fields = [
        0x0403_0201,
        0x1401,
        1,
        0x1908,
        0x8058,
        0x1908,
        1,
        2,
        0,
        0,
        1,
        1,
        28,
        23,
    ];
    let data = [&b"KTXOrientation\0S=r,T=u\0\0\x08\0\0\0"[..], &RED, &BLUE].concat();
    assert_eq!(
        texels(&load(&file(KTX, &fields, &data)).unwrap()),
        [BLUE, RED]
    );
}

#[test]
fn a_legacy_pvr_cube_stores_whole_chains_and_loads_as_a_cube() {
    let header = [
        52,
        2,
        2,
        1,
        0x1116,
        5,
        8,
        0,
        0,
        0,
        0,
        u32::from_le_bytes(*b"PVR!"),
        6,
    ];
    let chains: Vec<u8> = (0..6)
        .flat_map(|face| [face, face, face, face, 100 + face])
        .collect();
    let bytes = file(&[], &header, &chains);
    assert_eq!(
        Texture::read(&bytes, &Limits::default())
            .unwrap()
            .blocks(1, 0, 4)
            .unwrap(),
        [104]
    );
    let source = Source::load(&bytes, &LoadOptions::default()).unwrap();
    assert_eq!(source.shape(), Shape::Cube);
    assert!(source.images().iter().map(|face| face.rgba()[0]).eq(0..6));
}

#[test]
fn the_recorded_colour_space_is_kept_unless_overridden() {
    let prepared = |vk_format, asked| {
        let mut options = LoadOptions::default();
        options.color_space = asked;
        let source = Source::load(&ktx2(vk_format, 1, 0, &RED), &options).unwrap();
        source
            .prepare(&Default::default())
            .unwrap()
            .info()
            .color_space
    };
    assert_eq!(prepared(37, None), ColorSpace::Linear);
    assert_eq!(prepared(43, None), ColorSpace::Srgb);
    assert_eq!(prepared(37, Some(ColorSpace::Srgb)), ColorSpace::Srgb);
}

#[test]
fn bc1_without_alpha_is_opaque_and_signed_channels_are_centred() {
    let clear_block = [0, 0, 1, 0, 255, 255, 255, 255];
    assert_eq!(
        load(&ktx2(133, 128, 0, &clear_block)).unwrap().rgba(),
        [0; 4]
    );
    assert_eq!(
        load(&ktx2(131, 128, 0, &clear_block)).unwrap().rgba(),
        [0, 0, 0, 255]
    );
    let zero_and_minus_one = [[0; 8], [0x81, 0, 0, 0, 0, 0, 0, 0]].concat();
    assert_eq!(
        load(&ktx2(142, 132, 0, &zero_and_minus_one))
            .unwrap()
            .rgba(),
        [128, 0, 0, 255]
    );
}

#[test]
fn float_textures_are_refused_unless_clamped() {
    // The halves 0.5, 2, -1 and 1.
    let halves = ktx2(97, 1, 0, &[0, 0x38, 0, 0x40, 0, 0xBC, 0, 0x3C]);
    for (bytes, clamped) in [
        (halves, [188, 255, 0, 255]),
        (ktx2(143, 133, 0, &[0; 16]), [0, 0, 0, 255]),
    ] {
        assert!(refusal(load(&bytes)).contains("8 bits"));
        assert_eq!(
            load_with(&bytes, |o| o.clamp_float = true).unwrap().rgba(),
            clamped
        );
    }
}

/// The same with a list of one key and its value.
fn with_key(mut ktx2: Vec<u8>, key: &str, value: &str) -> Vec<u8> {
    let entry = format!("{key}\0{value}\0");
    let place = [ktx2.len() as u32, 4 + entry.len() as u32];
    ktx2[56..64].copy_from_slice(&file(b"", &place, b""));
    [ktx2, file(b"", &[entry.len() as u32], entry.as_bytes())].concat()
}

#[test]
fn a_ktx2_swizzle_is_applied_and_never_dropped_from_a_copy() {
    let grey = with_key(ktx2(9, 1, 0, &[90]), "KTXswizzle", "rrr1");
    assert_eq!(load(&grey).unwrap().rgba(), [90, 90, 90, 255]);
    let mixed = with_key(ktx2(37, 1, 0, &[1, 2, 3, 4]), "KTXswizzle", "a0gr");
    assert_eq!(load(&mixed).unwrap().rgba(), [4, 0, 2, 1]);
    let blocks = with_key(ktx2(145, 134, 0, &[0x40; 16]), "KTXswizzle", "bgra");
    let texture = Texture::read(&blocks, &Limits::default()).unwrap();
    assert!(refusal(texture.write(Vec::new(), &Default::default())).contains("swizzle"));
}

#[test]
fn ktx2_primaries_and_curves_are_converted_to_srgb() {
    let described = |primaries: u32, transfer: u32, format, texel: &[u8]| {
        ktx2(format, 1 | primaries << 8 | transfer << 16, 0, texel)
    };
    // sRGB (200, 100, 50), as moxcms gives it in other spaces.
    for (primaries, transfer, format, profile) in [
        (10, 2, 43, moxcms::ColorProfile::new_display_p3()),
        (11, 18, 37, moxcms::ColorProfile::new_adobe_rgb()),
        (4, 3, 37, moxcms::ColorProfile::new_bt2020()),
    ] {
        let (srgb, layout) = (moxcms::ColorProfile::new_srgb(), moxcms::Layout::Rgba);
        let transform = srgb.create_transform_8bit(layout, &profile, layout, Default::default());
        let mut stored = [0; 4];
        transform
            .unwrap()
            .transform(&[200, 100, 50, 77], &mut stored)
            .unwrap();
        let bytes = described(primaries, transfer, format, &stored);
        let loaded = source(&bytes, &LoadOptions::default()).unwrap();
        let found = loaded.images()[0].rgba();
        let near = found
            .iter()
            .zip([200, 100, 50, 77])
            .all(|(a, b)| a.abs_diff(b) <= 2);
        assert!(near, "{primaries}: {found:?}");
        assert!(matches!(loaded.notes(), [texkiln::Note::Converted(_)]));
        assert_eq!(
            load_with(&bytes, |o| o.ignore_profile = true)
                .unwrap()
                .rgba(),
            stored
        );
    }
    assert!(refusal(load(&described(4, 10, 37, &[0; 4]))).contains("PQ"));
    // RGB565 has no sRGB variant, so only its descriptor can say so.
    let texture = Texture::read(&described(1, 2, 4, &[0; 2]), &Limits::default()).unwrap();
    assert_eq!(texture.info().color_space, ColorSpace::Srgb);
}

#[test]
fn ktx2_may_be_deflated_signed_or_in_packed_floats() {
    let mut deflated = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
    std::io::Write::write_all(&mut deflated, &[9, 8, 7, 6]).unwrap();
    let deflated = ktx2(37, 1, 3, &deflated.finish().unwrap());
    assert_eq!(load(&deflated).unwrap().rgba(), [9, 8, 7, 6]);
    assert_eq!(
        load(&ktx2(38, 1, 0, &[0x80, 0x81, 0, 0x7F]))
            .unwrap()
            .rgba(),
        [0, 0, 128, 255]
    );
    // 1, 0.5 and 0.25 in each.
    let small: u32 = 15 << 6 | 14 << 17 | 13 << 27;
    let shared: u32 = 256 | 128 << 9 | 64 << 18 | 16 << 27;
    for (format, word) in [(122, small), (123, shared)] {
        let linear = load_with(&ktx2(format, 1, 0, &word.to_le_bytes()), |o| {
            (o.clamp_float, o.color_space) = (true, Some(ColorSpace::Linear));
        });
        assert_eq!(linear.unwrap().rgba(), [255, 128, 64, 255], "{format}");
    }
}

#[test]
fn etc_files_are_read() {
    // Bases of 0x88, and every texel 2 lighter.
    let etc1 = [0x88, 0x88, 0x88, 0, 0, 0, 0, 0];
    let pkm = [&b"PKM 10\0\0\0\x04\0\x04\0\x01\0\x01"[..], &etc1].concat();
    for bytes in [
        ktx2(147, 161, 0, &etc1),
        pvr([[6, 0, 0, 0], [0; 4]], 0, &[], &etc1),
        pkm,
    ] {
        assert_eq!(texel(&load(&bytes).unwrap(), 0, 0), [138, 138, 138, 255]);
    }
    // A signed base of -127, and the first modifier.
    let signed = ktx2(154, 161, 0, &[0x81, 0x10, 0, 0, 0, 0, 0, 0]);
    assert_eq!(load(&signed).unwrap().rgba(), [0, 0, 0, 255]);
}

#[test]
#[cfg(feature = "etc1s")]
fn etc1s_is_read_and_its_damage_is_an_error() {
    let file = include_bytes!("../../fixtures/etc1s.ktx2");
    let texture = Texture::read(file, &Limits::default()).unwrap();
    let info = texture.info();
    assert_eq!(
        (info.width, info.levels, info.color_space),
        (64, 7, ColorSpace::Srgb)
    );
    assert_eq!(texel(&load(file).unwrap(), 0, 0)[3], 0);
    assert!(refusal(load(&ktx2(0, 163, 1, &[0; 8]))).contains("ETC1S"));
    assert!(
        (0..file.len())
            .step_by(7)
            .all(|len| load(&file[..len]).is_err())
    );
    // The codebooks and levels follow the header, which has 80 bytes. None of this may panic.
    let mut random = fastrand::Rng::with_seed(3);
    let refused = (0..300).filter(|_| {
        let mut damaged = *file;
        damaged[random.usize(80..file.len())] = random.u8(..);
        load(&damaged).is_err()
    });
    assert!(refused.count() > 20);
}

#[test]
fn formats_that_texkiln_lacks_are_named() {
    for (bytes, name) in [
        (
            pvr([[51, 0, 0, 0], [0; 4]], 0, &[], &[0; 8]),
            "Basis Universal",
        ),
        (ktx2(1_000_054_003, 165, 0, &[0; 8]), "PVRTC2"),
        (ktx2(14, 1, 0, &[0]), "R8_SINT"),
        (pvr([[5, 0, 0, 0], [0; 4]], 0, &[], &[0; 8]), "PVRTC2"),
    ] {
        assert!(refusal(load(&bytes)).contains(name), "{name}");
    }
}

/// One level as `texture2ddecoder` sees it.
fn independent_decode(format: Format, (width, height): (u32, u32), blocks: &[u8]) -> Vec<[u8; 3]> {
    let (block_width, block_height) = format.block_size();
    let (columns, rows) = format.blocks(width, height);
    let (stride, padded_height) = (
        (columns * block_width) as usize,
        (rows * block_height) as usize,
    );
    let mut bgra = vec![0; stride * padded_height];
    match format {
        Format::Bc7 => texture2ddecoder::decode_bc7(blocks, stride, padded_height, &mut bgra),
        Format::Astc(_) => texture2ddecoder::decode_astc(
            blocks,
            stride,
            padded_height,
            block_width as usize,
            block_height as usize,
            &mut bgra,
        ),
        _ => texture2ddecoder::decode_pvrtc(
            blocks,
            stride,
            padded_height,
            &mut bgra,
            format == Format::Pvrtc2,
        ),
    }
    .unwrap();
    let visible = bgra
        .chunks(stride)
        .take(height as usize)
        .flat_map(|row| &row[..width as usize]);
    visible
        .map(|texel| texel.to_le_bytes())
        .map(|[b, g, r, _]| [r, g, b])
        .collect()
}

#[test]
#[ignore = "needs TEXKILN_CORPUS"]
fn every_image_of_the_corpus_containers_decodes() {
    let corpus = std::env::var_os("TEXKILN_CORPUS").expect("TEXKILN_CORPUS is set");
    let mut checked = 0;
    for entry in std::fs::read_dir(std::path::Path::new(&corpus).join("containers")).unwrap() {
        let path = entry.unwrap().path();
        let bytes = std::fs::read(&path).unwrap();
        if path.to_string_lossy().contains("pvrtcii") {
            assert!(refusal(load(&bytes)).contains("PVRTC2"));
        } else if Container::detect(&bytes).is_some() {
            let texture = Texture::read(&bytes, &Limits::default()).unwrap();
            let (info, format) = (texture.info(), texture.format().unwrap());
            let mut options = DecodeOptions::default();
            options.as_stored = true;
            for index in 0..info.levels * info.shape.faces() {
                (options.level, options.face) = (index % info.levels, index / info.levels);
                let ours = texture.decode(&options).unwrap();
                let theirs = independent_decode(
                    format,
                    size(&ours),
                    texture.blocks(options.level, 0, options.face).unwrap(),
                );
                // Decoders round ASTC to 8 bits in different ways.
                let close = |(ours, theirs): (&[u8; 4], &[u8; 3])| {
                    ours.iter().zip(theirs).all(|(a, b)| a.abs_diff(*b) <= 1)
                };
                assert!(
                    texels(&ours).iter().zip(&theirs).all(close),
                    "{path:?} {options:?}"
                );
            }
            checked += 1;
        }
    }
    assert!(checked > 0);
}
