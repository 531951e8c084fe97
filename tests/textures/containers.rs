//! The files that texkiln writes, read back by texkiln and by the `ktx2` and `ddsfile` crates.

use texkiln::{
    ColorSpace, Container, DecodeOptions, Error, Format, Limits, Shape, Texture, TextureInfo,
    WriteOptions,
};

use crate::support::*;

const CONTAINERS: [Container; 5] = [
    Container::Ktx2,
    Container::Ktx,
    Container::Dds,
    Container::Pvr,
    Container::Astc,
];

/// A texture whose blocks are noise, so that any mix-up of images shows.
fn texture(format: Format, width: u32, height: u32, set: impl FnOnce(&mut TextureInfo)) -> Texture {
    let mut info = TextureInfo::new(width, height);
    set(&mut info);
    let mut random = fastrand::Rng::with_seed(7);
    let mut images = Vec::new();
    for level in 0..info.levels {
        let (width, height) = info.level_size(level);
        for _ in 0..info.layers * info.shape.faces() {
            images.push(
                (0..format.encoded_len(width, height))
                    .map(|_| random.u8(..))
                    .collect(),
            );
        }
    }
    Texture::new(format, info, images).unwrap()
}

fn cubes(format: Format) -> Texture {
    texture(format, 16, 16, |info| {
        (info.levels, info.layers, info.shape, info.premultiplied) = (5, 2, Shape::CubeArray, true);
    })
}

fn written(texture: &Texture, container: Container, zstd: Option<u8>) -> texkiln::Result<Vec<u8>> {
    let (mut file, mut options) = (Vec::new(), WriteOptions::new(container));
    options.zstd = zstd;
    let outcome = texture.write(&mut file, &options);
    assert!(outcome.is_ok() || file.is_empty());
    outcome.map(|()| file)
}

fn read(file: &[u8]) -> texkiln::Result<Texture> {
    Texture::read(file, &Limits::default())
}

fn samples() -> Vec<Vec<u8>> {
    let padded = texture(Format::Pvrtc2, 16, 8, |info| {
        (info.levels, info.flipped_y, info.content_size) = (3, true, Some((9, 5)))
    });
    let astc = texture("astc6x5".parse().unwrap(), 13, 7, |_| ());
    let textures = [padded, astc, cubes(Format::Bc7)];
    let mut files: Vec<_> = CONTAINERS
        .iter()
        .flat_map(|&to| {
            textures
                .iter()
                .filter_map(move |texture| written(texture, to, None).ok())
        })
        .collect();
    files.push(written(&textures[0], Container::Ktx2, Some(3)).unwrap());
    files
}

fn with_vulkan_numbers() -> impl Iterator<Item = Format> {
    Format::all().filter(|&format| format != Format::Uastc)
}

#[test]
fn uastc_is_in_ktx2_as_gltf_requires_and_in_nothing_else() {
    let original = cubes(Format::Uastc);
    for zstd in [None, Some(5)] {
        let file = written(&original, Container::Ktx2, zstd).unwrap();
        let reader = ktx2::Reader::new(&file).unwrap();
        assert_eq!(
            (reader.header().format, reader.header().type_size),
            (None, 1)
        );
        assert_eq!(reader.color_model(), Some(ktx2::ColorModel::UASTC));
        assert_eq!(
            reader.transfer_function(),
            Some(ktx2::TransferFunction::SRGB)
        );
        assert_eq!(read(&file).unwrap(), original);
    }
    for container in CONTAINERS
        .into_iter()
        .filter(|&other| other != Container::Ktx2)
    {
        let error = written(&original, container, None).unwrap_err();
        assert!(error.to_string().contains("use .ktx2"), "{error}");
    }
}

