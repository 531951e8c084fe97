use std::collections::BTreeSet;

use ctt_astcenc::{Context, Flags, Preset, Profile, Swizzle, bindings, config_init};
use texkiln::*;

use crate::engine::Engine;
use crate::support::*;

const MAGENTA: [u8; 4] = [255, 0, 255, 255];

fn sizes() -> impl Iterator<Item = Format> {
    Format::all().filter(|format| matches!(format, Format::Astc(_)))
}

fn astcenc(format: Format, space: ColorSpace, width: u32, height: u32, blocks: &[u8]) -> Image {
    let profile = if space == ColorSpace::Srgb {
        Profile::LdrSrgb
    } else {
        Profile::Ldr
    };
    let ((x, y), flags) = (
        format.block_size(),
        Flags::DECOMPRESS_ONLY | Flags::USE_DECODE_UNORM8,
    );
    let config = config_init(profile, x, y, 1, Preset::Fastest, flags).unwrap();
    let mut rgba = vec![0; (4 * width * height) as usize];
    let mut slice = rgba.as_mut_ptr().cast();
    let mut image = bindings::astcenc_image {
        dim_x: width,
        dim_y: height,
        dim_z: 1,
        data_type: bindings::astcenc_type_ASTCENC_TYPE_U8,
        data: &raw mut slice,
    };
    Context::new(&config)
        .unwrap()
        .decompress(blocks, &mut image, Swizzle::IDENTITY)
        .unwrap();
    Image::new(width, height, rgba).unwrap()
}

fn through_astcenc(image: &Image, options: &EncodeOptions) -> Image {
    astcenc(
        options.format,
        ColorSpace::Srgb,
        image.width(),
        image.height(),
        &encode(image, options),
    )
}

fn assert_decodes_as_astcenc(format: Format, width: u32, height: u32, blocks: &[u8]) -> Image {
    let both = [ColorSpace::Srgb, ColorSpace::Linear].map(|space| {
        let ours = decode(format, space, width, height, blocks).unwrap();
        assert_eq!(
            worst(&ours, &astcenc(format, space, width, height, blocks)),
            0,
            "{format} {space:?}"
        );
        ours
    });
    both.into_iter().next().unwrap()
}

#[test]
fn random_blocks_decode_exactly_as_astcenc_has_them() {
    let mut random = Random(1);
    for format in sizes() {
        let mut blocks = random.bytes(16 * 8000);
        for (index, block) in blocks
            .chunks_mut(16)
            .enumerate()
            .filter(|(index, _)| index % 20 == 0)
        {
            // Void extents, some with no extent.
            (block[0], block[1]) = (0xfc, block[1] | 0x0d);
            block[1..8]
                .iter_mut()
                .filter(|_| index % 40 == 0)
                .for_each(|byte| *byte |= 0xfd | *byte << 1);
        }
        let (width, height) = format.block_size();
        let image = assert_decodes_as_astcenc(format, 80 * width, 100 * height, &blocks);
        let legal = image
            .rgba()
            .chunks(4)
            .filter(|texel| *texel != MAGENTA)
            .count();
        assert!(legal > 200 * (width * height) as usize, "{format} {legal}");
    }
}

#[test]
#[ignore = "needs TEXKILN_CORPUS"]
fn the_corpus_files_decode_exactly_as_astcenc_has_them() {
    let corpus = std::env::var_os("TEXKILN_CORPUS").expect("TEXKILN_CORPUS is set");
    let (mut unread, mut checked) = (vec![std::path::Path::new(&corpus).join("containers")], 0);
    while let Some(path) = unread.pop() {
        if let Ok(entries) = std::fs::read_dir(&path) {
            unread.extend(entries.map(|entry| entry.unwrap().path()));
        } else if let Ok(texture) = Texture::read(&std::fs::read(path).unwrap(), &Limits::default())
            && let Some(format @ Format::Astc(_)) = texture.format()
        {
            let info = texture.info();
            assert_decodes_as_astcenc(
                format,
                info.width,
                info.height,
                texture.blocks(0, 0, 0).unwrap(),
            );
            checked += 1;
        }
    }
    assert!(checked > 0);
}

/// An illegal block decodes as magenta, and these images have no red.
#[test]
fn no_block_is_illegal_and_uniform_alpha_stays_exact() {
    let (mut random, photo) = (Random(2), fixture("photo"));
    for format in sizes() {
        for quality in Quality::all() {
            let (width, height) = (40 + random.below(24), 40 + random.below(24));
            let (noise, grain) = (patchwork(&mut random, width, height), random.below(8));
            let image = draw(width, height, |x, y| {
                let ([_, g, b, a], [_, smooth, ..]) = (pixel(&noise, x, y), pixel(&photo, x, y));
                [0, smooth ^ g >> grain, b >> grain, a]
            });
            let mut options = EncodeOptions::new(format, quality);
            options.perceptual = random.below(2) == 1;
            let decoded = through_astcenc(&image, &options);
            assert!(
                decoded.rgba().chunks(4).all(|texel| texel != MAGENTA),
                "{options:?}"
            );
            assert_alpha_kept(&image, &options);
        }
    }
}

