//! Frames in EXR, Radiance HDR and PNG files.

use std::io::Cursor;

use ::exr::prelude::{self as exr, ReadChannels, ReadLayers, WritableImage};

use super::Frame;
use crate::basics::{Error, Limits, Result};

const EXR_MAGIC: &[u8] = &[0x76, 0x2f, 0x31, 0x01];
/// The usual names of colour channels, and of a direction's.
const CHANNELS: [[&str; 4]; 2] = [["r", "g", "b", "a"], ["x", "y", "z", "w"]];

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::InvalidData(format!("the frame cannot be read: {error}"))
}

/// `layers` are those to take from a layered EXR file. Integers are taken as 0 to 1, with no curve.
pub(crate) fn read(bytes: &[u8], layers: &[String], limits: &Limits) -> Result<Frame> {
    if bytes.starts_with(EXR_MAGIC) {
        return read_exr(bytes, layers, limits);
    }
    let reader = || {
        let mut reader = image::ImageReader::new(Cursor::new(bytes)).with_guessed_format()?;
        let mut bounds = image::Limits::no_limits();
        bounds.max_alloc = Some(limits.max_bytes);
        reader.limits(bounds);
        Ok::<_, Error>(reader)
    };
    let size = reader()?.into_dimensions().map_err(damaged)?;
    limits.check_images(size.0, size.1, 4)?;
    let picture = reader()?.decode().map_err(damaged)?;
    Ok(if picture.color().has_alpha() {
        Frame {
            size,
            layers: 1,
            channels: 4,
            values: picture.into_rgba32f().into_raw(),
        }
    } else {
        Frame {
            size,
            layers: 1,
            channels: 3,
            values: picture.into_rgb32f().into_raw(),
        }
    })
}

fn read_exr(bytes: &[u8], wanted: &[String], limits: &Limits) -> Result<Frame> {
    for header in exr::MetaData::read_from_buffered(bytes, false)
        .map_err(damaged)?
        .headers
    {
        let side = |side: usize| u32::try_from(side).unwrap_or(u32::MAX);
        limits.check_images(
            side(header.layer_size.0),
            side(header.layer_size.1),
            header.channels.list.len(),
        )?;
    }
    let reader = exr::read()
        .no_deep_data()
        .largest_resolution_level()
        .all_channels()
        .all_layers()
        .all_attributes();
    let image = reader
        .non_parallel()
        .from_buffered(Cursor::new(bytes))
        .map_err(damaged)?;

    // A layer is a part of the file, or the channels with one prefix, that makes a whole colour.
    let mut layers = Vec::new();
    for part in &image.layer_data {
        let named = part
            .channel_data
            .list
            .iter()
            .map(|channel| (channel.name.to_string(), &channel.sample_data));
        let channels: Vec<_> = named.collect();
        for (name, _) in &channels {
            let (prefix, last) = name.split_at(name.rfind('.').map_or(0, |dot| dot + 1));
            let find = |last: &str| {
                channels
                    .iter()
                    .find(|(name, _)| name.eq_ignore_ascii_case(&format!("{prefix}{last}")))
            };
            let letters = CHANNELS
                .iter()
                .find(|letters| last.eq_ignore_ascii_case(letters[0]));
            let planes: Vec<_> = letters
                .into_iter()
                .flatten()
                .map_while(|letter| Some(find(letter)?.1))
                .collect();
            let part_name = part.attributes.layer_name.as_ref().map(ToString::to_string);
            let name = prefix
                .strip_suffix('.')
                .map(String::from)
                .or(part_name)
                .unwrap_or_default();
            layers.extend((planes.len() >= 3).then_some((name, part.size, planes)));
        }
    }
    let names = layers
        .iter()
        .map(|layer| format!("{:?}", layer.0))
        .collect::<Vec<_>>()
        .join(", ");
    let find = |name: &str| layers.iter().find(|layer| layer.0 == name);
    let chosen: Vec<_> = match (&layers[..], wanted) {
        ([], _) => return Err(Error::InvalidData("it has no R, G and B channels".into())),
        ([only], []) => vec![only],
        (_, []) => vec![find("").ok_or_else(|| {
            Error::InvalidData(format!("it has the layers {names}; choose with --layer"))
        })?],
        _ => (wanted.iter())
            .map(|name| {
                find(name).ok_or_else(|| {
                    Error::InvalidData(format!("it has no layer {name:?}, only {names}"))
                })
            })
            .collect::<Result<_>>()?,
    };
    let (size, channels) = (chosen[0].1, chosen[0].2.len());
    let mut values = vec![0.0; size.area() * channels * chosen.len()];
    for ((name, own_size, planes), values) in chosen
        .iter()
        .zip(values.chunks_mut((size.area() * channels).max(1)))
    {
        if (*own_size, planes.len()) != (size, channels)
            || planes.iter().any(|plane| plane.len() != size.area())
        {
            return Err(Error::InvalidData(format!(
                "layer {name:?} differs from the others in size or channels"
            )));
        }
        for (channel, plane) in planes.iter().enumerate() {
            values[channel..]
                .iter_mut()
                .step_by(channels)
                .zip(plane.values_as_f32())
                .for_each(|(value, read)| *value = read);
        }
    }
    Ok(Frame {
        size: (size.0 as u32, size.1 as u32),
        layers: chosen.len() as u32,
        channels: channels as u32,
        values,
    })
}

/// One layer, in half floats if they hold it exactly.
pub(crate) fn to_exr(frame: &Frame, layer: usize) -> Result<Vec<u8>> {
    let (size, channels) = (
        (frame.size.0 as usize, frame.size.1 as usize),
        frame.channels as usize,
    );
    let values = &frame.values[layer * size.0 * size.1 * channels..][..size.0 * size.1 * channels];
    let exact = values
        .iter()
        .all(|&value| half::f16::from_f32(value).to_f32() == value);
    let planes = ["R", "G", "B", "A"]
        .into_iter()
        .take(channels)
        .enumerate()
        .map(|(channel, name)| {
            let plane = values[channel..].iter().step_by(channels).copied();
            let samples = if exact {
                exr::FlatSamples::F16(plane.map(half::f16::from_f32).collect())
            } else {
                exr::FlatSamples::F32(plane.collect())
            };
            exr::AnyChannel::new(name, samples)
        });
    let layer = exr::Layer::new(
        size,
        exr::LayerAttributes::default(),
        exr::Encoding::SMALL_LOSSLESS,
        exr::AnyChannels::sort(planes.collect()),
    );
    let mut bytes = Cursor::new(Vec::new());
    exr::Image::from_layer(layer)
        .write()
        .non_parallel()
        .to_buffered(&mut bytes)
        .map_err(std::io::Error::other)?;
    Ok(bytes.into_inner())
}
