//! What a sequence of lightmaps holds, and when.

use crate::basics::names::named;
use crate::basics::{Error, Result};

/// What the values mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// Light, which is never negative.
    #[default]
    Irradiance,
    /// The direction that light comes from: one layer, or one for each colour.
    Direction,
    /// Spherical harmonics: a column for each probe, and a row for each of 4 or 9 coefficients.
    Probes,
}

named!(
    Kind,
    "kind of data",
    Irradiance = "irradiance",
    Direction = "direction",
    Probes = "probes"
);

/// The shape and timing of a sequence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// What the values mean.
    pub kind: Kind,
    /// The width in texels.
    pub width: u32,
    /// The height of one layer.
    pub height: u32,
    /// Maps of that size, which a frame holds one after another.
    pub layers: u32,
    /// 3, or 4 with alpha.
    pub channels: u32,
    /// Each frame's time, rising.
    pub times: Vec<f32>,
    /// The time after which the sequence repeats. Without one it holds its first and last frames.
    pub period: Option<f32>,
}

/// A time, as two neighbouring frames and how far it is from the first to the second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::lightmap) struct Moment {
    pub frames: [usize; 2],
    pub fraction: f32,
}

impl Moment {
    pub fn at_frame(frame: usize) -> Self {
        Self {
            frames: [frame; 2],
            fraction: 0.0,
        }
    }
}

/// The most frames, and the longest side, that the file's fields are sized for.
pub(in crate::lightmap) const MAX_FRAMES: usize = 1 << 14;
const MAX_SIDE: u32 = 1 << 24;

impl Info {
    /// The texels of one frame, in all its layers.
    pub fn texels(&self) -> usize {
        self.width as usize * self.height as usize * self.layers as usize
    }

    /// What is wrong with it, if anything.
    pub(in crate::lightmap) fn fault(&self) -> Option<String> {
        let Self {
            width,
            height,
            layers,
            channels,
            ref times,
            period,
            ..
        } = *self;
        let sides = [width, height, layers];
        if !sides.iter().all(|side| (1..=MAX_SIDE).contains(side))
            || sides.map(u128::from).iter().product::<u128>() > 1 << 30
        {
            return Some(format!(
                "{layers} layers of {width}x{height} is not a size from 1 to 2^30 texels"
            ));
        }
        if !(3..=4).contains(&channels) {
            return Some(format!("a frame has 3 or 4 channels, not {channels}"));
        }
        if times.len() > MAX_FRAMES {
            return Some(format!("a sequence has at most {MAX_FRAMES} frames"));
        }
        let disordered = |&frame: &usize| {
            !times[frame].is_finite() || frame > 0 && times[frame] <= times[frame - 1]
        };
        if let Some(frame) = (0..times.len()).find(disordered) {
            return Some(format!(
                "times must be finite and rise, but frame {frame} is at {}",
                times[frame]
            ));
        }
        let span = times
            .last()
            .zip(times.first())
            .map_or(0.0, |(last, first)| last - first);
        (period.filter(|period| !period.is_finite() || *period <= span))
            .map(|period| format!("the period, {period}, must be longer than the {span} from the first frame to the last"))
    }

    /// The time from one frame forward to another, round the loop if need be.
    pub(in crate::lightmap) fn elapsed(&self, from: usize, to: usize) -> f64 {
        let wrap = if to < from {
            self.period.unwrap_or(0.0)
        } else {
            0.0
        };
        f64::from(self.times[to]) - f64::from(self.times[from]) + f64::from(wrap)
    }

    pub(in crate::lightmap) fn moment(&self, time: f64) -> Result<Moment> {
        if !time.is_finite() {
            return Err(Error::InvalidArgument(format!("{time} is not a time")));
        }
        let (start, last) = (f64::from(self.times[0]), self.times.len() - 1);
        let time = match self.period {
            Some(period) => start + (time - start).rem_euclid(period.into()),
            None => time.clamp(start, self.times[last].into()),
        };
        let frame = self
            .times
            .partition_point(|&other| f64::from(other) <= time)
            .max(1)
            - 1;
        let (next, past) = (
            (frame + 1) % self.times.len(),
            time - f64::from(self.times[frame]),
        );
        Ok(if past <= 0.0 || next == frame {
            Moment::at_frame(frame)
        } else {
            Moment {
                frames: [frame, next],
                fraction: (past / self.elapsed(frame, next)) as f32,
            }
        })
    }
}
