//! Plays segments and whole files beside their source: sums their errors, and corrects single values.

use half::f16;
use half::slice::{HalfBitsSliceExt, HalfFloatSliceExt};
use rayon::prelude::*;

use super::display::{Exposed, shown};
use super::promise::{ByFrame, FrameError, Promise, grouped};
use super::sequence::Sequence;
use super::source::Source;
use crate::basics::Result;
use crate::device::simd::Level;
use crate::lightmap::format::file::Lightmap;
use crate::lightmap::format::floats::shortened;
use crate::lightmap::format::header::Header;
use crate::lightmap::format::images::Images;
use crate::lightmap::format::segment::{Encoded, Fix, Segment};
use crate::lightmap::playback::Player;
use crate::lightmap::playback::blend::{Blend, chunks_at};
use crate::lightmap::playback::interpolate::{Output, Target, interpolate, unfixed};

/// Even a value that the display error leaves out is corrected beyond this many times that error,
/// or it would sparkle.
const WORST_OUTLIER: f32 = 3.0;
/// Values are checked in runs of this many, which are looked into only if they hold a large error.
const RUN: usize = 16;

/// A value that is further off than the display error, and the fix that would mend it.
pub(super) struct Outlier {
    pub fix: Fix,
    /// A second fix for the same value, where the first is too coarse.
    rest: Option<Fix>,
    steps: f32,
}

/// How a segment plays.
pub(super) struct Measured {
    /// Squared error.
    pub noise: ByFrame,
    /// For each frame, the squared error of colour times its sensitivity.
    pub sensed: Vec<f64>,
    pub outliers: Vec<Outlier>,
}

