//! Rate control: moves each frame's quantiser step until all frames end just within the promise.
//!
//! The noise that a value may have comes from two terms. One is the same all over a frame, and keeps
//! its SNR. The other follows how much an error would show there, and keeps its display error.

use super::display::Display;
use super::promise::Promise;
use crate::lightmap::format::floats::shortened;
use crate::lightmap::format::header::Header;

/// The share of the allowed noise that is aimed for. A frame's noise varies by chance from round to round.
const AIM: f64 = 0.94;
/// Values beyond the display error that a frame aims for, as a multiple of those that it may have.
/// Corrections mend the rest, for less than a finer step would cost.
const OUTLIERS_AIMED: f64 = 1.5;
/// The first guess of a step, in tolerances.
const FIRST_DISPLAY_STEP: f32 = 2.5;
/// The display term asks for no step under this share of a frame's level. Images of 16 bits would not hold it.
const FINEST_DISPLAY_STEP: f64 = 1.0 / 2048.0;
/// Neither term's step grows beyond this many times the other's, so that it can soon matter again.
const SLACKEST: f32 = 4.0;

/// A frame with this many times the outliers aimed for is tried again. It grows with each late round,
/// since no step helps where 16-bit images cannot hold both sun and shadow.
fn tolerated(late: usize) -> f64 {
    3_f64.powi(late as i32)
}

/// What a round came to in one frame.
#[derive(Clone, Copy, Default)]
pub(super) struct Outcome {
    /// Squared error, of colour and of alpha.
    pub noise: [f64; 2],
    /// Values beyond the display error.
    pub outliers: f64,
}

pub(super) struct Control<'a> {
    promise: &'a Promise<'a>,
    /// For each distinct frame: the steps that SNR alone would need, of colour and of alpha, and the
    /// step that the display error alone would need at the frame's mean sensitivity.
    steps: Vec<[f32; 3]>,
    /// The least that the last of those may be.
    finest: Vec<f32>,
}

impl<'a> Control<'a> {
    /// Starts from the header's steps.
    pub fn new(promise: &'a Promise<'a>, header: &Header) -> Self {
        let mut steps: Vec<_> = header
            .steps
            .iter()
            .map(|&[colour, alpha]| [colour, alpha, f32::INFINITY])
            .collect();
        let frames = promise.display.iter().flat_map(|display| &display.frames);
        for (frame, &distinct) in frames
            .zip(&header.distinct)
            .filter(|(frame, _)| frame.sensitivity > 0.0)
        {
            steps[distinct][2] = FIRST_DISPLAY_STEP / frame.exposure / frame.sensitivity.sqrt();
        }
        let mut finest = vec![0.0; steps.len()];
        for (levels, &distinct) in promise.levels.iter().zip(&header.distinct) {
            finest[distinct] = (FINEST_DISPLAY_STEP * levels[0]) as f32;
            steps[distinct][2] = steps[distinct][2].max(finest[distinct]);
        }
        Self {
            promise,
            steps,
            finest,
        }
    }

    /// Sets the header's steps, and gives the share of the display term in each distinct frame.
    pub fn apply(&self, header: &mut Header) -> Vec<f32> {
        let of_frame = |(&[colour, alpha, display], steps): (&[f32; 3], &mut [f32; 2])| {
            let weight = (colour / display).powi(2);
            *steps = [colour / (1.0 + weight).sqrt(), alpha].map(shortened);
            weight / (1.0 + weight)
        };
        self.steps
            .iter()
            .zip(&mut header.steps)
            .map(of_frame)
            .collect()
    }

    /// For each distinct frame, in the worst of its repeats: its noises as shares of those allowed,
    /// and its outliers as a share of those aimed for.
    pub fn used(&self, header: &Header, outcomes: &[Outcome]) -> Vec<[f64; 3]> {
        let mut used = vec![[0.0_f64; 3]; self.steps.len()];
        for (frame, (outcome, &distinct)) in outcomes.iter().zip(&header.distinct).enumerate() {
            for (group, &noise) in outcome
                .noise
                .iter()
                .enumerate()
                .filter(|(_, noise)| **noise > 0.0)
            {
                used[distinct][group] =
                    used[distinct][group].max(noise / self.promise.allowed[frame][group]);
            }
            // A few more on both sides steady the ratio of a small frame.
            let share = |display: &Display| {
                (outcome.outliers + 1.0)
                    / (OUTLIERS_AIMED * display.frames[frame].outliers as f64 + 4.0)
            };
            used[distinct][2] =
                used[distinct][2].max(self.promise.display.as_ref().map_or(0.0, share));
        }
        used
    }

    /// Whether corrections can finish a round, after this many late ones.
    pub fn is_enough(used: &[[f64; 3]], late: usize) -> bool {
        let is_enough = |&[colour, alpha, outliers]: &[f64; 3]| {
            colour.max(alpha) <= 1.0 && outliers <= tolerated(late)
        };
        used.iter().all(is_enough)
    }

    /// Moves the steps. Once `late` rounds are counted they only shrink, and ever faster in a frame
    /// that is still over.
    pub fn steer(&mut self, used: &[[f64; 3]], late: usize) {
        let most = if late == 0 { 1.5 } else { 1.0 };
        let factor = |used: f64, aim: f64, power: f64| match used > 0.0 {
            true => (aim / used).powf(power).clamp(0.25, most) as f32,
            false => 1.0,
        };
        let for_noise = |used: f64| match used {
            // Error grows about as fast as the step. Steps grow more slowly than they shrink, since
            // frames share images.
            ..=AIM => factor(used, AIM, 0.6),
            ..=1.0 => factor(used, AIM, 1.1),
            _ => factor(used, AIM * 0.95_f64.powi(late.pow(2) as i32), 1.1),
        };
        // If no frame is over, the file failed its check by a rounding, and every step shrinks.
        let retry = if late > 0 && Self::is_enough(used, late) {
            0.97
        } else {
            1.0
        };
        for ((steps, used), &finest) in self.steps.iter_mut().zip(used).zip(&self.finest) {
            let [colour, alpha] = [used[0], used[1]].map(|used| retry * for_noise(used));
            // Outliers grow with a high power of the step.
            let display = match late {
                0 => factor(used[2], 1.0, 0.25),
                _ => factor(used[2], tolerated(late) / 2.0, 0.25).min(colour),
            };
            *steps = [
                steps[0] * colour,
                steps[1] * alpha,
                (steps[2] * display).max(finest),
            ];
            if steps[2].is_finite() {
                steps[0] = steps[0].min(SLACKEST * steps[2]);
                steps[2] = steps[2].min(SLACKEST * steps[0]);
            }
        }
    }
}
