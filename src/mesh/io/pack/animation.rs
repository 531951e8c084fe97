//! Writes animation compactly: without the channels that change nothing, or the keyframes that interpolation gives back.

use std::collections::{BTreeMap, BTreeSet};

use glam::DAffine3;
use serde_json::Value;

use super::keyframes::{Interpolation, ROTATION_STEP, Track};
use super::streams::{Role, Streams};
use crate::basics::Result;
use crate::mesh::document::{Document, items};
use crate::mesh::io::damaged;
use crate::mesh::io::document::{index, remove};
use crate::mesh::io::nodes::{Hierarchy, Parts, local};

/// The steps of a translation, as a share of the model's radius; of a scale; and of a morph weight.
const TRANSLATION_STEP: f32 = 1.0 / 32768.0;
const SCALE_STEP: f32 = 1.0 / 16384.0;
const WEIGHT_STEP: f32 = 1.0 / 512.0;
/// A channel gets times of its own if that spares this many more keyframes than it keeps, which pays for an accessor.
const WORTH_OWN_TIMES: usize = 32;

struct Channel {
    json: Value,
    sampler: Value,
    /// None for what is carried as it is: anything but a node's transform and morph weights.
    track: Option<Track>,
}

impl Channel {
    fn target(&self) -> (Option<usize>, String) {
        (
            index(&self.json["target"]["node"]),
            self.json["target"]["path"].to_string(),
        )
    }

    fn is_constant(&self) -> bool {
        self.track.as_ref().is_some_and(Track::is_constant)
    }

    fn is_at_rest(&self, document: &Document) -> bool {
        let Parts(translation, rotation, scale) =
            Parts::of(document.item("nodes", &self.json["target"]["node"]));
        let rest = match self.json["target"]["path"].as_str() {
            Some("translation") => translation.extend(0.0),
            Some("rotation") => rotation,
            Some("scale") => scale.extend(0.0),
            _ => return false,
        };
        let is_rest = |track: &Track| {
            track.gap(track.key(0), &rest.as_vec4().to_array()) <= track.stillness()
        };
        self.is_constant() && self.track.as_ref().is_some_and(is_rest)
    }
}

/// `radius` is the model's, in the space that the channel's node moves in, if that is known.
fn read_track(
    channel: &Value,
    sampler: &Value,
    radius: Option<f32>,
    streams: &mut Streams,
) -> Result<Option<Track>> {
    let path = channel["target"]["path"].as_str().unwrap_or_default();
    let width = match path {
        "translation" | "scale" => 3,
        "rotation" => 4,
        "weights" => 1,
        _ => return Ok(None),
    };
    let [input, output] =
        ["input", "output"].map(|key| streams.source.attribute(&sampler[key], streams.limits));
    let (input, output) = (input?, output?);
    streams.replaces(&sampler["input"], input.values.len())?;
    streams.replaces(&sampler["output"], output.values.len())?;
    let (interpolation, elements) = match sampler["interpolation"].as_str() {
        Some("STEP") => (Interpolation::Step, 1),
        Some("CUBICSPLINE") => (Interpolation::CubicSpline, 3),
        _ => (Interpolation::Linear, 1),
    };
    let numbers = input.values.len() * elements * width;
    let fits = (input.width, output.width) == (1, width)
        && numbers > 0
        && !output.values.is_empty()
        && (output.values.len() == numbers
            || (path == "weights" && output.values.len() % numbers == 0));
    if !fits
        || !input
            .values
            .iter()
            .chain(&output.values)
            .all(|value| value.is_finite())
    {
        return Err(damaged(format_args!(
            "the {path} keyframes of node {} do not match their times, or are not numbers",
            channel["target"]["node"]
        )));
    }
    let largest = output
        .values
        .iter()
        .fold(0f32, |most, value| most.max(value.abs()));
    let step = match path {
        "translation" => radius.unwrap_or(largest) * TRANSLATION_STEP,
        "scale" => largest.min(1.0) * SCALE_STEP,
        "rotation" if interpolation == Interpolation::CubicSpline => ROTATION_STEP / 4.0,
        "rotation" => ROTATION_STEP,
        _ => WEIGHT_STEP,
    };
    Ok(Some(Track {
        times: input.values,
        values: output.values,
        width,
        interpolation,
        is_rotation: path == "rotation",
        step,
    }))
}