impl Promise<'_> {
    /// Sets a channel of played RGBA texels beside its source. Gives the sums of its squared errors,
    /// plain and times their sensitivity. `inspect` gets each value that may be further off than
    /// `share` of itself or of its frame's level, or than the display error, and gives the error that is left.
    fn scan(
        &self,
        (frame, channel, share): (usize, usize, f32),
        (wanted, played, scale): (&[f32], &[f32], f32),
        mut inspect: impl FnMut(usize, f32, f32) -> f32,
    ) -> [f64; 2] {
        let floor = self.levels[frame][channel / 3] as f32;
        let display = self.display.as_ref().filter(|_| channel < 3);
        let exposure = display.map_or(0.0, |display| display.frames[frame].exposure);
        // Squares are summed relative to the frame's level, where they cannot overflow.
        let unit = if floor > 0.0 {
            floor.recip().min(f32::MAX)
        } else {
            1.0
        };
        let (mut sums, played) = ([0.0; 2], played.as_chunks::<4>().0);
        for (first, (wanted, played)) in (0..)
            .step_by(RUN)
            .zip(wanted.chunks(RUN).zip(played.chunks(RUN)))
        {
            let (mut errors, mut limits, mut weights) = ([0.0; RUN], [f32::MAX; RUN], [0.0; RUN]);
            for (i, (wanted, played)) in wanted.iter().zip(played).enumerate() {
                errors[i] = played[channel] * scale - wanted;
                limits[i] = share
                    * if wanted.abs() > floor {
                        wanted.abs()
                    } else {
                        floor
                    };
            }
            let mut is_suspect = (0..RUN).fold(false, |any, i| any | (errors[i].abs() > limits[i]));
            if let Some(display) = display {
                for (weight, wanted) in weights.iter_mut().zip(wanted) {
                    *weight = display.sensitivity(wanted * exposure);
                }
                is_suspect |= (0..RUN).fold(false, |any, i| {
                    any | ((errors[i] * exposure).powi(2) * weights[i] > 1.0)
                });
            }
            for i in (0..wanted.len()).filter(|_| is_suspect) {
                if errors[i].abs() > limits[i] || (errors[i] * exposure).powi(2) * weights[i] > 1.0
                {
                    errors[i] = inspect(first + i, wanted[i], errors[i]);
                }
            }
            let mut lanes = [[0.0; 4]; 2];
            for i in 0..RUN {
                let square = (errors[i] * unit).powi(2);
                lanes[0][i % 4] += square;
                lanes[1][i % 4] += square * weights[i];
            }
            sums = [0, 1].map(|kind| sums[kind] + f64::from(lanes[kind].iter().sum::<f32>()));
        }
        sums.map(|sum| sum / f64::from(unit).powi(2))
    }

    /// How far off a lit texel's value shows, if that is more than the display error.
    fn outlier(
        &self,
        frame: usize,
        (planes, texel, channel): (&[Vec<f32>], usize, usize),
        error: f32,
    ) -> Option<f32> {
        let display = self.display.as_ref().filter(|_| channel < 3)?;
        let (wanted, exposure) = (planes[channel][texel], display.frames[frame].exposure);
        let steps = (shown((wanted + error) * exposure) - shown(wanted * exposure)).abs();
        (steps > display.steps && planes[..3].iter().any(|plane| plane[texel] > 0.0))
            .then_some(steps)
    }

    /// Plays a segment, gives it a fix wherever a value is too far off, and sums what error is left.
    pub fn fix_and_measure(
        &self,
        header: &Header,
        segment: &mut Segment,
        chunks: &[Images],
        source: &mut Source,
    ) -> Measured {
        let texels = source.texels;
        let (level, own): (_, Vec<_>) = (Level::fastest(), (0..texels as u32).collect());
        let (mut halves, mut played) = (vec![[0; 4]; texels], vec![0.0; 4 * texels]);
        let (mut fixes, mut outliers, mut sensed) = (Vec::new(), Vec::new(), Vec::new());
        let worst = self
            .display
            .as_ref()
            .map_or(0.0, |display| WORST_OUTLIER * display.steps);
        let measure = |frame: usize| {
            let images = chunks_at(header, segment, frame).map(|chunk| &chunks[chunk]);
            let blend = Blend::new(header, segment, images, (frame, frame));
            let mut target = Target {
                output: Output::of(header),
                places: &own,
                atlas: &mut halves,
            };
            interpolate(level, &blend, images, &mut target);
            (halves.as_flattened().reinterpret_cast::<f16>()).convert_to_f32_slice(&mut played);
            let (planes, first) = (source.frame(frame), fixes.len());
            // 3% under the limit, since a fix can coarsen the rounding of its whole blend.
            let share = 0.97 * self.max_error;
            let mut sums = [[0.0; 2]; 4];
            for (channel, sums) in sums.iter_mut().enumerate().take(header.channels()) {
                let floor = self.levels[frame][channel / 3] as f32;
                let inspect = |texel: usize, wanted: f32, error: f32| {
                    let steps = self.outlier(frame, (planes, texel, channel), error);
                    let is_too_far = error.abs() > share * wanted.abs().max(floor);
                    if steps.is_none() && !is_too_far {
                        return error;
                    }
                    let missing = wanted - unfixed(&blend, images, texel, channel) * header.scale;
                    let fix = Fix {
                        frame: frame as u32,
                        texel: texel as u32,
                        channel: channel as u32,
                        amount: shortened(missing),
                    };
                    let left = fix.amount - missing;
                    let rest = self
                        .outlier(frame, (planes, texel, channel), 2.0 * left)
                        .map(|_| Fix {
                            amount: shortened(-left),
                            ..fix
                        });
                    match steps {
                        Some(steps) if steps <= worst && !is_too_far => {
                            outliers.push(Outlier { fix, rest, steps });
                            error
                        }
                        _ => {
                            fixes.push(fix);
                            fixes.extend(rest);
                            left + rest.map_or(0.0, |rest| rest.amount)
                        }
                    }
                };
                *sums = self.scan(
                    (frame, channel, share),
                    (&planes[channel], &played, header.scale),
                    inspect,
                );
            }
            fixes[first..].sort_by_key(|fix| (fix.texel, fix.channel));
            sensed.push(grouped(sums.map(|sums| sums[1]))[0]);
            grouped(sums.map(|sums| sums[0]))
        };
        let noise = (0..self.sequence.frames.len()).map(measure).collect();
        segment.fixes = fixes;
        Measured {
            noise,
            sensed,
            outliers,
        }
    }

    /// Fixes the worst outliers of each frame, until it has fewer than it may. A fix can coarsen the
    /// rounding of its whole blend, so some are spared, and more after each refusal of a file.
    pub fn fix_outliers(&self, parts: Vec<(Encoded, Vec<Outlier>)>, refusals: u32) -> Vec<Encoded> {
        let (mut segments, outliers): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        let Some(display) = &self.display else {
            return segments;
        };
        let numbered = outliers.iter().enumerate();
        let mut outliers: Vec<_> = numbered
            .flat_map(|(segment, own)| own.iter().map(move |outlier| (segment, outlier)))
            .collect();
        outliers.sort_by(|(_, a), (_, b)| {
            a.fix
                .frame
                .cmp(&b.fix.frame)
                .then(a.steps.total_cmp(&b.steps))
        });
        for own in outliers.chunk_by(|(_, a), (_, b)| a.fix.frame == b.fix.frame) {
            let kept = (display.frames[own[0].1.fix.frame as usize].outliers * 31 / 32) >> refusals;
            for (segment, outlier) in own.iter().skip(kept) {
                (segments[*segment].segment.fixes)
                    .extend([outlier.fix].into_iter().chain(outlier.rest));
            }
        }
        for Encoded { segment, .. } in &mut segments {
            segment
                .fixes
                .sort_by_key(|fix| (fix.frame, fix.texel, fix.channel));
        }
        segments
    }

    /// Plays a whole file of the sequence's shape, as a user would.
    pub fn check(&self, lightmap: &Lightmap, covered: &[bool]) -> Result<Vec<FrameError>> {
        let (mut player, info) = (Player::new(lightmap), lightmap.info());
        let channels = self.sequence.info.channels.min(info.channels) as usize;
        let mut played = vec![0.0; 4 * info.texels()];
        let of_frame = |(frame, &time): (usize, &f32)| {
            let halves = player.sample(time.into())?.as_flattened();
            halves
                .reinterpret_cast::<f16>()
                .convert_to_f32_slice(&mut played);
            let mut planes: Vec<_> = (0..channels)
                .into_par_iter()
                .map(|channel| self.sequence.plane(frame, channel))
                .collect();
            // An empty texel has no alpha to keep.
            for (texel, alpha) in planes.iter_mut().skip(3).flatten().enumerate() {
                if !covered[texel] {
                    *alpha = played[4 * texel + 3] * lightmap.scale();
                }
            }
            let of_channel = |channel: usize| {
                let (floor, mut largest, mut outliers) =
                    (self.levels[frame][channel / 3] as f32, 0.0_f32, 0);
                let inspect = |texel: usize, wanted: f32, error: f32| {
                    largest = largest.max(error.abs() / wanted.abs().max(floor));
                    outliers += usize::from(
                        self.outlier(frame, (&planes, texel, channel), error)
                            .is_some(),
                    );
                    error
                };
                let values = (&planes[channel][..], &played[..], lightmap.scale());
                let [noise, _] =
                    self.scan((frame, channel, 0.97 * self.max_error), values, inspect);
                (noise, largest, outliers)
            };
            let measured: Vec<_> = (0..channels).into_par_iter().map(of_channel).collect();
            Ok(FrameError {
                signal: grouped(self.sequence.frames[frame].energy),
                noise: grouped(std::array::from_fn(|channel| {
                    measured.get(channel).map_or(0.0, |own| own.0)
                })),
                largest: measured.iter().map(|own| own.1).fold(0.0, f32::max),
                outliers: measured.iter().map(|own| own.2).sum(),
            })
        };
        info.times.iter().enumerate().map(of_frame).collect()
    }
}

impl Sequence {
    /// The display error of each frame of a lightmap of the same shape.
    pub(crate) fn display_errors_of(&self, lightmap: &Lightmap) -> Result<Vec<f32>> {
        let mut player = Player::new(lightmap);
        let of_frame = |(frame, &time): (usize, &f32)| {
            let played = player.sample(time.into())?;
            let value = |texel: usize, channel: usize| {
                f16::from_bits(played[texel][channel]).to_f32() * lightmap.scale()
            };
            Ok(Exposed::new(self, frame).error(value))
        };
        lightmap
            .info()
            .times
            .iter()
            .enumerate()
            .map(of_frame)
            .collect()
    }

    /// How each frame of a lightmap of the same shape differs from this sequence's.
    pub(crate) fn errors_of(&self, lightmap: &Lightmap) -> Result<Vec<FrameError>> {
        let covered = super::charts::coverage(self);
        Promise::new(self, covered.iter().filter(|&&lit| lit).count(), 0.0, 0.0)
            .check(lightmap, &covered)
    }
}
