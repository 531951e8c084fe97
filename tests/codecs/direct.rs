//! BC1, BC3, BC4, BC5, ETC2 and EAC, beside other people's decoders.

use texkiln::*;

use crate::engine::Engine;
use crate::support::*;

const PRESETS: [Quality; 4] = [
    Quality::Realtime,
    Quality::Fast,
    Quality::Balanced,
    Quality::Best,
];

fn with_texture2ddecoder(format: Format, (width, height): (u32, u32), blocks: &[u8]) -> Image {
    use texture2ddecoder::*;
    let decode = match format {
        Format::Bc1 => decode_bc1a,
        Format::Bc3 => decode_bc3,
        Format::Bc4 => decode_bc4,
        Format::Bc5 => decode_bc5,
        Format::Etc2 => decode_etc2_rgb,
        Format::Etc2a1 => decode_etc2_rgba1,
        Format::Etc2a => decode_etc2_rgba8,
        Format::EacR => decode_eacr,
        _ => decode_eacrg,
    };
    let mut bgra = vec![0; (width * height) as usize];
    decode(blocks, width as usize, height as usize, &mut bgra).unwrap();
    let image = draw(width, height, |x, y| {
        let [b, g, r, a] = bgra[(y * width + x) as usize].to_le_bytes();
        [r, g, b, a]
    });
    held_by(format, &image)
}

/// How far decoders may differ. Only ETC2's are exact; the others round or truncate as they like.
fn tolerance(format: Format) -> u8 {
    u8::from(!matches!(
        format,
        Format::Etc2 | Format::Etc2a1 | Format::Etc2a
    ))
}

/// Photograph, map and sprite side by side, with sides that are not whole blocks.
fn mixed() -> Image {
    let parts = ["photo", "map", "sprite"].map(fixture);
    draw(190, 63, |x, y| {
        pixel(&parts[x as usize / 64], 2 * (x % 64) + 60, 3 * y + 20)
    })
}

#[test]
fn any_block_decodes_as_in_another_decoder() {
    let mut random = Random(1);
    // That decoder misreads EAC's 11 bits, and BC3 whose endpoints ascend. The adapters check those.
    for format in [
        Format::Bc1,
        Format::Bc4,
        Format::Bc5,
        Format::Etc2,
        Format::Etc2a1,
        Format::Etc2a,
    ] {
        let blocks = random.bytes(format.encoded_len(256, 64) as usize);
        let ours = decode(format, ColorSpace::Linear, 256, 64, &blocks).unwrap();
        let difference = worst(&ours, &with_texture2ddecoder(format, (256, 64), &blocks));
        assert!(difference <= tolerance(format), "{format}: {difference}");
    }
}

#[test]
fn each_preset_is_better_than_the_last_and_good_in_another_decoder() {
    let image = mixed();
    for format in DIRECT {
        let (expected, mut last) = (held_by(format, &image), 24.0);
        for quality in PRESETS {
            let blocks = encode(&image, &EncodeOptions::new(format, quality));
            let decoded = match format {
                Format::EacR | Format::EacRg => {
                    decode(format, ColorSpace::Linear, 190, 63, &blocks).unwrap()
                }
                _ => with_texture2ddecoder(format, (190, 63), &blocks),
            };
            let psnr = psnr(&expected, &decoded);
            assert!(psnr > last, "{format} {quality}: {psnr} after {last}");
            last = psnr;
        }
    }
}

#[test]
fn the_adapters_sample_what_we_decode() {
    let image = crop(&mixed(), 256, 32);
    for (feature, formats) in [
        (wgpu::Features::TEXTURE_COMPRESSION_BC, &DIRECT[..4]),
        (wgpu::Features::TEXTURE_COMPRESSION_ETC2, &DIRECT[4..]),
    ] {
        for engine in Engine::each_with(feature) {
            for &format in formats {
                let options = EncodeOptions::new(format, Quality::Fast);
                let sampled = engine.encode_and_sample(&image, &options).unwrap();
                let difference = worst(&sampled, &round_trip(&image, &options));
                // Adapters interpolate the BC formats in several ways.
                assert!(
                    difference <= 2 * tolerance(format),
                    "{format}: {difference}"
                );
            }
        }
    }
}

#[test]
fn etc2_uses_all_its_modes() {
    let blocks = encode(
        &mixed(),
        &EncodeOptions::new(Format::Etc2, Quality::Balanced),
    );
    // Individual, T, H, planar and differential.
    let mut counts = [0; 5];
    for block in blocks.chunks(8) {
        let overflows = |&byte: &u8| {
            !(0..32).contains(&(i32::from(byte >> 3) + i32::from((byte << 5) as i8 >> 5)))
        };
        counts[match block[3] & 2 {
            0 => 0,
            _ => 1 + block[..3].iter().position(overflows).unwrap_or(3),
        }] += 1;
    }
    assert!(counts.iter().all(|&count| count >= 5), "{counts:?}");
}

