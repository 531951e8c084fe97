//! OpenEXR files without all of R, G and B, which the `image` crate refuses.

use std::io::Cursor;

use exr::meta::{MetaData, header::Header};
use exr::prelude::{ReadChannels, ReadLayers};
use image::ImageFormat;

use super::common;
use super::options::LoadOptions;
use super::stored::{Stored, damaged, unreadable};
use crate::basics::{Error, Result};
use crate::texture::Note;

pub(super) fn read(bytes: &[u8], options: &LoadOptions) -> Result<Stored> {
    let meta = MetaData::read_from_buffered(Cursor::new(bytes), false).map_err(explain)?;
    let has_rgb = |header: &&Header| {
        let names = channel_names(header);
        ["R", "G", "B"]
            .iter()
            .all(|wanted| names.iter().any(|name| name == wanted))
    };
    let mut flat = meta.headers.iter().filter(|header| !header.deep);
    let (mut stored, header, used) = match flat.clone().find(has_rgb) {
        Some(header) => {
            let used = 3 + channel_names(header)
                .iter()
                .filter(|name| *name == "A")
                .count();
            (
                common::read(bytes, ImageFormat::OpenExr, options)?,
                header,
                used,
            )
        }
        None => {
            let header = flat.next().ok_or_else(|| unreadable("EXR", "deep data"))?;
            (
                read_channels(bytes, header, options)?,
                header,
                header.channels.list.len(),
            )
        }
    };
    let unused = header.channels.list.len() - used;
    (stored.notes).extend((unused > 0).then_some(Note::ChannelsLeftOut(unused)));
    Ok(stored)
}

fn channel_names(header: &Header) -> Vec<String> {
    let channels = header.channels.list.iter();
    channels.map(|channel| channel.name.to_string()).collect()
}

/// For red, green, blue and alpha, the number of the channel that gives it. A lone colour channel
/// is grey, and two with other names than R, G and B are red and green.
fn assign(names: &[String]) -> Option<[Option<usize>; 4]> {
    // A name may have a layer's before it, as in `diffuse.R`.
    let find = |wanted: &str| {
        let is_wanted = |name: &String| {
            (name.rsplit('.').next()).is_some_and(|last| last.eq_ignore_ascii_case(wanted))
        };
        names.iter().position(is_wanted)
    };
    let alpha = find("A").filter(|_| names.len() > 1);
    let colours: Vec<_> = (0..names.len()).filter(|&i| Some(i) != alpha).collect();
    let [r, g, b] = ["R", "G", "B"].map(find);
    match colours[..] {
        [grey] => Some([Some(grey), Some(grey), Some(grey), alpha]),
        _ if [r, g, b].iter().flatten().count() == colours.len() => Some([r, g, b, alpha]),
        [first, second] => Some([Some(first), Some(second), None, alpha]),
        _ => None,
    }
}

fn read_channels(bytes: &[u8], header: &Header, options: &LoadOptions) -> Result<Stored> {
    let names = channel_names(header);
    let places = assign(&names)
        .ok_or_else(|| unreadable("EXR", format_args!("channels {:?}", names.join(", "))))?;
    let floats = options.floats()?;
    let (shown, held) = (
        header.shared_attributes.display_window,
        header.data_window(),
    );
    let sides = |size: exr::math::Vec2<usize>| {
        [size.0, size.1].map(|side| u32::try_from(side).unwrap_or(u32::MAX))
    };
    for [width, height] in [shown.size, held.size].map(sides) {
        if width == 0 || height == 0 {
            return Err(damaged("EXR", "it has no pixels"));
        }
        options.limits.check_images(width, height, names.len())?;
    }
    let file = (exr::prelude::read()
        .no_deep_data()
        .largest_resolution_level())
    .all_channels()
    .first_valid_layer()
    .all_attributes()
    .non_parallel()
    .from_buffered(Cursor::new(bytes))
    .map_err(explain)?;
    let channels = &file.layer_data.channel_data.list;
    let [width, height] = sides(shown.size);
    Ok(Stored::of_light((width, height), (floats, true), |place| {
        let (x, y) = (
            (place % width as usize) as u32,
            (place / width as usize) as u32,
        );
        let within = |place: u32, shown: i32, held: i32, side: usize| {
            let place = i64::from(place) + i64::from(shown) - i64::from(held);
            usize::try_from(place).ok().filter(|&place| place < side)
        };
        let x = within(x, shown.position.0, held.position.0, held.size.0);
        let y = within(y, shown.position.1, held.position.1, held.size.1);
        std::array::from_fn(|channel| match (places[channel], x.zip(y)) {
            (Some(number), Some((x, y))) => (channels[number].sample_data)
                .value_by_flat_index(y * held.size.0 + x)
                .to_f32(),
            (None, _) if channel == 3 => 1.0,
            _ => 0.0,
        })
    }))
}

fn explain(error: exr::error::Error) -> Error {
    match error {
        exr::error::Error::NotSupported(feature) => unreadable("EXR", feature),
        other => damaged("EXR", other),
    }
}
