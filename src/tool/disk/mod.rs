//! Files on disk, as the commands, bakes and tile sets all need them.

mod stamp;
mod temporary;

use std::{
    fs::{self, File},
    io::{self, Read},
    path::Path,
};

use image::ImageFormat;

pub(crate) use stamp::Stamp;
pub(crate) use temporary::{Temporary, abandon};

use crate::basics::{Limits, Result};
use crate::container::Container;

/// Reads a stream to its end, within the limit on bytes. `expected` is its length, if known.
pub(crate) fn read_stream(input: impl Read, expected: u64, limits: &Limits) -> Result<Vec<u8>> {
    limits.check_bytes(expected)?;
    let mut bytes = Vec::new();
    bytes
        .try_reserve_exact(expected as usize)
        .map_err(io::Error::from)?;
    input
        .take(limits.max_bytes.saturating_add(1))
        .read_to_end(&mut bytes)?;
    limits.check_bytes(bytes.len() as u64)?;
    Ok(bytes)
}

pub(crate) fn read(path: &Path, limits: &Limits) -> Result<Vec<u8>> {
    let file = File::open(path)?;
    let len = file.metadata()?.len();
    read_stream(file, len, limits)
}

/// The entries of a folder, without hidden ones.
pub(crate) fn visible(folder: &Path) -> io::Result<impl Iterator<Item = io::Result<fs::DirEntry>>> {
    let hidden = |entry: &fs::DirEntry| entry.file_name().as_encoded_bytes().starts_with(b".");
    Ok(fs::read_dir(folder)?.filter(move |entry| !entry.as_ref().is_ok_and(hidden)))
}

/// The names of the files in a folder, but for those that are not Unicode.
pub(crate) fn file_names(folder: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in visible(folder)? {
        let entry = entry?;
        if entry.path().is_file() {
            names.extend(entry.file_name().into_string());
        }
    }
    Ok(names)
}

/// Whether a path that does not exist may be a URL, however mistyped, and so may hold a key.
pub(crate) fn may_be_url(path: &Path) -> bool {
    let text = path.to_string_lossy();
    let is_host = |first: &str| {
        first.trim_matches(['.', ':']).contains(['.', ':'])
            || ["http", "localhost"]
                .iter()
                .any(|start| first.to_lowercase().starts_with(start))
    };
    let first = text.trim_start_matches("//").split_once(['/', '\\']);
    !path.exists()
        && (text.contains("://")
            || text.contains(['{', '?', '&', '@', '%'])
            || first.is_some_and(|(first, _)| is_host(first) && !Path::new(first).exists()))
}

/// By name as well as by content, so that a damaged image is reported instead of passed over.
pub(crate) fn is_image(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_string_lossy();
    if ImageFormat::from_extension(&*extension).is_some_and(|format| format.reading_enabled())
        || extension.parse::<Container>().is_ok()
        || ["psd", "psb"].contains(&&*extension.to_lowercase())
    {
        return true;
    }
    let mut start = Vec::new();
    // BMP's signature is two letters, with which a text file may well begin.
    let signed = |format: ImageFormat| format.reading_enabled() && format != ImageFormat::Bmp;
    File::open(path)
        .and_then(|file| file.take(64).read_to_end(&mut start))
        .is_ok()
        && (Container::detect(&start).is_some() || image::guess_format(&start).is_ok_and(signed))
}