/// The least squared error of a solid ETC2 block, by trying every base for every offset of every mode.
fn least_etc2_error(color: [u8; 4]) -> i32 {
    let amounts = [2, 5, 9, 13, 18, 24, 33, 47, 8, 17, 29, 42, 60, 80, 106, 183];
    let distances = [0, 3, 6, 11, 16, 23, 32, 41, 64];
    let error = |bits: [u32; 3], offset: i32| -> i32 {
        let channel = |c: usize| {
            let widened = (0..1 << bits[c])
                .map(|base: i32| base << (8 - bits[c]) | base >> (2 * bits[c] - 8));
            widened
                .map(|base| ((base + offset).clamp(0, 255) - i32::from(color[c])).pow(2))
                .min()
                .unwrap()
        };
        (0..3).map(channel).sum()
    };
    let both_signs = |bits, amount: i32| error([bits; 3], amount).min(error([bits; 3], -amount));
    let of_halves = amounts.map(|amount| both_signs(4, amount).min(both_signs(5, amount)));
    let of_t = distances.map(|distance| both_signs(4, distance));
    of_halves
        .into_iter()
        .chain(of_t)
        .fold(error([6, 7, 6], 0), i32::min)
}

#[test]
fn solid_blocks_are_as_exact_as_the_format_allows() {
    let mut random = Random(2);
    let colors: Vec<_> = (0..=255)
        .map(|value| [value, random.color()[0], random.color()[0] | 0xF0, 255])
        .collect();
    let image = draw(1024, 4, |x, _| colors[x as usize / 4]);
    for quality in PRESETS {
        for format in [Format::Bc1, Format::Bc3] {
            // The decoder that the encoder aims at truncates, and `decode` rounds.
            let blocks = encode(&image, &EncodeOptions::new(format, quality));
            let truncated = with_texture2ddecoder(format, (1024, 4), &blocks);
            let rounded = decode(format, ColorSpace::Linear, 1024, 4, &blocks).unwrap();
            assert!(worst(&image, &truncated) <= 1, "{format} {quality}");
            assert!(worst(&truncated, &rounded) <= 1, "{format} {quality}");
        }
        for format in [Format::Bc4, Format::Bc5, Format::EacR, Format::EacRg] {
            let decoded = round_trip(&image, &EncodeOptions::new(format, quality));
            assert!(held_by(format, &image) == decoded, "{format} {quality}");
        }
        let decoded = round_trip(&image, &EncodeOptions::new(Format::Etc2, quality));
        for (block, color) in (0..).zip(&colors) {
            let texels = (0..16).flat_map(|i| {
                pixel(&decoded, 4 * block + i % 4, i / 4)
                    .into_iter()
                    .zip(*color)
            });
            let error: i32 = texels
                .map(|(found, wanted)| i32::from(found.abs_diff(wanted)).pow(2))
                .sum();
            assert!(
                error <= 16 * least_etc2_error(*color),
                "{quality} {color:?}: {error}"
            );
        }
    }
}

#[test]
fn opaque_and_clear_stay_so() {
    let image = patchwork(&mut Random(3), 61, 50);
    for quality in PRESETS {
        for format in [Format::Bc3, Format::Etc2a] {
            assert!(assert_alpha_kept(&image, &EncodeOptions::new(format, quality)) > 20);
        }
        for format in [Format::Bc1, Format::Etc2a1] {
            let blocks = encode(&image, &EncodeOptions::new(format, quality));
            let decoded = with_texture2ddecoder(format, (61, 50), &blocks);
            for (source, found) in image.rgba().chunks(4).zip(decoded.rgba().chunks(4)) {
                assert_eq!(
                    found[3],
                    if source[3] < 128 { 0 } else { 255 },
                    "{format} {quality}"
                );
            }
        }
    }
}

#[test]
fn the_colour_under_a_hole_changes_nothing() {
    let (mut random, photo) = (Random(4), crop(&fixture("photo"), 64, 64));
    let [first, second] = [0, 1].map(|_| {
        draw(64, 64, |x, y| match (x * x + 3 * y) % 5 {
            0 => (random.next() as u32 >> 8).to_le_bytes(),
            _ => pixel(&photo, x, y),
        })
    });
    for format in [Format::Bc1, Format::Etc2a1] {
        let options = EncodeOptions::new(format, Quality::Fast);
        assert!(
            encode(&first, &options) == encode(&second, &options),
            "{format}"
        );
        let psnr = psnr(&held_by(format, &first), &round_trip(&first, &options));
        assert!(psnr > 30.0, "{format}: {psnr}");
    }
}
