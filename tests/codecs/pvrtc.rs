use texkiln::*;

use crate::support::*;

const FORMATS: [Format; 2] = [Format::Pvrtc4, Format::Pvrtc2];

fn every_preset() -> impl Iterator<Item = EncodeOptions> {
    FORMATS
        .into_iter()
        .flat_map(|format| Quality::all().map(move |quality| EncodeOptions::new(format, quality)))
}

fn refined_presets() -> impl Iterator<Item = EncodeOptions> {
    every_preset().filter(|options| options.quality != Quality::Paper)
}

fn other_decoder(format: Format, width: u32, height: u32, blocks: &[u8]) -> Image {
    let mut bgra = vec![0; (width * height) as usize];
    let two = format == Format::Pvrtc2;
    texture2ddecoder::decode_pvrtc(blocks, width as usize, height as usize, &mut bgra, two)
        .unwrap();
    draw(width, height, |x, y| {
        let [b, g, r, a] = bgra[(y * width + x) as usize].to_le_bytes();
        [r, g, b, a]
    })
}

#[test]
fn random_words_decode_exactly_as_another_decoder_has_them() {
    let mut random = Random(1);
    for format in FORMATS {
        for (width, height) in [(16, 16), (64, 64), (128, 16), (16, 64)] {
            let blocks = random.bytes(format.encoded_len(width, height) as usize);
            let ours = decode(format, ColorSpace::Srgb, width, height, &blocks).unwrap();
            assert_eq!(
                worst(&ours, &other_decoder(format, width, height, &blocks)),
                0,
                "{format} {width}x{height}"
            );
        }
    }
}

#[test]
fn another_decoder_reads_every_preset_square_or_not() {
    for options in every_preset() {
        for (width, height) in [(64, 64), (128, 32), (16, 128)] {
            let image = crop(&fixture("photo"), width, height);
            let decoded = other_decoder(options.format, width, height, &encode(&image, &options));
            assert!(
                psnr(&image, &decoded) > 24.0,
                "{options:?} {width}x{height}"
            );
        }
    }
}

#[test]
fn the_smallest_sizes_fill_two_words_each_way() {
    for options in every_preset() {
        for (width, height) in [(1, 1), (2, 1), (1, 4), (4, 4), (8, 2), (8, 8)] {
            let image = draw(width, height, |x, y| {
                [[0, 0, 0, 255], [255; 4]][((x + y) & 1) as usize]
            });
            assert_eq!(encode(&image, &options).len(), 32);
            assert_eq!(
                worst(&image, &round_trip(&image, &options)),
                0,
                "{options:?} {width}x{height}"
            );
        }
    }
}

#[test]
fn an_impossible_size_is_refused_with_the_nearest_possible() {
    let options = EncodeOptions::new(Format::Pvrtc4, Quality::Fast);
    let refuse = |width, height| {
        let image = draw(width, height, |_, _| [0; 4]);
        compressor(Backend::Cpu, 1)
            .encode_blocking(&image, &options)
            .unwrap_err()
            .to_string()
    };
    assert!(refuse(162, 200).contains("128x256"));
    assert!(refuse(1, 1 << 17).contains("65536"));
    assert!(decode(Format::Pvrtc4, ColorSpace::Srgb, 8, 8, &[0; 31]).is_err());
}

#[test]
fn wholly_opaque_and_clear_blocks_stay_exactly_so() {
    let mut random = Random(2);
    for options in every_preset() {
        let uniform: usize = (0..4)
            .map(|_| assert_alpha_kept(&patchwork(&mut random, 64, 32), &options))
            .sum();
        assert!(uniform > 20);
    }
}

#[test]
fn flat_colours_stay_flat_and_close() {
    let mut random = Random(3);
    for options in refined_presets().filter(|options| options.quality != Quality::Best) {
        for _ in 0..20 {
            let [r, g, b, _] = random.color();
            let image = draw(16, 16, |_, _| [r, g, b, 255]);
            let error = worst(&image, &round_trip(&image, &options));
            assert!(error <= 5, "{r},{g},{b} is {error} off with {options:?}");
        }
    }
}