fn read(document: &Document, radius: f32, streams: &mut Streams) -> Result<Vec<Vec<Channel>>> {
    let hierarchy = Hierarchy::new(streams.source, streams.limits)?;
    let worlds = hierarchy.worlds(|node| local(&streams.source.json["nodes"][node]));
    let radii: BTreeMap<_, _> = (hierarchy.order.iter())
        .map(|&(node, parent)| {
            let space = parent
                .map_or(DAffine3::IDENTITY, |parent| worlds[parent])
                .matrix3;
            (
                node,
                radius
                    / [0, 1, 2]
                        .map(|k| space.col(k).length())
                        .into_iter()
                        .fold(0.0, f64::max) as f32,
            )
        })
        .collect();
    let mut clips = Vec::new();
    for animation in document.list("animations") {
        let mut channels = Vec::new();
        for channel in items(&animation["channels"]) {
            let sampler = index(&channel["sampler"])
                .map(|number| &animation["samplers"][number])
                .filter(|sampler| sampler.is_object());
            let sampler = sampler.ok_or_else(|| {
                damaged(format_args!("animation {} lacks a sampler", clips.len()))
            })?;
            let radius =
                index(&channel["target"]["node"]).and_then(|node| radii.get(&node).copied());
            let track = read_track(
                channel,
                sampler,
                radius.filter(|radius| radius.is_normal()),
                streams,
            )?;
            channels.push(Channel {
                json: channel.clone(),
                sampler: sampler.clone(),
                track,
            });
        }
        clips.push(channels);
    }
    Ok(clips)
}

/// The keyframes to write for each channel of a clip. None means that the channel goes.
fn choose_keys(
    channels: &mut [Channel],
    is_idle: impl Fn(&Channel) -> bool,
) -> Vec<Option<Vec<usize>>> {
    let end = |channel: &Channel| {
        channel
            .track
            .as_ref()
            .map_or(f32::MIN, |track| track.times[track.times.len() - 1])
    };
    // The clip lasts as long as its longest channel, so one of those keeps its last keyframe.
    let longest = (0..channels.len()).max_by(|&a, &b| {
        let [a, b] = [a, b].map(|k| {
            (
                end(&channels[k]),
                !channels[k].is_constant(),
                !is_idle(&channels[k]),
            )
        });
        a.partial_cmp(&b).unwrap_or(std::cmp::Ordering::Equal)
    });
    let (mut keys, mut shared) = (
        vec![None; channels.len()],
        BTreeMap::<_, (Vec<bool>, Vec<usize>)>::new(),
    );
    let chosen = |needed: &[bool]| {
        Some(
            (0..needed.len())
                .filter(|&key| needed[key])
                .collect::<Vec<_>>(),
        )
    };
    for (number, channel) in channels.iter_mut().enumerate() {
        let (is_idle, is_longest) = (is_idle(channel), longest == Some(number));
        keys[number] = match &mut channel.track {
            None => Some(Vec::new()),
            Some(_) if is_idle && !is_longest => None,
            Some(track) if track.is_constant() && is_longest && track.times.len() > 1 => {
                Some(vec![0, track.times.len() - 1])
            }
            Some(track) if track.is_constant() => Some(vec![0]),
            Some(track) => {
                track.suit_step_to_pace();
                let needed = track.needed();
                let kept = needed.iter().filter(|&&needed| needed).count();
                if (needed.len() - kept) * track.key(0).len().div_ceil(4) < kept + WORTH_OWN_TIMES {
                    let times: Vec<_> = track.times.iter().map(|time| time.to_bits()).collect();
                    let (all, members) = shared
                        .entry(times)
                        .or_insert_with(|| (needed.clone(), Vec::new()));
                    all.iter_mut()
                        .zip(&needed)
                        .for_each(|(all, &own)| *all |= own);
                    members.push(number);
                }
                chosen(&needed)
            }
        };
    }
    for (needed, members) in shared.into_values() {
        members
            .into_iter()
            .for_each(|number| keys[number] = chosen(&needed));
    }
    keys
}

/// `radius` is that of the model's bounding sphere.
pub(super) fn write(document: &mut Document, radius: f32, streams: &mut Streams) -> Result<()> {
    let clips = read(document, radius, streams)?;
    // A channel that holds a node at rest is still needed if another clip moves that node.
    let moved: BTreeSet<_> = clips
        .iter()
        .flatten()
        .filter(|channel| !channel.is_at_rest(document))
        .map(Channel::target)
        .collect();
    for (number, mut clip) in clips.into_iter().enumerate() {
        let keys = choose_keys(&mut clip, |channel| !moved.contains(&channel.target()));
        let (mut channels, mut samplers, mut known) = (Vec::new(), Vec::new(), BTreeMap::new());
        for (
            Channel {
                mut json,
                mut sampler,
                track,
            },
            keys,
        ) in clip.into_iter().zip(keys)
        {
            match (track, keys) {
                (_, None) => continue,
                (Some(track), Some(keys)) => track.write(&keys, &mut sampler, streams),
                (None, _) => {
                    streams.carry(&mut sampler["input"], Role::Other)?;
                    streams.carry(&mut sampler["output"], Role::Other)?;
                }
            }
            if sampler["interpolation"] == "LINEAR" {
                remove(&mut sampler, "interpolation");
            }
            let place = known.entry(sampler.to_string()).or_insert_with(|| {
                samplers.push(sampler);
                samplers.len() - 1
            });
            json["sampler"] = (*place).into();
            channels.push(json);
        }
        let animation = &mut document.json["animations"][number];
        (animation["channels"], animation["samplers"]) = (channels.into(), samplers.into());
    }
    Ok(())
}
