use std::time::Duration;

use super::*;
use crate::codec::{Format, Quality};
use crate::device::cpu::CHUNK_PIXELS;
use crate::device::gpu::choose;
use crate::texture::Edges;

fn open() -> Gpu {
    Gpu::open(&choose(None).unwrap()[0], Duration::from_secs(60)).unwrap()
}

fn sabotaged(quality: Quality, right: &'static str, wrong: &'static str) -> Difference {
    let mut gpu = open();
    gpu.sabotage = Some((right, wrong));
    let case = Case {
        image: &patterns::noise(64, 32, 1),
        options: &EncodeOptions::new(Format::Pvrtc4, quality),
        chunk_pixels: CHUNK_PIXELS,
    };
    let difference = Reference::new(case)
        .unwrap()
        .check(&Subject::Gpu(gpu.into()));
    difference.unwrap().expect("a difference")
}

#[test]
fn a_kernel_that_is_wrong_in_one_block_of_one_pass_is_named() {
    let difference = sabotaged(
        Quality::Fast,
        "= quantise(model, goal, flags_around(place));",
        "= quantise(model, goal, flags_around(place)) ^ vec2(i32(all(place == vec2(13, 7)) && params.salt == 2), 0);",
    );
    assert_eq!(
        (difference.stage, difference.run, difference.block),
        ("refine", 3, (13, 7))
    );
    assert_eq!(difference.found[0], difference.expected[0] ^ 1);
}

#[test]
fn a_wrong_texel_and_a_wrong_word_are_traced_to_their_blocks() {
    let texel = sabotaged(
        Quality::Paper,
        "extrema[index] = kinds;",
        "extrema[index] = kinds + i32(all(texel == vec2(22, 9)));",
    );
    assert_eq!((texel.stage, texel.block), ("extrema", (5, 2)));
    let word = sabotaged(
        Quality::Paper,
        "let codes = modulation[index].x;",
        "let codes = modulation[index].x + i32(index == 3 * 16 + 10);",
    );
    assert_eq!((word.stage, word.block), ("pack", (10, 3)));
}

#[test]
fn the_size_of_chunks_changes_no_byte() {
    let gpu = Subject::Gpu(open().into());
    let image = patterns::noise(64, 128, 2);
    for format in Format::tuned() {
        for quality in [Quality::Fast, Quality::Paper] {
            let mut options = EncodeOptions::new(format, quality);
            options.edges = Edges::Clamp;
            let case = |chunk_pixels| Case {
                image: &image,
                options: &options,
                chunk_pixels,
            };
            let whole = Reference::new(case(CHUNK_PIXELS)).unwrap();
            for chunk_pixels in [1, 3000] {
                let pieces = Reference::new(case(chunk_pixels)).unwrap();
                assert!(
                    pieces.blocks == whole.blocks,
                    "{format} {quality} {chunk_pixels}"
                );
                let difference = pieces.check(&gpu).unwrap();
                assert!(difference.is_none(), "{format} {quality}: {difference:?}");
            }
        }
    }
}

#[test]
fn a_wrong_playback_kernel_is_caught_and_its_files_use_fixes() {
    let mut gpu = open();
    gpu.sabotage = Some(("+ fix(start, texel)", "+ fix(start, texel) * 0"));
    let subject = Subject::Gpu(gpu.into());
    for lightmap in playback::lightmaps().unwrap() {
        let misplay = playback::check(&subject, &lightmap)
            .unwrap()
            .expect("a difference");
        assert_ne!(misplay.pictures[0], misplay.pictures[1]);
    }
}

#[test]
fn the_bytes_of_the_table_come_from_chunks_of_any_size() {
    let image = crate::texture::load_image(
        include_bytes!("../../fixtures/sprite.png"),
        &Default::default(),
    )
    .unwrap();
    let gpu = crate::device::gpu::Gpu::open(
        &crate::device::gpu::choose(None).unwrap()[0],
        std::time::Duration::from_secs(60),
    )
    .unwrap();
    for format in ["pvrtc4", "bc7", "astc6x6"] {
        let options = EncodeOptions::new(format.parse().unwrap(), Quality::Realtime);
        let cpu = Cpu {
            chunk_pixels: 5000,
            parallel: true,
            level: Level::scalar(),
        };
        let on_cpu = (Codec::of(options.format).encode_on_cpu)(cpu, &image, &options, Trace(None));
        assert!(encode_on_gpu(&gpu, 9000, &[&image], &options, Trace(None)).unwrap()[0] == on_cpu);
        let hash = on_cpu
            .iter()
            .fold(0xcbf2_9ce4_8422_2325, |hash: u64, &byte| {
                (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
            });
        let table = include_str!("../../tests/codecs/quality.tsv");
        let line = table
            .lines()
            .find(|line| line.starts_with(&format!("{format}\trealtime\tsprite\t")));
        assert!(line.unwrap().ends_with(&format!("{hash:016x}")), "{format}");
    }
}
