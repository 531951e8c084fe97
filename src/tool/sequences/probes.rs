//! Spherical-harmonic probes in NPY and JSON arrays.
//!
//! An array is `[frame][probe][coefficient][colour]`, or has no frames if it is one frame. The
//! last two may be the other way round, or be one axis of 12 or 27 with the colours innermost.

use serde_json::Value;

use super::Frame;
use crate::basics::{Error, Result};

pub(crate) const NPY_MAGIC: &[u8] = b"\x93NUMPY";

pub(crate) struct Array {
    shape: Vec<usize>,
    values: Vec<f32>,
}

fn invalid(cause: impl Into<String>) -> Error {
    Error::InvalidData(cause.into())
}

impl Array {
    pub fn from_json(value: &Value) -> Result<Self> {
        let firsts = std::iter::successors(value.as_array(), |list| list.first()?.as_array());
        let mut array = Self {
            shape: firsts.map(Vec::len).collect(),
            values: Vec::new(),
        };
        array.fill(value, &mut Vec::new())?;
        Ok(array)
    }

    fn fill(&mut self, value: &Value, place: &mut Vec<usize>) -> Result<()> {
        match (value, self.shape.get(place.len())) {
            (Value::Number(number), None) => {
                self.values.push(number.as_f64().unwrap_or(f64::NAN) as f32)
            }
            (Value::Array(items), Some(&len)) if items.len() == len => {
                for (index, item) in items.iter().enumerate() {
                    place.push(index);
                    self.fill(item, place)?;
                    place.pop();
                }
            }
            (_, Some(len)) => {
                return Err(invalid(format!(
                    "the item at {place:?} must be a list of {len}"
                )));
            }
            (_, None) => return Err(invalid(format!("the item at {place:?} must be a number"))),
        }
        Ok(())
    }

    pub fn from_npy(bytes: &[u8]) -> Result<Self> {
        let damaged = || invalid("the NPY file is damaged or truncated");
        let (len, rest) = match bytes.strip_prefix(NPY_MAGIC).ok_or_else(damaged)? {
            [1, _, a, b, rest @ ..] => (u16::from_le_bytes([*a, *b]).into(), rest),
            [2 | 3, _, a, b, c, d, rest @ ..] => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
            _ => return Err(damaged()),
        };
        let (header, data) = rest.split_at_checked(len as usize).ok_or_else(damaged)?;
        let header = String::from_utf8_lossy(header)
            .replace(' ', "")
            .replace('"', "'");
        let between = |start: &str, end: char| Some(header.split_once(start)?.1.split_once(end)?.0);
        let sides = between("'shape':(", ')')
            .ok_or_else(damaged)?
            .split_terminator(',');
        let shape: Vec<usize> = sides
            .map(str::parse)
            .collect::<Result<_, _>>()
            .map_err(|_| damaged())?;
        let (size, convert): (usize, fn(u64) -> f32) =
            match between("'descr':'", '\'').and_then(|kind| kind.get(1..)) {
                Some("f2") => (2, |bits| half::f16::from_bits(bits as u16).to_f32()),
                Some("f4") => (4, |bits| f32::from_bits(bits as u32)),
                Some("f8") => (8, |bits| f64::from_bits(bits) as f32),
                _ => return Err(invalid("the array must hold float16, float32 or float64")),
            };
        if shape
            .iter()
            .try_fold(size, |bytes, &side| bytes.checked_mul(side))
            != Some(data.len())
        {
            return Err(damaged());
        }
        let (big_endian, fortran) = (
            header.contains("'descr':'>"),
            header.contains("'fortran_order':True"),
        );
        let value = |index: usize| {
            let reversed = || {
                shape
                    .iter()
                    .rev()
                    .fold((index, 0), |(rest, at), side| {
                        (rest / side, at * side + rest % side)
                    })
                    .1
            };
            let bytes = data[size * if fortran { reversed() } else { index }..][..size].iter();
            let join = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
            convert(if big_endian {
                bytes.fold(0, join)
            } else {
                bytes.rev().fold(0, join)
            })
        };
        Ok(Self {
            values: (0..data.len() / size).map(value).collect(),
            shape,
        })
    }

    /// With a column for each probe and a row for each coefficient.
    pub fn frames(&self) -> Result<Vec<Frame>> {
        let (outer, coefficients, planar) = match self.shape[..] {
            [ref outer @ .., coefficients @ (4 | 9), 3] => (outer, coefficients, false),
            [ref outer @ .., 3, coefficients @ (4 | 9)] => (outer, coefficients, true),
            [ref outer @ .., both @ (12 | 27)] => (outer, both / 3, false),
            _ => (&[][..], 0, false),
        };
        let (&[probes @ 1..=0xff_ffff] | &[1..=usize::MAX, probes @ 1..=0xff_ffff]) = outer else {
            return Err(invalid(format!(
                "probes have the shape [frames, probes, 4 or 9, 3], not {:?}",
                self.shape
            )));
        };
        let frame = |values: &[f32]| {
            let value = |index: usize| {
                let (coefficient, probe, colour) =
                    (index / 3 / probes, index / 3 % probes, index % 3);
                values[probe * coefficients * 3
                    + if planar {
                        colour * coefficients + coefficient
                    } else {
                        coefficient * 3 + colour
                    }]
            };
            Frame {
                size: (probes as u32, coefficients as u32),
                layers: 1,
                channels: 3,
                values: (0..values.len()).map(value).collect(),
            }
        };
        Ok(self
            .values
            .chunks(probes * coefficients * 3)
            .map(frame)
            .collect())
    }
}

/// One frame as `[probe][coefficient][colour]` in `float32`.
pub(crate) fn to_npy(frame: &Frame) -> Vec<u8> {
    let (probes, coefficients) = (
        frame.size.0 as usize,
        frame.size.1 as usize * frame.layers as usize,
    );
    let channels = frame.channels as usize;
    let header = format!(
        "{{'descr': '<f4', 'fortran_order': False, 'shape': ({probes}, {coefficients}, {channels}), }}"
    );
    let mut bytes = [
        NPY_MAGIC,
        &[1, 0, 118, 0],
        format!("{header:117}\n").as_bytes(),
    ]
    .concat();
    for (probe, coefficient) in
        (0..probes).flat_map(|probe| (0..coefficients).map(move |row| (probe, row)))
    {
        let colour = &frame.values[(coefficient * probes + probe) * channels..][..channels];
        bytes.extend(colour.iter().flat_map(|value| value.to_le_bytes()));
    }
    bytes
}
