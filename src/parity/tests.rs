use std::time::Duration;

use super::stages::{Case, Difference, Reference};
use super::*;
use crate::basics::trace::Trace;
use crate::codec::{Division, EncodeOptions, Encoder, Format, Quality};
use crate::device::cpu::Cpu;
use crate::device::gpu::{Gpu, choose};
use crate::device::simd::Level;
use crate::texture::Edges;

/// Text of a kernel, and what replaces it.
type Sabotage = (&'static str, &'static str);

fn open() -> Gpu {
    Gpu::open(&choose(None).unwrap()[0], Duration::from_secs(60)).unwrap()
}

fn wrong(sabotage: Sabotage) -> Subject {
    let mut gpu = open();
    gpu.sabotage = Some(sabotage);
    Subject::Gpu(gpu.into())
}

fn sabotaged(format: &str, quality: Quality, sabotage: Sabotage) -> Difference {
    let image = patterns::noise(64, 32, 1);
    let case = Case {
        images: &[(&image).into()],
        options: &EncodeOptions::new(format.parse().unwrap(), quality),
        division: Division::default(),
    };
    let outcome = Reference::new(case).unwrap().check(&wrong(sabotage));
    outcome.unwrap().difference.expect("a difference")
}

#[test]
fn a_kernel_that_is_wrong_in_one_block_of_one_pass_is_named() {
    let sabotage = (
        "= quantise(model, goal, flags_around(place));",
        "= quantise(model, goal, flags_around(place)) ^ vec2(i32(all(place == vec2(13, 7)) && params.salt == 2), 0);",
    );
    let difference = sabotaged("pvrtc4", Quality::Fast, sabotage);
    assert_eq!(
        (difference.stage, difference.run, difference.block),
        ("refine", 3, (13, 7))
    );
    assert_eq!(difference.found[0], difference.expected[0] ^ 1);
}

#[test]
fn a_wrong_texel_and_a_wrong_word_are_traced_to_their_blocks() {
    let sabotage = (
        "extrema[index] = kinds;",
        "extrema[index] = kinds + i32(all(texel == vec2(22, 9)));",
    );
    let texel = sabotaged("pvrtc4", Quality::Paper, sabotage);
    assert_eq!((texel.stage, texel.block), ("extrema", (5, 2)));
    let sabotage = (
        "let codes = modulation[block_index(place)].x;",
        "let codes = modulation[block_index(place)].x + i32(index == 3 * 16 + 10);",
    );
    let word = sabotaged("pvrtc4", Quality::Paper, sabotage);
    assert_eq!((word.stage, word.block), ("pack", (10, 3)));
}

#[test]
fn a_wrong_bc7_block_is_traced_to_the_pass_that_fuses_its_stage() {
    let sabotage = (
        "submit(block, slot, variant, error, bits.words);",
        "submit(block, slot, variant, error, bits.words ^ vec4(0, 0, i32(block == 5 * 16 + 9), 0));",
    );
    for (quality, pass) in [
        (Quality::Realtime, "realtime"),
        (Quality::Fast, "lead trial"),
    ] {
        let difference = sabotaged("bc7", quality, sabotage);
        assert_eq!((difference.stage, difference.block), (pass, (9, 5)));
        assert_eq!(difference.found[2], difference.expected[2] ^ 1);
    }
}

#[test]
fn a_wrong_block_of_two_parts_is_traced_to_its_part() {
    let sabotage = (
        "encoded[here.output + params.word + 1] = words.y;",
        "encoded[here.output + params.word + 1] = words.y ^ i32(params.word == 2 && block == 16 + 7);",
    );
    for (format, stage) in [("bc3", "bc1"), ("etc2a", "etc2")] {
        let difference = sabotaged(format, Quality::Realtime, sabotage);
        assert_eq!((difference.stage, difference.block), (stage, (7, 1)));
    }
}

#[test]
fn a_wrong_astc_estimate_is_named_though_it_may_change_no_byte() {
    let sabotage = (
        "enter(block, entered_slots(), ranking, 0);",
        "enter(block, entered_slots(), ranking, i32(block == 2 * 11 + 7));",
    );
    let difference = sabotaged("astc6x6", Quality::Realtime, sabotage);
    assert_eq!(
        (difference.stage, difference.run, difference.block),
        ("estimate", 1, (7, 2))
    );
}

#[test]
fn a_wrong_superpixel_label_is_traced_to_its_block() {
    let sabotage = (
        "labels[index] = label;",
        "labels[index] = label ^ i32(all(pixel == vec2(41, 18)));",
    );
    let difference = sabotaged("bc7", Quality::Paper, sabotage);
    assert_eq!(
        (difference.stage, difference.run, difference.block),
        ("slic assign", 1, (10, 4))
    );
}

