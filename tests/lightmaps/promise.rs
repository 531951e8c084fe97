use texkiln::lightmap::*;

use crate::scene::*;

#[test]
fn every_method_keeps_every_promise_in_every_frame() {
    let lit = (0..TEXELS).filter(|&texel| chart(texel) != 0).count();
    for (method, wanted) in METHODS.into_iter().zip([40.0, 30.0, 55.0, 35.0]) {
        let lightmap = packed(&day(), method, wanted);
        let mut player = Player::new(&lightmap);
        for number in 0..FRAMES {
            let (source, played) = (frame(number), play(&lightmap, &mut player, number as f64));
            assert!(snr(&source, &played) >= wanted, "{method} frame {number}");
            let level =
                (source.iter().map(|value| value * value).sum::<f32>() / (3 * lit) as f32).sqrt();
            let share = 10_f32.powf(1.0 - wanted as f32 / 20.0);
            for (index, (source, played)) in source.iter().zip(played).enumerate() {
                assert!(
                    played >= 0.0 && (played - source).abs() <= 1.001 * share * source.max(level),
                    "{method} {number} {index}"
                );
                // Gutters are always black, and so is the room while its lamp is off.
                let dark = chart(index / 3) == 0
                    || chart(index / 3) == 3 && number < 24 && method != Method::Paper;
                assert!(
                    !dark || played == 0.0,
                    "{method} leaks in frame {number} at {index}"
                );
            }
        }
    }
}

#[test]
fn times_between_frames_and_across_midnight_blend_their_two_frames() {
    for method in METHODS {
        let lightmap = packed(&day(), method, 40.0);
        let mut player = Player::new(&lightmap);
        for number in 0..FRAMES {
            let (before, after) = (frame(number), frame((number + 1) % FRAMES));
            let blend: Vec<_> = before
                .iter()
                .zip(after)
                .map(|(a, b)| 0.75 * a + 0.25 * b)
                .collect();
            let played = play(&lightmap, &mut player, number as f64 + 0.25 - FRAMES as f64);
            assert!(
                snr(&blend, &played) >= 38.0,
                "{method} after frame {number}"
            );
        }
    }
}

#[test]
fn lower_quality_is_smaller_and_our_methods_beat_the_published_one() {
    let size = |method, snr| day().pack(&options(method, snr)).unwrap().bytes.len();
    let [auto, keyframes, basis, paper] = METHODS.map(|method| size(method, 40.0));
    assert!(size(Method::Auto, 28.0) < auto && auto * 100 <= basis.min(keyframes) * 105);
    assert!(keyframes * 4 < paper, "{keyframes} against {paper}");
}

#[test]
fn random_shapes_kinds_times_and_ranges_keep_the_promise() {
    let mut random = fastrand::Rng::with_seed(1);
    for case in 0..48 {
        let kind = [Kind::Irradiance, Kind::Direction, Kind::Probes][case % 3];
        let (size, layers, channels) = (
            (random.u32(1..14), random.u32(1..10)),
            random.u32(1..3),
            random.u32(3..5),
        );
        let mut sequence = Sequence::new(kind, size, layers, channels).unwrap();
        let empty: Vec<_> = (0..sequence.info().texels())
            .map(|_| random.f32() < 0.3)
            .collect();
        let (range, offset) = (
            10_f32.powi(random.i32(-9..9)),
            if kind == Kind::Irradiance { 0.0 } else { 0.5 },
        );
        let (mut time, mut frames) = (-3.0, Vec::new());
        for _ in 0..random.usize(1..9) {
            let gain = [0.0, 0.02, 1.0, 1.0][random.usize(..4)] * range;
            let value = |index: usize| {
                if empty[index / channels as usize] {
                    0.0
                } else {
                    (random.f32() - offset) * gain
                }
            };
            let values: Vec<_> = (0..empty.len() * channels as usize).map(value).collect();
            time += 0.1 + random.f32();
            sequence.push(time, &values).unwrap();
            frames.push((time, values));
        }
        sequence.set_period(random.bool().then_some(20.0)).unwrap();
        let mut options = options(METHODS[case / 3 % 4], 20.0 + 30.0 * random.f64());
        options.max_images = 8;
        let lightmap = open(
            sequence
                .pack(&options)
                .unwrap_or_else(|error| panic!("case {case}: {error}"))
                .bytes,
        )
        .unwrap();
        let mut player = Player::new(&lightmap);
        for (time, values) in frames {
            assert!(
                snr(&values, &play(&lightmap, &mut player, time.into())) >= options.snr.unwrap(),
                "case {case}"
            );
        }
    }
}

#[test]
fn a_sequence_that_does_not_loop_holds_its_ends() {
    let mut sequence = day();
    sequence.set_period(None).unwrap();
    let lightmap = packed(&sequence, Method::Keyframes, 35.0);
    let mut at = {
        let mut player = Player::new(&lightmap);
        move |time| player.sample(time).unwrap().to_vec()
    };
    assert!(at(-5.0) == at(0.0) && at(99.0) == at(31.0) && at(0.0) != at(31.0));
}

#[test]
fn bad_frames_and_options_are_refused_with_the_place() {
    let mut sequence = day();
    let mut values = frame(0);
    values[(7 * 48 + 5) * 3 + 1] = f32::NAN;
    assert_eq!(
        sequence.push(31.5, &values).unwrap_err().to_string(),
        "green is NaN at x 5, y 7"
    );
    assert!(sequence.push(31.0, &frame(0)).is_err() && sequence.push(32.0, &frame(0)).is_err());
    assert!(sequence.push(31.5, &values[3..]).is_err() && sequence.set_period(Some(31.0)).is_err());
    assert_eq!(sequence.info().times.len(), FRAMES);
    for snr in [0.0, 61.0, f64::NAN] {
        assert!(sequence.pack(&options(Method::Auto, snr)).is_err());
    }
    assert!(
        Sequence::new(Kind::Irradiance, SIZE, 1, 3)
            .unwrap()
            .pack(&PackOptions::default())
            .is_err()
    );
}

#[test]
fn a_range_that_half_floats_cannot_span_is_an_error_and_no_file() {
    let mut sequence = Sequence::new(Kind::Irradiance, (2, 1), 1, 3).unwrap();
    sequence.push(0.0, &[1e10; 6]).unwrap();
    sequence.push(1.0, &[1e-10; 6]).unwrap();
    assert!(
        sequence
            .pack(&PackOptions::default())
            .unwrap_err()
            .to_string()
            .contains("cannot be reached")
    );
}
