use std::hash::Hasher;

use texkiln::{
    AlphaMode, ColorSpace, Edges, Error, Filter, Fit, Image, PrepareOptions, Prepared, Resize,
    Shape, Source,
};

use crate::support::*;

const FILTERS: [Filter; 3] = [Filter::Box, Filter::Tent, Filter::Cubic];
const BLACK: [u8; 4] = [0, 0, 0, 255];
const WHITE: [u8; 4] = [255; 4];

fn try_prepare(
    source: impl Into<Source>,
    set: impl FnOnce(&mut PrepareOptions),
) -> texkiln::Result<Prepared> {
    let mut options = PrepareOptions::default();
    set(&mut options);
    source.into().prepare(&options)
}

fn mips(base: &Image, set: impl FnOnce(&mut PrepareOptions)) -> Vec<Image> {
    let prepared = try_prepare(base.clone(), |options| {
        options.mips = true;
        set(options);
    });
    prepared.unwrap().images().to_vec()
}

fn assert_flat(levels: &[Image], colour: [u8; 4]) {
    for level in levels {
        assert_eq!(
            texels(level).iter().find(|&&texel| texel != colour),
            None,
            "{level:?} is not {colour:?}"
        );
    }
}

#[test]
fn the_default_neither_changes_nor_copies() {
    let base = fixture("sprite");
    let (copy, address) = (base.clone(), base.rgba().as_ptr());
    let prepared = try_prepare(base, |_| ()).unwrap();
    assert_eq!(prepared.images(), [copy]);
    assert_eq!(prepared.images()[0].rgba().as_ptr(), address);
}

#[test]
fn bars_average_in_linear_light() {
    let bars = image(16, 16, |x, _| if x % 2 == 0 { BLACK } else { WHITE });
    for filter in FILTERS {
        assert_flat(
            &mips(&bars, |o| o.filter = filter)[1..],
            [188, 188, 188, 255],
        );
    }
    assert_flat(
        &mips(&bars, |o| o.color_space = Some(ColorSpace::Linear))[1..],
        [128, 128, 128, 255],
    );
}

#[test]
fn chains_end_at_one_texel() {
    let sizes = |width, height| {
        mips(&image(width, height, |_, _| WHITE), |_| ())
            .iter()
            .map(size)
            .collect::<Vec<_>>()
    };
    assert_eq!(sizes(1, 1), [(1, 1)]);
    assert_eq!(sizes(11, 2), [(11, 2), (5, 1), (2, 1), (1, 1)]);
}

#[test]
fn a_flat_colour_survives_any_resize_and_every_mip() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..300 {
        let [r, g, b, a] = random.u32(..).to_le_bytes();
        let colour = [r, g, b, [0, 1, 255, a][round % 4]];
        let levels = mips(
            &image(random.u32(1..70), random.u32(1..70), |_, _| colour),
            |o| {
                o.filter = FILTERS[round % 3];
                o.edges = if random.bool() {
                    Edges::Wrap
                } else {
                    Edges::Clamp
                };
                o.resize = Some(Resize::Exact(random.u32(1..70), random.u32(1..70)));
            },
        );
        assert_flat(&levels, colour);
    }
}

#[test]
fn the_tent_is_1_3_3_1_each_way() {
    let base = noise(&mut fastrand::Rng::with_seed(2), 24, 140);
    let levels = mips(&base, |o| {
        (o.color_space, o.alpha) = (Some(ColorSpace::Linear), AlphaMode::Data)
    });
    for (index, found) in (0..).zip(texels(&levels[1])) {
        for (channel, &found) in found.iter().enumerate() {
            let tap = |i: u32| {
                let (x, y) = (
                    (index % 12 * 2 + i % 4 + 23) % 24,
                    (index / 12 * 2 + i / 4 + 139) % 140,
                );
                [1, 3, 3, 1][i as usize % 4]
                    * [1, 3, 3, 1][i as usize / 4]
                    * u32::from(texel(&base, x, y)[channel])
            };
            assert!(
                (0..16)
                    .map(tap)
                    .sum::<u32>()
                    .abs_diff(64 * u32::from(found))
                    <= 32
            );
        }
    }
}

#[test]
fn odd_sizes_keep_their_last_column() {
    let base = image(5, 1, |x, _| if x == 4 { WHITE } else { BLACK });
    let levels = mips(&base, |o| {
        (o.color_space, o.filter) = (Some(ColorSpace::Linear), Filter::Box)
    });
    assert_eq!(texels(&levels[1]), [BLACK, [102, 102, 102, 255]]);
}

