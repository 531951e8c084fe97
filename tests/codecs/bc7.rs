use std::collections::BTreeSet;

use texkiln::*;

use crate::support::*;

fn presets() -> impl Iterator<Item = EncodeOptions> {
    Quality::all().map(|quality| EncodeOptions::new(Format::Bc7, quality))
}

fn other_decoder(width: u32, height: u32, blocks: &[u8]) -> Image {
    let mut decoded = Vec::new();
    for block in blocks.chunks(16) {
        let mut texels = [0; 64];
        bcdec_rs::bc7(block, &mut texels, 16);
        decoded.push(texels);
    }
    draw(width, height, |x, y| {
        decoded[(y / 4 * width.div_ceil(4) + x / 4) as usize]
            .as_chunks()
            .0[(y % 4 * 4 + x % 4) as usize]
    })
}

#[test]
fn random_blocks_of_every_mode_decode_exactly_as_another_decoder_has_them() {
    let mut blocks = Random(1).bytes(16 * 9 * 1000);
    for (index, block) in blocks.chunks_mut(16).enumerate() {
        // The ninth is the reserved mode.
        block[0] = (u16::from(block[0] | 1) << (index % 9)) as u8;
    }
    let ours = decode(Format::Bc7, ColorSpace::Srgb, 36, 4000, &blocks).unwrap();
    assert_eq!(worst(&ours, &other_decoder(36, 4000, &blocks)), 0);
}

#[test]
fn any_size_works_and_another_decoder_reads_it() {
    let photo = fixture("photo");
    for options in presets() {
        for (width, height) in [(1, 1), (3, 2), (4, 4), (5, 9), (162, 7), (2, 130)] {
            let image = crop(&photo, width, height);
            let decoded = other_decoder(width, height, &encode(&image, &options));
            assert!(
                psnr(&image, &decoded) > 33.0,
                "{options:?} {width}x{height}"
            );
        }
    }
}

#[test]
fn every_solid_colour_is_exact() {
    let mut random = Random(2);
    let colors: Vec<_> = (0..=255)
        .flat_map(|value| {
            [
                [value; 4],
                [value, 255 - value, value ^ 85, 255],
                random.color(),
            ]
        })
        .collect();
    let image = draw(4 * colors.len() as u32, 4, |x, _| colors[x as usize / 4]);
    for options in presets() {
        assert_eq!(
            worst(
                &image,
                &other_decoder(image.width(), 4, &encode(&image, &options))
            ),
            0
        );
    }
}

#[test]
fn wholly_opaque_and_clear_blocks_stay_exactly_so() {
    let mut random = Random(3);
    for mut options in presets() {
        for perceptual in [false, true] {
            options.perceptual = perceptual;
            assert!(assert_alpha_kept(&patchwork(&mut random, 61, 47), &options) > 20);
            // Even values want the p-bit that opaque alpha does not, and odd ones likewise.
            for (odd, alpha) in [(0, 255), (1, 0)] {
                let ramp = draw(32, 32, |x, y| {
                    [(x * 6) as u8 + odd, (x * 4 + y * 2) as u8 + odd, odd, alpha]
                });
                assert_eq!(assert_alpha_kept(&ramp, &options), 64);
            }
        }
    }
}

#[test]
fn every_mode_rotation_and_index_selection_is_used() {
    let mut seen = BTreeSet::new();
    for image in ["photo", "map", "sprite", "normal"]
        .map(fixture)
        .into_iter()
        .chain([patchwork(&mut Random(4), 128, 128)])
    {
        for block in encode(&image, &EncodeOptions::new(Format::Bc7, Quality::Balanced)).chunks(16)
        {
            let mode = block[0].trailing_zeros();
            seen.insert((
                mode,
                if mode == 4 || mode == 5 {
                    block[0] >> (mode + 1)
                } else {
                    0
                },
            ));
        }
    }
    assert_eq!(seen.len(), 6 + 8 + 4, "{seen:?}");
}

#[test]
fn perceptual_weights_trade_blue_for_green() {
    let image = fixture("photo");
    let errors = |perceptual| {
        let mut options = EncodeOptions::new(Format::Bc7, Quality::Fast);
        options.perceptual = perceptual;
        let decoded = round_trip(&image, &options);
        let mut sums = [0; 4];
        for (index, (a, b)) in image.rgba().iter().zip(decoded.rgba()).enumerate() {
            sums[index % 4] += u32::from(a.abs_diff(*b)).pow(2);
        }
        sums
    };
    let (plain, weighted) = (errors(false), errors(true));
    assert!(
        weighted[1] * 10 < plain[1] * 9 && weighted[2] > plain[2],
        "{plain:?} {weighted:?}"
    );
}

/// Superpixels see neither alpha nor lines one texel wide, which is where SegTC falls short.
#[test]
fn alpha_edges_and_hairlines_beat_the_published_method() {
    let mut random = Random(5);
    let cut_out = draw(64, 64, |x, y| {
        let shade = random.below(100) as u8;
        [
            100 + shade,
            60 + shade,
            20 + shade,
            if (x + 2) % 8 < 4 {
                30 + shade
            } else {
                250 - shade - y as u8
            },
        ]
    });
    let hairlines = draw(64, 64, |x, y| {
        let shade = random.below(120) as u8;
        if (x + y / 8) % 4 == 0 {
            [100 + shade, 120, 120, 255]
        } else {
            [120, 110, 60 + shade, 255]
        }
    });
    for image in [cut_out, hairlines] {
        let [paper, fast] = [Quality::Paper, Quality::Fast].map(|quality| {
            psnr(
                &image,
                &round_trip(&image, &EncodeOptions::new(Format::Bc7, quality)),
            )
        });
        assert!(fast > paper + 0.5, "{fast} against {paper}");
    }
}
