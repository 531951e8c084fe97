//! What packing promises of each frame, and how decoded frames measure up.

use half::f16;
use rayon::prelude::*;

use super::sequence::Sequence;
use crate::basics::Result;
use crate::device::simd::Level;
use crate::lightmap::format::file::Lightmap;
use crate::lightmap::format::floats::shortened;
use crate::lightmap::format::header::Header;
use crate::lightmap::format::images::Images;
use crate::lightmap::format::segment::{Fix, Segment};
use crate::lightmap::playback::Player;
use crate::lightmap::playback::blend::{Blend, chunks_at};
use crate::lightmap::playback::interpolate::{Output, Target, interpolate, unfixed};

/// For each frame, one value for its colour and one for its alpha.
pub(super) type ByFrame = Vec<[f64; 2]>;

/// Channels are measured in two groups, so that alpha neither hides light nor is hidden by it.
fn grouped(by_channel: [f64; 4]) -> [f64; 2] {
    [by_channel[..3].iter().sum(), by_channel[3]]
}

pub(super) struct Promise<'a> {
    pub sequence: &'a Sequence,
    /// The squared error that each frame may have, against the values as the sequence holds them.
    pub allowed: ByFrame,
    /// Each frame's root mean square over the texels that are not empty.
    pub levels: ByFrame,
    /// How far a value may be off, as a share of itself or of its frame's level if that is more.
    pub max_error: f32,
}

/// How one decoded frame differs from its source.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FrameError {
    /// Sums of squares, of colour and of alpha.
    pub signal: [f64; 2],
    pub noise: [f64; 2],
    /// The largest error of a value, on the scale of `max_error`.
    pub largest: f32,
}

/// In decibels, capped at 200, which a black frame that decodes as black has.
pub(crate) fn snr(signal: f64, noise: f64) -> f64 {
    if noise == 0.0 {
        200.0
    } else {
        (10.0 * (signal / noise).log10()).clamp(-200.0, 200.0)
    }
}

impl<'a> Promise<'a> {
    pub fn new(sequence: &'a Sequence, covered: usize, snr: f64, max_error: f32) -> Self {
        let frames = || {
            sequence
                .frames
                .iter()
                .map(|frame| (grouped(frame.energy), grouped(frame.rounding)))
        };
        // By the triangle inequality, this much on top of the rounding is still within the promise.
        let allowance = |energy: f64, rounding: f64| {
            (energy.sqrt() * 10_f64.powf(-snr / 20.0) - rounding.sqrt())
                .max(0.0)
                .powi(2)
        };
        let level =
            |energy: f64, channels: usize| (energy / (channels * covered.max(1)) as f64).sqrt();
        Self {
            sequence,
            allowed: frames()
                .map(|(energy, rounding)| {
                    [0, 1].map(|group| allowance(energy[group], rounding[group]))
                })
                .collect(),
            levels: frames()
                .map(|([colour, alpha], _)| [level(colour, 3), level(alpha, 1)])
                .collect(),
            max_error,
        }
    }

    /// Plays a segment, gives it a fix wherever a value is too far off, and sums what error is left.
    pub fn fix_and_measure(
        &self,
        header: &Header,
        segment: &mut Segment,
        chunks: &[Images],
        places: &[u32],
    ) -> ByFrame {
        let (level, own): (_, Vec<_>) = (Level::fastest(), (0..places.len() as u32).collect());
        let (mut played, mut fixes) = (vec![[0; 4]; places.len()], Vec::new());
        let measure = |frame: usize| {
            let images = chunks_at(header, segment, frame).map(|chunk| &chunks[chunk]);
            let blend = Blend::new(header, segment, images, (frame, frame));
            interpolate(
                level,
                &blend,
                images,
                &mut Target {
                    output: Output::of(header),
                    places: &own,
                    atlas: &mut played,
                },
            );
            let (mut errors, first) = ([0.0; 4], fixes.len());
            for (channel, sum) in errors.iter_mut().enumerate().take(header.channels()) {
                let (source, floor) = (
                    self.sequence.channel(frame, channel),
                    self.levels[frame][channel / 3] as f32,
                );
                for (texel, (&place, halves)) in places.iter().zip(&played).enumerate() {
                    let wanted = source(place as usize);
                    let mut error =
                        f16::from_bits(halves[channel]).to_f32() * header.scale - wanted;
                    // 3% under the limit, since a fix can coarsen the rounding of its whole blend.
                    if error.abs() > 0.97 * self.max_error * wanted.abs().max(floor) {
                        let missing =
                            wanted - unfixed(&blend, images, texel, channel) * header.scale;
                        let amount = shortened(missing);
                        fixes.push(Fix {
                            frame: frame as u32,
                            texel: texel as u32,
                            channel: channel as u32,
                            amount,
                        });
                        error = amount - missing;
                    }
                    *sum += f64::from(error).powi(2);
                }
            }
            fixes[first..].sort_by_key(|fix| (fix.texel, fix.channel));
            grouped(errors)
        };
        let errors = (0..self.sequence.frames.len()).map(measure).collect();
        segment.fixes = fixes;
        errors
    }

    /// Plays a whole file of the sequence's shape, as a user would.
    pub fn check(&self, lightmap: &Lightmap, covered: &[bool]) -> Result<Vec<FrameError>> {
        let (mut player, info) = (Player::new(lightmap), lightmap.info());
        let channels = self.sequence.info.channels.min(info.channels) as usize;
        let of_frame = |(frame, &time): (usize, &f32)| {
            let played = player.sample(time.into())?;
            let of_channel = |channel: usize| {
                let (source, floor) = (
                    self.sequence.channel(frame, channel),
                    self.levels[frame][channel / 3] as f32,
                );
                let (mut noise, mut largest) = (0.0, 0.0_f32);
                // An empty texel has no alpha to keep.
                for (texel, halves) in played
                    .iter()
                    .enumerate()
                    .filter(|&(texel, _)| channel < 3 || covered[texel])
                {
                    let (wanted, found) = (
                        source(texel),
                        f16::from_bits(halves[channel]).to_f32() * lightmap.scale(),
                    );
                    noise += f64::from(found - wanted).powi(2);
                    largest = largest.max((found - wanted).abs() / wanted.abs().max(floor));
                }
                (noise, largest)
            };
            let measured: Vec<_> = (0..channels).into_par_iter().map(of_channel).collect();
            Ok(FrameError {
                signal: grouped(self.sequence.frames[frame].energy),
                noise: grouped(std::array::from_fn(|channel| {
                    measured.get(channel).map_or(0.0, |pair| pair.0)
                })),
                largest: measured.iter().map(|pair| pair.1).fold(0.0, f32::max),
            })
        };
        info.times.iter().enumerate().map(of_frame).collect()
    }

    pub fn is_kept(&self, errors: &[FrameError]) -> bool {
        let kept = |(error, allowed): (&FrameError, &[f64; 2])| {
            error.noise[0] <= allowed[0]
                && error.noise[1] <= allowed[1]
                && error.largest <= self.max_error
        };
        errors.iter().zip(&self.allowed).all(kept)
    }
}

impl Sequence {
    /// How each frame of a lightmap of the same shape differs from this sequence's.
    pub(crate) fn errors_of(&self, lightmap: &Lightmap) -> Result<Vec<FrameError>> {
        let covered = super::charts::coverage(self);
        Promise::new(self, covered.iter().filter(|&&lit| lit).count(), 0.0, 0.0)
            .check(lightmap, &covered)
    }
}
