//! Works out which files hold a sequence, and loads it from them.

use std::{borrow::Cow, path::Path};

use rayon::prelude::*;
use serde_json::Value;

use super::manifest::Manifest;
use super::probes::{Array, NPY_MAGIC};
use super::{Frame, numbered, pictures};
use crate::basics::{Error, Limits, Result, text};
use crate::lightmap::{Kind, Sequence};

/// Frames with no times of their own are spread over this many hours.
const DAY: f32 = 24.0;

/// Gives the contents of a file that a listing names.
pub(crate) type Fetch<'a> = &'a (dyn Fn(&str) -> Result<Cow<'a, [u8]>> + Sync);

pub(crate) fn parse_json(bytes: &[u8]) -> Result<Value> {
    serde_json::from_str(&text::decode(bytes)?)
        .map_err(|error| Error::InvalidData(format!("it is not valid JSON: {error}")))
}

fn has_extension(name: &str, wanted: &[&str]) -> bool {
    let extension = Path::new(name).extension().unwrap_or_default();
    wanted
        .iter()
        .any(|wanted| extension.eq_ignore_ascii_case(wanted))
}

fn check_shape(frame: &Frame, shape: &str) -> Result<()> {
    if frame.shape() == shape {
        return Ok(());
    }
    Err(Error::InvalidData(format!(
        "it is {}, but the first frame is {shape}",
        frame.shape()
    )))
}

impl Manifest {
    /// The numbered frames among a folder's files. `self` has what the user chose.
    pub fn for_folder(mut self, names: &[String]) -> Result<Self> {
        let series;
        (self.frames, series) = numbered::frames(names, &self.layers)?;
        self.layers.retain(|_| series == 1);
        Ok(self)
    }

    /// The frames that a JSON manifest lists, or else those in the file itself. What `self` has
    /// goes before what the manifest says.
    pub fn for_file(mut self, name: &str, fetch: Fetch) -> Result<Self> {
        self.frames = vec![vec![name.into()]];
        if has_extension(name, &["json"])
            && let Value::Object(object) = parse_json(&fetch(name)?)?
        {
            let listed = Self::parse(&object)?;
            return Ok(Self {
                frames: listed.frames,
                times: self.times.or(listed.times),
                period: self.period.or(listed.period),
                looping: self.looping.or(listed.looping),
                kind: self.kind.or(listed.kind),
                layers: if self.layers.is_empty() {
                    listed.layers
                } else {
                    self.layers
                },
            });
        }
        Ok(self)
    }

    /// Says which file an error is about, unless there is only one.
    fn blame(&self, name: &str, error: Error) -> Error {
        match &self.frames[..] {
            [only] if only.len() == 1 => error,
            _ => error.about(name),
        }
    }

    /// The frames in one file.
    fn read(&self, name: &str, fetch: Fetch, limits: &Limits) -> Result<Vec<Frame>> {
        let bytes = fetch(name)?;
        if bytes.starts_with(NPY_MAGIC) {
            Array::from_npy(&bytes)?.frames()
        } else if has_extension(name, &["json"]) {
            Array::from_json(&parse_json(&bytes)?)?.frames()
        } else {
            Ok(vec![pictures::read(&bytes, &self.layers, limits)?])
        }
    }

    /// The frames in one entry of the list, with its files stacked as layers.
    fn stack(&self, names: &[String], fetch: Fetch, limits: &Limits) -> Result<Vec<Frame>> {
        let mut stacked: Vec<Frame> = Vec::new();
        for name in names {
            let mut add = || {
                let mut frames = self.read(name, fetch, limits)?;
                if frames.len() > 1 && self.frames.len() + names.len() > 2 {
                    return Err(Error::InvalidData(
                        "it holds several frames; pack it alone".into(),
                    ));
                }
                match stacked.first_mut() {
                    None => stacked = frames,
                    Some(below) => {
                        let layer = frames.swap_remove(0);
                        let one = Frame {
                            layers: layer.layers,
                            values: Vec::new(),
                            ..*below
                        };
                        check_shape(&layer, &one.shape())?;
                        below.layers += layer.layers;
                        below.values.extend(layer.values);
                    }
                }
                Ok(())
            };
            add().map_err(|error| self.blame(name, error))?;
        }
        Ok(stacked)
    }

    fn times_of(&self, count: usize) -> Result<Vec<f32>> {
        let period = f64::from(self.period.unwrap_or(DAY));
        let gaps = if self.looping == Some(false) {
            (count - 1).max(1)
        } else {
            count
        };
        let even = (0..count).map(|frame| (period * frame as f64 / gaps as f64) as f32);
        let times = self.times.clone().unwrap_or_else(|| even.collect());
        if times.len() != count {
            return Err(Error::InvalidData(format!(
                "there are {count} frames and {} times",
                times.len()
            )));
        }
        Ok(times)
    }

    pub fn load(&self, fetch: Fetch, limits: &Limits) -> Result<Sequence> {
        limits.check_frames(self.frames.len() as u64)?;
        let first = self.stack(&self.frames[0], fetch, limits)?;
        let (count, shape) = (first.len().max(self.frames.len()), first[0].shape());
        limits.check_frames(count as u64)?;
        limits.check_bytes((first[0].values.len() as u64 * 2).saturating_mul(count as u64))?;
        let kind = self.kind.unwrap_or(match &self.frames[0][0] {
            name if has_extension(name, &["npy", "json"]) => Kind::Probes,
            name if has_extension(name, &["png"]) => Kind::Direction,
            _ => Kind::Irradiance,
        });
        let times = self.times_of(count)?;
        let mut sequence = Sequence::new(kind, first[0].size, first[0].layers, first[0].channels)?;
        let mut add = |name: &str, frames: Vec<Frame>| {
            let added = frames.iter().try_for_each(|frame| {
                check_shape(frame, &shape)?;
                let number = sequence.info().times.len();
                let pushed = sequence.push(times[number], &frame.values);
                pushed.map_err(|error| error.about(format_args!("frame {number}")))
            });
            added.map_err(|error| self.blame(name, error))
        };
        add(&self.frames[0][0], first)?;
        // A few at a time, since a decoded frame is twice the size of one that is held.
        for entries in self.frames[1..].chunks(2 * rayon::current_num_threads()) {
            let read: Vec<_> = entries
                .par_iter()
                .map(|names| self.stack(names, fetch, limits))
                .collect();
            entries
                .iter()
                .zip(read)
                .try_for_each(|(names, frames)| add(&names[0], frames?))?;
        }
        let period = (self.looping != Some(false)).then_some(self.period.unwrap_or(DAY));
        sequence.set_period(period).map_err(|error| {
            Error::InvalidArgument(format!("{error}; give --period or --no-loop"))
        })?;
        Ok(sequence)
    }
}

impl Sequence {
    /// What the user should know of the values that were loaded.
    pub(crate) fn warning(&self) -> Option<String> {
        (self.clamped() > 0).then(|| {
            format!(
                "{} negative values were taken as zero; for signed data give --kind direction",
                self.clamped()
            )
        })
    }
}