#[test]
fn whatever_a_container_accepts_comes_back_unchanged() {
    let mut random = fastrand::Rng::with_seed(8);
    // UASTC is for KTX2 alone, and has its own test.
    let formats: Vec<_> = with_vulkan_numbers().collect();
    let mut accepted = [0; 5];
    for round in 0..600 {
        let format = formats[if round % 2 == 0 {
            random.usize(..3)
        } else {
            random.usize(..formats.len())
        }];
        let shape = [
            Shape::Single,
            Shape::Single,
            Shape::Array,
            Shape::Cube,
            Shape::CubeArray,
        ][random.usize(..5)];
        let mut side = || {
            if format.block_bytes() == 8 {
                1 << random.u32(..6)
            } else {
                random.u32(1..40)
            }
        };
        let width = side();
        let height = if shape.faces() == 6 { width } else { side() };
        let original = texture(format, width, height, |info| {
            info.shape = shape;
            info.levels = random.u32(1..=width.max(height).ilog2() + 1);
            info.layers = if matches!(shape, Shape::Array | Shape::CubeArray) {
                random.u32(2..4)
            } else {
                1
            };
            info.color_space = if random.bool() {
                ColorSpace::Srgb
            } else {
                ColorSpace::Linear
            };
            info.premultiplied = random.u8(..4) == 0;
            info.flipped_y = random.u8(..4) == 0;
            info.content_size =
                (random.u8(..4) == 0).then(|| (random.u32(1..=width), random.u32(1..=height)));
        });
        for (container, accepted) in CONTAINERS.into_iter().zip(&mut accepted) {
            let zstd = (container == Container::Ktx2 && random.bool()).then_some(1);
            // `.astc` has nowhere to say that it is linear.
            let unmarked =
                container == Container::Astc && original.info().color_space == ColorSpace::Linear;
            match written(&original, container, zstd) {
                Ok(file) if !unmarked => {
                    assert_eq!(Container::detect(&file), Some(container));
                    assert_eq!(read(&file).unwrap(), original, "{container}");
                    *accepted += 1;
                }
                Ok(_) => {}
                Err(error) => assert!(error.to_string().contains("use .ktx2"), "{error}"),
            }
        }
    }
    assert!(
        matches!(accepted, [600, 600, 20..600, 600, 3..600]),
        "{accepted:?}"
    );
}

#[test]
fn ktx2_follows_the_specification() {
    for format in with_vulkan_numbers() {
        for zstd in [None, Some(5)] {
            let original = cubes(format);
            let file = written(&original, Container::Ktx2, zstd).unwrap();
            let reader = ktx2::Reader::new(&file).unwrap();
            let header = reader.header();
            let name = match format {
                Format::Pvrtc4 => "PVRTC1_4BPP".into(),
                Format::Pvrtc2 => "PVRTC1_2BPP".into(),
                Format::Bc1 => "BC1_RGBA".into(),
                Format::Etc2 => "ETC2_R8G8B8".into(),
                Format::Etc2a1 => "ETC2_R8G8B8A1".into(),
                Format::Etc2a => "ETC2_R8G8B8A8".into(),
                Format::EacR => "EAC_R11".into(),
                Format::EacRg => "EAC_R11G11".into(),
                other => other
                    .to_string()
                    .replace("astc", "ASTC_")
                    .replace("bc", "BC"),
            };
            let (kind, transfer) = match format {
                Format::Bc4 | Format::Bc5 | Format::EacR | Format::EacRg => {
                    ("UNORM", ktx2::TransferFunction::Linear)
                }
                _ => ("SRGB", ktx2::TransferFunction::SRGB),
            };
            assert_eq!(
                format!("{:?}", header.format.unwrap()),
                format!("{name}_{kind}_BLOCK")
            );
            assert_eq!(
                (
                    header.type_size,
                    header.layer_count,
                    header.face_count,
                    header.level_count
                ),
                (1, 2, 6, 5)
            );
            assert_eq!(reader.transfer_function(), Some(transfer));
            assert_eq!(reader.is_alpha_premultiplied(), Some(true));
            assert!(
                reader
                    .key_value_data()
                    .map(|(key, _)| key)
                    .eq(["KTXorientation", "KTXwriter"])
            );

            let mut end = file.len();
            for (level, stored) in (0..).zip(reader.levels()) {
                let offset = stored.data.as_ptr().addr() - file.as_ptr().addr();
                assert_eq!(
                    offset + stored.data.len(),
                    end,
                    "the smallest level comes first"
                );
                assert!(zstd.is_some() || offset.is_multiple_of(format.block_bytes()));
                end = offset;
                let data = if zstd.is_some() {
                    zstd::decode_all(stored.data).unwrap()
                } else {
                    stored.data.to_vec()
                };
                let images: Vec<_> = (0..12)
                    .map(|image| original.blocks(level, image / 6, image % 6).unwrap())
                    .collect();
                assert_eq!(
                    (stored.uncompressed_byte_length, &data),
                    (data.len() as u64, &images.concat())
                );
            }
        }
    }
}

