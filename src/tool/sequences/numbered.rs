//! Picks a folder's frames out by their names.

use std::collections::BTreeMap;

use crate::basics::{Error, Result};

/// In order of preference: a folder of EXR frames may have PNG previews beside them.
const EXTENSIONS: [&str; 5] = ["exr", "hdr", "npy", "json", "png"];

/// The text before a name's last number, the number, and the text after it.
fn split(stem: &str) -> Option<(&str, u64, &str)> {
    let end = stem.rfind(|c: char| c.is_ascii_digit())? + 1;
    let before = stem[..end].trim_end_matches(|c: char| c.is_ascii_digit());
    Some((before, stem[before.len()..end].parse().ok()?, &stem[end..]))
}

/// Whether a folder with these files looks like one sequence, and not like a place for several.
pub(crate) fn has_frames(names: &[String]) -> bool {
    let is_frame = |name: &&String| {
        name.rsplit_once('.').is_some_and(|(stem, extension)| {
            split(stem).is_some() && EXTENSIONS[..].contains(&&*extension.to_ascii_lowercase())
        })
    };
    names.iter().filter(is_frame).count() > 1
}

/// For each frame in order of number, its file in each series. Several series, such as
/// `red_1.exr` and `green_1.exr`, are layers. Also gives how many series there were to choose from.
pub(crate) fn frames(names: &[String], layers: &[String]) -> Result<(Vec<Vec<String>>, usize)> {
    let of_kind = |wanted: &str| {
        let mut series = BTreeMap::<String, Vec<(u64, &String)>>::new();
        for name in names.iter().filter(|name| !name.starts_with('.')) {
            if let Some((stem, extension)) = name.rsplit_once('.')
                && extension.eq_ignore_ascii_case(wanted)
                && let Some((before, number, after)) = split(stem)
            {
                series
                    .entry(format!("{before}#{after}"))
                    .or_default()
                    .push((number, name));
            }
        }
        series.values_mut().for_each(|files| files.sort());
        (!series.is_empty()).then_some(series)
    };
    let mut series = EXTENSIONS.into_iter().find_map(of_kind).ok_or_else(|| {
        Error::InvalidData(
            "it has no numbered EXR, HDR, PNG, NPY or JSON frames, such as frame_001.exr".into(),
        )
    })?;
    // A stray file with a digit in its name is not a second series.
    if series.values().any(|files| files.len() > 1) {
        series.retain(|_, files| files.len() > 1);
    }
    let found = series.keys().cloned().collect::<Vec<_>>().join(", ");
    let chosen: Vec<_> = match layers {
        _ if series.len() == 1 => series.values().collect(),
        [] => {
            return Err(Error::InvalidData(format!(
                "it has several series of frames ({found}); choose with --layer"
            )));
        }
        _ => (layers.iter())
            .map(|layer| {
                let named = |pattern: &&String| {
                    *pattern == layer || pattern.trim_matches(['#', '_', '-', '.', ' ']) == layer
                };
                let files = series.keys().find(named).map(|pattern| &series[pattern]);
                files.ok_or_else(|| {
                    Error::InvalidData(format!("it has no series {layer:?}, only {found}"))
                })
            })
            .collect::<Result<_>>()?,
    };
    for files in &chosen {
        check_even(files)?;
        if !files
            .iter()
            .map(|file| file.0)
            .eq(chosen[0].iter().map(|file| file.0))
        {
            return Err(Error::InvalidData(format!(
                "the series of {} and of {} have different frames",
                chosen[0][0].1, files[0].1
            )));
        }
    }
    let frames = (0..chosen[0].len())
        .map(|frame| chosen.iter().map(|files| files[frame].1.clone()).collect());
    Ok((frames.collect(), series.len()))
}

/// Numbers may step by more than one, but always by the same.
fn check_even(files: &[(u64, &String)]) -> Result<()> {
    let step = files
        .windows(2)
        .map(|pair| pair[1].0 - pair[0].0)
        .min()
        .unwrap_or(1);
    for pair in files.windows(2) {
        let [(number, name), (next_number, next)] = [pair[0], pair[1]];
        if next_number == number {
            return Err(Error::InvalidData(format!(
                "{name} and {next} are both frame {number}; remove one"
            )));
        } else if next_number - number != step {
            return Err(Error::InvalidData(format!(
                "frame {} is missing between {name} and {next}; for uneven times, write a manifest",
                number + step
            )));
        }
    }
    Ok(())
}