#[test]
fn clamped_edges_do_not_see_the_far_side() {
    let halves = image(16, 16, |x, _| if x < 8 { BLACK } else { WHITE });
    let corner = |edges| texel(&mips(&halves, |o| o.edges = edges)[1], 0, 0);
    assert_eq!(corner(Edges::Clamp), BLACK);
    // An eighth of white, as sRGB.
    assert_eq!(corner(Edges::Wrap), [99, 99, 99, 255]);
}

#[test]
fn hidden_colour_stays_out_of_mips_unless_alpha_is_data() {
    let base = image(8, 8, |x, _| {
        if x % 2 == 0 {
            [255, 0, 0, 255]
        } else {
            [0, 255, 0, 0]
        }
    });
    assert_flat(&mips(&base, |_| ())[1..], [255, 0, 0, 128]);
    assert_flat(
        &mips(&base, |o| o.alpha = AlphaMode::Data)[1..],
        [188, 188, 0, 128],
    );
}

#[test]
fn the_cubic_leaves_no_stray_colour_round_a_sprite() {
    let base = image(32, 32, |x, y| match x * 2 + y {
        ..40 => [100, 100, 100, 255],
        40..44 => [160, 160, 160, 255],
        _ => [130, 130, 130, 0],
    });
    for level in mips(&base, |o| o.filter = Filter::Cubic) {
        assert!(
            texels(&level)
                .iter()
                .all(|texel| (85..=180).contains(&texel[0]))
        );
    }
}

#[test]
fn bleeding_fills_clear_texels_from_the_nearest_visible_one() {
    let mut base = [[0; 4]; 61 * 37];
    base[18 * 61 + 10] = [250, 40, 10, 1];
    base[18 * 61 + 50] = [10, 40, 250, 255];
    let base = image(61, 37, |x, y| base[(y * 61 + x) as usize]);
    let bled = &mips(&base, |o| o.alpha = AlphaMode::Bleed)[0];
    for (before, after) in texels(&base).iter().zip(texels(bled)) {
        assert_eq!((after[1], after[3]), (40, before[3]));
        assert!(before[3] == 0 || before == after);
    }
    assert_eq!(texel(bled, 11, 19), [250, 40, 10, 0]);
    assert_eq!(texel(bled, 49, 17), [10, 40, 250, 0]);
}

#[test]
fn a_wholly_clear_image_is_left_alone() {
    let clear = [255, 255, 255, 0];
    for alpha in [AlphaMode::Keep, AlphaMode::Bleed, AlphaMode::Cutout] {
        assert_flat(
            &mips(&image(9, 4, |_, _| clear), |o| o.alpha = alpha),
            clear,
        );
    }
}

#[test]
fn a_cutout_keeps_its_coverage_and_gets_no_dark_fringe() {
    let fern = fixture("sprite");
    for cutoff in [64, 128, 200] {
        let coverage = |level: &Image| {
            texels(level)
                .iter()
                .filter(|texel| texel[3] >= cutoff)
                .count() as f64
                / texels(level).len() as f64
        };
        let levels = mips(&fern, |o| {
            (o.alpha, o.alpha_cutoff) = (AlphaMode::Cutout, cutoff)
        });
        for level in &levels[..6] {
            assert!(
                (coverage(level) - coverage(&fern)).abs() < 0.01,
                "{level:?} at {cutoff}"
            );
            assert!(texels(level).iter().all(|texel| texel[1] >= 80));
        }
        let drifts = |level: &Image| (coverage(level) - coverage(&fern)).abs() > 0.02;
        assert!(
            mips(&fern, |_| ())[..6].iter().any(drifts),
            "plain mips should fail this test"
        );
    }
}

#[test]
fn premultiplication_is_in_linear_light() {
    let half_white = image(2, 2, |_, _| [255, 255, 255, 128]);
    assert_flat(
        &mips(&half_white, |o| o.alpha = AlphaMode::Premultiply),
        [188, 188, 188, 128],
    );
    let linear = |o: &mut PrepareOptions| {
        (o.alpha, o.color_space) = (AlphaMode::Premultiply, Some(ColorSpace::Linear))
    };
    assert_flat(&mips(&half_white, linear), [128; 4]);
}

#[test]
fn normals_have_unit_length_in_every_mip() {
    let levels = mips(&fixture("normal"), |o| o.normal_map = true);
    assert_eq!(levels[0], fixture("normal"));
    for texel in levels[1..].iter().flat_map(texels) {
        let length = texel[..3]
            .iter()
            .map(|&value| (f32::from(value) / 127.5 - 1.0).powi(2))
            .sum::<f32>()
            .sqrt();
        assert!((length - 1.0).abs() < 0.007, "{texel:?}");
    }
    let opposed = image(2, 1, |x, _| [255 * x as u8, 128, 128, 255]);
    assert_flat(
        &mips(&opposed, |o| o.normal_map = true)[1..],
        [128, 128, 255, 255],
    );
}

