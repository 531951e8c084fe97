//! What packing promises of each frame.

use super::display::Display;
use super::sequence::Sequence;

/// For each frame, one value for its colour and one for its alpha.
pub(super) type ByFrame = Vec<[f64; 2]>;

/// Channels are measured in two groups, so that alpha neither hides light nor is hidden by it.
pub(super) fn grouped(by_channel: [f64; 4]) -> [f64; 2] {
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
    pub display: Option<Display>,
}

/// How one decoded frame differs from its source.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FrameError {
    /// Sums of squares, of colour and of alpha.
    pub signal: [f64; 2],
    pub noise: [f64; 2],
    /// The largest error of a value, on the scale of `max_error`, unless it is well within that.
    pub largest: f32,
    /// Values beyond the display error, if that is promised.
    pub outliers: usize,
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
            display: None,
        }
    }

    pub fn is_kept(&self, errors: &[FrameError]) -> bool {
        let kept = |(frame, error): (usize, &FrameError)| {
            let outliers = self
                .display
                .as_ref()
                .map_or(0, |display| display.frames[frame].outliers);
            error.noise[0] <= self.allowed[frame][0]
                && error.noise[1] <= self.allowed[frame][1]
                && error.largest <= self.max_error
                && error.outliers <= outliers
        };
        errors.iter().enumerate().all(kept)
    }
}
