//! A small synthetic day, and the tests' own measure of how it came back.

use half::f16;
use texkiln::lightmap::*;

pub const SIZE: (u32, u32) = (48, 32);
pub const TEXELS: usize = 48 * 32;
pub const FRAMES: usize = 32;
pub const METHODS: [Method; 4] = [
    Method::Auto,
    Method::Keyframes,
    Method::Basis,
    Method::Paper,
];

/// 0 for the gutters; 1 for a yard; 2 for a triangle of roof; 3 for a room with one lamp.
pub fn chart(texel: usize) -> usize {
    match (texel % 48, texel / 48) {
        (1..=26, 1..=30) => 1,
        (x @ 28..=46, y @ 1..=18) if x - 28 <= y => 2,
        (28..=46, 20..=30) => 3,
        _ => 0,
    }
}

/// The lamp is on from frame 24, lightning strikes in frame 5, and night is 1000 times dimmer.
pub fn frame(number: usize) -> Vec<f32> {
    let day = (number as f32 / FRAMES as f32 * std::f32::consts::TAU)
        .cos()
        .min(0.0)
        .abs();
    let texel = |texel: usize| {
        let (x, y) = ((texel % 48) as f32, (texel / 48) as f32);
        let shadow = ((x + 0.4 * y - number as f32) / 3.0).tanh() * 0.4 + 0.6;
        let glint = if texel == 500 && number == 14 {
            30.0
        } else {
            0.0
        };
        let flash = if number == 5 { 2.0 } else { 0.0 };
        let sky = 0.001 * (1.0 + y / 32.0) + flash;
        match chart(texel) {
            1 | 2 => [
                sky + day * shadow + glint,
                sky + day * shadow * 0.9,
                2.0 * sky + day * 0.7,
            ],
            3 if number >= 24 => {
                [1.0, 0.7, 0.3].map(|c| c / (1.0 + (x - 37.0).powi(2) + (y - 25.0).powi(2)))
            }
            _ => [0.0; 3],
        }
    };
    (0..TEXELS).flat_map(texel).collect()
}

pub fn day() -> Sequence {
    let mut sequence = Sequence::new(Kind::Irradiance, SIZE, 1, 3).unwrap();
    (0..FRAMES).for_each(|number| sequence.push(number as f32, &frame(number)).unwrap());
    sequence.set_period(Some(FRAMES as f32)).unwrap();
    sequence
}

pub fn options(method: Method, snr: f64) -> PackOptions {
    let mut options = PackOptions::default();
    (options.method, options.snr) = (method, Some(snr));
    options
}

pub fn open(bytes: Vec<u8>) -> texkiln::Result<Lightmap> {
    Lightmap::from_bytes(bytes, &Default::default())
}

pub fn packed(sequence: &Sequence, method: Method, snr: f64) -> Lightmap {
    open(sequence.pack(&options(method, snr)).unwrap().bytes).unwrap()
}

/// The lightmap's own channels at a time, scaled.
pub fn play(lightmap: &Lightmap, player: &mut Player, time: f64) -> Vec<f32> {
    let halves = player
        .sample(time)
        .unwrap()
        .iter()
        .flat_map(|texel| &texel[..lightmap.info().channels as usize]);
    halves
        .map(|&half| f16::from_bits(half).to_f32() * lightmap.scale())
        .collect()
}

pub fn snr(wanted: &[f32], found: &[f32]) -> f64 {
    assert_eq!(wanted.len(), found.len());
    let signal: f64 = wanted.iter().map(|&value| f64::from(value).powi(2)).sum();
    let noise: f64 = wanted
        .iter()
        .zip(found)
        .map(|(&a, &b)| (f64::from(a) - f64::from(b)).powi(2))
        .sum();
    if noise == 0.0 {
        f64::INFINITY
    } else {
        10.0 * (signal / noise).log10()
    }
}