#[test]
fn sizes_follow_resize_then_fit() {
    for (resize, fit, square, stored, content) in [
        (None, Fit::Pad, false, (256, 128), Some((162, 100))),
        (None, Fit::Pad, true, (256, 256), Some((162, 100))),
        (None, Fit::Scale, false, (128, 128), None),
        (Some("96x20"), Fit::Scale, false, (128, 16), None),
        (Some("64x32"), Fit::Pad, false, (64, 32), None),
        (Some("81x"), Fit::None, false, (81, 50), None),
        (Some("x200"), Fit::None, false, (324, 200), None),
        (Some("81"), Fit::Pad, false, (128, 64), Some((81, 50))),
        (Some("500"), Fit::None, false, (162, 100), None),
    ] {
        let prepared = try_prepare(image(162, 100, |_, _| WHITE), |o| {
            (o.resize, o.fit, o.square) = (resize.map(|text| text.parse().unwrap()), fit, square);
        });
        let prepared = prepared.unwrap();
        assert_eq!(
            (size(&prepared.images()[0]), prepared.info().content_size),
            (stored, content)
        );
    }
    for text in ["", "x", "0", "4x0", "-4", "4x4x4", "big"] {
        assert!(refusal(text.parse::<Resize>()).contains("512x256"));
    }
}

#[test]
fn a_flipped_picture_is_padded_away_from_the_origin() {
    let base = image(1, 5, |_, y| [y as u8, 0, 0, 255]);
    let levels = mips(&base, |o| (o.flip_y, o.fit) = (true, Fit::Pad));
    assert_eq!(
        texels(&levels[0])
            .iter()
            .map(|texel| texel[0])
            .collect::<Vec<_>>(),
        [4, 3, 2, 1, 0, 0, 0, 4]
    );
}

#[test]
fn faces_are_ordered_within_levels_and_never_wrap() {
    let face = |index: u8| image(8, 8, |x, _| if x < 4 { [index, 0, 0, 255] } else { WHITE });
    let cubes = Source::stack((0..12).map(face).collect(), Shape::CubeArray).unwrap();
    let prepared = try_prepare(cubes, |o| o.mips = true).unwrap();
    assert_eq!((prepared.info().layers, prepared.images().len()), (2, 48));
    for (index, half) in (0..).zip(&prepared.images()[12..24]) {
        assert_eq!(
            (size(half), texel(half, 0, 0)),
            ((4, 4), [index, 0, 0, 255])
        );
    }
}

#[test]
fn impossible_requests_are_refused() {
    let faces = |count, height| vec![image(6, height, |_, _| WHITE); count];
    let cube = |height| Source::stack(faces(6, height), Shape::Cube).unwrap();
    assert!(refusal(Source::stack(faces(5, 6), Shape::Cube)).contains("6 images"));
    assert!(refusal(Source::stack(Vec::new(), Shape::Array)).contains("at least one"));
    assert!(
        refusal(Source::stack(
            [faces(1, 6), faces(1, 5)].concat(),
            Shape::Array
        ))
        .contains("6x5")
    );
    assert!(refusal(try_prepare(cube(4), |_| ())).contains("square"));
    assert!(refusal(try_prepare(cube(6), |o| o.flip_y = true)).contains("upright"));
    assert!(refusal(try_prepare(cube(6), |o| o.fit = Fit::Pad)).contains("scaling"));
    assert!(
        refusal(try_prepare(cube(6), |o| o.resize = Some(Resize::Within(0)))).contains("side of 0")
    );
    for side in [30_000, u32::MAX] {
        let huge = try_prepare(cube(6), |o| {
            (o.resize, o.fit) = (Some(Resize::Width(side)), Fit::Scale)
        });
        assert!(matches!(huge, Err(Error::LimitExceeded(_))));
    }
}

/// The checksum pins the bytes for every machine that runs the tests, on any number of threads.
#[test]
fn preparation_gives_the_same_bytes_everywhere() {
    let checksum = || {
        let mut sum = crc32fast::Hasher::new();
        for (name, alpha, filter) in [
            ("photo", AlphaMode::Keep, Filter::Tent),
            ("map", AlphaMode::Data, Filter::Box),
            ("sprite", AlphaMode::Cutout, Filter::Cubic),
            ("sprite", AlphaMode::Premultiply, Filter::Tent),
            ("normal", AlphaMode::Keep, Filter::Cubic),
        ] {
            let levels = mips(&fixture(name), |o| {
                (o.alpha, o.filter, o.normal_map) = (alpha, filter, name == "normal");
                o.resize = Some(Resize::Exact(300, 162));
            });
            levels.iter().for_each(|level| sum.write(level.rgba()));
        }
        sum.finalize()
    };
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        assert_eq!(pool.install(checksum), 2_941_667_427);
    }
}