#[test]
fn a_plain_linear_ktx2_has_no_layers() {
    let original = texture(Format::Pvrtc4, 1, 1, |info| {
        info.color_space = ColorSpace::Linear
    });
    let reader = ktx2::Reader::new(written(&original, Container::Ktx2, None).unwrap()).unwrap();
    assert_eq!(
        (reader.header().layer_count, reader.header().pixel_width),
        (0, 1)
    );
    assert_eq!(
        reader.header().format,
        Some(ktx2::Format::PVRTC1_4BPP_UNORM_BLOCK)
    );
    assert_eq!(
        reader.transfer_function(),
        Some(ktx2::TransferFunction::Linear)
    );
    assert_eq!(reader.levels().next().unwrap().data.len(), 32);
}

#[test]
fn a_dds_cube_is_one_cube_of_six_chains() {
    let original = texture(Format::Bc7, 162, 162, |info| {
        (info.levels, info.shape) = (8, Shape::Cube)
    });
    let dds = ddsfile::Dds::read(&written(&original, Container::Dds, None).unwrap()[..]).unwrap();
    assert_eq!(
        dds.get_dxgi_format(),
        Some(ddsfile::DxgiFormat::BC7_UNorm_sRGB)
    );
    assert_eq!(
        (
            dds.get_width(),
            dds.get_height(),
            dds.get_num_mipmap_levels()
        ),
        (162, 162, 8)
    );
    let header = dds.header10.as_ref().unwrap();
    assert_eq!(
        (header.array_size, header.misc_flag),
        (1, ddsfile::MiscFlag::TEXTURECUBE)
    );
    assert!(
        dds.header
            .caps2
            .contains(ddsfile::Caps2::CUBEMAP | ddsfile::Caps2::CUBEMAP_ALLFACES)
    );
    let chains: Vec<_> = (0..48)
        .map(|image| original.blocks(image % 8, 0, image / 8).unwrap())
        .collect();
    assert!(dds.data == chains.concat());
}

#[test]
fn a_dds_has_the_old_header_where_that_will_do() {
    use ddsfile::{D3DFormat, Dds, DxgiFormat};
    for (format, old, new) in [
        (Format::Bc1, D3DFormat::DXT1, DxgiFormat::BC1_UNorm_sRGB),
        (Format::Bc3, D3DFormat::DXT5, DxgiFormat::BC3_UNorm_sRGB),
    ] {
        let original = texture(format, 8, 8, |info| info.levels = 4);
        let dds = Dds::read(&written(&original, Container::Dds, None).unwrap()[..]).unwrap();
        assert_eq!(
            (dds.get_d3d_format(), dds.header10.is_none()),
            (Some(old), true)
        );
        let (mut file, mut options) = (Vec::new(), WriteOptions::new(Container::Dds));
        options.dx10 = true;
        original.write(&mut file, &options).unwrap();
        let with_dx10 = Dds::read(&file[..]).unwrap();
        assert_eq!(
            (with_dx10.get_dxgi_format(), with_dx10.data),
            (Some(new), dds.data)
        );
    }
}

