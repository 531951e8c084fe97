//! Frames in memory, waiting to be packed.

use std::ops::Range;

use half::f16;
use half::slice::HalfFloatSliceExt;

use crate::basics::{Error, Result};
use crate::lightmap::format::floats::{exponent_of, power_of_two};
use crate::lightmap::format::info::{Info, Kind};

/// Frames to pack. They are held at 16 bits a value, and the quality promised allows for that.
pub struct Sequence {
    pub(super) info: Info,
    pub(super) frames: Vec<Frame>,
    clamped: u64,
}

#[derive(PartialEq)]
pub(super) struct Frame {
    /// A plane for each channel, divided by that channel's power of two in `scales`.
    values: Vec<f16>,
    scales: [f32; 4],
    /// The greatest magnitude.
    pub peak: f32,
    /// By channel: the sum of squares of the true values, and of their rounding to 16 bits.
    pub energy: [f64; 4],
    pub rounding: [f64; 4],
}

impl Frame {
    /// A reader of one channel's values.
    pub fn channel(&self, texels: usize, channel: usize) -> impl Fn(usize) -> f32 + '_ {
        let (plane, scale) = (
            &self.values[channel * texels..][..texels],
            self.scales[channel],
        );
        move |texel| plane[texel].to_f32() * scale
    }

    /// Whether red, green or blue is other than zero.
    pub fn is_lit(&self, texels: usize, texel: usize) -> bool {
        (0..3).any(|channel| self.values[channel * texels + texel].to_bits() << 1 != 0)
    }
}

impl Sequence {
    /// Starts a sequence whose frames are `layers` maps of this width and height.
    ///
    /// # Errors
    /// If a size is zero or huge, or `channels` is not 3 or 4.
    pub fn new(
        kind: Kind,
        (width, height): (u32, u32),
        layers: u32,
        channels: u32,
    ) -> Result<Self> {
        let info = Info {
            kind,
            width,
            height,
            layers,
            channels,
            times: Vec::new(),
            period: None,
        };
        match info.fault() {
            Some(fault) => Err(Error::InvalidArgument(fault)),
            None => Ok(Self {
                info,
                frames: Vec::new(),
                clamped: 0,
            }),
        }
    }

    /// The shape, and the times so far.
    pub fn info(&self) -> &Info {
        &self.info
    }

    /// How many negative values of irradiance, such as denoisers leave, were taken as zero.
    pub fn clamped(&self) -> u64 {
        self.clamped
    }

    /// Makes the sequence repeat after this time, or not at all, which is the default.
    ///
    /// # Errors
    /// If the period is not longer than the time from the first frame to the last.
    pub fn set_period(&mut self, period: Option<f32>) -> Result<()> {
        self.amend(Info {
            period,
            ..self.info.clone()
        })
    }

    fn amend(&mut self, info: Info) -> Result<()> {
        match info.fault() {
            Some(fault) => return Err(Error::InvalidArgument(fault)),
            None => self.info = info,
        }
        Ok(())
    }

    /// Adds a frame: its texels row by row and layer by layer, with the channels interleaved. A
    /// texel whose colour is zero in every frame is empty.
    ///
    /// # Errors
    /// If the length is wrong, a value is not finite, or `time` is not after the last frame's.
    pub fn push(&mut self, time: f32, values: &[f32]) -> Result<()> {
        let (texels, channels) = (self.info.texels(), self.info.channels as usize);
        if values.len() != texels * channels {
            return Err(Error::InvalidArgument(format!(
                "a frame has {} values, not {}",
                texels * channels,
                values.len()
            )));
        }
        if let Some(index) = values.iter().position(|value| !value.is_finite()) {
            let (texel, width) = (index / channels, self.info.width as usize);
            let (x, row, channel) = (
                texel % width,
                texel / width,
                ["red", "green", "blue", "alpha"][index % channels],
            );
            let place = match self.info.kind {
                Kind::Probes => format!("probe {x}, coefficient {row}"),
                _ => format!("x {x}, y {}", row % self.info.height as usize),
            };
            return Err(Error::InvalidData(format!(
                "{channel} is {} at {place}",
                values[index]
            )));
        }
        let mut info = self.info.clone();
        info.times.push(time);
        self.amend(info)?;

        let least = if self.info.kind == Kind::Irradiance {
            0.0
        } else {
            f32::MIN
        };
        self.clamped += values.iter().filter(|&&value| value < least).count() as u64;
        let mut frame = Frame {
            values: Vec::with_capacity(values.len()),
            scales: [1.0; 4],
            peak: 0.0,
            energy: [0.0; 4],
            rounding: [0.0; 4],
        };
        for channel in 0..channels {
            let plane = || {
                values[channel..]
                    .iter()
                    .step_by(channels)
                    .map(|value| value.max(least))
            };
            let peak = plane().map(f32::abs).fold(0.0, f32::max);
            let scale = power_of_two(exponent_of(peak) - 14);
            frame.peak = frame.peak.max(peak);
            frame.scales[channel] = scale;
            frame.values.extend(plane().map(|value| {
                let held = f16::from_f32(value / scale);
                frame.energy[channel] += f64::from(value).powi(2);
                frame.rounding[channel] += f64::from(value - held.to_f32() * scale).powi(2);
                held
            }));
        }
        self.frames.push(frame);
        Ok(())
    }

    /// Fills `values` with one frame's, in one channel, at these runs of places.
    pub(super) fn gather(
        &self,
        (frame, channel): (usize, usize),
        runs: &[Range<usize>],
        values: &mut Vec<f32>,
    ) {
        let (frame, texels) = (&self.frames[frame], self.info.texels());
        let plane = &frame.values[channel * texels..][..texels];
        let mut halves = Vec::with_capacity(values.len());
        runs.iter()
            .for_each(|run| halves.extend_from_slice(&plane[run.clone()]));
        values.resize(halves.len(), 0.0);
        halves.convert_to_f32_slice(values);
        values
            .iter_mut()
            .for_each(|value| *value *= frame.scales[channel]);
    }

    /// The same for the whole atlas.
    pub(super) fn plane(&self, frame: usize, channel: usize) -> Vec<f32> {
        let (mut values, all) = (Vec::new(), 0..self.info.texels());
        self.gather((frame, channel), std::slice::from_ref(&all), &mut values);
        values
    }

    /// A reader of one frame's values in one channel.
    pub(crate) fn channel(&self, frame: usize, channel: usize) -> impl Fn(usize) -> f32 + '_ {
        self.frames[frame].channel(self.info.texels(), channel)
    }
}

impl std::fmt::Debug for Sequence {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Sequence").field(&self.info).finish()
    }
}
