//! The display error, by the tests' own reading of its definition.

use texkiln::lightmap::*;

use crate::scene::*;

/// The signed errors that a player sees in the values of the lit texels.
fn errors(wanted: &[f32], found: &[f32]) -> Vec<f64> {
    let texels = wanted.chunks(3).zip(found.chunks(3));
    let lit: Vec<_> = texels
        .filter(|(wanted, _)| wanted.iter().any(|&value| value > 0.0))
        .collect();
    let means = lit
        .iter()
        .map(|(wanted, _)| f64::from(wanted.iter().sum::<f32>()) / 3.0);
    let exposure = 0.5 / quantile(means.collect(), 0.5);
    let shown =
        |light: &f32| 255.0 * (1.0 - 1.0 / (1.0 + f64::from(*light) * exposure)).powf(1.0 / 2.2);
    let values = lit
        .iter()
        .flat_map(|(wanted, found)| wanted.iter().zip(*found));
    values
        .map(|(wanted, found)| shown(found) - shown(wanted))
        .collect()
}

fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    let place = share * (values.len() - 1) as f64;
    let [below, above] = [place.floor(), place.ceil()].map(|at| values[at as usize]);
    below + (above - below) * place.fract()
}

pub fn display_error(wanted: &[f32], found: &[f32]) -> f64 {
    quantile(
        errors(wanted, found).into_iter().map(f64::abs).collect(),
        0.999,
    )
}

/// A band of sun, a hundred times the shade, crosses a floor whose far corner is nearly black.
fn sunlit(number: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(number as u64);
    let texel = |texel: usize| {
        let (x, y) = ((texel % 48) as f32, (texel / 48) as f32);
        let sun = 100.0 * (-((x + y - 2.0 * number as f32) / 4.0).powi(4)).exp();
        let shade = (-(x + y) / 16.0).exp() * (1.0 + 0.5 * (x / 3.0 + number as f32 / 5.0).sin());
        [1.0, 0.8, 0.5].map(|tint| (sun * tint + shade / tint) * (1.0 + 0.01 * random.f32()))
    };
    (0..TEXELS).flat_map(texel).collect()
}

fn packed_frames(frames: &[Vec<f32>], options: &PackOptions) -> (usize, Vec<Vec<f32>>) {
    let mut sequence = Sequence::new(Kind::Irradiance, SIZE, 1, 3).unwrap();
    (0_u8..)
        .zip(frames)
        .for_each(|(time, frame)| sequence.push(time.into(), frame).unwrap());
    let bytes = sequence.pack(options).unwrap().bytes;
    let (len, lightmap) = (bytes.len(), open(bytes).unwrap());
    let mut player = Player::new(&lightmap);
    (
        len,
        (0..frames.len())
            .map(|time| play(&lightmap, &mut player, time as f64))
            .collect(),
    )
}

fn worst(frames: &[Vec<f32>], played: &[Vec<f32>]) -> f64 {
    let pairs = frames.iter().zip(played);
    pairs
        .map(|(wanted, found)| display_error(wanted, found))
        .fold(0.0, f64::max)
}

#[test]
fn every_frame_keeps_both_promises_by_every_method() {
    for scene in [sunlit, frame] {
        let frames: Vec<_> = (0..FRAMES).map(scene).collect();
        for (method, steps) in METHODS.into_iter().zip([8.0, 3.0, 1.5, 4.0]) {
            let mut options = options(method, 35.0);
            options.display_error = Some(steps);
            let (_, played) = packed_frames(&frames, &options);
            let found = worst(&frames, &played);
            assert!(found <= steps.into(), "{method}: {found} for {steps}");
            assert!(
                frames
                    .iter()
                    .zip(&played)
                    .all(|(wanted, found)| snr(wanted, found) >= 35.0)
            );
        }
    }
}

#[test]
fn shadows_that_no_snr_would_clean_come_clean_and_do_not_flicker() {
    let frames: Vec<_> = (0..FRAMES).map(sunlit).collect();
    let (_, by_snr) = packed_frames(&frames, &options(Method::Auto, 60.0));
    assert!(worst(&frames, &by_snr) > 30.0, "the scene is too easy");
    let mut both = options(Method::Auto, 40.0);
    both.display_error = Some(8.0);
    let (bytes, played) = packed_frames(&frames, &both);
    assert!(worst(&frames, &played) <= 8.0);
    // Half floats would take six bytes a texel.
    assert!(bytes < 2 * FRAMES * TEXELS, "{bytes}");

    let each: Vec<_> = frames
        .iter()
        .zip(&played)
        .map(|(wanted, found)| errors(wanted, found))
        .collect();
    for pair in each.windows(2) {
        let changes: Vec<_> = pair[0].iter().zip(&pair[1]).map(|(a, b)| a - b).collect();
        let drift = changes.iter().sum::<f64>() / changes.len() as f64;
        let typical = quantile(changes.into_iter().map(f64::abs).collect(), 0.5);
        assert!(drift.abs() < 0.5 && typical < 2.0, "{drift} and {typical}");
    }
}