/// Strokes two texels wide have no strict extrema, which is where the published method blurs.
#[test]
fn two_colour_labels_stay_sharp() {
    let label = draw(64, 64, |x, y| {
        let ink = (20..44).contains(&y) && (x % 12 < 2 || (y % 10 < 2 && x % 24 < 14));
        if ink {
            [33, 33, 66, 255]
        } else {
            [247, 239, 222, 255]
        }
    });
    for options in refined_presets() {
        let error = worst(&label, &round_trip(&label, &options));
        let allowed = if options.quality == Quality::Realtime {
            48
        } else {
            24
        };
        assert!(error <= allowed, "{error} off with {options:?}");
    }
    let paper = round_trip(&label, &EncodeOptions::new(Format::Pvrtc4, Quality::Paper));
    assert!(worst(&label, &paper) > 48);
}

/// Each word's modulation, and its mode bit.
fn words(image: &Image, format: Format) -> Vec<(u32, bool)> {
    let blocks = encode(image, &EncodeOptions::new(format, Quality::Fast));
    let words = blocks
        .as_chunks()
        .0
        .iter()
        .map(|&word| u64::from_le_bytes(word));
    words
        .map(|word| (word as u32, word >> 32 & 1 == 1))
        .collect()
}

#[test]
fn a_colourful_cut_out_is_punched_through() {
    let image = draw(32, 32, |x, y| match (x + 2 * y) % 5 {
        0 => [127, 0, 127, 0],
        1 | 2 => [255, 0, 0, 255],
        _ => [0, 0, 255, 255],
    });
    assert!(
        words(&image, Format::Pvrtc4)
            .iter()
            .all(|&(_, punch)| punch)
    );
    let decoded = round_trip(
        &image,
        &EncodeOptions::new(Format::Pvrtc4, Quality::Balanced),
    );
    assert!(worst(&image, &decoded) <= 1);
}

#[test]
fn each_2bpp_mode_is_chosen_for_the_picture_that_suits_it() {
    let mode = |&(modulation, checker): &(u32, bool)| match (
        checker,
        modulation & 1,
        modulation >> 20 & 1,
    ) {
        (false, ..) => "direct",
        (_, 0, _) => "both",
        (_, _, 0) => "horizontal",
        _ => "vertical",
    };
    let grey = |value: u8| [value, value, value, 255];
    let mut random = Random(4);
    let stripes = |along: u32| grey([0, 96, 255, 159][along as usize % 4]);
    for (expected, image) in [
        (
            "direct",
            draw(64, 64, |_, _| grey(255 * random.below(2) as u8)),
        ),
        ("horizontal", draw(64, 64, |_, y| stripes(y))),
        ("vertical", draw(64, 64, |x, _| stripes(x + 2))),
    ] {
        let words = words(&image, Format::Pvrtc2);
        let share = words.iter().filter(|word| mode(word) == expected).count() * 100 / words.len();
        assert!(share > 90, "{share}% of blocks are {expected}");
    }
    assert!(
        words(&fixture("photo"), Format::Pvrtc2)
            .iter()
            .any(|word| mode(word) == "both")
    );
}

#[test]
fn clamped_edges_keep_the_sea_out_of_the_land() {
    let tile = fixture("map");
    for format in FORMATS {
        let mut options = EncodeOptions::new(format, Quality::Fast);
        let wrapped = compare(&tile, &round_trip(&tile, &options)).unwrap();
        options.edges = Edges::Clamp;
        let clamped = compare(&tile, &round_trip(&tile, &options)).unwrap();
        assert!(
            clamped.border_psnr > wrapped.border_psnr + 0.3,
            "{clamped:?} {wrapped:?}"
        );
        assert!(clamped.psnr > wrapped.psnr - 0.2, "{clamped:?} {wrapped:?}");
    }
}

#[test]
#[ignore = "needs TEXKILN_CORPUS"]
fn real_map_tiles_have_the_same_bytes_on_both_back_ends() {
    let corpus = std::env::var_os("TEXKILN_CORPUS").expect("TEXKILN_CORPUS is set");
    let folder = std::fs::read_dir(std::path::Path::new(&corpus).join("textures/map")).unwrap();
    let paths = folder
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|e| e == "png"));
    let tiles: Vec<_> = paths.map(load).collect();
    assert!(!tiles.is_empty());
    let options = EncodeOptions::new(Format::Pvrtc4, Quality::Fast);
    let on_gpu = compressor(Backend::Gpu, 0)
        .encode_batch_blocking(&tiles.iter().collect::<Vec<_>>(), &options);
    for (tile, encoded) in tiles.iter().zip(on_gpu.unwrap()) {
        assert!(encoded.blocks == encode(tile, &options));
        assert!(
            psnr(
                tile,
                &other_decoder(options.format, tile.width(), tile.height(), &encoded.blocks)
            ) > 27.0
        );
    }
}
