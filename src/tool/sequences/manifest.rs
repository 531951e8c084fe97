//! The JSON manifest that lists a sequence's frames and times.

use serde_json::{Map, Value, json};

use crate::basics::{Error, Result};
use crate::lightmap::{Info, Kind};

#[derive(Clone, Debug, Default)]
pub(crate) struct Manifest {
    /// Each frame's file, or its file for each layer; with forward slashes.
    pub frames: Vec<Vec<String>>,
    pub times: Option<Vec<f32>>,
    pub period: Option<f32>,
    pub looping: Option<bool>,
    pub kind: Option<Kind>,
    pub layers: Vec<String>,
}

const KEYS: &str = "frames, times, period, loop, kind and layers";

fn strings(value: &Value) -> Option<Vec<String>> {
    match value {
        Value::String(one) => Some(vec![one.clone()]),
        several => several
            .as_array()?
            .iter()
            .map(|item| item.as_str().map(String::from))
            .collect(),
    }
}

impl Manifest {
    pub fn parse(object: &Map<String, Value>) -> Result<Self> {
        let mut manifest = Self::default();
        for (key, value) in object {
            let wrong = |wanted: &str| Error::InvalidData(format!("{key:?} must be {wanted}"));
            let number = |value: &Value| value.as_f64().map(|number| number as f32);
            match key.as_str() {
                "frames" => {
                    let files = |frame| {
                        Some(
                            strings(frame)?
                                .iter()
                                .map(|path| path.replace('\\', "/"))
                                .collect::<Vec<_>>(),
                        )
                    };
                    let frames = value
                        .as_array()
                        .and_then(|frames| frames.iter().map(files).collect());
                    manifest.frames = frames.ok_or_else(|| wrong("a list of file names"))?;
                }
                "times" => {
                    let times = value
                        .as_array()
                        .and_then(|times| times.iter().map(number).collect());
                    manifest.times = Some(times.ok_or_else(|| wrong("a list of numbers"))?);
                }
                "period" => manifest.period = Some(number(value).ok_or_else(|| wrong("a number"))?),
                "loop" => {
                    manifest.looping = Some(value.as_bool().ok_or_else(|| wrong("true or false"))?)
                }
                "kind" => {
                    manifest.kind = Some(value.as_str().ok_or_else(|| wrong("a word"))?.parse()?)
                }
                "layers" => {
                    manifest.layers = strings(value).ok_or_else(|| wrong("a list of names"))?
                }
                _ => {
                    return Err(Error::InvalidData(format!(
                        "unknown key {key:?}; a manifest has {KEYS}"
                    )));
                }
            }
        }
        if manifest.frames.is_empty() || manifest.frames.iter().any(Vec::is_empty) {
            return Err(Error::InvalidData(
                "\"frames\" must name a file for each frame".into(),
            ));
        }
        Ok(manifest)
    }

    /// What [`Self::parse`] reads.
    pub fn to_json(&self) -> Value {
        let mut object = json!({
            "frames": self.frames, "times": self.times, "period": self.period, "loop": self.looping,
            "kind": self.kind.map(|kind| kind.to_string()), "layers": self.layers,
        });
        if let Value::Object(object) = &mut object {
            object.retain(|_, value| !value.is_null());
        }
        object
    }

    /// The manifest of unpacked frames, from which they pack again with the same timing.
    pub fn describe(info: &Info, frames: &[Vec<String>]) -> Value {
        let mut manifest = json!({ "kind": info.kind.to_string(), "frames": frames, "times": info.times, "loop": info.period.is_some() });
        if let Some(period) = info.period {
            manifest["period"] = period.into();
        }
        manifest
    }
}
