//! Checks lightmap playback against the scalar reference.

use super::Subject;
use crate::basics::{Limits, Result};
use crate::device::simd::Level;
use crate::lightmap::{GpuPlayer, Kind, Lightmap, Method, PackOptions, Player, Sequence};
use crate::texture::Image;

const SIZE: (u32, u32) = (40, 12);
/// On a frame, between frames, across midnight, and backwards.
const TIMES: [f64; 6] = [0.0, 3.3, 8.5, 19.75, 12.0, 11.9];

/// Small files that between them use two chunks, fixes, alpha, signs and a wide range.
pub(crate) fn lightmaps() -> Result<Vec<Lightmap>> {
    let pack = |kind, method, channels| {
        let mut sequence = Sequence::new(kind, SIZE, 1, channels)?;
        for frame in 0..20 {
            let noise = super::patterns::noise(SIZE.0, SIZE.1, frame / 2);
            let value = |index: usize| {
                let (texel, channel) = (index / channels as usize, index % channels as usize);
                let speck = f32::from(noise.pixels()[texel][channel]) / 255.0;
                let offset = if kind == Kind::Direction { 0.5 } else { 0.0 };
                if texel % 10 == 9 {
                    0.0
                } else {
                    (speck.powi(4) - offset) * 1.6_f32.powi(frame as i32 - 12)
                }
            };
            sequence.push(
                frame as f32,
                &(0..sequence.info().texels() * channels as usize)
                    .map(value)
                    .collect::<Vec<_>>(),
            )?;
        }
        sequence.set_period(Some(20.0))?;
        let options = PackOptions {
            method,
            snr: Some(25.0),
            max_error: Some(0.1),
            ..PackOptions::default()
        };
        Lightmap::from_bytes(sequence.pack(&options)?.bytes, &Limits::default())
    };
    Ok(vec![
        pack(Kind::Irradiance, Method::Keyframes, 3)?,
        pack(Kind::Direction, Method::Basis, 4)?,
    ])
}

/// The first texel that a subject played differently.
pub(crate) struct Misplay {
    pub time: f64,
    pub texel: (u32, u32),
    /// The bytes of the reference's texels and of the subject's, as pictures.
    pub pictures: [Image; 2],
}

/// How many comparisons `check` makes for each lightmap.
pub(crate) const SAMPLES: usize = 2 * TIMES.len();

pub(crate) fn check(subject: &Subject, lightmap: &Lightmap) -> Result<Option<Misplay>> {
    type Play<'a> = Box<dyn FnMut(f64, bool) -> Result<Vec<u32>> + 'a>;
    let on_cpu = |level| -> Play {
        let mut player = Player::on(level, lightmap);
        Box::new(move |time, shared_exponent| {
            if shared_exponent {
                return player.sample_rgb9e5(time);
            }
            let pairs = player.sample(time)?.as_flattened().chunks(2);
            Ok(pairs
                .map(|pair| u32::from(pair[0]) | u32::from(pair[1]) << 16)
                .collect())
        })
    };
    let mut reference = on_cpu(Level::scalar());
    let mut play = match subject {
        Subject::Cpu(level) => on_cpu(*level),
        Subject::Gpu(gpu) => {
            let mut player = GpuPlayer::on(gpu.clone(), lightmap);
            Box::new(move |time, shared_exponent| player.read(time, shared_exponent))
        }
    };
    for (shared_exponent, time) in [false, true]
        .into_iter()
        .flat_map(|format| TIMES.map(|time| (format, time)))
    {
        let (expected, found) = (
            reference(time, shared_exponent)?,
            play(time, shared_exponent)?,
        );
        if let Some(index) = expected.iter().zip(&found).position(|(a, b)| a != b) {
            let words = if shared_exponent { 1 } else { 2 };
            let picture = |texels: &[u32]| {
                Image::from_fn(SIZE.0 * words, SIZE.1, |x, y| {
                    let [a, b, c, d] = texels[(y * SIZE.0 * words + x) as usize].to_le_bytes();
                    [d, b, a ^ c, 255]
                })
            };
            let texel = index as u32 / words;
            return Ok(Some(Misplay {
                time,
                texel: (texel % SIZE.0, texel / SIZE.0),
                pictures: [picture(&expected), picture(&found)],
            }));
        }
    }
    Ok(None)
}
