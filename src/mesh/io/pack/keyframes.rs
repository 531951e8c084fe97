//! One channel's keyframes: which of them are needed, and how their values are stored.

use ::meshopt::encoding::encode_filter_quat;
use glam::{Quat, Vec4};
use serde_json::{Value, json};

use super::streams::{EXPONENTIAL, Fixed, Kind, Role, Streams};
use crate::mesh::io::accessor::{SHORT, TYPES};
use crate::mesh::model::FLOAT;

/// The most keyframes in a row that may go, which bounds the search.
const LONGEST_GAP: usize = 128;
/// Bits for each of a quaternion's numbers; and for a turn so slow that those would make it judder.
const ROTATION_BITS: [i32; 2] = [12, 16];
/// The fewest steps between one keyframe and the next, on average.
const STEPS_PER_KEY: f32 = 4.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Interpolation {
    Step,
    Linear,
    CubicSpline,
}

pub(super) struct Track {
    pub times: Vec<f32>,
    /// The same count for each time.
    pub values: Vec<f32>,
    /// The numbers in an element of its accessor.
    pub width: usize,
    pub interpolation: Interpolation,
    pub is_rotation: bool,
    /// A change in a value that would not show.
    pub step: f32,
}

impl Track {
    fn row(&self) -> usize {
        self.values.len() / self.times.len()
    }

    pub fn key(&self, key: usize) -> &[f32] {
        &self.values[key * self.row()..][..self.row()]
    }

    /// The largest difference between two keyframes' numbers.
    pub fn gap(&self, a: &[f32], b: &[f32]) -> f32 {
        let with = |sign: f32| {
            a.iter()
                .zip(b)
                .fold(0f32, |most, (a, b)| most.max((a - sign * b).abs()))
        };
        if self.is_rotation {
            with(1.0).min(with(-1.0))
        } else {
            with(1.0)
        }
    }

    /// The difference below which keyframes count as one. It is well below a step, since a slight sway is still a motion.
    pub fn stillness(&self) -> f32 {
        self.step / 16.0
    }

    pub fn is_constant(&self) -> bool {
        let is_still = |key| self.gap(self.key(0), self.key(key)) <= self.stillness();
        self.interpolation != Interpolation::CubicSpline && (1..self.times.len()).all(is_still)
    }

    /// Makes the step fine enough for a slow motion.
    pub fn suit_step_to_pace(&mut self) {
        let moves = (1..self.times.len()).map(|key| self.gap(self.key(key - 1), self.key(key)));
        let (sum, count) = moves
            .filter(|&gap| gap > 0.0)
            .fold((0.0, 0.0), |(sum, count), gap| (sum + gap, count + 1.0));
        if count > 0.0 {
            self.step = self
                .step
                .min(sum / count / STEPS_PER_KEY)
                .max(self.stillness());
        }
    }

    /// Whether the keyframes between two follow from those two.
    fn spans(&self, first: usize, last: usize) -> bool {
        let (from, to) = (self.key(first), self.key(last));
        (first + 1..last).all(|key| {
            let share =
                (self.times[key] - self.times[first]) / (self.times[last] - self.times[first]);
            let error = if self.interpolation == Interpolation::Step {
                self.gap(from, self.key(key))
            } else if !(share > 0.0 && share < 1.0) {
                return false;
            } else if self.is_rotation {
                let [from, to] = [from, to]
                    .map(|turn| Quat::from_vec4(Vec4::from_slice(turn).normalize_or(Vec4::W)));
                self.gap(&from.slerp(to, share).to_array(), self.key(key))
            } else {
                let errors = from.iter().zip(to).zip(self.key(key));
                errors.fold(0.0, |most, ((from, to), own)| {
                    (from + (to - from) * share - own).abs().max(most)
                })
            };
            error <= self.step
        })
    }

    /// For each keyframe, whether it must stay. The first and the last do.
    pub fn needed(&self) -> Vec<bool> {
        let (mut needed, mut first) = (vec![true; self.times.len()], 0);
        for key in
            (1..self.times.len() - 1).filter(|_| self.interpolation != Interpolation::CubicSpline)
        {
            needed[key] = key - first > LONGEST_GAP || !self.spans(first, key + 1);
            if needed[key] {
                first = key;
            }
        }
        needed
    }

    /// Writes these keyframes, and points a sampler at them.
    pub fn write(&self, keys: &[usize], sampler: &mut Value, streams: &mut Streams) {
        let times: Vec<_> = keys.iter().map(|&key| self.times[key]).collect();
        let (first, last) = (times[0], times[times.len() - 1]);
        let input = json!({ "componentType": FLOAT, "count": times.len(), "type": "SCALAR", "min": [first], "max": [last] });
        let kind = |stride, filter| {
            Some(Kind {
                role: Role::Other,
                stride,
                filter,
            })
        };
        sampler["input"] = streams
            .add(
                kind(4, None),
                input,
                times.iter().flat_map(|time| time.to_le_bytes()).collect(),
            )
            .into();

        let values: Vec<_> = keys
            .iter()
            .flat_map(|&key| self.key(key))
            .copied()
            .collect();
        let mut output = json!({ "componentType": FLOAT, "count": values.len() / self.width, "type": TYPES[self.width - 1] });
        sampler["output"] = if self.is_rotation && self.interpolation != Interpolation::CubicSpline
        {
            (output["componentType"], output["normalized"]) = (SHORT.into(), true.into());
            let turns: Vec<_> = values
                .chunks(4)
                .map(|turn| Vec4::from_slice(turn).normalize_or(Vec4::W).to_array())
                .collect();
            let bits = ROTATION_BITS[usize::from(self.step < ROTATION_STEP || keys.len() == 1)];
            let codes = encode_filter_quat(&turns, bits).into_flattened();
            streams.add(
                kind(8, Some("QUATERNION")),
                output,
                codes.into_iter().flat_map(i16::to_le_bytes).collect(),
            )
        } else {
            // The codec takes differences between elements, so a whole keyframe makes the best one.
            let stride = if self.row() <= 64 { 4 * self.row() } else { 4 };
            let step = if keys.len() == 1 {
                self.stillness()
            } else {
                self.step
            };
            streams.add(
                kind(stride, EXPONENTIAL),
                output,
                Fixed::new(&values, step.into()).bytes(),
            )
        }
        .into();
    }
}

/// The step of a quaternion's numbers at the usual bits. The three that are stored span the square root of two.
pub(super) const ROTATION_STEP: f32 = std::f32::consts::SQRT_2 / (1 << ROTATION_BITS[0]) as f32;