#[test]
fn any_size_works_and_solid_colours_are_exact() {
    let (mut random, photo) = (Random(3), fixture("photo"));
    for format in sizes() {
        let options = EncodeOptions::new(format, Quality::Fast);
        for (width, height) in [(1, 1), (3, 2), (13, 25), (162, 7)] {
            let image = crop(&photo, width, height);
            assert!(
                psnr(&image, &through_astcenc(&image, &options)) > 24.0,
                "{format} {width}x{height}"
            );
        }
        let (colors, side): (Vec<_>, _) = (
            (0..50).map(|_| random.color()).collect(),
            format.block_size().0,
        );
        let solids = draw(50 * side, 3, |x, _| colors[(x / side) as usize]);
        assert_eq!(worst(&solids, &through_astcenc(&solids, &options)), 0);
    }
}

#[test]
fn every_count_of_subsets_and_planes_and_every_endpoint_family_is_used() {
    let (photo, mut seen) = (fixture("photo"), BTreeSet::new());
    let grey = draw(96, 96, |x, y| {
        let [r, g, ..] = pixel(&photo, x, y);
        [g, g, g, if x < 48 { 255 } else { r }]
    });
    let faint = draw(96, 96, |x, y| {
        pixel(&photo, x, y).map(|value| value / 4 + (x + y) as u8 / 8)
    });
    for image in ["photo", "map", "sprite"]
        .map(fixture)
        .into_iter()
        .chain([grey, faint])
    {
        for block in encode(
            &image,
            &EncodeOptions::new("astc6x6".parse().unwrap(), Quality::Best),
        )
        .chunks(16)
        {
            let head = u32::from_le_bytes(block[..4].try_into().unwrap());
            if head & 0x1ff != 0x1fc {
                let subsets = 1 + (head >> 11 & 3);
                let planes = 1 + u32::from(head & 0x400 != 0 && head & 0x183 != 0x100);
                seen.extend([
                    ("subsets", subsets),
                    ("planes", planes),
                    ("endpoints", head >> if subsets == 1 { 13 } else { 25 } & 15),
                ]);
            }
        }
    }
    assert_eq!(seen.len(), 4 + 2 + 8, "{seen:?}");
}

#[test]
fn several_sizes_at_once_give_the_bytes_of_each_alone_on_both_back_ends() {
    let image = crop(&fixture("map"), 23, 250);
    let blocks = [(4, 4), (10, 5), (12, 12)].map(|(x, y)| AstcBlock::new(x, y).unwrap());
    let alone = blocks.map(|block| {
        encode(
            &image,
            &EncodeOptions::new(Format::Astc(block), Quality::Paper),
        )
    });
    for backend in [Backend::Cpu, Backend::Gpu] {
        let options = EncodeOptions::new(Format::Bc7, Quality::Paper);
        let together = compressor(backend, 0)
            .encode_astc_sizes_blocking(&image, &blocks, &options)
            .unwrap();
        assert!(
            together.iter().map(|encoded| &encoded.blocks).eq(&alone),
            "{backend:?}"
        );
        assert_eq!(together[0].backend, backend);
    }
}

#[test]
fn every_size_has_the_same_bytes_on_the_gpu_at_the_longest_search() {
    let (gpu, mut random, sprite) = (compressor(Backend::Gpu, 0), Random(5), fixture("sprite"));
    let (noise, map) = (
        patchwork(&mut random, 48, 36),
        crop(&fixture("map"), 48, 36),
    );
    let image = draw(48, 36, |x, y| match y / 12 {
        0 => pixel(&noise, x, y),
        1 => pixel(&map, x, y),
        _ => pixel(&sprite, x + 60, y + 60),
    });
    for format in sizes() {
        let mut options = EncodeOptions::new(format, Quality::Best);
        options.perceptual = random.below(2) == 1;
        assert!(
            gpu.encode_blocking(&image, &options).unwrap().blocks == encode(&image, &options),
            "{options:?}"
        );
    }
}

#[test]
fn an_adapter_samples_our_blocks_as_we_decode_them() {
    let engine = Engine::each_with(wgpu::Features::TEXTURE_COMPRESSION_ASTC)
        .last()
        .unwrap();
    for (name, fixture_name) in [
        ("astc4x4", "sprite"),
        ("astc6x6", "map"),
        ("astc10x8", "photo"),
    ] {
        let mut options = EncodeOptions::new(name.parse().unwrap(), Quality::Fast);
        options.color_space = ColorSpace::Linear;
        let image = crop(&fixture(fixture_name), 64, 48);
        // An adapter may decode to half floats, which round to the next byte.
        assert!(
            worst(
                &engine.encode_and_sample(&image, &options).unwrap(),
                &round_trip(&image, &options)
            ) <= 1,
            "{name}"
        );
    }
}