#[test]
fn a_pkm_holds_one_etc_image() {
    for format in [
        Format::Etc2,
        Format::Etc2a1,
        Format::Etc2a,
        Format::EacR,
        Format::EacRg,
    ] {
        let original = texture(format, 13, 6, |_| ());
        let file = written(&original, Container::Pkm, None).unwrap();
        assert_eq!(file[8..16], [0, 16, 0, 8, 0, 13, 0, 6]);
        assert_eq!(read(&file).unwrap(), original);
    }
    assert!(
        refusal(written(
            &texture(Format::Bc1, 4, 4, |_| ()),
            Container::Pkm,
            None
        ))
        .contains("bc1")
    );
}

#[test]
fn refusals_name_what_would_be_lost() {
    let astc = "astc4x4".parse().unwrap();
    for (original, container, zstd, lost) in [
        (
            texture(Format::Pvrtc4, 8, 8, |_| ()),
            Container::Dds,
            None,
            "pvrtc4",
        ),
        (
            texture(Format::Bc7, 8, 8, |_| ()),
            Container::Astc,
            None,
            "bc7",
        ),
        (
            texture(Format::Bc7, 8, 8, |info| info.flipped_y = true),
            Container::Dds,
            None,
            "flipped",
        ),
        (
            texture(astc, 8, 8, |info| info.levels = 2),
            Container::Astc,
            None,
            "mips",
        ),
        (texture(astc, 8, 8, |_| ()), Container::Pvr, Some(3), "zstd"),
        (
            texture(astc, 8, 8, |_| ()),
            Container::Ktx2,
            Some(23),
            "1 to 22",
        ),
    ] {
        assert!(
            refusal(written(&original, container, zstd)).contains(lost),
            "{lost}"
        );
    }
}

#[test]
fn blocks_must_match_their_description() {
    let new =
        |format, width, images| refusal(Texture::new(format, TextureInfo::new(width, 4), images));
    assert!(new(Format::Bc7, 4, vec![vec![0; 15]]).contains("do not match"));
    assert!(new(Format::Bc7, 4, vec![vec![0; 16]; 2]).contains("do not match"));
    assert!(new(Format::Bc7, 0, Vec::new()).contains("no texels"));
    assert!(new(Format::Pvrtc4, 12, vec![vec![0; 48]]).contains("powers of two"));
    assert!(refusal(cubes(Format::Bc7).blocks(5, 0, 0)).contains("the last is level 4"));
    assert!(refusal(cubes(Format::Bc7).blocks(0, 0, 6)).contains("no face 6"));
}

#[test]
fn every_truncation_is_refused() {
    for file in samples() {
        for len in (0..file.len()).filter(|len| *len < 400 || len + 20 > file.len()) {
            assert!(
                matches!(read(&file[..len]), Err(Error::InvalidData(_))),
                "{len} of {:?}",
                Container::detect(&file)
            );
        }
    }
}

#[test]
fn a_damaged_header_gives_an_error_or_a_whole_texture() {
    for file in samples() {
        for texture in mutants(&file, 260, 1500).filter_map(|mutant| read(&mutant).ok()) {
            let (info, mut last) = (texture.info(), DecodeOptions::default());
            (last.level, last.layer, last.face) =
                (info.levels - 1, info.layers - 1, info.shape.faces() - 1);
            assert!(texture.blocks(last.level, last.layer, last.face).is_ok());
            assert!(
                unless_panicked(texture.decode(&last))
                    .ok()
                    .is_none_or(|picture| picture.width() <= info.width)
            );
        }
    }
}

#[test]
fn limits_hold_before_anything_is_inflated() {
    let file = written(&cubes(Format::Bc7), Container::Ktx2, Some(1)).unwrap();
    let lowered: [fn(&mut Limits); 3] = [
        |to| to.max_pixels = 255,
        |to| to.max_layers = 1,
        |to| to.max_bytes = 4000,
    ];
    for lower in lowered {
        let mut limits = Limits::default();
        lower(&mut limits);
        assert!(matches!(
            Texture::read(&file, &limits),
            Err(Error::LimitExceeded(_))
        ));
    }
}