#[test]
fn every_stage_is_compared_or_declared_fused_and_one_more_or_less_fails() {
    let (gpu, image) = (Subject::Gpu(open().into()), patterns::noise(16, 8, 3));
    let case = Case {
        images: &[(&image).into()],
        options: &EncodeOptions::new(Format::Bc7, Quality::Fast),
        division: Division::default(),
    };
    let mut reference = Reference::new(case).unwrap();
    let outcome = reference.check(&gpu).unwrap();
    assert!(outcome.difference.is_none());
    // Seven steps try a block's lead, and only the last of them has an output.
    assert_eq!(
        (outcome.compared, outcome.fused),
        (reference.stages() - 6, 6)
    );

    reference.lengthen();
    let skipped = reference.check(&gpu).unwrap().difference.unwrap();
    assert_eq!(
        (skipped.stage, skipped.run, skipped.found.len()),
        ("mode 0", 2, 0)
    );
    reference.shorten();
    reference.shorten();
    let extra = reference.check(&gpu).unwrap().difference.unwrap();
    assert_eq!((extra.stage, extra.run), ("mode 0", 1));
}

fn failure_of(sabotage: Sabotage, format: Format, rounds: usize) -> Option<Failure> {
    let options = Options {
        encodings: vec![EncodeOptions::new(format, Quality::Fast)],
        rounds: Some(rounds),
        lightmaps_and_meshes: false,
        ..Options::default()
    };
    let mut candidates = [Candidate::new("wrong".into(), Ok(wrong(sabotage)))];
    check_all(&mut candidates, &options, &|_| {}).unwrap();
    candidates[0].report.failure.take()
}

#[test]
fn faults_that_the_small_patterns_miss_show_in_the_large_batches() {
    // Workgroups that overwrite each other's entries, as they would after a lost update.
    let lost_update = (
        "var end = atomicAdd(&counters[params.counter + LIST_LENGTH], length);",
        "var end = 0; atomicMax(&counters[params.counter + LIST_LENGTH], length);",
    );
    let split_dispatch = ("run(params.first + i32(id.x));", "run(i32(id.x));");
    let band_margin = ("texel.y - region.first_row", "texel.y");
    for (sabotage, format) in [
        (lost_update, Format::Bc7),
        (split_dispatch, Format::Bc7),
        (band_margin, Format::Pvrtc4),
    ] {
        assert!(failure_of(sabotage, format, 0).is_none(), "{sabotage:?}");
        let failure = failure_of(sabotage, format, 1).expect(sabotage.0);
        assert!(
            failure.to_string().contains("in a mixed batch"),
            "{failure}"
        );
        assert!(failure.pictures.is_some_and(|[a, b]| a != b));
    }
}

#[test]
fn the_size_of_chunks_changes_no_byte() {
    let gpu = Subject::Gpu(open().into());
    let image = patterns::noise(64, 128, 2);
    let images = &[(&image).into()];
    for format in Format::tuned() {
        for quality in [Quality::Fast, Quality::Paper] {
            let mut options = EncodeOptions::new(format, quality);
            options.edges = Edges::Clamp;
            let case = |band_pixels| Case {
                images,
                options: &options,
                division: Division {
                    band_pixels,
                    ..Division::default()
                },
            };
            let whole = Reference::new(case(Division::default().band_pixels)).unwrap();
            for chunk_pixels in [1, 3000] {
                let pieces = Reference::new(case(chunk_pixels)).unwrap();
                assert!(
                    pieces.blocks == whole.blocks,
                    "{format} {quality} {chunk_pixels}"
                );
                let difference = pieces.check(&gpu).unwrap().difference;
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
    let gpu = Subject::Gpu(open().into());
    for format in ["pvrtc4", "bc7", "astc6x6"] {
        let options = EncodeOptions::new(format.parse().unwrap(), Quality::Realtime);
        let cpu = Cpu {
            chunk_pixels: 5000,
            parallel: true,
            level: Level::scalar(),
        };
        let encoder = Encoder::new(&[options]);
        let on_cpu = encoder
            .whole_on_cpu(cpu, (&image).into(), Trace(None))
            .remove(0);
        let division = Division {
            band_pixels: 9000,
            batch_pixels: 30_000,
            budget: None,
        };
        assert!(gpu.encode(&encoder, &[(&image).into()], division).unwrap()[0] == on_cpu);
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

#[test]
fn a_wrong_rate_distortion_search_is_named() {
    let options = rate::encodings().next().unwrap();
    let search = rate::Search::new(&options).unwrap();
    let sabotage = ("last = choice;", "last = OWN;");
    let (difference, _) = search.check(&wrong(sabotage)).unwrap().unwrap();
    assert_eq!(difference.stage, "rate-distortion search");
}
